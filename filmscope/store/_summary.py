"""summary.csv, and the one way that any CSV is written."""

import csv
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from filmscope.store._atomic import replacing
from filmscope.store._entry import Entry, condition_names, free_names

SUMMARY_NAME = "summary.csv"

_WHICH = ("recording", "side", "status")
_FACTS = ("frames", "fps", "fps_source")
_LAST = ("reasons", "warnings", "result")


def write_summary(output: Path, entries: Sequence[Entry]) -> str:
    """A row a film, and one for each recording that has none. Gives the SHA-256 of what was written."""
    rows = [(entry, row) for entry in entries for row in _rows(entry)]
    measured = {column: None for _, row in rows for column in row if column not in _WHICH + _FACTS + _LAST}
    rest, conditions = [*_FACTS, *measured, *_LAST], condition_names(entries)
    columns = [*_WHICH, *free_names(conditions, [*_WHICH, *rest]), *rest]
    cells = ([*map(row.get, _WHICH), *map(e.conditions.get, conditions), *map(row.get, rest)] for e, row in rows)
    return write_csv(output / SUMMARY_NAME, columns, cells)


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Write a table that is safe to open in a spreadsheet: text never becomes a formula, and NaN is an empty cell.

    Gives the SHA-256 of what was written.
    """
    with replacing(path) as temporary:
        with temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, columns))
            writer.writerows(map(_cell, row) for row in rows)
        with temporary.open("rb") as written:
            return hashlib.file_digest(written, "sha256").hexdigest()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return None if isinstance(value, float | np.floating) and math.isnan(value) else value


def _rows(entry: Entry) -> Iterator[dict[str, Any]]:
    shared = {"recording": entry.name, "status": entry.status, "warnings": " | ".join(entry.warnings)}
    shared |= {column: getattr(entry, column) for column in (*_FACTS, "result")}
    if not entry.films:
        yield shared | {"reasons": entry.reason}
    for side, film in entry.films.items():
        row: dict[str, Any] = shared | {"side": side}
        for key, quantity in film.items():
            units = "" if quantity.units in ("", "1") else "_" + quantity.units.replace("/", "_per_")
            # Spreadsheets and MATLAB match headings without case, so u_ and U_ would collide.
            row |= {
                f"{key}{units}": quantity.value,
                f"u_{key}{units}": quantity.u,
                f"expanded_u_{key}{units}": quantity.U,
            }
        yield row | {"reasons": " | ".join(f"{key}: {each.reason}" for key, each in film.items() if each.reason)}
