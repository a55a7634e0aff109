"""`filmscope submit`."""

import shlex
import sys
from typing import Annotated

import typer

from filmscope.cli import _options
from filmscope.cli._run import PATIENCE, ChunkFrames, Patience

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
    chunk_frames: ChunkFrames = None,
    patience: Patience = PATIENCE,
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
    from filmscope import batch
    from filmscope.batch import _requests, _slurm
    from filmscope.cli._running import Notes
    from filmscope.store import WORK_FOLDER, prepare_output

    layers, notes = _options.flag_layers(fps, px_per_mm, side, assignments), Notes()
    patience_s = batch.parse_duration(patience)
    listed = batch.find_jobs(inputs, output, settings, sheet=sheet, overrides=layers, say=notes, patience_s=patience_s)
    request = _slurm.Request(min(jobs, len(listed)), cpus, partition, time, memory, account)
    options = [f"--patience={patience_s:f}s", *[f"--chunk-frames={chunk_frames}"] * (chunk_frames is not None)]
    parent = output.absolute() / WORK_FOLDER / "slurm"
    gather = _slurm.gather_script(output, request)
    size = f"{len(listed)} recording{'s' * (len(listed) != 1)} in {request.jobs} job{'s' * (request.jobs != 1)}"
    if dry_run:
        array = _slurm.array_script(parent / "DATE" / _slurm.LISTING_NAME, options, request)
        print(array, "# The last job, submitted with --dependency=afterany on the array:", gather, sep="\n", end="")
        print(f"Would submit {size}. Nothing was written.", file=sys.stderr)
        return
    _requests.require_command("sbatch")
    prepare_output(output)
    folder = _slurm.new_submission(parent)
    batch.write_listing(folder / _slurm.LISTING_NAME, listed, notes.said)
    array = _slurm.array_script(folder / _slurm.LISTING_NAME, options, request)
    shards, last = _slurm.submit_scripts(array, gather, folder)
    batch.announce(listed, output, notes.said)
    print(f"Submitted {size} as array {shards.number}; job {last.number} then gathers the campaign.")
    print(f"Scripts and logs: {folder}")
    print(f"Follow it with: filmscope status {shlex.quote(str(output))}")
    print(f"Cancel it with: {shlex.join(['scancel', *shards.where, shards.number])}")
