"""Any Group to HDF5, in the netCDF-4 dialect that xarray and MATLAB understand."""

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5g

from filmscope._tree import Group, Variable
from filmscope.store._atomic import replacing
from filmscope.store._hdf5 import TEXT, empty_dataset, new_attribute, new_group, small_dataset, write_rows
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
from filmscope.uncertainty import Quantity, Source

_BLOCK_BYTES = 1 << 20  # copied at a time: it stays in the processor's cache, and fits HDF5's chunk cache


def write_tree(
    path: Path,
    tree: Group,
    *,
    compression: int = 0,
    scratch: Path | None = None,
    links: Mapping[str, str] | None = None,
) -> None:
    """Write `tree` under a temporary name (in `scratch`, if given), then rename it. `compression` is a gzip level.

    `links` maps places in the file to other files, whose paths are relative to this one.
    """
    with replacing(path, scratch) as temporary, new_hdf5(temporary) as (file, check):
        root = h5g.open(file.id, b"/")
        _write_attrs(root, {"format_version": FORMAT_VERSION})
        _write_group(root, tree, {}, partial(_write_variable, compression=compression, check=check))
        for place, target in (links or {}).items():
            file[_text(place)] = h5py.ExternalLink(target, "/")


def _write_group(
    node: h5g.GroupID,
    group: Group,
    outer_axes: Mapping[str, tuple[h5d.DatasetID, int]],
    write_variable: Callable[[h5g.GroupID, str, Variable], h5d.DatasetID],
) -> None:
    _write_attrs(node, group.attrs)
    members = _expand_quantities(group)
    variables = {name: member for name, member in members.items() if isinstance(member, Variable)}
    datasets = {name: write_variable(node, name, variable) for name, variable in variables.items()}

    own_axes = {
        name: (datasets[name], each.values.shape[0]) for name, each in variables.items() if each.dims == (name,)
    }
    for name in own_axes:
        h5ds.set_scale(datasets[name], name.encode())
    for name, variable in variables.items():
        if name in own_axes:
            continue
        for index, (dim, length) in enumerate(zip(variable.dims, variable.values.shape, strict=True)):
            axis, its_length = own_axes.get(dim) or outer_axes.get(dim) or (None, None)
            if its_length != length:
                if dim in own_axes or dim in members:
                    raise ValueError(f"{name} has {length} along {dim}, which its group contradicts")
                axis = empty_dataset(node, dim, (length,), np.dtype("f4"))
                h5ds.set_scale(axis, f"{BARE_AXIS}{length:10}".encode())
                own_axes[dim] = axis, length
            h5ds.attach_scale(datasets[name], axis, index)

    for name, member in members.items():
        if isinstance(member, Group):
            _write_group(new_group(node, name), member, {**outer_axes, **own_axes}, write_variable)


def _write_variable(
    node: h5g.GroupID, name: str, variable: Variable, compression: int, check: Callable[[], None]
) -> h5d.DatasetID:
    values = variable.values
    shape, dtype = values.shape, np.dtype("u1") if values.dtype.kind == "b" else values.dtype
    # An attribute holds 64 kB unless its dataset tracks their order. A quantity of many points has large ones.
    large = any(isinstance(value, np.ndarray | tuple) and np.size(value) > 1000 for value in variable.attrs.values())
    packed = compression and len(shape) > 1
    if dtype.kind in "UO" or not shape:
        dataset = small_dataset(node, name, _storable(np.asarray(values)))
    elif 0 in shape:
        dataset = small_dataset(node, name, np.zeros(shape, dtype))
    elif math.prod(shape) * dtype.itemsize <= _BLOCK_BYTES and not (large or packed):
        dataset = small_dataset(node, name, np.asarray(values[0 : shape[0]], dtype))
    else:
        step = min(shape[0], max(1, _BLOCK_BYTES // (dtype.itemsize * math.prod(shape[1:]))))
        filters = {"compression": "gzip", "compression_opts": compression, "shuffle": True}
        layout = {"chunks": (step, *shape[1:]), **filters} if packed else {}
        dataset = h5py.Group(node).create_dataset(name, shape, dtype, track_order=large, **layout).id
        for start in range(0, shape[0], step):
            write_rows(dataset, start, np.ascontiguousarray(values[start : min(start + step, shape[0])], dtype))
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


def _write_attrs(node: h5g.GroupID | h5d.DatasetID, attrs: Mapping[str, Any]) -> None:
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
