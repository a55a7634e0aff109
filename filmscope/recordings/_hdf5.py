"""A dataset of frames in an HDF5 file."""

import json
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._array import ArrayRecording, RawArray, Sliced, Stored, axes_from_labels, axes_of, is_usual
from filmscope.recordings._choice import choose_frames, frames_in, is_rate_name
from filmscope.recordings._hdf5_links import Hdf5Files, written_frames
from filmscope.recordings._refusals import MAX_PIXELS
from filmscope.recordings._stamps import seconds_in, timing_of_written

_LABEL_ATTRIBUTES = ("axes", "dims", "dimensions", "_ARRAY_DIMENSIONS", "axis_order", "dimension_order", "axistags")


class Hdf5Recording(ArrayRecording):
    format = "HDF5"

    def __init__(
        self, path: Path, dataset: str | None = None, axis_order: str | None = None, within: Path | None = None
    ) -> None:
        """`dataset` may be left out where the file holds one stack of frames, or one picture."""
        self._files = Hdf5Files(path, within)
        try:
            self._open(path, dataset, axis_order)
        except BaseException:
            self._files.close()
            raise

    def _open(self, path: Path, name: str | None, given: str | None) -> None:
        root = self._files.root
        if "format_version" in root.attrs and str(root.attrs.get("program")) == "filmscope":
            raise RecordingError(f"{path}: a filmscope result, not a recording. Give the camera's file.")
        name, data = _choose(path, self._files, name, given)
        self._data, axes = data, _axes(f"{path}, {name}", data, given)
        self._files.follow(data)
        if math.prod(data.chunks or ()) > 4 * MAX_PIXELS:
            raise RecordingError(f"{path}: {name} has too large chunks. Export it again.")
        stored: Stored = Sliced(data)
        # Plain frames are read past the library, whose one lock would let only one thread read at a time.
        plain = data.id.get_type() == h5py.h5t.py_create(data.dtype)
        if segments := self._files.segments(data):
            if not plain or (len(segments) > 1 and axes[0] != "t"):
                raise RecordingError(f"{path}: {name} has external storage of a kind that is not read. Repack it.")
            one = RawArray(*segments[0][:2], data.shape, data.dtype)
            stored = one if len(segments) == 1 else _Segments(segments, data.shape, data.dtype)
        elif plain and not data.file.userblock_size and (first := data.id.get_offset()) is not None:
            holder = path if data.file == root else Path(data.file.filename)
            if first + data.nbytes > holder.stat().st_size:
                raise RecordingError(f"{path}: {name} reaches beyond the end of the file. Copy it again.")
            stored = RawArray(holder, first, data.shape, data.dtype)
        super().__init__(path, stored, axes, written_frames(data, axes.index("t")) if "t" in axes else None)
        self._data_files = tuple(self._files.others)
        shown = axes[::-1] if _is_matlab(data) else axes
        self.details = {"dataset": name, "compression": data.compression or "none", "axes": shown}
        if rate := _stated_rate(data, root):
            self.fps, self.fps_source = rate, "header"
        if "t" in axes and (seconds := _times(data, axes.index("t"))) is not None and len(self) > 1:
            self._note_timing(timing_of_written(np.arange(len(self)), seconds[: len(self)], rate))
        size = np.asarray(data.attrs.get("element_size_um", ()))  # as Fiji writes it
        if size.shape == (len(axes),) and size.dtype.kind == "f":
            self._note_pixel_size(size[axes.index("x")], size[axes.index("y")])

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if not (isinstance(self._stored, Sliced) and is_usual(self._axes) and "t" in self._axes):
            super()._fill(start, top, out)
        else:
            target = out.reshape(*out.shape[:2], *self._data.shape[2:])
            self._data.read_direct(target, (slice(start, start + len(out)), slice(top, top + out.shape[1])))

    def close(self) -> None:
        super().close()
        self._files.close()


