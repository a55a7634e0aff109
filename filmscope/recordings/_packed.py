"""Frames of 10 or 12 bits a pixel, packed with no gaps."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames
from filmscope_kernels.packing import GROUP, Packing

P10_WHITE = 4064
_BLOCK_BYTES = 2**20  # read, then unpacked while still in the processor's cache


class PackedFrames(RawFrames):
    """Only the rows asked for are read. Ten bits are Phantom's gamma codes, and come out as linear 12-bit counts."""

    def __init__(
        self, path: Path, offsets: Sequence[int], shape: tuple[int, int], bits: int, *, bottom_up: bool = False
    ) -> None:
        height, width = shape
        if width * bits % 8:
            raise RecordingError(f"{path}: rows of {width} pixels cannot be packed in {bits} bits. Export it unpacked.")
        super().__init__(path, offsets, (height, width * bits // 8), np.dtype(np.uint8), bottom_up=bottom_up)
        self._packing = Packing(10, _p10_curve()) if bits == 10 else Packing(bits)

    def _packing_of(self, width: int, dtype: np.dtype) -> Packing | None:
        return None if width % GROUP else self._packing

    def fill(self, start: int, top: int, out: np.ndarray) -> None:
        from filmscope_kernels.unpack import unpack

        count, rows = out.shape[:2]
        step = min(max(_BLOCK_BYTES // (rows * self._row_bytes), 1), count)
        stored = np.empty((step, rows, self._row_bytes), np.uint8)
        packed = stored.reshape(-1)
        for first in range(0, count, step):
            super().fill(start + first, top, stored[: count - first])
            unpack(packed, self._packing, out[first : first + step].reshape(-1))


@functools.cache
def _p10_curve() -> tuple[np.float32, ...]:
    """The inverse of ITU-R BT.709's transfer curve, from codes 64..1014 to counts 64..4064, as `Packing` holds it."""
    black, white, counts = 64, 1014, P10_WHITE - 64
    knee = math.ceil(black + 0.081 * (white - black))
    slope = counts / (white - black) / 4.5
    codes = np.arange(knee, white + 1)
    levels = black + counts * (((codes - black) / (white - black) + 0.099) / 1.099) ** (1 / 0.45)
    quartic = np.polyfit(codes, levels + 0.5, 4)  # the half makes the kernel round to the nearest
    return tuple(np.array([knee, white, 4095, slope, black * (1 - slope) + 0.5, *quartic], np.float32))
