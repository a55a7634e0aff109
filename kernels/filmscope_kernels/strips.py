"""Frames to strips: turned or unrolled so that the wall is at the bottom, then levelled, cleared and smoothed."""

import numpy as np

from filmscope_kernels._jit import lean_kernel
from filmscope_kernels._vectors import LANE_BYTES, transpose_block, weigh_block

PHASES = 256  # of a pixel, to which `unroll` places its samples
_F, _U = np.float32, np.uint16


@lean_kernel
def transpose(frames: np.ndarray, top: int, left: int, mirrored: bool, out: np.ndarray) -> None:
    """Each row of `out` is a column of `frames`, from (top, left) on; with `mirrored`, the last comes first."""
    (count, height, stride), (_, depth, width) = frames.shape, out.shape
    n, way = LANE_BYTES // frames.itemsize, -1 if mirrored else 1
    for t in range(count):
        if depth < n or width < 2 * n:
            for row in range(depth):
                for x in range(width):
                    out[t, depth - 1 - row if mirrored else row, x] = frames[t, top + x, left + row]
            continue
        source, target = (t * height + top) * stride + left, (t * depth + (depth - 1) * mirrored) * width
        for first_x in range(0, width, 2 * n):
            x = min(first_x, width - 2 * n)  # the last block overlaps the one before
            for first_row in range(0, depth, n):
                row = min(first_row, depth - n)
                transpose_block(
                    frames, source + x * stride + row, stride, out, target + way * row * width + x, way * width
                )


@lean_kernel
def _level(value: np.float32) -> np.uint16:
    return _U(np.int32(min(max(value + _F(0.5), _F(0)), _F(65535))))


@lean_kernel
def unroll(
    frames: np.ndarray,
    corners: np.ndarray,
    phases: np.ndarray,
    first: int,
    weights: np.ndarray,
    zero: float,
    gain: float,
    found: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with `(interpolated level - zero) * gain`, from row `first` on. `found` is room for one strip.

    A sample is made of the 4 by 4 pixels from its place in `corners`, (rays, rows), on. `phases`, (rays, rows, 2), are
    its rows of `weights`, (PHASES, 4), across and down.
    """
    (count, height, stride), (_, depth, rays) = frames.shape, out.shape
    for t in range(count):
        for ray in range(rays):  # along one ray, the pixels are still in the cache
            places, parts = corners[ray, first:], phases[ray, first:]
            for row in range(depth):
                place, across, down = t * height * stride + places[row], 4 * int(parts[row, 0]), 4 * int(parts[row, 1])
                found[row, ray] = weigh_block(frames, place, stride, weights, across, down)
        for row in range(depth):
            for ray in range(rays):
                out[t, row, ray] = _level((found[row, ray] - _F(zero)) * _F(gain))


@lean_kernel
def _mean(a: np.uint16, b: np.uint16) -> np.uint16:
    """One vector instruction."""
    return _U((np.uint32(a) + np.uint32(b) + np.uint32(1)) >> np.uint32(1))


@lean_kernel
def _smooth(line: np.ndarray, room: int, gap: int, out: np.ndarray) -> None:
    """Weights of 1/4, 1/2 and 1/4, `gap` apart. `line` holds the row, with `room` at each end to mirror it into."""
    width = line.size - 2 * room
    for k in range(gap):
        mirror = min(k, width - 1)
        line[room - 1 - k], line[room + width + k] = line[room + mirror], line[room + width - 1 - mirror]
    before, middle, after = line[room - gap :], line[room:], line[room + gap :]
    for x in range(width):
        out[x] = _mean(_mean(before[x], after[x]), middle[x])


@lean_kernel
def _spread(pixels: np.ndarray, zero: int, gain: int, out: np.ndarray) -> None:
    """`(pixels - zero) * gain`, without leaving 16 bits."""
    low, high = _U(min(max(zero, 0), 65535)), _U(min(max(zero + 65535 // gain, 0), 65535))
    for x in range(pixels.size):
        out[x] = _U(_U(min(max(_U(pixels[x]), low), high) - _U(zero)) * _U(gain))


@lean_kernel
def condition(
    strips: np.ndarray,
    zero: float,
    gain: float,
    marks: tuple[np.ndarray, np.ndarray],
    gaps: np.ndarray,
    lines: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """Average rows of `strips` down to those of `out`, as `(level - zero) * gain`.

    The two `marks`, unless they are empty, are then taken off and multiplied. Each of `gaps` smooths each row.
    `sums` is room for a row, and `lines` for two with the widest gap at each end.
    """
    count, depth, width = out.shape
    binning, room = strips.shape[1] // depth, (lines.shape[1] - width) // 2
    whole = binning == 1 and not marks[0].size and zero % 1 == 0 and gain % 1 == 0
    for t in range(count):
        for row in range(depth):
            levels = lines[0, room:] if gaps.size else out[t, row]
            if whole:
                _spread(strips[t, row], int(zero), int(gain), levels)
            else:
                for x in range(width):
                    sums[x] = _F(-zero * gain)
                for part in range(binning * row, binning * (row + 1)):
                    for x in range(width):
                        sums[x] += _F(strips[t, part, x]) * _F(gain / binning)
                for x in range(width if marks[0].size else 0):
                    sums[x] = (sums[x] - marks[0][row, x]) * marks[1][row, x]
                for x in range(width):
                    levels[x] = _level(sums[x])
            for i in range(gaps.size):
                _smooth(lines[i & 1], room, gaps[i], lines[~i & 1, room:] if i + 1 < gaps.size else out[t, row])
