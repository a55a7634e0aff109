"""Delimited text: which delimiter it has, and its rows of cells."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, Row
from filmscope.tables._headings import TOP_ROWS, expected_names, heading_row


def delimited_rows(text: str, delimiter: str, path: Path, *, strict: bool = True) -> Iterator[Row]:
    """Rows count as in a spreadsheet: a quoted cell of several lines is in one row."""
    lines = io.StringIO(text)
    source = map(_between_spaces, lines) if delimiter == " " else lines
    number = 0
    try:
        for number, raw in enumerate(csv.reader(source, delimiter=delimiter, skipinitialspace=True), 1):
            cells: list[Cell] = list(map(str.strip, raw))
            if any(cells):
                yield number, cells
            if strict and raw and raw[-1].endswith("\n") and lines.tell() == len(text) and text.rstrip()[-1] != '"':
                raise csv.Error
    except csv.Error:
        if strict:
            raise SettingsError(f"{path}, near row {number}: a quote is opened and never closed") from None


def _between_spaces(line: str) -> str:
    """NumPy and gnuplot write `# ` before the headings, where it is no cell."""
    line = line.replace("\t", " ").strip()
    return "#" + line[1:].lstrip() if line[:1] == "#" else line


def find_delimiter(text: str, path: Path, keys: set[str]) -> str:
    """The one that gives the most rows of one width, under headings. Ties go to those that numbers never hold."""
    start = text[:200_000]
    scores = {}
    for delimiter in "\t;|, ":
        rows = list(islice(delimited_rows(start, delimiter, path, strict=False), TOP_ROWS))
        header = heading_row(rows, keys)
        if header is not None and len(rows[header][1]) > 1:
            cells = rows[header][1]
            even = sum(len(row) == len(cells) for _, row in rows[header + 1 :])
            if delimiter != " " or 2 * even >= len(rows) - header:
                scores[delimiter] = (expected_names(cells, keys) > 0, delimiter != " ", even)
    return max(scores, key=scores.__getitem__, default="\0")  # NUL is in no text: one column
