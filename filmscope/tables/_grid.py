"""A file's rows of cells, with their numbers and without the empty ones."""

import csv
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell

Row = tuple[int, list[Cell]]


def delimited_rows(text: str, delimiter: str, path: Path, *, strict: bool = True) -> Iterator[Row]:
    """Rows count as in a spreadsheet: a quoted cell of several lines is in one row."""
    lines = io.StringIO(text)
    source = (line.replace("\t", " ").strip() for line in lines) if delimiter == " " else lines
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


def workbook_sheets(data: bytes, path: Path) -> dict[str, list[Row]]:
    """The visible sheets. A formula gives the value that the spreadsheet last showed."""
    from openpyxl import load_workbook

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs state the size wrongly
                    rows = enumerate(([_cell(cell) for cell in row] for row in sheet.iter_rows()), 1)
                    sheets[sheet.title] = [row for row in rows if any(cell != "" for cell in row[1])]
    except Exception as error:  # a damaged archive or its XML can raise anything
        raise SettingsError(f"{path}: cannot be read as an xlsx workbook ({error}); save it as xlsx or CSV") from None
    return sheets


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # 23 % is held as 0.23, which a column in per cent would take for 0.23 %. As text it is refused by name.
        return f"{100 * value:.15g}%" if cell.number_format.endswith("0%") else float(value)
    return "" if value is None else str(value).replace("\u00a0", " ").strip()
