"""`filmscope export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def export(
    source: Annotated[
        Path, typer.Argument(metavar="RESULT", readable=False, help="A result, a reduction, or the results' folder.")
    ],
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", readable=False, help="The folder to write to.")
    ] = Path("export"),
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="FORMAT", help="csv (the default), mat, pdf or svg. May be repeated."),
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Keep one frame in N of the time series.")] = 1,
) -> None:
    """Write a result's series, scalars and budgets as CSV or for MATLAB, or its figures as PDF or SVG."""
    from filmscope.report import write_export

    wanted = [word.strip().lower() for text in formats or ["csv"] for word in text.split(",")]
    written, warnings = write_export(source, folder, list(dict.fromkeys(wanted)), every)
    print(*written, sep="\n")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
