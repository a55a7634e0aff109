"""Uncompressed frames at known places in a file."""

import io
import math
import os
import sys
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._ahead import ReadAhead, advise, is_cached
from filmscope_kernels import READS_FILES
from filmscope_kernels.packing import Packing

_LEAST_ADVISED = 4096  # bytes: a page


class InFile(NamedTuple):
    """Where some rows of some frames lie in open files, for a kernel to read them itself."""

    files: np.ndarray  # the descriptor of each frame's
    offsets: np.ndarray  # of each frame's first row
    stride: int  # from each row to the next, in bytes; negative where they are stored last first
    shape: tuple[int, int, int]
    packing: Packing


class RawFrames:
    """Positional reads straight into the caller's array.

    A file is never mapped: if it shrank or vanished on a network mount, the process would die of SIGBUS.
    Packed pixels are read as bytes, with `frame_shape` (height, bytes in a row).
    """

    def __init__(
        self,
        path: Path,
        offsets: Sequence[int],
        frame_shape: tuple[int, ...],
        dtype: np.dtype,
        *,
        row_stride: int | None = None,
        bottom_up: bool = False,
    ) -> None:
        """`offsets` holds each frame's place, as a range if they are evenly spaced. `row_stride` includes padding."""
        self._path = path
        self._offsets = offsets
        self._height = frame_shape[0]
        self._row_bytes = math.prod(frame_shape[1:]) * dtype.itemsize
        self._row_stride = row_stride or self._row_bytes
        self._frame_stride = offsets.step if isinstance(offsets, range) else None
        self._bottom_up = bottom_up
        self._dtype = dtype
        self._ahead = ReadAhead()
        self._file = io.FileIO(path)
        self.close = weakref.finalize(self, self._file.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fill(self, start: int, top: int, out: np.ndarray) -> None:
        """Fill `out`, C-contiguous (n, rows, ...) in native byte order, from frame `start` and row `top` onward."""
        buffer = out.data.cast("B")
        count, rows = out.shape[:2]
        offsets, skip, size = self._about_to_read(start, count, top, rows)
        if self._bottom_up or self._row_stride != self._row_bytes:
            stored = np.empty((count, rows, self._row_stride), np.uint8)
            self._read_pieces(stored.reshape(count, size), offsets, skip)
            upright = stored[:, :: -1 if self._bottom_up else 1, : self._row_bytes]
            np.asarray(buffer).reshape(count, rows, -1)[...] = upright
        elif size == self._frame_stride:
            self.read_into(buffer, offsets[0])
        else:
            self._read_pieces(np.asarray(buffer).reshape(count, size), offsets, skip)
        if not self._dtype.isnative:
            swap_bytes(out)

    def in_file(self, start: int, top: int, shape: tuple[int, int, int], dtype: np.dtype) -> InFile | None:
        """Where frames of this `shape` lie, from `start` and row `top` on; None unless a kernel can read them."""
        if (packing := self._packing_of(shape[2], dtype)) is None:
            return None
        offsets, skip, size = self._about_to_read(start, shape[0], top, shape[1])
        first, way = (skip + size - self._row_stride, -1) if self._bottom_up else (skip, 1)
        files = np.full(shape[0], self._file.fileno(), np.int64)
        return InFile(files, np.array(offsets, np.int64) + first, way * self._row_stride, shape, packing)

    def _packing_of(self, width: int, dtype: np.dtype) -> Packing | None:
        is_plain = self._dtype == dtype and self._row_bytes == width * dtype.itemsize
        return Packing(8 * dtype.itemsize) if is_plain else None

    def _about_to_read(self, start: int, count: int, top: int, rows: int) -> tuple[Sequence[int], int, int]:
        """The frames' offsets, and the bytes to skip and to read in each. Storage is asked for those that follow."""
        size, file = rows * self._row_stride, self._file.fileno()
        skip = (self._height - top - rows if self._bottom_up else top) * self._row_stride
        if _LEAST_ADVISED <= size != self._frame_stride:
            coming = self._ahead.after(start, count, size, len(self._offsets))
            if coming and not is_cached(file, self._offsets[coming[-1]] + skip + size - 1):
                for offset in self._offsets[coming.start : coming.stop]:
                    advise(file, offset + skip, size)
        return self._offsets[start : start + count], skip, size

    def _read_pieces(self, pieces: np.ndarray, offsets: Sequence[int], skip: int) -> None:
        done = 0
        # Only where the kernels are loaded anyway: a script that just looks at frames should not wait for Numba.
        if len(pieces) > 1 and READS_FILES and "numba" in sys.modules:
            from filmscope.recordings._strided import read_pieces

            done = read_pieces(self._file.fileno(), np.array(offsets, np.int64) + skip, pieces)
        for piece, offset in zip(pieces[done:], offsets[done:], strict=True):  # and to learn why a read fell short
            self.read_into(piece.data, offset + skip)

    def read_into(self, buffer: memoryview, offset: int) -> None:
        while (count := _read_at(self._file, buffer, offset)) < len(buffer):
            if not count:
                raise RecordingError(
                    f"{self._path}: the file has shrunk since it was opened. Try again once nothing is writing to it."
                )
            buffer, offset = buffer[count:], offset + count


def swap_bytes(values: np.ndarray) -> None:
    """In place. NumPy's converting copy is vectorised, and its byteswap is not."""
    flat = values.reshape(-1)
    np.copyto(flat, flat.view(flat.dtype.newbyteorder()))


def whole_frames(file_bytes: int, first: int, frame_bytes: int, promised: int, stride: int | None = None) -> range:
    """The offsets of those evenly spaced frames that lie wholly within the file."""
    return range(first, file_bytes - frame_bytes + 1, stride or frame_bytes)[: max(promised, 0)]


def _read_at(file: io.FileIO, buffer: memoryview, offset: int) -> int:
    if hasattr(os, "preadv"):
        return os.preadv(file.fileno(), (buffer,), offset)
    file.seek(offset)
    return file.readinto(buffer) or 0
