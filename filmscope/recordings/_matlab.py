"""MATLAB's MAT-files. Version 7.3 is HDF5. Versions 5 to 7 are read here, after MathWorks' "MAT-File Format".

SciPy's reader is not used, since it loads a whole variable, which may be 2 GB.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._array import ArrayRecording, RawArray, axes_of
from filmscope.recordings._choice import choose_frames, frames_in, is_rate_name
from filmscope.recordings._recording import Recording

_HEADER_BYTES = 128
_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800
_HEADING_BYTES = 512  # enough for a variable's flags, sizes and name
_STEP_BYTES = 2**16
_RESTART_BYTES = 2**23  # between the places from which inflating can go on


class _Variable(NamedTuple):
    shape: tuple[int, ...]  # as MATLAB gives it; the first axis runs fastest
    dtype: np.dtype
    offset: int  # of its values: in the file, or in the inflated stream
    stream: int | None  # where the compressed stream starts
    first: float  # of its values


def open_matlab(
    path: Path, dataset: str | None = None, axis_order: str | None = None, within: Path | None = None
) -> Recording:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(_HDF5) or (file.seek(512) and file.read(len(_HDF5)) == _HDF5):
            from filmscope.recordings._hdf5 import Hdf5Recording

            whole = Hdf5Recording(path, dataset, axis_order, within)
            whole.format = "MATLAB 7.3"
            return whole
        order = {b"IM": "<", b"MI": ">"}.get(header[126:])
        if order is None:
            raise RecordingError(f"{path}: not a MAT-file of version 5 or later. Save it again with -v7.3.")
        variables = dict(_variables(file, order))
    shapes = {name: variable.shape for name, variable in variables.items()}
    counts = {
        name: frames_in(each, partial(axes_of, "", each, axis_order, matlab=True)) for name, each in shapes.items()
    }
    name = choose_frames(path, counts, dataset and dataset.lstrip("/"), matlab=True)
    shape, dtype, offset, stream, _ = variables[name]
    axes = axes_of(f"{path}, {name}", shape, axis_order, matlab=True)
    stored = (
        RawArray(path, offset, shape[::-1], dtype)
        if stream is None
        else _Inflated(path, stream, offset, shape[::-1], dtype)
    )
    recording = ArrayRecording(path, stored, axes[::-1])
    recording.format = "MATLAB"
    recording.random_access &= stream is None
    recording.details = {"dataset": name, "axes": axes, "compression": "none" if stream is None else "zlib"}
    for key, variable in variables.items():
        if is_rate_name(key) and math.prod(variable.shape) == 1 and 0 < variable.first < math.inf:
            recording.fps, recording.fps_source = variable.first, "header"
    return recording


def _variables(file: BinaryIO, order: str) -> Iterator[tuple[str, _Variable]]:
    """The arrays of real numbers."""
    place = _HEADER_BYTES
    while file.seek(place) and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(order + "II", tag)
        if kind == _COMPRESSED:
            heading = zlib.decompressobj().decompress(file.read(min(size, _STEP_BYTES)), _HEADING_BYTES)
            yield from _numeric(heading, order, 0, place + 8)
        elif kind == _MATRIX:
            yield from _numeric(tag + file.read(min(size, _HEADING_BYTES)), order, place, None)
        else:
            return
        place += 8 + size


def _numeric(heading: bytes, order: str, origin: int, stream: int | None) -> Iterator[tuple[str, _Variable]]:
    flags = struct.unpack_from(order + "I", heading, 16)[0] if len(heading) >= 24 else 0
    if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX:
        return
    place, elements = 24, []
    for _ in ("sizes", "name", "values"):
        kind, size = struct.unpack_from(order + "II", heading, place)
        if kind >> 16:  # up to four bytes share their tag's eight
            elements.append((kind & 0xFFFF, place + 4, kind >> 16))
            place += 8
        else:
            elements.append((kind, place + 8, size))
            place += 8 + size + -size % 8
    (_, sizes_at, sizes_bytes), (_, name_at, name_bytes), (kind, values_at, values_bytes) = elements
    shape = struct.unpack_from(f"{order}{sizes_bytes // 4}I", heading, sizes_at)
    dtype = np.dtype(order + _TYPES[kind])  # whole numbers are stored in a narrower type than their class
    if values_bytes != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"an array of {shape} does not take {values_bytes} bytes")
    first = float(np.frombuffer(heading, dtype, 1, values_at)[0]) if math.prod(shape) == 1 else math.nan
    name = heading[name_at : name_at + name_bytes].decode("latin-1")
    yield name, _Variable(shape, dtype, origin + values_at, stream, first)


class _Inflated:
    """A C-ordered array at `offset` in a zlib stream, which can only be read forward from a place already seen."""

    def __init__(self, path: Path, stream: int, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape, self.dtype, self._offset, self._path = shape, dtype, offset, path
        self._inflater, self._input, self._output = zlib.decompressobj(), stream, 0
        self._restarts = [(self._inflater.copy(), stream, 0)]

    def take(self, axis: int, start: int, stop: int) -> np.ndarray:
        inner = math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize
        data = bytearray()
        with self._path.open("rb", buffering=0) as file:
            advance = partial(self._advance, file)
            for outer in range(math.prod(self.shape[:axis])):
                first = self._offset + (outer * self.shape[axis] + start) * inner
                inflater, position, output = next(each for each in reversed(self._restarts) if each[2] <= first)
                if not output <= self._output <= first:
                    self._inflater, self._input, self._output = inflater.copy(), position, output
                advance(first, len)
                advance(first + (stop - start) * inner, data.extend)
            if self._output == self._offset + math.prod(self.shape) * self.dtype.itemsize:
                file.seek(self._input)
                self._inflater.copy().decompress(file.read(_STEP_BYTES), _STEP_BYTES)  # it tests the checksum
        return np.frombuffer(data, self.dtype).reshape(*self.shape[:axis], -1, *self.shape[axis + 1 :])

    def _advance(self, file: BinaryIO, end: int, keep: Callable[[bytes], object]) -> None:
        while self._output < end:
            file.seek(self._input)
            packed = file.read(min(end - self._output + 64, _STEP_BYTES))
            data = self._inflater.decompress(packed, min(end - self._output, _RESTART_BYTES))
            if not data and (self._inflater.eof or not packed):
                raise ValueError("the file is cut short")
            self._input += len(packed) - len(self._inflater.unconsumed_tail)
            self._output += len(data)
            keep(data)
            if self._output >= self._restarts[-1][2] + _RESTART_BYTES:
                self._restarts.append((self._inflater.copy(), self._input, self._output))

    def close(self) -> None:
        del self._restarts[1:]
