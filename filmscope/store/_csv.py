"""The one way that a CSV is written: UTF-8, safe to open in a spreadsheet, with NaN as an empty cell."""

import csv
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from filmscope.store._atomic import replacing
from filmscope.tables import heading_with_units
from filmscope.uncertainty import Quantity


def quantity_columns(name: str, quantity: Quantity) -> dict[str, Any]:
    """Spreadsheets and MATLAB match headings without case, so u_ and U_ would collide."""
    heading = heading_with_units(name, quantity.units)
    return {heading: quantity.value, f"u_{heading}": quantity.u, f"expanded_u_{heading}": quantity.U}


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Gives the SHA-256 of what was written."""
    with replacing(path) as temporary:
        with _begun(temporary, columns) as file:
            csv.writer(file).writerows(map(_cell, row) for row in rows)
        with temporary.open("rb") as written:
            return hashlib.file_digest(written, "sha256").hexdigest()


def write_matrix(path: Path, columns: Sequence[str], blocks: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
    """A block is some rows of numbers, after their coordinates. Single precision is written with 7 digits."""
    with replacing(path) as temporary, _begun(temporary, columns) as file:
        for coordinates, block in blocks:
            # One format a row is several times faster than the csv module.
            line = "%r" + (",%.7g" if block.dtype == np.float32 else ",%r") * block.shape[1] + "\r\n"
            for coordinate, row in zip(coordinates.tolist(), block, strict=True):
                file.write((line % (coordinate, *row.tolist())).replace("nan", ""))


@contextmanager
def _begun(path: Path, columns: Sequence[str]) -> Iterator[TextIO]:
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        csv.writer(file).writerow(map(_cell, columns))
        yield file


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # text never becomes a formula
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return None if isinstance(value, float | np.floating) and math.isnan(value) else value
