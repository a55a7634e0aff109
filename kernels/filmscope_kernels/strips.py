"""Frames to strips: turned or unrolled so that the wall is at the bottom, then levelled, cleared and smoothed."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels._lanes import LANES
from filmscope_kernels._vectors import weigh_block
from filmscope_kernels.pixels import Windows, fetch, slab_for

UNIT_WEIGHT = 1 << 14
STOREY = 8  # rows: a strip can be cut from any multiple of this downward
_F, _U = np.float32, np.uint16


class Rays(NamedTuple):
    """A ring's samples, a storey at a time, as their pixels lie in memory. Each is made of 4 by 4 pixels."""

    corners: np.ndarray  # the place of the first of those; empty for a straight wall
    phases: np.ndarray  # its row of `weights`
    places: np.ndarray  # its place in the strip
    weights: np.ndarray  # (phases, 16), which add up to UNIT_WEIGHT in each row


class Cut(NamedTuple):
    """How a frame's window becomes a strip."""

    depth: int
    width: int
    spare: int  # so many of its top rows are cut only for a frame that reaches them: whole storeys
    turn: int  # as `fetch` takes it
    rays: Rays
    binning: int  # so many rows are averaged
    zero: float  # a strip's level is (level - zero) * gain
    gain: float
    mark_offset: np.ndarray  # unless they are empty, these are then taken off and multiplied
    mark_gain: np.ndarray
    gaps: np.ndarray  # each smooths each row


class Room(NamedTuple):
    slab: np.ndarray
    window: np.ndarray  # of a ring
    levels: np.ndarray  # (rows, columns): the strip, and under it the rows that are yet to be binned
    lines: np.ndarray
    sums: np.ndarray
    weighed: np.ndarray


@kernel
def room_for(windows: Windows, cut: Cut) -> Room:
    reach = 0
    for gap in cut.gaps:
        reach = max(reach, gap)
    return Room(
        slab_for(windows),
        empty(windows.rows * windows.columns if cut.rays.corners.size else 0, np.uint16),
        empty((cut.depth * (1 + cut.binning * (cut.binning > 1)), cut.width), np.uint16),
        empty((2, _whole_vectors(cut.width) + 2 * _whole_vectors(reach)), np.uint16),
        empty(cut.width, np.float32),
        empty(cut.width, np.int32),
    )


@lean_kernel
def _whole_vectors(length: int) -> int:
    """A store that straddles two vectors' places costs double."""
    return -(-length // LANES) * LANES


@lean_kernel
def _level(value: np.float32) -> np.uint16:
    return _U(np.int32(min(max(value + _F(0.5), _F(0)), _F(65535))))


@lean_kernel
def _unroll(window: np.ndarray, stride: int, cut: Cut, first: int, end: int, room: Room, out: np.ndarray) -> None:
    """The samples from `first` to `end`."""
    rays, found, line = cut.rays, room.weighed, room.lines[0]
    offset, gain = _F((32768 - cut.zero) * cut.gain), _F(cut.gain / UNIT_WEIGHT)
    for start in range(first, end, found.size):
        corners, phases, places = rays.corners[start : start + found.size], rays.phases[start:], rays.places[start:]
        for n in range(corners.size):
            found[n] = weigh_block(window, corners[n], stride, rays.weights, 16 * np.int64(phases[n]))
        for n in range(corners.size):
            line[n] = _level(_F(found[n]) * gain + offset)
        for n in range(corners.size):
            out[places[n]] = line[n]


@lean_kernel
def _mean(a: np.uint16, b: np.uint16) -> np.uint16:
    """One vector instruction."""
    return _U((np.uint32(a) + np.uint32(b) + np.uint32(1)) >> np.uint32(1))


@lean_kernel
def _smooth(line: np.ndarray, room: int, width: int, gap: int, out: np.ndarray) -> None:
    """Weights of 1/4, 1/2 and 1/4, `gap` apart. `line` holds the row, with `room` at each end to mirror it into."""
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
def _condition(raw: np.ndarray, cut: Cut, top: int, bottom: int, zero: float, gain: float, into: Room) -> None:
    """Bin, level, clear and smooth the strip's rows from `top` to `bottom`. `raw` may be the strip itself."""
    strip, lines, sums = into.levels, into.lines, into.sums
    width, binning, gaps, room = cut.width, cut.binning, cut.gaps, (lines.shape[1] - _whole_vectors(cut.width)) // 2
    whole, levels = binning == 1 and not cut.mark_gain.size and zero % 1 == 0 and gain % 1 == 0, lines[0, room:]
    for row in range(top, bottom):
        if whole:
            _spread(raw[row], int(zero), int(gain), levels)
        else:
            for x in range(width):
                sums[x] = _F(-zero * gain)
            for part in range(binning * row, binning * (row + 1)):
                for x in range(width):
                    sums[x] += _F(raw[part, x]) * _F(gain / binning)
            for x in range(width if cut.mark_gain.size else 0):
                sums[x] = (sums[x] - cut.mark_offset[row, x]) * cut.mark_gain[row, x]
            for x in range(width):
                levels[x] = _level(sums[x])
        for i in range(gaps.size):
            _smooth(lines[i & 1], room, width, gaps[i], lines[~i & 1, room:] if i + 1 < gaps.size else strip[row])
        for x in range(0 if gaps.size else width):
            strip[row, x] = levels[x]


@lean_kernel
def cut_rows(windows: Windows, t: int, cut: Cut, top: int, bottom: int, room: Room) -> bool:
    """Put these rows of frame `t`'s strip into `room.levels`, and return whether its file could be read.

    A frame's first call takes the lowest rows.
    """
    ring, zero, gain = cut.rays.corners.size > 0, cut.zero, cut.gain
    raw, first, end = room.levels[cut.depth * (cut.binning > 1) :], top * cut.binning, bottom * cut.binning
    flat, whole = raw.reshape(-1), ring or cut.turn != 0  # each of the strip's rows then needs all of the frame's
    if bottom == cut.depth or not whole:
        start, rows = (0, windows.rows) if whole else (first, end - first)
        if not fetch(windows, t, start, rows, cut.turn, room.slab, room.window if ring else flat[start * cut.width :]):
            return False
    if ring:
        _unroll(room.window, windows.columns, cut, first * cut.width, end * cut.width, room, flat)
        zero, gain = 0.0, 1.0
    if cut.binning > 1 or cut.mark_gain.size or cut.gaps.size or zero != 0 or gain != 1:
        _condition(raw, cut, top, bottom, zero, gain, room)
    return True


@kernel
def cut_strips(windows: Windows, cut: Cut, out: np.ndarray) -> bool:
    """Fill `out`, (frames, rows, columns), and return whether all could be read."""
    room = room_for(windows, cut)
    for t in range(out.shape[0]):
        if not cut_rows(windows, t, cut, 0, cut.depth, room):
            return False
        for row in range(cut.depth):
            for x in range(cut.width):
                out[t, row, x] = room.levels[row, x]
    return True