class _Segments:
    """An array whose bytes run on through several files. Only its first axis is ever taken from."""

    def __init__(self, segments: list[tuple[Path, int, int]], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._segments, self.shape, self.dtype = segments, shape, dtype

    def take(self, axis: int, start: int, stop: int) -> np.ndarray:
        first, end = (index * math.prod(self.shape[1:]) * self.dtype.itemsize for index in (start, stop))
        pieces = []
        for path, offset, size in self._segments:
            if first < size and end > 0:
                pieces.append(
                    np.fromfile(path, np.uint8, min(end, size) - max(first, 0), offset=offset + max(first, 0))
                )
            first, end = first - size, end - size
        return np.concatenate(pieces).view(self.dtype).reshape(stop - start, *self.shape[1:])

    def close(self) -> None:
        pass


def _choose(path: Path, files: Hdf5Files, name: str | None, given: str | None) -> tuple[str, h5py.Dataset]:
    if name and isinstance(named := files.find(name, files.root), h5py.Dataset) and named.shape:
        return "/" + name.lstrip("/"), named
    counts, matlab = {}, path.suffix.lower() == ".mat"
    for linked in (False, True):  # other files are looked into only where this one has no stack
        for key, data in files.datasets(linked=linked):
            counts[key] = frames_in(data.shape, partial(_axes, "", data, given))
        if max(counts.values(), default=0) > 1:
            break
    name = choose_frames(path, counts, name, matlab=matlab)
    return name, files.find(name, files.root)


def _axes(name: str, data: h5py.Dataset, given: str | None) -> str:
    if _is_matlab(data):  # whose first axis runs fastest, so that HDF5 has them in reverse
        return axes_of(name, data.shape[::-1], given, matlab=True)[::-1]
    return axes_of(name, data.shape, given or _labelled_axes(data))


def _is_matlab(data: h5py.Dataset) -> bool:
    return data.file.filename.lower().endswith(".mat") or "MATLAB_class" in data.attrs


def _labelled_axes(data: h5py.Dataset) -> str | None:
    """By HDF5's own labels, by the names of its dimension scales as in netCDF, or by an attribute."""
    if data.ndim not in (3, 4):
        return None
    ways = [_words(data.attrs.get("DIMENSION_LABELS", ""))]
    ways.append([scale.name.rpartition("/")[2] if scale else "" for scale in _scales(data)])
    ways += [_words(data.attrs[key]) for key in _LABEL_ATTRIBUTES if key in data.attrs]
    ways.append(_words(data.parent.attrs.get("axes", "")))  # NeXus
    return next(filter(None, (axes_from_labels(labels) for labels in ways if len(labels) == data.ndim)), None)


def _words(value: Any) -> list[str]:
    words = [word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in np.ravel(value)]
    if len(words) != 1:
        return words
    if '"key"' in words[0]:  # ilastik's axistags
        return [axis["key"] for axis in json.loads(words[0])["axes"]]
    words = re.findall(r"\w+", words[0])
    return list(words[0]) if len(words) == 1 else words


def _scales(data: h5py.Dataset) -> list[h5py.Dataset | None]:
    if "DIMENSION_LIST" not in data.attrs:
        return [None] * data.ndim
    return [data.file[scales[0]] if len(scales) else None for scales in data.attrs["DIMENSION_LIST"]]


def _times(data: h5py.Dataset, axis: int) -> np.ndarray | None:
    """In seconds, from a dimension scale that has a unit of time."""
    scale = _scales(data)[axis]
    if scale is None or scale.shape != (data.shape[axis],) or scale.dtype.kind not in "uif" or scale.external:
        return None
    written = scale.attrs.get("units", scale.attrs.get("unit", ""))
    unit = seconds_in(written.decode(errors="replace") if isinstance(written, bytes) else str(written))
    if not unit or scale.is_virtual or not np.isfinite(values := scale[...]).all():
        return None
    return (values.astype(float) - float(values[0])) * unit


def _stated_rate(data: h5py.Dataset, root: h5py.File) -> float | None:
    values = [node.attrs[key] for node in (data, data.parent, root) for key in node.attrs if is_rate_name(str(key))]
    if _is_matlab(data):  # which has variables, and no attributes of the user's
        group = data.parent
        names = (key for key in group if is_rate_name(key) and isinstance(group.get(key, getlink=True), h5py.HardLink))
        values += [node[()] for key in names if isinstance(node := group[key], h5py.Dataset) and node.size == 1]
    for value in map(np.asarray, values):
        if value.size == 1 and value.dtype.kind in "uif" and 0 < value.item() < math.inf:
            return float(value.item())
    return None
