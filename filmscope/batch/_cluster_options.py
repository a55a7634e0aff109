"""`--cluster-option`, laid over the user's jobqueue.yaml."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from filmscope._errors import SettingsError
from filmscope.batch._requests import checked_name, clock_text, parse_duration, parse_memory

KINDS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_OPTIONS = (
    *("jobs", "cores", "processes", "memory", "time", "partition", "account", "interface"),
    *("resources", "directive", "prologue", "logs", "wait", "tls"),
)
_SYNONYMS = {"queue": "partition", "walltime": "time", "project": "account", "cpus": "cores"}
_CORES = 4
_MIB_A_CORE = 2048
# Dask serves HTTP even with no dashboard, so that is kept on loopback. Its own memory limit would watch the wrong
# process, since tasks run in others; the batch system enforces the real one.
_SCHEDULER_OPTIONS = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
_WORKER_ARGUMENTS = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--memory-limit", "0"]


@dataclass(frozen=True)
class ClusterRequest:
    kind: str
    jobs: int
    wait_s: float  # with no worker, before giving up
    tls: bool
    arguments: dict[str, Any]  # of dask-jobqueue's cluster


def configured(kind: str, key: str) -> Any:
    """A value of jobqueue.yaml. dask-jobqueue reads one itself only where it is given no argument for it."""
    import dask
    import dask_jobqueue  # noqa: F401 (it adds its defaults to Dask's)

    return dask.config.get(f"jobqueue.{kind}.{key}", None)


def cluster_request(kind: str, workers: int | None, options: Mapping[str, str]) -> ClusterRequest:
    if kind not in KINDS:
        raise SettingsError(f"--cluster {kind} is not known; choose one of {', '.join(KINDS)}")
    given = {_SYNONYMS.get(key, key): value for key, value in options.items()}
    for key in sorted(given.keys() - set(_OPTIONS)):
        near = difflib.get_close_matches(key, _OPTIONS, 1)
        advice = f"did you mean {near[0]}?" if near else f"choose from {', '.join(_OPTIONS)}"
        raise SettingsError(f"--cluster-option {key} is not known; {advice}")

    def count(key: str, default: int) -> int:
        text = given.get(key, str(default))
        if not re.fullmatch("[1-9][0-9]{0,5}", text):
            raise SettingsError(f"--cluster-option {key} must be a whole number from 1, not {text!r}")
        return int(text)

    cores = count("cores", configured(kind, "cores") or min(_CORES, workers or _CORES))
    usual = configured(kind, "processes") or 1
    processes = count("processes", 1 if cores % usual else usual)
    if cores % processes:
        raise SettingsError(f"--cluster-option processes={processes} must divide cores={cores}")
    memory = f"{parse_memory(given['memory'])}MiB" if "memory" in given else configured(kind, "memory")
    name = configured(kind, "name")
    arguments: dict[str, Any] = {
        "job_name": "filmscope-worker" if name == "dask-worker" else name,
        "cores": cores,
        "processes": processes,
        "memory": memory or f"{cores * _MIB_A_CORE}MiB",
        "scheduler_options": _SCHEDULER_OPTIONS | (configured(kind, "scheduler-options") or {}),
        "worker_extra_args": [*_WORKER_ARGUMENTS, *(configured(kind, "worker-extra-args") or [])],
    }
    names = {"partition": "queue", "account": "account" if kind in ("slurm", "pbs") else "project"}
    for key, argument in (names | {"interface": "interface", "logs": "log_directory"}).items():
        if key in given:
            arguments[argument] = checked_name(f"cluster's {key}", given[key])
    if "time" in given:
        limit = clock_text(parse_duration(given["time"], "m"))
        arguments["walltime"] = limit.removesuffix(":00") if kind == "lsf" else limit  # LSF takes HH:MM
    if "resources" in given:
        if kind not in ("pbs", "sge"):
            raise SettingsError(f"--cluster-option resources is for pbs and sge; with {kind}, use directive")
        arguments["resource_spec"] = given["resources"]
    for key, argument in {"directive": "job_extra_directives", "prologue": "job_script_prologue"}.items():
        if key in given:
            arguments[argument] = [*(configured(kind, argument.replace("_", "-")) or []), *given[key].splitlines()]
    if given.get("tls", "yes") not in ("yes", "no"):
        raise SettingsError(f"--cluster-option tls must be yes or no, not {given['tls']!r}")
    jobs = count("jobs", -(-(workers or cores) // cores))
    return ClusterRequest(kind, jobs, parse_duration(given.get("wait", "12h")), given.get("tls") != "no", arguments)
