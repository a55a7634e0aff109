"""Any tree as a MATLAB file of level 5: a struct for each group and each quantity."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._tree import Group, Variable
from filmscope.store import replacing
from filmscope.uncertainty import Quantity, Source

_MOST_BYTES = 2**31 - 2**24  # MATLAB's limit on a variable, less room for the rest of its struct
_LONGEST_NAME = 63


def check_fits_matlab(tree: Group, source: Path, every: int) -> None:
    if (size := _size(tree)) > _MOST_BYTES:
        raise SettingsError(
            f"{source}: holds {size / 2**30:.1f} GB, and a MAT file takes 2; give --every "
            f"{math.ceil(every * size / _MOST_BYTES)}, or read the result itself with MATLAB's h5read"
        )


def _size(group: Group) -> int:
    own = sum(math.prod(each.values.shape) * each.values.dtype.itemsize for each in group.variables.values())
    return own + sum(map(_size, group.groups.values()))


def write_mat(tree: Group, path: Path) -> None:
    from scipy.io import savemat

    content = _struct(tree)
    with replacing(path) as temporary, temporary.open("wb") as file:
        savemat(file, content, long_field_names=True, oned_as="column")


def _struct(group: Group) -> dict[str, Any]:
    """Beside its members: `units` and `array_attrs` of its arrays, their `budget`, and its own `attrs`."""
    fields: dict[str, Any] = {}
    for name, member in group.members.items():
        if isinstance(member, Variable):
            fields[name] = _value(member.read())
        else:
            fields[name] = _struct(member) if isinstance(member, Group) else _quantity(member)
    variables = group.variables
    extras = {
        "units": _fields({name: each.units for name, each in variables.items()}),
        "array_attrs": _fields({name: _attrs(each.attrs) for name, each in variables.items() if each.attrs}),
        "budget": _fields({name: _budget(each.budget) for name, each in variables.items() if each.budget}),
        "attrs": _attrs(group.attrs),
    }
    return _fields(fields | {name + "_" * (name in fields): extra for name, extra in extras.items() if extra})


def _quantity(quantity: Quantity) -> dict[str, Any]:
    fields = {name: getattr(quantity, name) for name in ("value", "u", "U", "k", "dof", "units", "reason")}
    return fields | {"budget": _budget(quantity.budget)}


def _budget(sources: Sequence[Source]) -> dict[str, np.ndarray]:
    """A field a column and a row a source, as struct2table takes it."""
    names = ("name", "type", "value", "u", "units", "sensitivity", "contribution", "dof", "missing")
    return {name: _value([getattr(source, name) for source in sources]) for name in names}


def _attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return _fields({name: value if isinstance(value, str) else _value(value) for name, value in attrs.items()})


def _value(values: Any) -> np.ndarray:
    """Text becomes a cell array. Whole numbers become doubles, since MATLAB would round all arithmetic with them."""
    array = np.asarray(values)
    if array.dtype.kind in "UO":
        return array.astype(object)
    return array.astype(float) if array.dtype.kind in "iu" and array.itemsize > 1 else array


def _fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Under names that MATLAB allows."""
    named: dict[str, Any] = {}
    for name, value in fields.items():
        plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
        plain = free = (plain if plain[:1].isalpha() else f"x{plain}")[:_LONGEST_NAME]
        for count in itertools.count(2):
            if free not in named:
                break
            free = f"{plain[: _LONGEST_NAME - 5]}_{count}"
        named[free] = value
    return named
