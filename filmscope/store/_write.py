"""Any Group to HDF5, in the netCDF-4 dialect that xarray and MATLAB understand."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from filmscope._tree import Group, Rows, Variable
from filmscope.store._atomic import replacing, temporary_name
from filmscope.store._layout import (
    BARE_AXIS,
    BUDGET,
    FORMAT_VERSION,
    QUANTITY_NUMBERS,
    SOURCE_NUMBERS,
    SOURCE_TEXTS,
    quantity_dims,
    to_json,
)
from filmscope.store._new_file import new_hdf5
from filmscope.store._small import TEXT, new_attribute, small_dataset
from filmscope.uncertainty import Quantity, Source

_DRAFT = "draft"
_BLOCK_BYTES = 1 << 20  # copied at a time: it stays in the processor's cache, and fits HDF5's chunk cache


@dataclass(frozen=True)
class Draft:
    """A result's long arrays, written while the rest of it is still being worked out."""

    path: Path
    arrays: Sequence[Rows]  # `write_tree` finds the variables that hold them by comparing for equality


def write_draft(scratch: Path, arrays: Sequence[Rows], *, compression: int = 0) -> Draft:
    path = temporary_name(scratch)
    with replacing(path, begun=path), new_hdf5(path) as (file, check):
        for index, values in enumerate(arrays):
            _write_variable(file.require_group(_DRAFT), str(index), Variable(values, ()), compression, check)
    return Draft(path, arrays)


def write_tree(
    path: Path,
    tree: Group,
    *,
    compression: int = 0,
    scratch: Path | None = None,
    links: Mapping[str, str] | None = None,
    draft: Draft | None = None,
) -> None:
    """Write `tree` under a temporary name (in `scratch`, if given), then rename it. `compression` is a gzip level.

    `links` maps places in the file to other files, whose paths are relative to this one. A `draft` is used up.
    """
    begun = draft.path if draft else None
    with replacing(path, scratch, begun) as temporary, new_hdf5(temporary, begun=bool(draft)) as (file, check):

        def write_variable(node: h5py.Group, name: str, variable: Variable) -> h5py.Dataset:
            if draft is None or isinstance(variable.values, np.ndarray) or variable.values not in draft.arrays:
                return _write_variable(node, name, variable, compression, check)
            node[name] = dataset = file[f"{_DRAFT}/{draft.arrays.index(variable.values)}"]
            del dataset.attrs["units"]
            _write_attrs(dataset, {"units": variable.units, **variable.attrs})
            return node[name]

        _write_attrs(file, {"format_version": FORMAT_VERSION})
        _write_group(file, tree, {}, write_variable)
        if draft:
            del file[_DRAFT]
        for place, target in (links or {}).items():
            file[_text(place)] = h5py.ExternalLink(target, "/")


def _write_group(
    node: h5py.Group, group: Group, outer_axes: Mapping[str, h5py.Dataset], write_variable: Callable[..., h5py.Dataset]
) -> None:
    _write_attrs(node, group.attrs)
    members = _expand_quantities(group)
    variables = {name: member for name, member in members.items() if isinstance(member, Variable)}
    datasets = {name: write_variable(node, name, variable) for name, variable in variables.items()}

    axes = dict(outer_axes)
    coordinates = [name for name, variable in variables.items() if variable.dims == (name,)]
    for name in coordinates:
        datasets[name].make_scale(name)
        axes[name] = datasets[name]
    for name, variable in variables.items():
        if name in coordinates:
            continue
        for index, (dim, length) in enumerate(zip(variable.dims, variable.values.shape, strict=True)):
            if dim not in axes or axes[dim].id.shape != (length,):
                if dim in node or dim in members:
                    raise ValueError(f"{datasets[name].name} has {length} along {dim}, which its group contradicts")
                axes[dim] = node.create_dataset(dim, (length,), "f4")
                axes[dim].make_scale(f"{BARE_AXIS}{length:10}")
            h5py.h5ds.attach_scale(datasets[name].id, axes[dim].id, index)

    for name, member in members.items():
        if isinstance(member, Group):
            _write_group(node.create_group(name, track_order=True), member, axes, write_variable)


