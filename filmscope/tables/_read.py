"""Finding the table in a file: its delimiter, its headings, its units and its rows."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, is_missing, is_number, is_unit, name_key
from filmscope.tables._grid import Row, delimited_rows, workbook_sheets
from filmscope.tables._table import Table
from filmscope.tables._text import decode, read_bytes

_TOP = 300  # rows in which the headings are sought
_FOOTERS = {"total", "totals", "sum", "mean", "average", "stdev", "std_dev"}


def read_table(
    path: Path, *, expect: Collection[str] = (), sheet: str | None = None, decimal: str | None = None
) -> Table:
    """Read delimited text or an xlsx workbook, told apart by content.

    `expect` are names that the headings may hold: they tell the headings from a preamble, and the sheet from others.
    `decimal` is the decimal mark, for a table that does not show it.
    """
    data = read_bytes(path)
    keys = {name_key(name) for name in expect}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SettingsError(f"{path}: is an old or password-protected Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _table(path, _choose_sheet(path, workbook_sheets(data, path), sheet, keys), keys, "", decimal, ())
    text, page = decode(data, path)
    text = text.replace("\u00a0", " ")
    if declared := re.match(r'"?sep=(.)"?.*', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text, path, keys)
    warnings = (f"{path} is not Unicode and was read as {page}; if letters look wrong, save it as UTF-8",)
    return _table(path, list(delimited_rows(text, delimiter, path)), keys, delimiter, decimal, warnings if page else ())


def _choose_sheet(path: Path, sheets: dict[str, list[Row]], wanted: str | None, keys: set[str]) -> list[Row]:
    if wanted is not None:
        names = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]
    else:
        names = [name for name, rows in sheets.items() if any(_matches(cells, keys) for _, cells in rows[:_TOP])]
        names = names or [name for name, rows in sheets.items() if len(rows) > 1] or list(sheets)[:1]
    if len(names) != 1:
        problem = f"has no sheet {wanted}" if wanted else "has several sheets that could be meant"
        raise SettingsError(f"{path}: {problem}; name or keep one of {', '.join(names or sheets)}")
    return sheets[names[0]]


def _delimiter(text: str, path: Path, keys: set[str]) -> str:
    """The one that gives the most rows of one width, under headings. Ties go to those that numbers never hold."""
    start = text[:200_000]
    scores = {}
    for delimiter in "\t;|, ":
        rows = list(islice(delimited_rows(start, delimiter, path, strict=False), _TOP))
        header = _header(rows, keys)
        if header is not None and len(rows[header][1]) > 1:
            cells = rows[header][1]
            even = sum(len(row) == len(cells) for _, row in rows[header + 1 :])
            if delimiter != " " or 2 * even >= len(rows) - header:
                scores[delimiter] = (_matches(cells, keys) > 0, delimiter != " ", even)
    return max(scores, key=scores.__getitem__, default="\0")  # NUL is in no text: one column


def _matches(cells: list[Cell], keys: set[str]) -> int:
    """How many cells are expected names, with or without their unit."""
    names = {name_key(cell) for cell in cells if isinstance(cell, str) and cell and not is_number(cell)} if keys else ()
    return sum(name in keys or any(key.startswith(f"{name}_") for key in keys) for name in names)


def _header(rows: list[Row], keys: set[str]) -> int | None:
    top = [cells for _, cells in rows[:_TOP]]
    if not top:
        return None
    filled = [sum(cell != "" for cell in cells) for cells in top]
    later = Counter(filled[len(top) // 2 :])
    usual = min(later, key=lambda count: (-later[count], count < 2, count))
    wide = [i for i, count in enumerate(filled) if count >= min(usual, 2) and 2 * count > usual]
    words = [i for i in wide if not any(map(is_number, top[i])) and not _is_units(top[i])]
    words = [i for i in words if not all(map(is_missing, top[i]))]
    scores = {i: (_matches(top[i], keys), i in words) for i in wide}
    if scores and max(scores.values())[0]:
        return max(scores, key=scores.__getitem__)
    # The last row of words above the numbers; in a table of words alone, the first.
    numeric = [i for i in wide if any(map(is_number, top[i])) and words and i > words[0]]
    body = next((i for i in numeric if i + 1 in numeric), numeric[-1] if numeric else None)
    if body is not None:
        return max((i for i in words if i < body), key=lambda i: (filled[i], i))
    return words[0] if words else 0 if _is_units(top[0]) else None  # headings such as `s` and `m`


def _is_units(cells: list[Cell]) -> bool:
    said = [cell for cell in cells if not is_missing(cell) and cell != "1"]
    return bool(said) and not any(map(is_number, said)) and 2 * sum(map(is_unit, said)) > len(said)


def _table(
    path: Path, rows: list[Row], keys: set[str], delimiter: str, decimal: str | None, warnings: tuple[str, ...]
) -> Table:
    header = _header(rows, keys)
    if header is None:
        raise SettingsError(f"{path}: {'has no row of headings' if rows else 'is empty'}; put a name above each column")
    names = rows[header][1]
    body = rows[header + 1 :]
    units = body.pop(0)[1] if body and _is_units(body[0][1]) else []
    # Joined files repeat their headings, and loggers leave remarks.
    body = [row for row in body if row[1] != names and row[1] != units and not _is_remark(row[1], len(names))]
    while body and name_key(str(first := next(cell for cell in body[-1][1] if cell != ""))) in _FOOTERS:
        warnings += (f"{path}, row {body.pop()[0]}: `{first}` is taken for a footer, and left out",)
    if not body:
        raise SettingsError(f"{path}: has no rows under the headings in row {rows[header][0]}")
    columns, stated = {}, {}
    for index, cells in enumerate(zip_longest(names, units, *(cells for _, cells in body), fillvalue="")):
        name, unit = (cell if isinstance(cell, str) else f"{cell:g}" for cell in cells[:2])
        if not name:
            used = next((number for (number, _), cell in zip(body, cells[2:], strict=True) if cell != ""), None)
            if used is not None and index >= len(names) and delimiter == ",":
                raise SettingsError(
                    f"{path}, row {used}: has more cells than there are headings; "
                    "if its commas are decimal commas, save the table with semicolons or as xlsx"
                )
            if used is None:
                continue
            name = f"column {index + 1}"
        if name in columns:
            raise SettingsError(f"{path}, row {rows[header][0]}: two columns are headed {name}; rename one")
        columns[name] = cells[2:]
        if name_key(unit) not in ("", "1"):
            stated[name] = unit.strip("[]") if unit[0] != "(" else unit[1:].removesuffix(")")
    return Table(path, dict(columns), stated, np.array([number for number, _ in body]), delimiter, decimal, warnings)


def _is_remark(cells: list[Cell], width: int) -> bool:
    return cells == ["```"] or (
        isinstance(cells[0], str) and cells[0][:1] == "#" and len(cells) < width and cells[0][:2] != "#N"
    )
