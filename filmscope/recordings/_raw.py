"""Uncompressed frames at known places in a file."""

import io
import math
import os
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from filmscope._errors import RecordingError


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
        self._swapped = not dtype.isnative
        self._file = io.FileIO(path)
        self.close = weakref.finalize(self, self._file.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def file_bytes(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def fill(self, start: int, top: int, out: np.ndarray) -> None:
        """Fill `out`, C-contiguous (n, rows, ...) in native byte order, from frame `start` and row `top` onward."""
        buffer = out.data.cast("B")
        count, rows = out.shape[:2]
        size = rows * self._row_stride
        skip = (self._height - top - rows if self._bottom_up else top) * self._row_stride
        offsets = self._offsets[start : start + count]
        if self._bottom_up or self._row_stride != self._row_bytes:
            stored = np.empty((rows, self._row_stride), np.uint8)
            upright = stored[:: -1 if self._bottom_up else 1, : self._row_bytes]
            for frame, offset in zip(np.asarray(buffer).reshape(count, rows, -1), offsets, strict=True):
                self.read_into(stored.data.cast("B"), offset + skip)
                frame[...] = upright
        elif size == self._frame_stride:
            self.read_into(buffer, offsets[0])
        else:
            for i, offset in enumerate(offsets):
                self.read_into(buffer[i * size : (i + 1) * size], offset + skip)
        if self._swapped:
            # NumPy's converting copy is vectorised, and its byteswap is not.
            flat = out.reshape(-1)
            np.copyto(flat, flat.view(flat.dtype.newbyteorder()))

    def read_into(self, buffer: memoryview, offset: int) -> None:
        while (count := _read_at(self._file, buffer, offset)) < len(buffer):
            if not count:
                raise RecordingError(
                    f"{self._path}: the file has shrunk since it was opened. Try again once nothing is writing to it."
                )
            buffer, offset = buffer[count:], offset + count


def whole_frames(file_bytes: int, first: int, frame_bytes: int, promised: int, stride: int | None = None) -> range:
    """The offsets of those evenly spaced frames that lie wholly within the file."""
    return range(first, file_bytes - frame_bytes + 1, stride or frame_bytes)[: max(promised, 0)]


def _read_at(file: io.FileIO, buffer: memoryview, offset: int) -> int:
    if hasattr(os, "preadv"):
        return os.preadv(file.fileno(), (buffer,), offset)
    file.seek(offset)
    return file.readinto(buffer) or 0
