"""From a file to its table, whichever kind of file it is."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, Row, is_number, listed, name_key
from filmscope.tables._clock import is_clock
from filmscope.tables._delimited import delimited_rows, find_delimiter
from filmscope.tables._headings import (
    TOP_ROWS,
    expected_names,
    heading_row,
    is_banner,
    is_unsplit_reading,
    split_headings,
)
from filmscope.tables._loggers import LABVIEW_MARK, labview_table, toa5_table
from filmscope.tables._statistic_rows import without_statistics
from filmscope.tables._table import Table, make_table
from filmscope.tables._text import decode, read_bytes, refuse_other_formats
from filmscope.tables._workbook import Sheet, workbook_sheets


def read_table(
    path: Path, *, expect: Collection[str] = (), sheet: str | None = None, decimal: str | None = None
) -> Table:
    """Read delimited text, a logger's file or an xlsx workbook, told apart by content.

    `expect` are names that the headings may hold: they tell the headings from a preamble, and the sheet from others.
    `decimal` is the decimal mark, for a table that does not show it.
    """
    data = read_bytes(path)
    keys = {name_key(name) for name in expect}
    refuse_other_formats(data, path)
    if data.startswith(b"PK\x03\x04"):
        chosen = _choose_sheet(path, workbook_sheets(data, path), sheet, keys)
        table, warnings = _from_rows(path, chosen.rows, keys, ""), chosen.warnings
    else:
        text, page = decode(data, path)
        table = _from_text(path, text.replace("\u00a0", " "), keys)
        warnings = [f"{path} is not Unicode and was read as {page}; if letters look wrong, save it as UTF-8"] * bool(
            page
        )
    table = replace(table, decimal=decimal or table.decimal, warnings=(*warnings, *table.warnings))
    return without_statistics(table, keys)


def _choose_sheet(path: Path, sheets: dict[str, Sheet], wanted: str | None, keys: set[str]) -> Sheet:
    if wanted is not None:
        names = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]
    else:
        tops = {name: sheet.rows[:TOP_ROWS] for name, sheet in sheets.items()}
        names = [name for name, rows in tops.items() if any(expected_names(cells, keys) for _, cells in rows)]
        names = names or [name for name, rows in tops.items() if len(rows) > 1] or list(sheets)[:1]
    if len(names) != 1:
        problem = f"has no sheet {wanted}" if wanted else "has several sheets that could be meant"
        raise SettingsError(f"{path}: {problem}; name or keep one of {', '.join(names or sheets)}")
    return sheets[names[0]]


def _from_text(path: Path, text: str, keys: set[str]) -> Table:
    if text.startswith(LABVIEW_MARK):
        return labview_table(path, text)
    if declared := re.match(r'"?sep=(.)"?.*', text):
        delimiter, text = declared[1], text[declared.end() :]
    elif campbell := re.match(r'"?TOA5"?([,;\t])', text):
        delimiter = campbell[1]
    else:
        delimiter = find_delimiter(text, path, keys)
    return _from_rows(path, list(delimited_rows(text, delimiter, path)), keys, delimiter)


def _from_rows(path: Path, rows: list[Row], keys: set[str], delimiter: str) -> Table:
    if rows and rows[0][1][0] == "TOA5":
        return toa5_table(path, rows, delimiter)
    if not rows:
        raise SettingsError(f"{path}: is empty; it needs a row of headings, and a row for each reading")
    header = heading_row(rows, keys)
    if header is None or _is_remark_over_numbers(rows[header:]):
        raise SettingsError(f"{path}: has no row of headings (it is headerless); put a name above each column")
    names, units, start = split_headings(rows, header, keys)
    # Joined files repeat their headings, and loggers leave remarks.
    repeats = [cells for _, cells in rows[header:start]]
    body = [row for row in rows[start:] if row[1] not in repeats and not _is_remark(row[1], len(names))]
    banners = [] if delimiter else [number for number, cells in body if is_banner(cells)]
    body = [row for row in body if row[0] not in banners] if banners else body
    table = make_table(path, (rows[header][0], names), units, body, delimiter)
    said = f"{path}, {listed('row', banners)}: one merged cell of text is taken for a remark, and left out"
    return replace(table, warnings=(said,)) if banners else table


def _is_remark_over_numbers(rows: list[Row]) -> bool:
    """Whether a would-be lone heading stands over rows that each hold several numbers."""
    under = [cells for _, cells in rows[1:20]]
    several = [len(c) == 1 and not (is_number(c[0]) or is_clock(c[0])) and is_unsplit_reading(c) for c in under]
    return len(rows[0][1]) == 1 and len(several) > 1 and all(several)


def _is_remark(cells: list[Cell], width: int) -> bool:
    return cells == ["```"] or (
        isinstance(cells[0], str) and cells[0][:1] == "#" and len(cells) < width and cells[0][:2] != "#N"
    )
