"""A run as a Slurm job array: the batch scripts, and handing them to sbatch."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch._requests import checked_name, clock_text, parse_duration, parse_memory

MOST_REQUEUES = 20
LISTING_NAME = "recordings.json"
_NOTICE_S = 120  # Slurm looks at the clock only now and then, and a run takes up to 10 s to stop
_GATHER_S = 1800
_GATHER_MIB = 2048
_ANSWER_S = 300
# What the user's environment may ask for every job, and the gathering has no use for.
_NOT_FOR_GATHERING = re.compile(r"SBATCH_(ARRAY_INX|EXCLUSIVE|GRES.*|.*GPU.*|SIGNAL)")


@dataclass(frozen=True)
class Request:
    """What to ask Slurm for. None leaves the site's default."""

    jobs: int
    cpus: int
    partition: str | None = None
    time: str | None = None
    memory: str | None = None
    account: str | None = None


@dataclass(frozen=True)
class Submitted:
    """A job, and the cluster that took it where a site has several."""

    number: str
    cluster: str | None = None

    @property
    def where(self) -> list[str]:
        """The option that takes one of Slurm's commands to it."""
        return [f"--clusters={self.cluster}"] if self.cluster else []


def parse_answer(text: str) -> Submitted | None:
    """From what sbatch prints, with --parsable or without."""
    found = re.search(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?$", text, re.MULTILINE)
    return Submitted(found[1], found[2]) if found else None


def header_options(script: str) -> list[str]:
    """A script's #SBATCH lines as arguments. Variables such as SBATCH_ACCOUNT outrank the lines, but not these."""
    header = takewhile(lambda line: not line or line.startswith("#"), script.split("\n"))
    lines = (line.removeprefix("#SBATCH ") for line in header if line.startswith("#SBATCH "))
    return [word for line in lines for word in shlex.split(line, comments=True)]


def array_script(listing: Path, options: Sequence[str], request: Request) -> str:
    """The script of every shard. `listing` is the file of the recordings and their settings."""
    notice = _NOTICE_S if request.time is None else min(_NOTICE_S, math.ceil(parse_duration(request.time, "m") / 4))
    own = [f"--array=0-{request.jobs - 1}", f"--signal=B:USR1@{notice}"]
    return f"""{_header("filmscope", request, own)}

# Slurm gives notice of the time limit to this shell alone. TERM means that the job is being cancelled.
run= noticed= cancelled=
trap 'noticed=1; kill -USR1 $run 2>/dev/null' USR1
trap 'cancelled=1; kill -TERM $run 2>/dev/null' TERM
{_filmscope("run-listed", str(listing), *options)} --shard "$SLURM_ARRAY_TASK_ID/{request.jobs}" &
run=$!
while kill -0 $run 2>/dev/null; do wait $run; done  # a signal cuts a wait short
wait $run
status=$?

# The notice kills a run that is still starting.
if [[ $noticed && $status == $((128 + $(kill -l USR1))) ]]; then status=75; fi
if [[ $status == 75 && ! $cancelled ]]; then
    if (( ${{SLURM_RESTART_COUNT:-0}} >= {MOST_REQUEUES} )); then
        echo "Still unfinished after {MOST_REQUEUES} requeues: submit again with a longer --time." >&2
    elif ! scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID"; then
        echo "Slurm would not requeue this job: submit again to finish." >&2
    fi
fi
exit $status
"""


def gather_script(output: Path, request: Request) -> str:
    seconds = min(_GATHER_S, parse_duration(request.time, "m")) if request.time else _GATHER_S
    memory = request.memory and str(min(_GATHER_MIB, parse_memory(request.memory)))
    header = _header("filmscope-gather", replace(request, cpus=1, time=f"{seconds:f}s", memory=memory), [])
    return f"{header}\nexec {_filmscope('gather', str(output.absolute()))}\n"


def new_submission(parent: Path) -> Path:
    """A new folder for the list of recordings, the scripts and the logs."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=parent)).absolute()
        shutil.copymode(parent, folder)  # colleagues who can read the results can read the logs
    except OSError as error:
        raise SettingsError(f"{parent}: the job scripts cannot be written ({error.strerror})") from None
    return folder


def submit_scripts(array: str, gather: str, folder: Path) -> tuple[Submitted, Submitted]:
    """The array, and the job that follows it however it ends."""
    first = _sbatch(array, folder / "array.sh", "shard-%a.log", [], dict(os.environ))
    after = [f"--dependency=afterany:{first.number}", *first.where]
    environment = {name: value for name, value in os.environ.items() if not _NOT_FOR_GATHERING.fullmatch(name)}
    try:
        return first, _sbatch(gather, folder / "gather.sh", "gather.log", after, environment)
    except SettingsError as error:
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(["scancel", *first.where, first.number], capture_output=True, check=True, timeout=60)
            raise SettingsError(f"{error}. The array, job {first.number}, was cancelled") from None
        raise SettingsError(f"{error}. The array, job {first.number}, is still queued") from None


def _filmscope(*arguments: str) -> str:
    """This very installation, whatever the node's PATH. -P keeps the data folder's own .py files out of it."""
    return shlex.join([sys.executable, "-P", "-m", "filmscope", *arguments])


def _header(name: str, request: Request, own: Sequence[str]) -> str:
    options = [f"--job-name={name}", "--nodes=1", "--ntasks=1", "--requeue", "--open-mode=append", *own]
    options.append(f"--cpus-per-task={request.cpus}")
    if request.partition is not None:
        options.append(f"--partition={checked_name('partition', request.partition)}")
    if request.account is not None:
        options.append(f"--account={checked_name('account', request.account)}")
    if request.time is not None:
        options.append(f"--time={clock_text(parse_duration(request.time, 'm'))}")
    if request.memory is not None:
        size = parse_memory(request.memory)
        options.append(f"--mem={size}M" if size % 1024 else f"--mem={size // 1024}G")
    return "\n".join(["#!/bin/bash", *(f"#SBATCH {option}" for option in options)])


def _log_pattern(folder: Path, name: str) -> str:
    """Slurm expands % in a log's path, unless the path has a backslash: then the shards must share one log."""
    if "\\" in str(folder):
        return str(folder / name.replace("-%a", "s")).replace("\\", "\\\\")
    return f"{str(folder).replace('%', '%%')}/{name}"


def _sbatch(script: str, path: Path, log_name: str, options: Sequence[str], environment: dict[str, str]) -> Submitted:
    try:
        path.write_bytes(os.fsencode(script))
    except OSError as error:
        raise SettingsError(f"{path}: the job script cannot be written ({error.strerror})") from None
    environment.pop("SBATCH_WAIT", None)  # sbatch would not return until the job had ended
    header = header_options(script)
    command = ["sbatch", "--parsable", f"--output={_log_pattern(path.parent, log_name)}", *header, *options, str(path)]
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, errors="replace", input="", env=environment, timeout=_ANSWER_S
        )
    except OSError as error:
        raise SettingsError(f"sbatch cannot be run ({error.strerror})") from None
    except subprocess.TimeoutExpired:
        raise SettingsError(f"sbatch did not answer in {_ANSWER_S} s; see with squeue whether it took {path}") from None
    job = parse_answer(answer.stdout)
    if answer.returncode or not job:
        said = "; ".join((answer.stderr or answer.stdout).strip().splitlines()) or "no reason given"
        raise SettingsError(f"Slurm refused {path} ({said}); check --partition, --account, --time, --memory, --cpus")
    return job
