"""A table that has been read: columns by name, as text or numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, is_missing, name_key, proven_marks, to_number


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` and `units` are keyed by the headings as typed. `rows` are the row numbers that the user sees."""

    path: Path
    columns: dict[str, Sequence[Cell]]
    units: dict[str, str]  # of the row under the headings, if there is one
    rows: np.ndarray
    delimiter: str = ""
    decimal: str | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def key(self, heading: str) -> str:
        """The heading's name with the unit from the units row: `Time` over `s` is `time_s`."""
        name, unit = name_key(heading), name_key(self.units.get(heading, ""))
        return name if not unit or name.endswith(f"_{unit}") else f"{name}_{unit}"

    def find(self, name: str) -> str | None:
        """The heading that means `name`, whatever its letter case, spaces and brackets."""
        if name in self.columns:
            return name
        found = [heading for heading in self.columns if name_key(name) in (name_key(heading), self.key(heading))]
        if len(found) > 1:
            raise SettingsError(f"{self.path}: the columns {' and '.join(found)} both mean {name}; rename one")
        return found[0] if found else None

    def heading(self, name: str) -> str:
        """As `find`, for a column that must be there."""
        if heading := self.find(name):
            return heading
        keys = {name_key(heading): heading for heading in self.columns}
        near = get_close_matches(name_key(name), keys, n=1)
        advice = f"did you mean {keys[near[0]]}?" if near else f"its columns are {', '.join(self.columns)}"
        raise SettingsError(f"{self.path}: has no column {name}; {advice}")

    def text(self, name: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.columns[self.heading(name)]]

    def numbers(self, name: str) -> np.ndarray:
        """The column as floats, with NaN for empty cells. Any other text is an error."""
        values, problems = self.numbers_and_problems(name)
        for index, problem in problems.items():
            raise SettingsError(f"{self.path}, row {self.rows[index]}, column {self.heading(name)}: {problem}")
        return values

    def numbers_and_problems(self, name: str) -> tuple[np.ndarray, dict[int, str]]:
        """As `numbers`, but a cell that is no number is NaN too, with what is wrong with it under its index."""
        heading = self.heading(name)
        cells = self.columns[heading]
        # A mark that the column proves comes first: a logger's columns and typed ones may differ.
        marks = {self.decimal} if self.decimal else proven_marks(_spread(cells)) or self._marks
        if len(marks) != 1:
            marks = proven_marks(cells) or marks
        if not marks and self.delimiter != ";":  # semicolons come from the lands where 1.234 is a thousand and more
            marks = set() if any("," in str(cell) for cell in cells) else {"."}
        mark = next(iter(marks)) if len(marks) == 1 else None
        if mark and (plain := _plain_numbers(cells, mark)) is not None:
            return plain, {}
        values, problems = np.full(len(cells), np.nan), {}
        for index, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[index] = cell
            elif not is_missing(cell):
                readings = {each: value for each in ".," if (value := to_number(cell, each)) is not None}
                if not readings:
                    problems[index] = f"{cell[:40]!r} is not a number"
                elif len(set(readings.values())) == 1 or (mark and not _contradicts(readings, mark, self.delimiter)):
                    values[index] = readings.get(mark or "", next(iter(readings.values())))
                else:
                    raise SettingsError(
                        f"{self.path}, row {self.rows[index]}, column {heading}: {cell} may be {readings['.']:g} or "
                        f"{readings[',']:g}; write it with no thousands mark or another number of decimals, "
                        "or save the table as xlsx"
                    )
        return values, problems

    @cached_property
    def _marks(self) -> set[str]:
        return proven_marks(chain.from_iterable(map(_spread, self.columns.values())))


def _contradicts(readings: dict[str, float], mark: str, delimiter: str) -> bool:
    """Whether 1.234 would become a thousand and more, in a file that does not otherwise look continental."""
    return mark == "," and delimiter != ";" and abs(readings[","]) > abs(readings["."])


def _spread(cells: Sequence[Cell]) -> Sequence[Cell]:
    return [*cells[:100], *cells[100 :: len(cells) // 100 + 1]]


def _plain_numbers(cells: Sequence[Cell], mark: str) -> np.ndarray | None:
    """The quick way, for a column of nothing but bare numbers and gaps."""
    with suppress(ValueError, TypeError):
        text = "\0".join(cells)  # type: ignore[arg-type]
        if "_" not in text and (mark == "." or "." not in text):
            parts = text.replace(",", ".").split("\0") if mark == "," else cells
            values = np.array([float(part or "nan") for part in parts])
            return None if np.isinf(values).any() else values
    return None
