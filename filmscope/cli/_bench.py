"""`filmscope bench` and `filmscope bench compare`."""

from __future__ import annotations

import math
import os
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import SettingsError

if TYPE_CHECKING:
    from filmscope.bench import Archive


def bench(
    paths: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="PATH",
            help="A folder or recording on the storage to measure; by default the temporary folder.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE.json", help="Keep the figures, to compare later.")
    ] = None,
    archive_tb: Annotated[float, typer.Option(metavar="TB", help="The size of the archive to forecast.")] = 10,
    recording_frames: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**9, help="The length of its recordings.")
    ] = 10_000,
    quick: Annotated[bool, typer.Option("--quick", help="Small frames and a few seconds: rough figures.")] = False,
) -> None:
    """Time this machine, say what limits it, and forecast an archive.

    It needs no data, and takes about a minute once the kernels are compiled.
    `filmscope bench compare A.json B.json` puts two machines side by side.
    """
    from filmscope.bench import Archive

    if not (math.isfinite(archive_tb) and 1e-9 <= archive_tb <= 1e9):
        raise SettingsError(f"--archive-tb must be a positive number of terabytes, not {archive_tb:g}.")
    archive = Archive(terabytes=archive_tb, recording_frames=recording_frames)
    match paths or []:
        case ["compare", a, b] if not output:
            _compare(Path(a), Path(b), archive)
        case ["compare", *_]:
            raise SettingsError("Give two files and no -o: filmscope bench compare A.json B.json")
        case [] | [_]:
            _measure(Path(paths[0]) if paths else None, output, archive, quick)
        case _:
            raise SettingsError("Give one folder or recording, or: filmscope bench compare A.json B.json")


def _compare(first: Path, second: Path, archive: Archive) -> None:
    from filmscope.bench import read_record
    from filmscope.cli._bench_text import comparison_lines

    print(*comparison_lines(first, read_record(first), second, read_record(second), archive), sep="\n")


def _measure(path: Path | None, output: Path | None, archive: Archive, quick: bool) -> None:
    from filmscope.bench import QUICK, STANDARD, forecast, run_bench, write_record
    from filmscope.cli._bench_text import record_lines

    if output:
        _check_output(output)
    # A job that is cancelled must unwind, or gigabytes of scratch files would stay.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        record = run_bench(QUICK if quick else STANDARD, path, seconds=0 if quick else 50, say=print)
    finally:
        signal.signal(signal.SIGTERM, previous)
    print("", *record_lines(record, archive), sep="\n")
    if output:
        write_record(output, record, forecast=archive.model_dump() | asdict(forecast(record, archive)))
        print(f"Wrote {output}")


def _check_output(output: Path) -> None:
    """Before the minute is spent. The ending also keeps a slip of the hand from replacing a recording."""
    if output.suffix.lower() != ".json" or os.path.isdir(output):  # noqa: PTH112 (Path's raises where it may not look)
        raise SettingsError(f"{output}: -o takes the name of a file that ends in .json.")
    folder = next(parent for parent in output.absolute().parents if os.path.exists(parent))  # noqa: PTH110
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise SettingsError(f"{output}: cannot be written, as {folder} is not a writable folder. Give another -o.")
