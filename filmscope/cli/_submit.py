"""`filmscope submit`."""

import shlex
import sys
from functools import partial
from typing import Annotated

import typer

from filmscope.cli import _options

_JOBS = 8


def submit(
    inputs: _options.Inputs,
    output: _options.Output,
    settings: _options.SettingsFile = None,
    sheet: _options.Sheet = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
    chunk_frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="As for `run`.")] = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Jobs in the array; at most one a recording.")] = _JOBS,
    cpus: Annotated[int, typer.Option(min=1, metavar="N", help="Cores for each job.")] = 4,
    partition: Annotated[str | None, typer.Option(metavar="NAME", help="The Slurm partition.")] = None,
    time: Annotated[
        str | None, typer.Option(metavar="LIMIT", help="For each job, like 8h or 08:00:00. At the limit it requeues.")
    ] = None,
    memory: Annotated[str | None, typer.Option(metavar="SIZE", help="For each job, like 8G.")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME", help="The account to charge.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the call and print the job scripts.")] = False,
) -> None:
    """Do a run as a Slurm job array."""
    from filmscope.batch import WORK_FOLDER, _slurm, find_jobs, prepare_output

    tell = partial(print, file=sys.stderr)
    overrides = _options.flag_layers(fps, px_per_mm, side, assignments)
    recordings = len(find_jobs(inputs, output, settings, sheet=sheet, overrides=overrides, say=tell))
    request = _slurm.Request(min(jobs, recordings), cpus, partition, time, memory, account)

    # Absolute paths and --name=value, so that nothing can be taken for an option.
    paths = {"output": output, "settings": settings, "sheet": sheet}
    values = {"fps": fps, "px-per-mm": px_per_mm, "side": side, "chunk-frames": chunk_frames}
    arguments = [
        *(str(path.absolute()) for path in inputs),
        *(f"--{name}={path.absolute()}" for name, path in paths.items() if path is not None),
        *(f"--{name}={value}" for name, value in values.items() if value is not None),
        *(f"--set={assignment}" for assignment in assignments or []),
    ]
    array, gather = _slurm.array_script(arguments, request), _slurm.gather_script(output, request)
    size = f"{recordings} recording{'s' * (recordings != 1)} in {request.jobs} job{'s' * (request.jobs != 1)}"
    if dry_run:
        print(array, "# The last job, submitted with --dependency=afterany on the array:", gather, sep="\n", end="")
        tell(f"Would submit {size}. Nothing was written.")
        return
    _slurm.require_command("sbatch")
    prepare_output(output)
    array_id, gather_id, folder = _slurm.submit_scripts(array, gather, output / WORK_FOLDER / "slurm")
    print(f"Submitted {size} as array {array_id}; job {gather_id} then gathers the campaign.")
    print(f"Scripts and logs: {folder}")
    print(f"Follow it with: filmscope status {shlex.quote(str(output))}")
    print(f"Cancel it with: scancel {array_id}")
