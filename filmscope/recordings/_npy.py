"""NumPy's .npy files."""

import math
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from filmscope._errors import RecordingError
from filmscope.recordings._array import stack_shape
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording, check_frame

_FORTRAN_BLOCK_BYTES = 32 * 2**20


class NpyRecording(Recording):
    format = "NPY"

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            version = npy.read_magic(file)
            read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            stored_shape, self._fortran, dtype = read_header(file)
            first = file.tell()
        promised, *frame = stack_shape(str(path), stored_shape)
        check_frame(str(path), tuple(frame), dtype)
        file_bytes = path.stat().st_size
        offsets = whole_frames(file_bytes, first, math.prod(frame) * dtype.itemsize, promised)
        super().__init__(path, (len(offsets), *frame), dtype)
        self._note_cut_short(promised)
        self.details = {"order": "Fortran" if self._fortran else "C", "stored type": dtype.str}
        if not self._fortran:
            self._raw = RawFrames(path, offsets, tuple(frame), dtype)
            return
        if len(offsets) < promised:
            raise RecordingError(f"{path}: cut short, and in Fortran order, so no frame is whole. Copy it again.")
        # Time runs fastest: the file is one (height, frames) slab for each column of each colour.
        slab = (frame[0], promised)
        slabs = whole_frames(file_bytes, first, math.prod(slab) * dtype.itemsize, math.prod(frame[1:]))
        self._raw = RawFrames(path, slabs, slab, dtype)
        self._block = np.empty((0, *frame), self.dtype)
        self._block_start = 0
        self.random_access = promised * math.prod(frame) * dtype.itemsize <= _FORTRAN_BLOCK_BYTES
        if not self.random_access:
            self.warnings.append("The array is in Fortran order, which is slow to read. Save it in C order.")

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if not self._fortran:
            self._raw.fill(start, top, out)
            return
        for i, frame in enumerate(out, start):
            if not 0 <= i - self._block_start < len(self._block):
                self._gather_block(i)
            frame[...] = self._block[i - self._block_start, top : top + len(frame)]

    def _gather_block(self, frame: int) -> None:
        """Any one frame is spread over the whole file, so each pass keeps as many as memory allows."""
        frames, height, width = self.shape
        columns = width * math.prod(self._samples)
        length = max(_FORTRAN_BLOCK_BYTES // (columns * height * self.dtype.itemsize), 1)
        start = frame - frame % length
        block = np.empty((columns, height, min(length, frames - start)), self.dtype)
        slab = np.empty(
            (1, max(min(_FORTRAN_BLOCK_BYTES // (frames * self.dtype.itemsize), height), 1), frames), self.dtype
        )
        for column in range(columns):
            for top in range(0, height, slab.shape[1]):
                part = slab[:, : height - top]
                self._raw.fill(column, top, part)
                block[column, top : top + part.shape[1]] = part[0, :, start : start + length]
        self._block, self._block_start = block.reshape(*self._samples, width, height, -1).T, start

    def close(self) -> None:
        super().close()
        self._raw.close()
