"""Any Group to HDF5, in the netCDF-4 dialect that xarray and MATLAB understand."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5g

from filmscope._tree import Group, Rows, Variable
from filmscope.store._atomic import replacing
from filmscope.store._hdf5 import TEXT, empty_dataset, give_name, new_attribute, new_group, small_dataset, write_rows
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


def write_tree(path: Path, tree: Group, *, compression: int = 0, links: Mapping[str, str] | None = None) -> None:
    """`links` maps places in the file to other files, whose paths are relative to this one."""
    with tree_file(path, compression=compression) as file:
        file.write(tree, links)


@contextmanager
def tree_file(path: Path, *, compression: int = 0, scratch: Path | None = None) -> Iterator["TreeFile"]:
    """It has a temporary name (in `scratch`, if given) until the block ends well. `compression` is a gzip level."""
    with replacing(path, scratch) as temporary, new_hdf5(temporary) as (file, check):
        yield TreeFile(file, compression, check)


class TreeFile:
    def __init__(self, file: h5py.File, compression: int, check: Callable[[], None]) -> None:
        self._file, self._compression, self._check = file, compression, check
        self._ahead: list[tuple[Rows, h5d.DatasetID]] = []

    def write_ahead(self, values: Rows) -> None:
        """Numbers that a variable of the tree will hold. The disk takes them while the rest is worked out."""
        if _is_long(values):
            self._ahead.append((values, self._nameless(values)))

    def write(self, tree: Group, links: Mapping[str, str] | None = None) -> None:
        root = h5g.open(self._file.id, b"/")
        _write_attrs(root, {"format_version": FORMAT_VERSION})
        _write_group(root, tree, {}, self._write_variable)
        for place, target in (links or {}).items():
            self._file[_text(place)] = h5py.ExternalLink(target, "/")

    def _write_variable(self, node: h5g.GroupID, name: str, variable: Variable) -> h5d.DatasetID:
        values, dtype = variable.values, _stored_type(variable.values)
        # An attribute holds 64 kB unless its dataset tracks their order. A quantity of many points has large ones.
        large = any(isinstance(each, np.ndarray | tuple) and np.size(each) > 1000 for each in variable.attrs.values())
        if dtype.kind in "UO" or not values.shape:
            dataset = small_dataset(node, name, _storable(np.asarray(values)))
        elif 0 in values.shape:
            dataset = small_dataset(node, name, np.zeros(values.shape, dtype))
        elif large or _is_long(values) or self._is_packed(values):
            ahead = next((dataset for rows, dataset in self._ahead if rows is values), None)
            dataset = ahead or self._nameless(values, large)
            give_name(dataset, node, name)
        else:
            dataset = small_dataset(node, name, np.asarray(values[0 : values.shape[0]], dtype))
        _write_attrs(dataset, {"units": variable.units, **variable.attrs})
        self._check()
        return dataset

    def _is_packed(self, values: Rows) -> bool:
        return self._compression > 0 and len(values.shape) > 1

    def _nameless(self, values: Rows, large: bool = False) -> h5d.DatasetID:
        shape, dtype = values.shape, _stored_type(values)
        step = min(shape[0], max(1, _BLOCK_BYTES // (dtype.itemsize * math.prod(shape[1:]))))
        filters = {"compression": "gzip", "compression_opts": self._compression, "shuffle": True}
        layout = {"chunks": (step, *shape[1:]), **filters} if self._is_packed(values) else {}
        dataset = self._file.create_dataset(None, shape, dtype, track_order=large, **layout).id
        for start in range(0, shape[0], step):
            write_rows(dataset, start, np.ascontiguousarray(values[start : min(start + step, shape[0])], dtype))
            self._check()
        return dataset


def _is_long(values: Rows) -> bool:
    return math.prod(values.shape) * values.dtype.itemsize > _BLOCK_BYTES


def _stored_type(values: Rows) -> np.dtype[Any]:
    return np.dtype("u1") if values.dtype.kind == "b" else values.dtype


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
