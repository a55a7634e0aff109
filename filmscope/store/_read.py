"""HDF5 back to a Group. Arrays stay on disk until they are sliced, and no file is held open."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5g, h5i, h5o

from filmscope._errors import ResultError
from filmscope._tree import Group, Rows, Variable
from filmscope.store._hdf5 import attribute_values, attributes, dataset_values
from filmscope.store._layout import (
    BARE_AXIS,
    BUDGET,
    CAMPAIGN_ATTR,
    FORMAT_VERSION,
    LINKS,
    QUANTITY_NUMBERS,
    SOURCE_NUMBERS,
    SOURCE_TEXTS,
)
from filmscope.uncertainty import Quantity, Source

_AXIS_ATTRS = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}


def is_result(path: Path) -> bool:
    """Whether filmscope, of any version, wrote this file; a recording may be HDF5 too."""
    try:
        with _open(path) as file:
            return "format_version" in file.attrs and file.attrs.get("program") == "filmscope"
    except Exception:  # the library raises many kinds for a damaged file
        return False


def read_attrs(path: Path) -> dict[str, Any]:
    """The root's attributes alone."""
    with _opened(path) as file:
        root = h5g.open(file.id, b"/")
        return _read_attrs(root, attributes(root))


def root_attribute(path: Path, name: str) -> Any:
    """One attribute of the root, quickly. None where it, or a readable file, is missing."""
    try:
        with _opened(path) as file:
            return _plain(attribute_values(file.id, name)) if name in file.attrs else None
    except ResultError:
        return None


def read_tree(path: Path, *, scalars_only: bool = False, load_bytes: int = -1) -> Group:
    """The file's tree. A campaign's links are not followed.

    `scalars_only` leaves out arrays. Those of up to `load_bytes` are read at once, and not when they are sliced.
    """
    with _opened(path) as file:
        version = file.attrs.get("format_version")
        if not isinstance(version, np.integer):
            raise ResultError(f"{path}: not a filmscope result (it has no format_version)")
        if version > FORMAT_VERSION:
            raise ResultError(
                f"{path}: its format version, {version}, is newer than this filmscope reads ({FORMAT_VERSION}); "
                "upgrade filmscope"
            )
        origin = _Origin(path.absolute(), _identity(file))
        reading = _Reading(origin, scalars_only, load_bytes, CAMPAIGN_ATTR in file.attrs)
        return _read_group(h5g.open(file.id, b"/"), "", reading, {})


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        # The caller's own h5py or xarray has the file open, and HDF5 shares it only on the same terms.
        return h5py.File(path, "r")


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with _open(path) as file:
            yield file
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
        code = getattr(error, "errno", None)
        cause = os.strerror(code) if code else "it is damaged, or not HDF5"
        raise ResultError(f"{path}: cannot be read as a result ({cause})") from error


def _identity(file: h5py.File) -> tuple[int, int]:
    status = Path(file.filename).stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class _Origin:
    path: Path
    identity: tuple[int, int]


@dataclass(frozen=True)
class _StoredRows:
    origin: _Origin
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        with _opened(self.origin.path) as file:
            if _identity(file) != self.origin.identity:  # its arrays would not belong with the scalars already read
                raise ResultError(f"{self.origin.path}: has changed since it was opened; open it again")
            dataset = file[self.name]
            return np.asarray(dataset.asstr()[rows], str) if self.dtype.kind == "O" else np.asarray(dataset[rows])


@dataclass(frozen=True)
class _Reading:
    origin: _Origin
    scalars_only: bool
    load_bytes: int
    is_campaign: bool


def _read_group(node: h5g.GroupID, place: str, reading: _Reading, outer_axes: dict[h5d.DatasetID, str]) -> Group:
    group = Group(attrs=_read_attrs(node, attributes(node)))
    names = [name for name in h5py.Group(node) if not (name == LINKS and CAMPAIGN_ATTR in group.attrs)]
    items = {name: h5o.open(node, name.encode() if isinstance(name, str) else name) for name in names}
    # A campaign's table of films has every film's budgets end to end, which belong to no one quantity.
    budgets = None if reading.is_campaign and place == "/films" else items.pop(BUDGET, None)
    keys = {name: attributes(item) for name, item in items.items() if isinstance(item, h5d.DatasetID)}
    axes = outer_axes | {items[name]: name for name in keys if "CLASS" in keys[name]}
    for name, item in items.items():
        if name not in keys:
            group.members[name] = _read_group(item, f"{place}/{name}", reading, axes)
        elif all(key in keys[name] for key in QUANTITY_NUMBERS):
            group.members[name] = _read_quantity(item, _read_attrs(item, keys[name]), _read_budget(budgets, name))
        elif not (reading.scalars_only or ("NAME" in keys[name] and _is_bare_axis(item))):
            attrs, shape, dtype = _read_attrs(item, keys[name]), item.shape, item.dtype
            values: Rows = _StoredRows(reading.origin, f"{place}/{name}", shape, dtype)
            if not shape or math.prod(shape) * dtype.itemsize <= reading.load_bytes:
                values = dataset_values(item)
            dims = (name,) if item in axes else tuple(_axis_name(item, i, axes) for i in range(len(shape)))
            group.members[name] = Variable(values, dims, attrs.pop("units", "1"), attrs, _read_budget(budgets, name))
    return group


def _is_bare_axis(dataset: h5d.DatasetID) -> bool:
    return bool(h5ds.get_scale_name(dataset).startswith(BARE_AXIS.encode()))


def _axis_name(dataset: h5d.DatasetID, index: int, known: dict[h5d.DatasetID, str]) -> str:
    if not h5ds.get_num_scales(dataset, index):
        return f"axis{index}"
    axis = h5ds.iterate(dataset, index, lambda first: first)
    return known.get(axis) or h5i.get_name(axis).decode().rpartition("/")[2]  # which searches the whole file


def _read_quantity(dataset: h5d.DatasetID, attrs: dict[str, Any], budget: tuple[Source, ...]) -> Quantity:
    return Quantity(
        value=_plain(dataset_values(dataset)),
        **{key: attrs[key] for key in QUANTITY_NUMBERS},
        units=attrs["units"],
        budget=budget,
        reason=attrs.get("reason", ""),
        notes=json.loads(attrs.get("notes", "{}")),
        interval=tuple(map(_plain, attrs["interval"])) if "interval" in attrs else None,
    )


def _read_budget(budgets: h5g.GroupID | None, name: str) -> tuple[Source, ...]:
    if budgets is None or not budgets.links.exists(name.encode()):
        return ()
    table = h5g.open(budgets, name.encode())
    fields = (*SOURCE_TEXTS, *SOURCE_NUMBERS, "missing")
    columns = {field: dataset_values(h5d.open(table, field.encode())) for field in fields}
    missing = columns.pop("missing")
    return tuple(
        Source(**{field: _plain(cells[row]) for field, cells in columns.items()}, missing=bool(missing[row]))
        for row in range(len(missing))
    )


def _read_attrs(node: h5g.GroupID | h5d.DatasetID, names: list[str]) -> dict[str, Any]:
    return {name: _plain(attribute_values(node, name)) for name in names if name not in _AXIS_ATTRS}


def _plain(value: Any) -> Any:
    """Python's own numbers, and lists of text."""
    return value.tolist() if not value.ndim or value.dtype.kind == "U" else value
