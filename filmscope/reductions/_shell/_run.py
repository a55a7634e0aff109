"""One reduction, from its file to tables and a tree that are ready to show and store."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._tree import Group, Variable
from filmscope.reductions._shell._kind import Columns, Given, Reduced, kind_name
from filmscope.reductions._shell._load import load_inputs
from filmscope.reductions._shell._points import Points
from filmscope.reductions._shell._unused import unused_columns
from filmscope.tables import heading_with_units, read_toml
from filmscope.uncertainty import Quantity


@dataclass
class Reduction:
    kind: ModuleType
    name: str
    typed: dict[str, Any]
    given: Given
    reduced: Reduced

    @property
    def files(self) -> list[Path]:
        tables = (points.table.path for points in _all_points(self.given) if points.table)
        return [self.given.points.source, *tables]

    @property
    def refusals(self) -> list[str]:
        return [line for points in _all_points(self.given) for line in points.lines(points.refusals)]

    @property
    def warnings(self) -> list[str]:
        lines = list(self.reduced.warnings)
        for points in _all_points(self.given):
            lines += [*(points.table.warnings if points.table else ()), *points.remarks, *points.lines(points.warnings)]
        return lines

    @property
    def missing(self) -> list[str]:
        """The sources whose uncertainty nobody gave."""
        results = [*self.reduced.table.values(), *self.reduced.summary.values()]
        return list({row.name: 0 for q in results if isinstance(q, Quantity) for row in q.budget if row.missing})

    def full_table(self) -> Columns:
        """The kind's table; for points, between their inputs and labels and what was said of each."""
        points, table = self.given.points, self.reduced.table
        if not self.reduced.per_point:
            return table
        before: dict[str, np.ndarray] = {"row": points.rows}
        if points.table:
            for heading in points.table.columns:
                if heading not in points.headings.values():
                    before.setdefault(points.table.key(heading) or "label", _label(points, heading))
        for name, spec in self.given.__dataclass_fields__.items():
            given = getattr(self.given, name)
            if given is not None and "text" in spec.metadata:
                before[name] = given
            elif given is not None and "number" in spec.metadata and spec.metadata["number"].shape != "list":
                before[name] = np.broadcast_to(given.value, len(points))
        after = {
            name: np.array([" | ".join(notes.get(index, ())) for index in range(len(points))], object)
            for name, notes in (("refused", points.refusals), ("warnings", points.warnings))
        }
        headings = (heading_with_units(name, q.units) for name, q in table.items() if isinstance(q, Quantity))
        taken = {*table, *after, *headings}
        return (
            {f"given_{name}" if name in taken else name: column for name, column in before.items()} | {**table} | after
        )

    def tree(self) -> Group:
        """Scalars and the table's columns at the top, as in a film's group; then the inputs."""
        reduced = self.reduced
        tree = Group(attrs={"kind": kind_name(self.kind), "method": self.given.points.method, "settings": self.typed})
        tree.attrs |= {"warnings": self.warnings[:1000], "refusals": self.refusals[:1000], "missing": self.missing}
        for name, value in reduced.summary.items():
            if isinstance(value, Quantity):
                tree.members[name] = value
            else:
                tree.attrs[name] = value
        tree.attrs["findings"] = [name for name, value in reduced.summary.items() if not isinstance(value, Quantity)]
        tree.members |= _group(self.full_table()).members | reduced.details.members
        tree.members |= {name: _group(table) for name, table in reduced.more_tables.items()}
        tree.members["inputs"] = _inputs(self.given)
        return tree


def reduce_file(kind: ModuleType, path: Path) -> Reduction:
    typed = read_toml(path)
    name = typed.get("name", path.stem)
    if not isinstance(name, str) or not re.fullmatch(r"[^./\\\0][^/\\\0]{0,150}", name):
        raise SettingsError(f"{path}: name = {name!r} cannot be a file's name; give one with no slash or leading dot")
    given = load_inputs(kind.Inputs, {key: value for key, value in typed.items() if key != "name"}, path)
    with np.errstate(all="ignore"):
        reduced = kind.reduce(given)
    for each in _all_given(given):
        each.points.remarks += unused_columns(each)
    if reduced.per_point:
        points = given.points
        # A point for which the model gave nothing at all, such as a failed flash, is refused too.
        if results := [q for q in reduced.table.values() if isinstance(q, Quantity)]:
            failed = np.all([np.broadcast_to(np.isnan(q.value), len(points)) for q in results], axis=0)
            points.refuse(failed & points.good, "no result", results[0].reason or "the method gives no value here")
        reduced.table = {name: _blank_refused(column, points.good) for name, column in reduced.table.items()}
    return Reduction(kind, name, typed, given, reduced)


def _label(points: Points, heading: str) -> np.ndarray:
    """A column that is no input: numbers if it holds nothing else, so that a spreadsheet takes them as such."""
    assert points.table
    try:
        return points.table.numbers(heading)
    except SettingsError:
        cells = points.table.columns[heading]  # a formula with no value does no harm here
        return np.array([str(cell) if isinstance(cell, str) else f"{cell:.15g}" for cell in cells], object)


def _blank_refused(column: Quantity | np.ndarray, good: np.ndarray) -> Quantity | np.ndarray:
    def blank(values: Any) -> np.ndarray:
        return np.where(good, values, "" if np.asarray(values).dtype.kind in "UO" else np.nan)

    if not isinstance(column, Quantity):
        return blank(column)
    if good.size == 1 and good[0] and np.ndim(column.value) == 0:
        return column  # one point is stored as scalars
    numbers: dict[str, Any] = {key: blank(getattr(column, key)) for key in ("value", "u", "dof", "k", "U")}
    interval = column.interval and (blank(column.interval[0]), blank(column.interval[1]))
    return replace(column, interval=interval, reason=column.reason if good.all() else "see `refused`", **numbers)


def _all_given(given: Given) -> Iterator[Given]:
    yield given
    for value in vars(given).values():
        if isinstance(value, Given):
            yield from _all_given(value)


def _all_points(given: Given) -> Iterator[Points]:
    return (each.points for each in _all_given(given))


def _group(table: Columns) -> Group:
    return Group({name: c if isinstance(c, Quantity) else Variable(c, ("point",)) for name, c in table.items()})


def _inputs(given: Given) -> Group:
    group = Group({name: _inputs(value) for name, value in vars(given).items() if isinstance(value, Given)})
    for name, each in given.points.inputs.items():
        value, u = np.broadcast_arrays(each.value, np.nan if each.missing else each.u)
        for key, values in ((name, value), (f"u_{name}", u)):
            group.members[key] = Variable(np.array(values), (f"{name}_axis0",) * value.ndim, each.units or "1")
    return group
