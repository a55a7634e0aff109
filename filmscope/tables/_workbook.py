"""An xlsx workbook's sheets as a person sees them: merged cells filled, and percentages with their sign."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, Merged, Row, Uncomputed, listed

# Quoted text, an escaped character, padding as wide as a character, a fill, and a colour or condition.
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')
_OTHER_ARCHIVES = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "a binary (xlsb) workbook"}


@dataclass
class Sheet:
    """`rows` leaves out the empty ones."""

    rows: list[Row]
    warnings: list[str]


@dataclass
class _Layout:
    """What openpyxl's streaming reader does not tell. Rows and columns count from 1."""

    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # left, top, right, bottom
    uncomputed: list[tuple[int, int, Uncomputed]] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)


def workbook_sheets(data: bytes, path: Path) -> dict[str, Sheet]:
    """The visible sheets. A formula gives the value that the spreadsheet last showed."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.namelist()
            index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in members else b""
        for member in _OTHER_ARCHIVES.keys() & members:
            raise ValueError(f"it is {_OTHER_ARCHIVES[member]}")
        # Libraries that cannot compute write 0 for each formula's value, and ask the spreadsheet to compute on opening.
        never_computed = bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            return {s.title: _read_sheet(s, never_computed, path) for s in sheets if s.sheet_state == "visible"}
    except Exception as error:  # a damaged archive or its XML can raise anything
        raise SettingsError(f"{path}: cannot be read as an xlsx workbook ({error}); save it as xlsx or CSV") from None


def _read_sheet(sheet: Any, never_computed: bool, path: Path) -> Sheet:
    sheet.reset_dimensions()  # some programs state the size wrongly
    grid = {number: [_cell(cell) for cell in row] for number, row in enumerate(sheet.iter_rows(), 1) if row}
    layout = _layout(sheet, never_computed)
    for row, column, formula in layout.uncomputed:
        _put(grid, row, column, formula)
    rows = {number: cells for number, cells in grid.items() if any(cell != "" for cell in cells)}
    _fill_merged(rows, layout.merged)
    hidden = [number for number in layout.hidden if number in rows]
    said = [f"{path}, {listed('row', hidden)}: hidden in the workbook, and read all the same"] if hidden else []
    return Sheet(sorted(rows.items()), said)


def _layout(sheet: Any, never_computed: bool) -> _Layout:
    """From the sheet's XML. openpyxl's full reader has these too, but makes an object of each cell in a merge."""
    from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries

    layout, row = _Layout(), 0
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            if element.tag.endswith("}mergeCell"):
                layout.merged.append(range_boundaries(element.get("ref")))
            elif element.tag.endswith("}row"):
                row, column = int(float(element.get("r", row + 1))), 0
                layout.hidden += [row] * (element.get("hidden") in ("1", "true"))
                for cell in element:
                    column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                    if len(cell) and cell[0].tag.endswith("}f") and not _has_value(cell, never_computed):
                        layout.uncomputed.append((row, column, Uncomputed(f"{get_column_letter(column)}{row}")))
                element.clear()
    return layout


def _has_value(cell: Any, never_computed: bool) -> bool:
    value = cell.findtext("{*}v")
    if cell.get("t") == "str":  # as =IF(A1, 2, "") gives
        return bool(value) or (value is not None and not never_computed)
    return bool(value) and not (never_computed and value == "0")


def _fill_merged(rows: dict[int, list[Cell]], merged: list[tuple[int, int, int, int]]) -> None:
    """Rows and columns that are otherwise empty stay so: there the merge only makes a cell taller or wider."""
    used = {column for cells in rows.values() for column, cell in enumerate(cells, 1) if cell != ""}
    last = max(rows, default=0)
    for left, top, right, bottom in merged:
        value = "" if len(rows.get(top, ())) < left else rows[top][left - 1]
        value = Merged(value) if type(value) is str else value
        for row in range(top, min(bottom, last) + 1):
            for column in used if row in rows else ():
                if left <= column <= right:
                    _put(rows, row, column, value)


def _put(grid: dict[int, list[Cell]], row: int, column: int, value: Cell) -> None:
    cells = grid.setdefault(row, [])
    cells += [""] * (column - len(cells))
    cells[column - 1] = value


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        pattern = cell.number_format
        if "%" not in pattern:
            return float(value)
        # 23 % is held as 0.23 under a true per cent format, and as 23 where the sign is only printed after it.
        if "%" in _LITERALS.sub("", pattern):
            return f"{100 * value:.15g}%"
        return f"{value:.15g}%" if "%" in re.sub(r"[_*].", "", pattern) else float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).replace("\u00a0", " ").strip()
