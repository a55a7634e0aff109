"""`filmscope run`."""

from pathlib import Path
from typing import Annotated

import typer

from filmscope.cli import _options


def run(
    inputs: Annotated[list[Path], typer.Argument(metavar="INPUT...", readable=False, help="Files or image folders.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", readable=False, help="The results' folder.")],
    settings: _options.SettingsFile = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Threads; by default, the cores that this job may use.")
    ] = None,
    chunk_frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Frames a task. It never changes the numbers.")
    ] = None,
) -> None:
    """Measure recordings: an HDF5 result each, and summary.csv."""
    resolved = _options.settings_from(settings, fps, px_per_mm, side, assignments)

    from filmscope.batch import find_jobs
    from filmscope.cli._running import exit_status, print_results, run_on_screen

    jobs = find_jobs(inputs, output, resolved)
    outcomes, results = run_on_screen(jobs, output, workers, chunk_frames)
    print_results(outcomes, results, output)
    raise typer.Exit(exit_status(outcomes))
