"""Columns that no input took, where an input took its default."""

from collections.abc import Iterator
from dataclasses import Field, fields
from typing import Any

from filmscope.reductions._shell._kind import Given
from filmscope.reductions._signals._timing import is_time_or_counter
from filmscope.tables import Table, dimension, name_key

_LABELS = {"run", "test", "point", "case", "id", "name", "note", "notes", "comment", "comments", "remark", "remarks"}


def unused_columns(given: Given) -> Iterator[str]:
    """A warning for each column that could have been an input. Call it once the kind has taken its columns."""
    points, table = given.points, given.points.table
    if table is None:
        return
    defaulted = [spec for spec in fields(given) if spec.name in points.defaults]
    for heading in table.columns:
        if heading in points.headings.values() or heading in points.taken or is_time_or_counter(table, heading):
            continue
        if could_be := [spec for spec in defaulted if _could_be(table, heading, spec)]:
            taken = ", ".join(
                f"{spec.name} = {spec.default}" if spec.default not in (None, "") else f"no {spec.name}"
                for spec in could_be
            )
            yield (
                f"{table.path}: the column {heading} is not used, and the default is taken: {taken}. If the column is "
                "that input, give it the input's name, or give the input in the TOML file"
            )


def _could_be(table: Table, heading: str, spec: Field[Any]) -> bool:
    """By its name; or by its unit and its kind of cell, which hold in any language."""
    name, number = name_key(heading), spec.metadata.get("number")
    if f"{name}_".startswith(f"{spec.name}_") or table.key(heading) == spec.name:
        return True
    if name in _LABELS or name.startswith("u_"):
        return False
    numeric, stated = table.has_numbers(heading), dimension(table.unit(heading))
    if "text" in spec.metadata:  # a column that names a few things over and over
        return not numeric and bool(spec.default or len(set(table.columns[heading])) < len(table))
    if not (number and numeric and number.shape == "points"):
        return False
    if stated:
        return stated == (dimension(number.units) or "fraction" * (not number.units))
    return spec.default is not None
