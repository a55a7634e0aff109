"""A table that has been read: columns by name, as text or numbers."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables._cells import (
    Cell,
    Merged,
    Row,
    Uncomputed,
    is_missing,
    is_number,
    name_key,
    proven_marks,
    to_number,
)
from filmscope.tables._clock import clock_seconds, is_clock
from filmscope.tables._outliers import is_overload_word, overload_codes
from filmscope.tables._units import unit_key, unit_of_heading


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
    interval_rounding: float = 0.0  # relative, where the times were made from an interval that the file rounds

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

    def unit(self, heading: str) -> str:
        """The unit that the units row or else the heading's end states, in one spelling; "" if there is none."""
        return unit_key(self.units[heading]) if heading in self.units else unit_of_heading(heading)

    def without(self, indices: Collection[int], warnings: Sequence[str]) -> "Table":
        """The table less some rows, with more warnings."""
        table = replace(self, warnings=(*self.warnings, *warnings))
        if not indices:
            return table
        kept = [index for index in range(len(self)) if index not in indices]
        columns: dict[str, Sequence[Cell]] = {name: [cells[i] for i in kept] for name, cells in self.columns.items()}
        return replace(table, columns=columns, rows=self.rows[kept])

    def text(self, name: str) -> list[str]:
        cells = self.columns[self.heading(name)]
        for row, cell in zip(self.rows, cells, strict=True):
            if isinstance(cell, Uncomputed):
                raise SettingsError(f"{self.path}, row {row}, column {self.heading(name)}: {cell.problem}")
        return [str(cell) if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def has_numbers(self, heading: str) -> bool:
        """Whether the column is one of numbers, which may have gaps and a few bad cells."""
        said = [
            cell for cell in _spread(self.columns[heading]) if not (is_missing(cell) or is_overload_word(str(cell)))
        ]
        return 2 * sum(is_number(cell) or isinstance(cell, Uncomputed) for cell in said) >= len(said)

    def has_percentages(self, heading: str) -> bool:
        """Whether every number in the column has a per cent sign."""
        return all(str(cell).endswith("%") for cell in self.columns[heading] if is_number(cell))

    def has_clock(self, heading: str) -> bool:
        """Whether the column holds clock readings, such as 15:03:27.5, with or without a date."""
        return any(map(is_clock, self.columns[heading][:20]))

    def clock(self, heading: str) -> np.ndarray:
        """Seconds from the first clock reading, with NaN for a cell that is none."""
        try:
            return clock_seconds(self.columns[heading])
        except ValueError as error:
            raise SettingsError(f"{self.path}, column {heading}: {error}") from None

    def readings(self, name: str, *, one_percent: float | None = None) -> tuple[np.ndarray, dict[int, str], list[int]]:
        """As `numbers_and_problems`, with the indices of an instrument's overload codes, which are gaps."""
        values, problems = self.numbers_and_problems(name, one_percent=one_percent)
        cells, codes = self.columns[self.heading(name)], overload_codes(values)
        codes[[index for index in problems if is_overload_word(str(cells[index]))]] = True
        values[codes] = np.nan
        return values, {i: problem for i, problem in problems.items() if not codes[i]}, np.flatnonzero(codes).tolist()

    def numbers(self, name: str) -> np.ndarray:
        """The column as floats, with NaN for empty cells. Any other text is an error."""
        values, problems = self.numbers_and_problems(name)
        for index, problem in problems.items():
            raise SettingsError(f"{self.path}, row {self.rows[index]}, column {self.heading(name)}: {problem}")
        return values

    def numbers_and_problems(self, name: str, *, one_percent: float | None = None) -> tuple[np.ndarray, dict[int, str]]:
        """As `numbers`, but a cell that is no number is NaN too, with what is wrong with it under its index.

        23 % is 23 in a column that is said to be in per cent. Elsewhere it is 23 times `one_percent`, if given.
        """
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
        per_cent = 1 if self.unit(heading) == "percent" else one_percent
        for index, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[index] = cell
            elif isinstance(cell, Uncomputed):
                problems[index] = cell.problem
            elif not is_missing(cell):
                digits, factor = (cell.rstrip("% "), per_cent) if cell[-1] == "%" else (cell, 1)
                readings = {m: value * (factor or 1) for m in ".," if (value := to_number(digits, m)) is not None}
                if not readings:
                    problems[index] = f"{cell[:40]!r} is not a number"
                elif factor is None:
                    problems[index] = f"{cell} is a percentage, but its column is not in per cent; give the value"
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


def make_table(path: Path, headings: Row, units: Sequence[Cell], body: Sequence[Row], delimiter: str) -> Table:
    """The rows under their headings. An empty column with no heading is dropped."""
    row, names = headings
    if not body or not any(names):
        raise SettingsError(f"{path}: has no rows under the headings in row {row}")
    columns: dict[str, Sequence[Cell]] = {}
    stated = {}
    for index, cells in enumerate(zip_longest(names, units, *(cells for _, cells in body), fillvalue="")):
        if isinstance(cells[0], Uncomputed):
            raise SettingsError(f"{path}, row {row}: {cells[0].problem}")
        name, unit = (str(cell) if isinstance(cell, str) else f"{cell:g}" for cell in cells[:2])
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
        if name in columns and isinstance(cells[0], Merged) and (cells[2:] == columns[name] or not any(cells[2:])):
            continue  # one wide column
        if name in columns:
            raise SettingsError(f"{path}, row {row}: two columns are headed {name}; rename one")
        columns[name] = cells[2:]
        if name_key(unit) not in ("", "1") or unit == "°":
            stated[name] = unit.strip("[]") if unit[0] != "(" else unit[1:].removesuffix(")")
    return Table(path, columns, stated, np.array([number for number, _ in body]), delimiter)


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
