"""Any tree as CSV: its scalars, its budgets, a table for each axis, and a matrix for each array of two axes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._tree import Group, Variable
from filmscope.report._samples import flag_meanings
from filmscope.report._words import pretty_units
from filmscope.store import provenance_rows, quantity_columns, quantity_dims, setting_rows, write_csv, write_matrix
from filmscope.tables import heading_with_units
from filmscope.uncertainty import Source, format_measurement

_BLOCK = 1 << 18  # numbers read at a time
_SCALARS = ("group", "quantity", "value", "u", "expanded_u", "k", "dof", "units", "rounded", "not_given", "reason")
_NUMBERS = ("value", "u", "sensitivity", "contribution", "dof")
_BUDGETS = ("group", "quantity", "point", "source", "type", "units", *_NUMBERS, "contribution_units", "missing")

_Writer = Callable[[Path], Any]


def csv_files(tree: Group) -> Iterator[tuple[str, _Writer]]:
    """Each file's name, and what writes it."""
    groups = [(place, group) for place, group in _walk(tree, ()) if not _is_inputs(place)]
    if inputs := [row for place, group in _walk(tree, ()) if _is_inputs(place) for row in _inputs(place, group)]:
        yield "inputs", partial(write_csv, columns=("group", "input", "point", "value", "u", "units"), rows=inputs)
    yield "about", partial(write_csv, columns=("name", "value"), rows=_about(tree, groups))
    if scalars := [row for place, group in groups for row in _scalars("/".join(place), group)]:
        yield "scalars", partial(write_csv, columns=_SCALARS, rows=scalars)
    if any(each.budget for _, group in groups for each in group.quantities.values()):
        rows = (row for place, group in groups for row in _budgets("/".join(place), group))
        yield "budgets", partial(write_csv, columns=_BUDGETS, rows=rows)
    for place, group in groups:
        tables = _tables(group)
        for axis, columns in tables.items():
            name = "-".join(place if place and len(tables) == 1 else (*place, f"by-{axis}"))
            cells = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
            yield name, partial(write_csv, columns=list(columns), rows=cells)
        for name, variable in group.variables.items():
            if len(variable.dims) == 2:
                yield "-".join((*place, heading_with_units(name, variable.units))), partial(_matrix, group, variable)


def _walk(group: Group, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Group]]:
    """A recording's films go by their sides alone."""
    yield place, group
    for name, inner in group.groups.items():
        yield from _walk(inner, place if name == "films" and not inner.variables else (*place, name))


def _is_inputs(place: tuple[str, ...]) -> bool:
    """A reduction's inputs each have a length of their own, and would make a file each."""
    return "inputs" in (place[2:3] if place[:1] == ("reductions",) else place[:1])


def _inputs(place: tuple[str, ...], group: Group) -> Iterator[tuple[Any, ...]]:
    variables = group.variables
    for name in (name for name in variables if f"u_{name}" in variables):
        values, us = (variables[key].read().ravel().tolist() for key in (name, f"u_{name}"))
        for point, pair in enumerate(zip(values, us, strict=True), 1):
            yield "/".join(place), name, point if variables[name].dims else None, *pair, variables[name].units


def _about(tree: Group, groups: Sequence[tuple[tuple[str, ...], Group]]) -> Iterator[tuple[str, str]]:
    yield from ((word, text) for word in ("warnings", "refusals") for text in tree.attrs.get(word, []))
    yield from provenance_rows(tree.attrs)
    yield from setting_rows(tree.attrs)
    flags = [each for _, group in groups for each in group.variables.values() if "flag_meanings" in each.attrs]
    yield from ((f"flag {value}", meaning) for each in flags[:1] for value, meaning in flag_meanings(each).items())


def _scalars(place: str, group: Group) -> Iterator[tuple[Any, ...]]:
    for name, q in group.quantities.items():
        if np.ndim(q.value) == 0:
            # The GUM's brackets also keep a minus sign from making it a formula.
            text = format_measurement(q.value, q.U)
            text = f"{text if text[0] == '(' else f'({text})'} {pretty_units(q.units)}".rstrip()
            rounded = "" if np.isnan(q.value) else text
            missing = ", ".join(source.name for source in q.budget if source.missing)
            yield place, name, q.value, q.u, q.U, q.k, q.dof, q.units, rounded, missing, q.reason
    for name, variable in group.variables.items():
        if not variable.dims:
            u, dof = variable.attrs.get("u"), variable.attrs.get("dof")
            yield place, name, variable.read().item(), u, None, None, dof, variable.units, "", "", ""


def _budgets(place: str, group: Group) -> Iterator[tuple[Any, ...]]:
    def rows(name: str, sources: Sequence[Source], units: str, shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
        for source in sources:
            numbers = (np.broadcast_to(getattr(source, key), shape).ravel().tolist() for key in _NUMBERS)
            for point, cells in enumerate(zip(*numbers, strict=True), 1):
                which = place, name, point if shape else None, source.name, source.type, source.units
                yield *which, *cells, units, int(source.missing)

    for name, quantity in group.quantities.items():
        yield from rows(name, quantity.budget, quantity.units, np.shape(quantity.value))
    for name, variable in group.variables.items():
        yield from rows(name, variable.budget, variable.units, ())


def _tables(group: Group) -> dict[str, dict[str, Any]]:
    """By axis, the columns that lie along it. Its coordinate comes first."""
    tables: dict[str, dict[str, Any]] = {}
    variables, quantities = group.variables, group.quantities
    for name in sorted(group.members, key=lambda name: name not in variables or variables[name].dims != (name,)):
        if name in variables and len((variable := variables[name]).dims) == 1:
            tables.setdefault(variable.dims[0], {})[_heading(name, variable)] = variable.read()
        elif name in quantities and len(dims := quantity_dims(group, name)) == 1:
            tables.setdefault(dims[0], {}).update(quantity_columns(name, quantities[name]))
    return tables


def _heading(name: str, variable: Variable) -> str:
    if "long_name" in variable.attrs:
        return str(variable.attrs["long_name"])
    return heading_with_units(name, "" if variable.units == "per source" else variable.units)


def _matrix(group: Group, variable: Variable, path: Path) -> None:
    """The first column holds the rows' coordinate, and the other headings the columns'."""
    (rows, width), axes = variable.values.shape, []
    for dim, length in zip(variable.dims, (rows, width), strict=True):
        found = group.variables.get(dim)
        axes.append((_heading(dim, found), found.read()) if found else (dim, np.arange(1, length + 1)))
    (first, down), (second, across) = axes
    step = max(_BLOCK // max(width, 1), 1)
    blocks = ((down[start : start + step], variable.values[start : start + step]) for start in range(0, rows, step))
    write_matrix(path, [first, *(f"{second}={place:.7g}" for place in across.tolist())], blocks)
