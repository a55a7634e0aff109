"""`filmscope reanalyse`."""

from pathlib import Path
from typing import Annotated

import typer

from filmscope.cli import _options
from filmscope.cli._run import PATIENCE, MaxTime, Patience, Workers, at_work


def reanalyse(
    output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")],
    settings: _options.SettingsFile = None,
    sheet: _options.Sheet = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would be analysed again, and why.")] = False,
    workers: Workers = None,
    max_time: MaxTime = None,
    patience: Patience = PATIENCE,
) -> None:
    """Analyse results again with new settings, without their recordings. Settings that are not given stay."""
    with at_work(max_time) as stopper:
        from filmscope import batch
        from filmscope.cli._running import Notes, finish, on_screen

        call = batch.Run(output, batch.Local(workers), patience_s=batch.parse_duration(patience))
        layers = _options.flag_layers(fps, px_per_mm, side, assignments)
        works, refused = batch.find_reanalysis(output, settings, sheet=sheet, overrides=layers, say=Notes())
        if dry_run:
            from filmscope.cli._dry_run import print_reanalysis

            raise typer.Exit(print_reanalysis(works, [error for _, error in refused]))
        with on_screen(call, len(works) + len(refused), stopper) as results:
            outcomes = call.reanalyse(works, refused)
    raise typer.Exit(finish(outcomes, results, output))
