"""summary.csv, and the one way that any CSV is written."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from filmscope.store._atomic import replacing
from filmscope.store._result import Result
from filmscope.uncertainty import Quantity

SUMMARY_NAME = "summary.csv"

_FIRST_COLUMNS = ("recording", "side", "frames", "fps", "fps_source")
_LAST_COLUMNS = ("reasons", "warnings", "result")


def write_summary(output: Path, results: Mapping[str, Result]) -> None:
    """A row a film. `results` are keyed by recording name, and need hold only their scalars."""
    rows = [row for name in sorted(results) for row in _film_rows(name, results[name])]
    measured = {column: None for row in rows for column in row if column not in _FIRST_COLUMNS + _LAST_COLUMNS}
    columns = [*_FIRST_COLUMNS, *measured, *_LAST_COLUMNS]
    write_csv(output / SUMMARY_NAME, columns, ([row.get(column) for column in columns] for row in rows))


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table that is safe to open in a spreadsheet: text never becomes a formula, and NaN is an empty cell."""
    with (
        replacing(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return None if isinstance(value, float | np.floating) and math.isnan(value) else value


def _film_rows(name: str, result: Result) -> Iterable[dict[str, Any]]:
    for side, film in result.films.items():
        row = {"recording": name, "side": side, "warnings": " | ".join(result.warnings), "result": f"{name}.h5"}
        row |= {column: result.attrs.get(column) for column in ("frames", "fps", "fps_source")}
        reasons = []
        for key, quantity in film.items():
            if isinstance(quantity, Quantity) and np.ndim(quantity.value) == 0:
                units = "" if quantity.units in ("", "1") else "_" + quantity.units.replace("/", "_per_")
                # Spreadsheets and MATLAB match headings without case, so u_ and U_ would collide.
                row |= {
                    f"{key}{units}": quantity.value,
                    f"u_{key}{units}": quantity.u,
                    f"expanded_u_{key}{units}": quantity.U,
                }
                if quantity.reason:
                    reasons.append(f"{key}: {quantity.reason}")
        yield row | {"reasons": " | ".join(reasons)}
