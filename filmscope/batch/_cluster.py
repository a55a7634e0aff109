"""Opens the scheduler that the user asked for: threads, a running Dask cluster, or one started on a batch system."""

import difflib
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from filmscope._errors import SettingsError
from filmscope.batch._scheduler import Scheduler, Threads
from filmscope.batch._slurm import checked_name, clock_text, parse_duration, parse_memory, require_command

_KINDS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_OPTIONS = (
    *("jobs", "cores", "processes", "memory", "time", "partition", "account", "interface"),
    *("resources", "directive", "prologue", "logs", "wait"),
)
_SYNONYMS = {"queue": "partition", "walltime": "time", "project": "account", "cpus": "cores"}
_CORES = 4
_MIB_A_CORE = 2048
_CONNECT_S = 10
_RUNNING_CLUSTER_PATIENCE_S = 600
_UNKNOWN_SIZE = 16  # of a running cluster that has no workers yet


@contextmanager
def open_scheduler(
    *, workers: int | None, address: str | None, cluster: str | None, options: Mapping[str, str]
) -> Iterator[Scheduler]:
    """Threads, unless `address` names a running Dask scheduler or `cluster` a kind of batch system."""
    if address is not None and cluster is not None:
        raise SettingsError("--scheduler uses a running cluster and --cluster starts one; give only one of them")
    if options and cluster is None:
        raise SettingsError("--cluster-option needs --cluster")
    if workers is not None and workers < 1:
        raise SettingsError(f"workers must be at least 1, not {workers}")
    with ExitStack() as stack:
        if cluster is not None:
            yield _start(stack, cluster.lower(), workers, options)
        elif address is not None:
            yield _connect(stack, address, workers)
        else:
            yield stack.enter_context(Threads(workers))


def _connect(stack: ExitStack, address: str, workers: int | None) -> Scheduler:
    from distributed import Client

    from filmscope.batch._distributed import Distributed

    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_S, set_as_default=False))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SettingsError(
            f"no Dask scheduler answers at {address} ({error}); give the tcp://HOST:PORT that `dask scheduler` prints"
        ) from None
    size = workers or sum(client.nthreads().values()) or _UNKNOWN_SIZE
    return stack.enter_context(Distributed(client, size, _RUNNING_CLUSTER_PATIENCE_S))


def _start(stack: ExitStack, kind: str, workers: int | None, options: Mapping[str, str]) -> Scheduler:
    jobs, patience_s, arguments = cluster_arguments(kind, workers, options)

    import dask_jobqueue
    from distributed import Client

    from filmscope.batch._distributed import Distributed

    cluster_class = getattr(dask_jobqueue, _KINDS[kind])
    require_command(cluster_class.job_cls.submit_command.split()[0])
    # A refusal is reported once, below, and not also as the event loop's traceback.
    for logger in map(logging.getLogger, ("tornado.application", "asyncio")):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)

    async def submit() -> None:
        cluster.scale(jobs=jobs)
        await cluster

    try:
        cluster = cluster_class(**arguments)
        stack.callback(_close, cluster)
        cluster.sync(submit)
    except (OSError, ValueError, RuntimeError) as error:
        said = " ".join(str(error).rpartition("stderr:")[2].split())
        raise SettingsError(f"the {kind} cluster did not start ({said}); check each --cluster-option") from None
    cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # replaces a job that is lost or reaches its time limit
    client = stack.enter_context(Client(cluster, set_as_default=False))
    return stack.enter_context(Distributed(client, jobs * arguments["cores"], patience_s))


def _close(cluster: Any) -> None:
    with suppress(AssertionError, RuntimeError):  # Dask objects to closing a job that was never accepted
        cluster.close()


def cluster_arguments(kind: str, workers: int | None, options: Mapping[str, str]) -> tuple[int, float, dict[str, Any]]:
    """The number of jobs, the seconds to wait for a worker, and the arguments of dask-jobqueue's cluster."""
    if kind not in _KINDS:
        raise SettingsError(f"--cluster {kind} is not known; choose one of {', '.join(_KINDS)}")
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

    cores, processes = count("cores", min(_CORES, workers or _CORES)), count("processes", 1)
    if cores % processes:
        raise SettingsError(f"--cluster-option processes={processes} must divide cores={cores}")
    arguments: dict[str, Any] = {
        "job_name": "filmscope-worker",
        "cores": cores,
        "processes": processes,
        "memory": f"{parse_memory(given.get('memory', str(cores * _MIB_A_CORE)))}MiB",
        # Dask serves HTTP even with no dashboard, so that is kept on loopback. Its own memory limit would
        # count mapped recordings and pause a healthy worker; the batch system enforces the real one.
        "scheduler_options": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--memory-limit", "0"],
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
            arguments[argument] = given[key].splitlines()
    return count("jobs", -(-(workers or cores) // cores)), parse_duration(given.get("wait", "12h")), arguments