def _write_variable(
    node: h5py.Group, name: str, variable: Variable, compression: int, check: Callable[[], None]
) -> h5py.Dataset:
    values = variable.values
    shape, dtype = values.shape, values.dtype
    # An attribute holds 64 kB unless its dataset tracks their order. A quantity of many points has large ones.
    large = any(isinstance(value, np.ndarray | tuple) and np.size(value) > 1000 for value in variable.attrs.values())
    if dtype.kind in "UO" or not shape:
        dataset = small_dataset(node, name, _storable(np.asarray(values)))
    elif 0 in shape:
        dataset = small_dataset(node, name, _storable(np.zeros(shape, dtype)))
    elif len(shape) == 1 and shape[0] * dtype.itemsize <= _BLOCK_BYTES and not large:
        dataset = small_dataset(
            node, name, _storable(values[0 : shape[0]]).astype("u1" if dtype.kind == "b" else dtype)
        )
    else:
        step = min(shape[0], max(1, _BLOCK_BYTES // (dtype.itemsize * math.prod(shape[1:]))))
        filters = {"compression": "gzip", "compression_opts": compression, "shuffle": True}
        layout = {"chunks": (step, *shape[1:]), **filters} if compression and len(shape) > 1 else {}
        dataset = node.create_dataset(name, shape, "u1" if dtype.kind == "b" else dtype, track_order=large, **layout)
        for start in range(0, shape[0], step):
            rows = slice(start, min(start + step, shape[0]))
            dataset[rows] = values[rows]
            check()
    _write_attrs(dataset, {"units": variable.units, **variable.attrs})
    check()
    return dataset


def _expand_quantities(group: Group) -> dict[str, Variable | Group]:
    """The members, with each quantity as a variable, and each budget as a table under `budget`."""
    members: dict[str, Variable | Group] = {}
    budgets: dict[str, Variable | Quantity | Group] = {}
    for name, member in group.members.items():
        if isinstance(member, Variable) and member.budget:
            budgets[name] = _budget_table(member.budget, member.units, (), ())
        if not isinstance(member, Quantity):
            members[name] = member
            continue
        value = np.asarray(member.value, float)
        dims = quantity_dims(group, name)
        attrs: dict[str, Any] = {key: np.asarray(getattr(member, key), float) for key in QUANTITY_NUMBERS}
        attrs |= {"reason": member.reason or None, "notes": member.notes or None, "interval": member.interval}
        members[name] = Variable(value, dims, member.units, attrs)
        budgets[name] = _budget_table(member.budget, member.units, dims, value.shape)
    if budgets:
        members[BUDGET] = Group(budgets)
    return members


def _budget_table(sources: tuple[Source, ...], of_units: str, dims: tuple[str, ...], shape: tuple[int, ...]) -> Group:
    """A column a field and a row a source. The rows' coordinate is the source's name."""
    units = {"value": "per source", "u": "per source", "sensitivity": "per source", "contribution": of_units}
    table = Group()
    for field in SOURCE_TEXTS:
        table.members[field] = Variable(np.array([getattr(source, field) for source in sources], str), ("name",))
    for field in SOURCE_NUMBERS:
        column = np.empty((len(sources), *shape))
        for row, source in enumerate(sources):
            column[row] = getattr(source, field)
        table.members[field] = Variable(column, ("name", *dims), units.get(field, "1"))
    table.members["missing"] = Variable(np.array([source.missing for source in sources], "u1"), ("name",))
    return table


def _write_attrs(node: h5py.HLObject, attrs: Mapping[str, Any]) -> None:
    for name, value in attrs.items():
        if value is not None:
            new_attribute(node, name, _storable(value))


def _text(value: object) -> str:
    """File names need not be valid Unicode, and HDF5 text must be."""
    return str(value).encode(errors="backslashreplace").decode().replace("\0", "")


def _storable(value: Any) -> Any:
    """`value` in a type that netCDF has: mappings become JSON, and truth values 0 or 1."""
    if isinstance(value, Mapping):
        return to_json(value)
    if isinstance(value, str | os.PathLike):
        return _text(value)
    array = np.asarray(value)
    if array.dtype.kind in "UO" or (array.size == 0 and isinstance(value, list | tuple)):
        return np.array([_text(item) for item in array.ravel().tolist()], TEXT).reshape(array.shape)
    return array.astype("u1") if array.dtype.kind == "b" else array
