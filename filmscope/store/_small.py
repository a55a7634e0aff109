"""Small datasets and attributes through h5py's low-level interface.

A result has hundreds of them, and h5py's own methods spend most of their time making the same types anew.
"""

from functools import cache
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t

TEXT = h5py.string_dtype()

_SCALAR = h5s.create(h5s.SCALAR)
_TIMELESS = h5p.create(h5p.DATASET_CREATE)
_TIMELESS.set_obj_track_times(False)


def small_dataset(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    """`values` holds numbers, or objects that are all text."""
    if not name.isascii() or "/" in name:  # h5py marks the encoding, and makes the groups on the way
        return group.create_dataset(name, data=values)
    stored, in_memory = _types(values.dtype)
    dataset = h5d.create(group.id, name.encode(), stored, _space(values), dcpl=_TIMELESS)
    if values.size:
        dataset.write(h5s.ALL, h5s.ALL, np.asarray(values, order="C"), mtype=in_memory)
    return h5py.Dataset(dataset)


def new_attribute(node: h5py.HLObject, name: str, value: str | np.ndarray) -> None:
    values = np.array(value, TEXT) if isinstance(value, str) else value
    if values.ndim or h5a.exists(node.id, name.encode()):
        node.attrs[name] = values
        return
    stored, in_memory = _types(values.dtype)
    attribute = h5a.create(node.id, name.encode(), stored, _SCALAR)
    attribute.write(values, mtype=in_memory)
    attribute.close()


def _space(values: np.ndarray) -> h5s.SpaceID:
    return h5s.create_simple(values.shape) if values.ndim else _SCALAR


@cache
def _types(dtype: np.dtype[Any]) -> tuple[h5t.TypeID, h5t.TypeID]:
    dtype = TEXT if dtype.kind == "O" else dtype
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)
