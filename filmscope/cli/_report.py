"""`filmscope report`."""

import sys
import time
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from filmscope.cli._exit import Exit
from filmscope.cli._stopping import STOPPED_TEXT, stopping

_LOG_INTERVAL_S = 10


def report(
    output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")],
    folder: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Where to write it; by default OUT/report.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes; by default, the cores that this job may use.")
    ] = None,
) -> None:
    """Write HTML pages on a folder of results. Run again, it redraws what has changed."""
    last_line, stopped = time.monotonic(), False

    def stop() -> None:
        nonlocal stopped
        stopped = True

    def go_on(done: int, total: int) -> bool:
        nonlocal last_line
        if time.monotonic() - last_line > _LOG_INTERVAL_S:
            last_line = time.monotonic()
            print(f"{done} of {total} pages drawn; the front page can be opened already", file=sys.stderr)
        return not stopped

    with stopping() as stopper:
        from filmscope.report import write_report

        stopper.control(stop)
        written = write_report(output, folder, workers, go_on)
    counts = Counter(verdict.standing for verdict in written.verdicts)
    tally = ", ".join(f"{count} {standing}" for standing, count in counts.items()) or "none"
    print(f"Recordings: {tally}. Pages: {written.drawn} drawn, {written.kept} unchanged.\nReport: {written.index}")
    if stopped:
        print(STOPPED_TEXT, file=sys.stderr)
        raise typer.Exit(Exit.STOPPED)
