"""summary.csv."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from filmscope.store._csv import quantity_columns, write_csv
from filmscope.store._entry import Entry, condition_names, free_names

SUMMARY_NAME = "summary.csv"

_WHICH = ("recording", "side", "status")
_FACTS = ("frames", "fps", "fps_source")
_LAST = ("reasons", "warnings", "result", "result_notes")


def write_summary(output: Path, entries: Sequence[Entry]) -> str:
    """A row a film, and one for each recording that has none. Gives the SHA-256 of what was written."""
    rows = [(entry, row) for entry in entries for row in _rows(entry)]
    measured = {column: None for _, row in rows for column in row if column not in _WHICH + _FACTS + _LAST}
    rest, conditions = [*_FACTS, *measured, *_LAST], condition_names(entries)
    columns = [*_WHICH, *free_names(conditions, [*_WHICH, *rest]), *rest]
    cells = ([*map(row.get, _WHICH), *map(e.conditions.get, conditions), *map(row.get, rest)] for e, row in rows)
    return write_csv(output / SUMMARY_NAME, columns, cells)


def _rows(entry: Entry) -> Iterator[dict[str, Any]]:
    """A whole result keeps its numbers here while another, with other settings, is awaited or has failed."""
    held = entry.earlier or entry
    shared = {"recording": entry.name, "status": entry.status, "warnings": " | ".join(held.warnings)}
    shared |= {column: getattr(held, column) for column in (*_FACTS, "result")}
    shared["result_notes"] = " | ".join(entry.notes)
    if not held.films:
        yield shared | {"reasons": entry.reason}
    for side, film in held.films.items():
        row: dict[str, Any] = shared | {"side": side}
        for key, quantity in film.items():
            row |= quantity_columns(key, quantity)
        reasons = [entry.reason, *(f"{key}: {each.reason}" for key, each in film.items() if each.reason)]
        yield row | {"reasons": " | ".join(filter(None, reasons))}
