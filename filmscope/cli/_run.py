"""`filmscope run`."""

import sys
from typing import Annotated

import typer

from filmscope._errors import SettingsError
from filmscope.cli import _options
from filmscope.cli._stopping import stopping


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
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Threads; by default, the cores that this job may use.")
    ] = None,
    chunk_frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Frames a task. It never changes the numbers.")
    ] = None,
    max_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop, resumably, before this long: 90s, 30m, 8h or 08:00:00.")
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Do share I (from 0) of N, balanced by size.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="KIND", help="Start a Dask cluster on slurm, pbs, sge or lsf.")
    ] = None,
    cluster_options: Annotated[
        list[str] | None,
        typer.Option("--cluster-option", metavar="KEY=VALUE", help="jobs, cores, memory, time... May be repeated."),
    ] = None,
) -> None:
    """Measure recordings: an HDF5 result each, campaign.h5 and summary.csv. Run again, it does what is missing."""
    with stopping() as stopper:
        from filmscope import batch
        from filmscope.cli._running import exit_status, print_results, run_on_screen

        if max_time is not None:
            stopper.limit(batch.parse_duration(max_time))
        share = batch.parse_shard(shard) if shard is not None else (0, 1)
        options = dict(map(_key_and_value, cluster_options or []))
        layers = _options.flag_layers(fps, px_per_mm, side, assignments)
        campaign = batch.find_jobs(
            inputs, output, settings, sheet=sheet, overrides=layers, say=_note, check=not dry_run
        )
        jobs = batch.shard(campaign, *share)
        if dry_run:
            from filmscope.cli._dry_run import print_dry_run

            raise typer.Exit(print_dry_run(jobs, batch.is_done))
        batch.prepare_output(output)
        with batch.open_scheduler(workers=workers, address=scheduler, cluster=cluster, options=options) as pool:
            outcomes, results = run_on_screen(jobs, output, pool, stopper, chunk_frames, campaign)
    print_results(outcomes, results, output)
    raise typer.Exit(exit_status(outcomes))


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise SettingsError(f"--cluster-option {text}: write it as KEY=VALUE, such as memory=8G")
    return key.strip(), value.strip()


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
