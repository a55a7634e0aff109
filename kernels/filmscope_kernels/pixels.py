"""A window of one frame, from memory or straight from its file, as 16-bit levels that lie upright or transposed."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from filmscope_kernels import READS_FILES
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels._vectors import LANE_BYTES, transpose_block
from filmscope_kernels.packing import GROUP, Packing
from filmscope_kernels.unpack import unpack_groups

_BLOCK = LANE_BYTES // 2  # a transposition takes twice so many rows of so many pixels at once
_SLAB_BYTES = 1 << 16  # are fetched at a time, and stay in the processor's cache until they are in their place
_pread: Any = types.ExternalFunction("pread", types.int64(types.intc, types.uintp, types.uintp, types.int64))


class Windows(NamedTuple):
    """Where the same window of some frames lies. Places are in bytes, and are not checked."""

    memory: np.ndarray  # empty where they are in files
    files: np.ndarray  # the descriptor of each frame's
    offsets: np.ndarray  # of each frame's window
    stride: int  # from each row to the next; negative where they are stored last first
    packing: Packing
    skip: int  # columns before the window's own: packed pixels are read in whole groups
    rows: int
    columns: int


@lean_kernel
def read_at(file: int, offset: int, address: int, size: int) -> bool:
    """Whether all of it could be read."""
    return bool(READS_FILES and _pread(file, address, size, offset) == size)


@kernel
def slab_for(windows: Windows) -> np.ndarray:
    """Room for some rows as they are stored, and for the same in 16 bits."""
    rows = 4 * _BLOCK * max(_SLAB_BYTES // (4 * _BLOCK * abs(windows.stride)), 1)
    return empty((2, rows * abs(windows.stride)), np.uint16)


@lean_kernel
def _copy(pixels: np.ndarray, place: int, stride: int, rows: int, columns: int, out: np.ndarray, at: int) -> None:
    for row in range(rows):
        source, target = pixels[place + row * stride :], out[at + row * columns :]
        for x in range(columns):
            target[x] = source[x]


@lean_kernel
def _transpose(
    pixels: np.ndarray, place: int, stride: int, rows: int, columns: int, out: np.ndarray, at: int, out_stride: int
) -> None:
    if columns < _BLOCK or rows < 2 * _BLOCK:
        for row in range(rows):
            for x in range(columns):
                out[at + x * out_stride + row] = pixels[place + row * stride + x]
        return
    for first_row in range(0, rows, 4 * _BLOCK):  # so many fill a cache line of `out`
        for first_x in range(0, columns, _BLOCK):
            x = min(first_x, columns - _BLOCK)  # the last block overlaps the one before
            for part in range(first_row, min(first_row + 4 * _BLOCK, rows), 2 * _BLOCK):
                row = min(part, rows - 2 * _BLOCK)
                transpose_block(pixels, place + row * stride + x, stride, out, at + x * out_stride + row, out_stride)


@lean_kernel
def fetch(windows: Windows, t: int, top: int, rows: int, turn: int, slab: np.ndarray, out: np.ndarray) -> bool:
    """Fill the flat `out` with `rows` of frame `t`'s window from `top` on, and return whether its file could be read.

    With a `turn`, each of its columns becomes a row: the first (1) or the last (-1) at the top.
    """
    columns, stride, bits = windows.columns, windows.stride, windows.packing.bits
    offset = windows.offsets[t] + top * stride
    if not (windows.memory.size or turn) and bits == 16 and stride == 2 * columns:
        return read_at(windows.files[t], offset, out.ctypes.data, rows * stride)
    stored = windows.memory if windows.memory.size else slab[0].view(np.uint8)
    wide, step = stored[: stored.size // 2 * 2].view(np.uint16), slab.shape[1] // abs(stride)
    span = -(-(windows.skip + columns) // GROUP) * GROUP if bits % 8 else columns  # of each row, that are read
    for first in range(0, rows, step):
        count, place = min(step, rows - first), offset + first * stride
        if not windows.memory.size:
            before, length = max(-stride, 0) * (count - 1), abs(stride) * (count - 1) + bits * span // 8
            if not read_at(windows.files[t], place - before, stored.ctypes.data, length):
                return False
            place = before
        levels, start, pitch = wide, place // 2, stride // 2
        if bits < 16:  # they are widened on the way, and in their own place if that will do
            in_place = not turn and span == columns
            levels, start, pitch = (out, first * columns, span) if in_place else (slab[1], 0, span)
            if bits == 8:
                _copy(stored, place, stride, count, columns, levels, start)
            for row in range(count if bits % 8 else 0):
                unpack_groups(stored, place + row * stride, span // GROUP, windows.packing, levels, start + row * span)
            if in_place:
                continue
        if turn:
            at = first + (columns - 1) * rows * (turn < 0)
            _transpose(levels, start + windows.skip, pitch, count, columns, out, at, turn * rows)
        else:
            _copy(levels, start + windows.skip, pitch, count, columns, out, first * columns)
    return True
