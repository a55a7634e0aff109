"""The operating points of one reduction: which are refused, which are doubtful, and how they are propagated."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.tables import Table, listed, wild_values
from filmscope.uncertainty import Input, Quantity, propagate_many


@dataclass
class Points:
    """`rows` are the readings' row numbers, or 1, 2... for lists. `refusals` and `warnings` are keyed by index."""

    source: Path
    method: str
    rows: np.ndarray
    table: Table | None = None
    inputs: dict[str, Input] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)  # of the inputs that are columns
    taken: set[str] = field(default_factory=set)  # the headings of other columns that the kind has read
    defaults: set[str] = field(default_factory=set)  # the inputs and options that were not given
    remarks: list[str] = field(default_factory=list)  # warnings about whole columns
    calibrator_share: dict[str, np.ndarray] = field(default_factory=dict)  # of the u of corrected temperatures
    refusals: dict[int, list[str]] = field(default_factory=dict)
    warnings: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def good(self) -> np.ndarray:
        """True for each point that is not refused. Fits and means must take only these."""
        mask = np.ones(len(self), bool)
        mask[list(self.refusals)] = False
        return mask

    def refuse(self, where: ArrayLike, name: str, why: str, values: ArrayLike | None = None) -> None:
        """Refuse the points `where` the input `name` is impossible."""
        self._note(self.refusals, where, name, why, values)

    def warn(self, where: ArrayLike, name: str, why: str, values: ArrayLike | None = None) -> None:
        """Keep a warning with the points `where` an input, or any other `values`, is outside the method's range."""
        self._note(self.warnings, np.asarray(where) & self.good, name, why, values)

    def refuse_cell(self, index: int, name: str, why: str) -> None:
        self.refusals.setdefault(index, []).append(f"{self._place(name)}: {why}")

    def column(self, heading: str) -> np.ndarray:
        """A column that is not one of the kind's inputs, with NaN in gaps and in cells that refuse their row."""
        assert self.table
        as_shown = not self.table.unit(heading) and self.table.has_percentages(heading)
        values, problems = self.readings(heading, one_percent=1 if as_shown else None)
        for index, problem in problems.items():
            self.refuse_cell(index, f"column {heading}", problem)
        return values

    def readings(self, heading: str, *, one_percent: float | None = None) -> tuple[np.ndarray, dict[int, str]]:
        """A column's numbers, and what is wrong with each cell that is none. Overload codes are gaps, with a remark."""
        assert self.table
        values, problems, codes = self.table.readings(heading, one_percent=one_percent)
        if codes and heading not in self.taken:
            code = self.table.columns[heading][codes[0]]
            self.remarks.append(
                f"{self.table.path}, {listed('row', self.rows[codes].tolist())}, column {heading}: "
                f"{code} is an instrument's code for an overload or no reading, and is taken as a gap"
            )
        self.taken.add(heading)
        return values, problems

    def name_wild(self, name: str, values: np.ndarray) -> None:
        """Warn of a lone value far from the others. `values` has NaN for the points that it is not compared with."""
        self.warn(wild_values(values), name, "is far from all the other values, and is kept; check it", values)

    def propagate(
        self,
        model: Callable[..., Mapping[str, Any]],
        units: Mapping[str, str],
        inputs: Mapping[str, Input] | None = None,
    ) -> dict[str, Quantity]:
        """The outputs of `model` by the user's method. By default its parameters name the inputs that it gets."""
        if inputs is None:
            inputs = {name: self.inputs[name] for name in inspect.signature(model).parameters if name in self.inputs}
            if self.refusals:  # a property library must not see what is known to be impossible
                good = self.good
                inputs = {
                    name: replace(given, value=np.where(good, given.value, np.nan))
                    if np.shape(given.value) == good.shape
                    else given
                    for name, given in inputs.items()
                }
        if self.method == "independent":
            return propagate_many(model, inputs, units=units, k=2)[0]
        # Sensors from one bath share its error, which so cancels in their difference and stays in their mean.
        shares = {name: share for name, share in self.calibrator_share.items() if name in inputs}
        correlations = {(a, b): shares[a] * shares[b] for a, b in combinations(shares, 2)}
        return propagate_many(model, inputs, correlations=correlations, units=units, method=self.method)[0]

    def lines(self, notes: dict[int, list[str]]) -> list[str]:
        """The refusals or the warnings, each with its file and row. A warning for every row is said once."""
        origin, word = (self.table.path, "row") if self.table else (self.source, "point")
        counts = Counter(note for said in notes.values() for note in set(said))
        common = [note for note, count in counts.items() if count == len(self) > 2 and notes is self.warnings]
        return [f"{origin}, every {word}, {note}" for note in sorted(common)] + [
            f"{origin}, {word} {self.rows[index]}, {note}"
            for index in sorted(notes)
            for note in notes[index]
            if note not in common
        ]

    def _place(self, name: str) -> str:
        return f"column {self.headings[name]}" if name in self.headings else name

    def _note(
        self, notes: dict[int, list[str]], where: ArrayLike, name: str, why: str, values: ArrayLike | None
    ) -> None:
        if values is None and name in self.inputs:
            values = self.inputs[name].value
        shown = None if values is None else np.broadcast_to(values, len(self))
        for index in np.flatnonzero(np.broadcast_to(where, len(self))).tolist():
            value = "" if shown is None else f"{shown[index]:g} "
            if (note := f"{self._place(name)}: {value}{why}") not in notes.setdefault(index, []):
                notes[index].append(note)
