"""HDF5 back to a Group. Arrays stay on disk until they are sliced, and no file is held open."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from filmscope._errors import ResultError
from filmscope._tree import Group, Variable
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
    except OSError:
        return False


def read_attrs(path: Path) -> dict[str, Any]:
    """The root's attributes alone."""
    with _opened(path) as file:
        return _read_attrs(file)


def root_attribute(path: Path, name: str) -> Any:
    """One attribute of the root, quickly. None where it, or a readable file, is missing."""
    try:
        with _opened(path) as file:
            return _plain(file.attrs.get(name))
    except ResultError:
        return None


def read_tree(path: Path, *, scalars_only: bool = False) -> Group:
    """The file's tree. `scalars_only` leaves out arrays, which is quicker. A campaign's links are not followed."""
    with _opened(path) as file:
        version = file.attrs.get("format_version")
        if not isinstance(version, np.integer):
            raise ResultError(f"{path}: not a filmscope result (it has no format_version)")
        if version > FORMAT_VERSION:
            raise ResultError(
                f"{path}: its format version, {version}, is newer than this filmscope reads ({FORMAT_VERSION}); "
                "upgrade filmscope"
            )
        return _read_group(file, _Origin(path.absolute(), _identity(file)), scalars_only)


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
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError) as error:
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
            return _values(file[self.name], rows)


def _read_group(node: h5py.Group, origin: _Origin, scalars_only: bool) -> Group:
    group = Group(attrs=_read_attrs(node))
    # Not node.items(), which gives None for a damaged member.
    items = {name: node[name] for name in node if not (name == LINKS and CAMPAIGN_ATTR in group.attrs)}
    # A campaign's table of films has every film's budgets end to end, which belong to no one quantity.
    is_table = node.name == "/films" and CAMPAIGN_ATTR in node.file.attrs
    budgets = {} if is_table else items.pop(BUDGET, {})
    tables = {name: budgets[name] for name in budgets}
    for name, item in items.items():
        if isinstance(item, h5py.Group):
            group.members[name] = _read_group(item, origin, scalars_only)
        elif all(key in item.attrs for key in QUANTITY_NUMBERS):
            group.members[name] = _read_quantity(item, _read_budget(tables.get(name)))
        elif not (scalars_only or item.attrs.get("NAME", b"").startswith(BARE_AXIS.encode())):
            group.members[name] = _read_variable(item, origin, _read_budget(tables.get(name)))
    return group


def _read_variable(dataset: h5py.Dataset, origin: _Origin, budget: tuple[Source, ...]) -> Variable:
    attrs = _read_attrs(dataset)
    units = attrs.pop("units", "1")
    scales = [dataset] if dataset.is_scale else [axis[0] if len(axis) else None for axis in dataset.dims]
    dims = tuple(f"axis{i}" if scale is None else scale.name.rpartition("/")[2] for i, scale in enumerate(scales))
    if not dataset.shape:
        return Variable(_values(dataset), dims, units, attrs, budget)
    return Variable(_StoredRows(origin, dataset.name, dataset.shape, dataset.dtype), dims, units, attrs, budget)


def _read_quantity(dataset: h5py.Dataset, budget: tuple[Source, ...]) -> Quantity:
    attrs = dict(dataset.attrs)
    return Quantity(
        value=_plain(dataset[()]),
        **{key: _plain(attrs[key]) for key in QUANTITY_NUMBERS},
        units=attrs["units"],
        budget=budget,
        reason=attrs.get("reason", ""),
        notes=json.loads(attrs.get("notes", "{}")),
        interval=tuple(map(_plain, attrs["interval"])) if "interval" in attrs else None,
    )


def _read_budget(table: h5py.Group | None) -> tuple[Source, ...]:
    if table is None:
        return ()
    columns = {field: _values(table[field]) for field in (*SOURCE_TEXTS, *SOURCE_NUMBERS)}
    return tuple(
        Source(**{field: _plain(cells[row]) for field, cells in columns.items()}, missing=bool(missing))
        for row, missing in enumerate(table["missing"][()])
    )


def _values(dataset: h5py.Dataset, rows: slice | tuple[()] = ()) -> np.ndarray:
    return np.asarray(dataset.asstr()[rows], str) if dataset.dtype.kind == "O" else np.asarray(dataset[rows])


def _read_attrs(node: h5py.HLObject) -> dict[str, Any]:
    return {name: _plain(node.attrs[name]) for name in node.attrs if name not in _AXIS_ATTRS}


def _plain(value: Any) -> Any:
    """Python's own numbers, and lists of text."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.dtype.kind == "O"):
        return value.tolist()
    return value
