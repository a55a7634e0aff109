"""`filmscope run`, and the same for a shard of a submitted list."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from filmscope._errors import SettingsError
from filmscope.cli import _options
from filmscope.cli._stopping import Stopper, stopping

Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes; by default, the cores that this job may use.")
]
ChunkFrames = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Frames a task. It never changes the numbers.")
]
MaxTime = Annotated[
    str | None, typer.Option(metavar="TIME", help="Stop, resumably, before this long: 90s, 30m, 8h or 08:00:00.")
]
Patience = Annotated[
    str, typer.Option(metavar="TIME", help="Give up on a recording that hangs this long. Large tasks get longer.")
]
Shard = Annotated[str, typer.Option(metavar="I/N", help="Do share I (from 0) of N, balanced by size.")]
PATIENCE = "60s"


def run(
    inputs: _options.Inputs,
    output: _options.Output,
    settings: _options.SettingsFile = None,
    sheet: _options.Sheet = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the work and check every setting.")] = False,
    workers: Workers = None,
    chunk_frames: ChunkFrames = None,
    max_time: MaxTime = None,
    patience: Patience = PATIENCE,
    shard: Shard = "0/1",
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="KIND", help="Start a Dask cluster on slurm, pbs, sge or lsf.")
    ] = None,
    cluster_options: Annotated[
        list[str] | None,
        typer.Option("--cluster-option", metavar="KEY=VALUE", help="jobs, cores, memory, time... May be repeated."),
    ] = None,
) -> None:
    """Measure recordings: an HDF5 result each, campaign.h5 and summary.csv. Run again, it does what is out of date."""
    with at_work(max_time) as stopper:
        from filmscope import batch
        from filmscope.cli._running import Notes, finish, on_screen
        from filmscope.store import WORK_FOLDER

        share, patience_s = batch.parse_shard(shard), batch.parse_duration(patience)
        options = dict(map(_key_and_value, cluster_options or []))
        far = batch.choose_cluster(
            workers=workers, address=scheduler, kind=cluster, options=options, private=output / WORK_FOLDER
        )
        local = batch.Local(most=batch.LIGHT_WORKERS) if far else batch.Local(workers)
        layers, notes = _options.flag_layers(fps, px_per_mm, side, assignments), Notes()
        campaign = batch.find_jobs(
            inputs, output, settings, sheet=sheet, overrides=layers, say=notes, check=not dry_run, patience_s=patience_s
        )
        jobs = batch.shard(campaign, *share)
        if dry_run:
            from filmscope.cli._dry_run import print_dry_run

            raise typer.Exit(print_dry_run(batch.check_jobs(jobs, local, patience_s)))
        call = batch.Run(output, local, far, chunk_frames=chunk_frames, patience_s=patience_s)
        with on_screen(call, len(jobs), stopper) as results:
            outcomes = call.measure(jobs, campaign, notes.said)
    raise typer.Exit(finish(outcomes, results, output))


def run_listed(
    listing: Path,
    shard: Shard = "0/1",
    chunk_frames: ChunkFrames = None,
    max_time: MaxTime = None,
    patience: Patience = PATIENCE,
) -> None:
    """Measure a share of the recordings that `submit` listed. Its job scripts call this."""
    with at_work(max_time) as stopper:
        from filmscope import batch
        from filmscope.cli._running import finish, on_screen

        campaign, notes = batch.read_listing(listing)
        jobs, output = batch.shard(campaign, *batch.parse_shard(shard)), campaign[0].output
        call = batch.Run(output, chunk_frames=chunk_frames, patience_s=batch.parse_duration(patience))
        with on_screen(call, len(jobs), stopper) as results:
            outcomes = call.measure(jobs, campaign, notes)
    raise typer.Exit(finish(outcomes, results, output))


@contextmanager
def at_work(max_time: str | None) -> Iterator[Stopper]:
    """Catch the signals to stop, and have a worker load the numerical code while this process loads its own."""
    with stopping() as stopper:
        from filmscope._isolation import start_early

        start_early("filmscope.batch._tasks")
        from filmscope import batch

        if max_time is not None:
            stopper.limit(batch.parse_duration(max_time))
        yield stopper


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise SettingsError(f"--cluster-option {text}: write it as KEY=VALUE, such as memory=8G")
    return key.strip(), value.strip()
