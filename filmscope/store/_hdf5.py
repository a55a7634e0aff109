"""Groups, datasets and attributes through h5py's low-level interface.

A result has hundreds of them, and h5py's own methods spend most of their time making the same types anew.
"""

from functools import cache, lru_cache
from typing import Any

import h5py
import numpy as np
from h5py import h5, h5a, h5d, h5g, h5o, h5p, h5s, h5t

TEXT = h5py.string_dtype()

_TIMELESS = h5p.create(h5p.DATASET_CREATE)
_TIMELESS.set_obj_track_times(False)
_COMPACT = _TIMELESS.copy()
_COMPACT.set_layout(h5d.COMPACT)  # the values lie in the dataset's header, which spares each a write of its own
_MOST_COMPACT_BYTES = 2048
_ORDERED = h5p.create(h5p.GROUP_CREATE)
_ORDERED.set_obj_track_times(False)
_ORDERED.set_link_creation_order(h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED)
_ORDERED.set_attr_creation_order(h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED)
_UNICODE_PATH = h5p.create(h5p.LINK_CREATE)
_UNICODE_PATH.set_char_encoding(h5t.CSET_UTF8)
_UNICODE_PATH.set_create_intermediate_group(True)


def new_group(parent: h5g.GroupID, name: str) -> h5g.GroupID:
    return h5g.create(parent, name.encode(), lcpl=_link(name), gcpl=_ORDERED)


def empty_dataset(group: h5g.GroupID, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> h5d.DatasetID:
    return h5d.create(group, name.encode(), _types(dtype)[0], _space(shape), dcpl=_TIMELESS, lcpl=_link(name))


def small_dataset(group: h5g.GroupID, name: str, values: np.ndarray) -> h5d.DatasetID:
    """`values` holds numbers, or objects that are all text."""
    layout = _COMPACT if 0 < values.nbytes <= _MOST_COMPACT_BYTES else _TIMELESS
    stored, in_memory = _types(values.dtype)
    dataset = h5d.create(group, name.encode(), stored, _space(values.shape), dcpl=layout, lcpl=_link(name))
    if values.size:
        dataset.write(h5s.ALL, h5s.ALL, np.asarray(values, order="C"), mtype=in_memory)
    return dataset


def give_name(dataset: h5d.DatasetID, group: h5g.GroupID, name: str) -> None:
    h5o.link(dataset, group, name.encode(), lcpl=_link(name))


def write_rows(dataset: h5d.DatasetID, start: int, rows: np.ndarray) -> None:
    place = dataset.get_space()
    place.select_hyperslab((start, *(0 for _ in rows.shape[1:])), rows.shape)
    dataset.write(_space(rows.shape), place, rows, mtype=_types(rows.dtype)[1])


def new_attribute(node: h5g.GroupID | h5d.DatasetID, name: str, value: str | np.ndarray) -> None:
    values, key = np.array(value, TEXT) if isinstance(value, str) else value, name.encode()
    if h5a.exists(node, key):
        h5a.delete(node, key)
    stored, in_memory = _types(values.dtype)
    attribute = h5a.create(node, key, stored, _space(values.shape))
    if values.size:
        attribute.write(np.asarray(values, order="C"), mtype=in_memory)
    attribute.close()


def _link(name: str) -> h5p.PropLCID | None:
    return None if name.isascii() and "/" not in name else _UNICODE_PATH


@lru_cache(maxsize=256)
def _space(shape: tuple[int, ...]) -> h5s.SpaceID:
    return h5s.create_simple(shape) if shape else h5s.create(h5s.SCALAR)


@cache
def _types(dtype: np.dtype[Any]) -> tuple[h5t.TypeID, h5t.TypeID]:
    dtype = TEXT if dtype.kind == "O" else dtype
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)


def attributes(node: h5g.GroupID | h5d.DatasetID) -> list[str]:
    """Their names, in the order in which they were written where the file has kept it."""
    names: list[bytes] = []
    tracked = node.get_create_plist().get_attr_creation_order() & h5p.CRT_ORDER_TRACKED
    h5a.iterate(node, names.append, index_type=h5.INDEX_CRT_ORDER if tracked else h5.INDEX_NAME)
    return [name.decode(errors="surrogateescape") for name in names]


def attribute_values(node: h5g.GroupID | h5d.DatasetID, name: str) -> np.ndarray:
    attribute = h5a.open(node, name.encode(errors="surrogateescape"))
    values, in_memory = _room_for(attribute)
    if values.size:
        attribute.read(values, mtype=in_memory)
    return _decoded(values)


def dataset_values(dataset: h5d.DatasetID) -> np.ndarray:
    values, in_memory = _room_for(dataset)
    if values.size:
        dataset.read(h5s.ALL, h5s.ALL, values, mtype=in_memory)
    return _decoded(values)


def _room_for(item: h5a.AttrID | h5d.DatasetID) -> tuple[np.ndarray, h5t.TypeID]:
    stored = item.get_type()
    if isinstance(stored, h5t.TypeStringID) and stored.is_variable_str():
        dtype = TEXT
    else:  # h5py is slow to work out a float's type
        dtype = np.dtype(f"f{stored.get_size()}") if isinstance(stored, h5t.TypeFloatID) else stored.dtype
    return np.zeros((0,) if (shape := item.shape) is None else shape, dtype), _types(dtype)[1]


def _decoded(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "O":
        return values
    return np.array([text.decode(errors="surrogateescape") for text in values.flat], str).reshape(values.shape)
