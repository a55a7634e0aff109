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
from dataclasses import dataclass
from pathlib import Path

from filmscope._errors import SettingsError

MOST_REQUEUES = 20
_NOTICE_S = 120  # Slurm looks at the clock only now and then, and a run takes up to 10 s to stop
_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_NUMBER = r"\d+(?:\.\d+)?"


def parse_duration(text: str, bare_unit: str = "s") -> float:
    """Seconds, from "90s", "30m", "1h30m", or Slurm's "MM:SS", "HH:MM:SS" and "D-HH[:MM[:SS]]"."""
    plain = text.lower().replace(" ", "")
    part = rf"({_NUMBER})(min|[smhd])"
    seconds = 0.0
    if re.fullmatch(_NUMBER, plain):
        seconds = float(plain) * _UNIT_S[bare_unit]
    elif re.fullmatch(f"(?:{part})+", plain):
        seconds = sum(float(number) * _UNIT_S[unit] for number, unit in re.findall(part, plain))
    elif re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", plain):
        fields = re.split("[-:]", plain)
        units = "dhms" if "-" in plain else "hms"[-len(fields) :]
        seconds = sum(float(field) * _UNIT_S[unit] for field, unit in zip(fields, units, strict=False))
    if not 0 < seconds < math.inf:
        raise SettingsError(f"{text!r} is not a length of time; write it like 90s, 30m, 8h, 02:00:00 or 1-02:00:00")
    return seconds


def clock_text(seconds: float) -> str:
    """HH:MM:SS, rounded up to the whole minutes that batch systems count in."""
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}:00"


def parse_memory(text: str) -> int:
    """MiB, from "8G", "8GB" or "1.5GiB". As in Slurm, units are powers of 1024, and a bare number is MiB."""
    match = re.fullmatch(rf"({_NUMBER}) *(?:([KMGT])(?:I?B)?)?", text.strip().upper())
    if not match or not 0 < float(match[1]) < 1e12:
        raise SettingsError(f"{text!r} is not an amount of memory; write it like 8G or 500M")
    return math.ceil(float(match[1]) * 1024.0 ** ("KMGT".index(match[2] or "M") - 1))


def checked_name(what: str, text: str) -> str:
    """A name that is safe in a line of a batch script's header, where nothing can be quoted portably."""
    if not re.fullmatch(r"[\w.,:@+/][\w.,:@+/=-]*", text):
        raise SettingsError(f"{text!r} cannot be the {what}; use letters, digits and . , : @ + / _ -")
    return text


@dataclass(frozen=True)
class Request:
    """What to ask Slurm for. None leaves the site's default."""

    jobs: int
    cpus: int
    partition: str | None = None
    time: str | None = None
    memory: str | None = None
    account: str | None = None


def array_script(run_arguments: Sequence[str], request: Request) -> str:
    """The script of every shard. `run_arguments` are those of `filmscope run`, without --shard."""
    notice = _NOTICE_S if request.time is None else min(_NOTICE_S, math.ceil(parse_duration(request.time, "m") / 4))
    own = [f"--array=0-{request.jobs - 1}", f"--cpus-per-task={request.cpus}", f"--signal=B:USR1@{notice}"]
    return f"""{_header("filmscope", request, own)}
cd {shlex.quote(str(Path.cwd()))} || exit 2

# Slurm gives notice of the time limit to this shell alone. TERM means that the job is being cancelled.
run= noticed= cancelled=
trap 'noticed=1; kill -USR1 $run 2>/dev/null' USR1
trap 'cancelled=1; kill -TERM $run 2>/dev/null' TERM
{_filmscope("run", *run_arguments)} --shard "$SLURM_ARRAY_TASK_ID/{request.jobs}" &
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
    header = _header("filmscope-gather", request, ["--cpus-per-task=1"])
    return f"{header}\nexec {_filmscope('gather', str(output.absolute()))}\n"


def require_command(command: str) -> None:
    if not shutil.which(command):
        raise SettingsError(
            f"{command} was not found: run this on the cluster's login node, or use plain `filmscope run` here"
        )


def submit_scripts(array: str, gather: str, parent: Path) -> tuple[str, str, Path]:
    """The two job numbers, and the new folder under `parent` that holds the scripts and will hold the logs."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=parent)).absolute()
        shutil.copymode(parent, folder)  # colleagues who can read the results can read the logs
        (folder / "array.sh").write_bytes(os.fsencode(array))
        (folder / "gather.sh").write_bytes(os.fsencode(gather))
    except OSError as error:
        raise SettingsError(f"{parent}: the job scripts cannot be written ({error.strerror})") from None
    array_id = _sbatch(folder / "array.sh", "shard-%a.log")
    try:
        return array_id, _sbatch(folder / "gather.sh", "gather.log", f"--dependency=afterany:{array_id}"), folder
    except SettingsError as error:
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(["scancel", array_id], capture_output=True, check=True, timeout=60)
            raise SettingsError(f"{error}. The array, job {array_id}, was cancelled") from None
        raise SettingsError(f"{error}. The array, job {array_id}, is still queued") from None


def _filmscope(*arguments: str) -> str:
    """This very installation, whatever the node's PATH. -P keeps the data folder's own .py files out of it."""
    return shlex.join([sys.executable, "-P", "-m", "filmscope", *arguments])


def _header(name: str, request: Request, own: Sequence[str]) -> str:
    options = [f"--job-name={name}", "--nodes=1", "--ntasks=1", "--requeue", "--open-mode=append", *own]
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


def _sbatch(script: Path, log_name: str, *options: str) -> str:
    command = ["sbatch", "--parsable", f"--output={_log_pattern(script.parent, log_name)}", *options, str(script)]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    except OSError as error:
        raise SettingsError(f"sbatch cannot be run ({error.strerror})") from None
    number = re.search(r"^(?:Submitted batch job )?(\d+)(?:;\S+)?$", answer.stdout, re.MULTILINE)
    if answer.returncode or not number:
        said = "; ".join((answer.stderr or answer.stdout).strip().splitlines()) or "no reason given"
        raise SettingsError(f"Slurm refused {script} ({said}); check --partition, --account, --time, --memory, --cpus")
    return number[1]
