"""Edges in the columns of a strip: first to the nearest row, then to a fraction of one.

A strip is a picture turned so that the wall is at the bottom, as 8 or 16 bit integers. An edge of
sign +1 is brighter below than above. Every long loop runs along a row, so that it vectorises; the
casts keep Numba from widening the lanes to 64 bits.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels._lanes import LANES, common, each, excess, least, load, plus, store, where

# The rows of `Scratch.edge`.
POSITION = 0  # by the wide filter
SKEW = 1  # the narrow filter's position less the wide one's: noise alone, on a lone symmetric edge
STRENGTH = 2  # the height of the step, in counts
SHARPNESS = 3  # the curvature of the response's peak; the position's noise is inversely proportional to it
PHASE = 4  # the position less the nearest row
SPREAD = 5  # the variance of the Gaussian through the peak, in rows²
CLIPPED = 6  # 1 where the bright side is saturated
FIELDS = 7

_F = np.float32
_TILE = 256  # columns whose responses stay in the processor's nearest cache
_UNSIGNED = 32768  # is added to rows, so that those above the strip keep their order in lanes
_DONE = 65535


class Filters(NamedTuple):
    """Derivative filters that suit one blur."""

    near: int  # the coarse filter compares the rows at these two distances above and below
    far: int
    wide: np.ndarray  # one side's taps of two derivatives of Gaussians, scaled to a peak of 1 on a unit step
    narrow: np.ndarray
    narrowing: float  # on an ideal edge, the wide response's variance over the narrow one's
    blur: float
    spread: float  # SPREAD of an ideal edge
    white: int  # the level from which a pixel is saturated
    clip_shifts: np.ndarray  # how far clipping has moved an edge that lacks 0, 1/16, 2/16... of its blur's variance


class Scratch(NamedTuple):
    window: np.ndarray
    levels: np.ndarray
    responses: np.ndarray
    rows: np.ndarray
    edge: np.ndarray


@kernel
def scratch_for(filters: Filters, width: int) -> Scratch:
    padded = width + 16  # rows a power of two apart would fight for the same cache lines
    depth = 2 * filters.wide.size + 4
    return Scratch(
        empty((depth, padded), np.uint16),
        empty((depth, _TILE + 16), np.float32),
        empty((8, padded), np.float32),
        empty(padded, np.int16),
        empty((FIELDS, padded), np.float32),
    )


@inlined_kernel
def coarse_step(strip: np.ndarray, filters: Filters, sign: int, row: int, x: int) -> int:
    """The coarse filter at one pixel, as `scan` computes it."""
    last = strip.shape[0] - 1
    below = np.int64(strip[min(row + filters.near, last), x]) + np.int64(strip[min(row + filters.far, last), x])
    above = np.int64(strip[max(row - filters.near, 0), x]) + np.int64(strip[max(row - filters.far, 0), x])
    return int(sign * (((below + 1) >> 1) - ((above + 1) >> 1)))


@lean_kernel
def strongest(strip: np.ndarray, filters: Filters, sign: int, x: int, top: int, bottom: int) -> tuple[int, int]:
    """The strongest edge of a column between two rows: the row just above it, and its coarse step."""
    best_row, best = max(top, 0), 0
    for row in range(max(top, 0), min(bottom, strip.shape[0] - 1) + 1):
        step = coarse_step(strip, filters, sign, row, x)
        if step > best:
            best_row, best = row, step
    return row_above(strip, filters, sign, best_row, x), best


@inlined_kernel
def row_above(strip: np.ndarray, filters: Filters, sign: int, peak: int, x: int) -> int:
    """Of the coarse filter's peak row and the one before, the one that has the edge just below it."""
    if peak <= 0 or peak >= strip.shape[0] - 1:
        return peak
    before, after = coarse_step(strip, filters, sign, peak - 1, x), coarse_step(strip, filters, sign, peak + 1, x)
    return peak - 1 if before > after else peak


@inlined_kernel
def _row_of(strip: np.ndarray, row: int, x: int) -> np.ndarray:
    """A vector of columns. The first and last rows stand for those beyond them."""
    return load(strip, strip.shape[1] * min(max(row, 0), strip.shape[0] - 1) + x)


@lean_kernel
def gather(strip: np.ndarray, columns: np.ndarray, rows: np.ndarray, count: int, window: np.ndarray) -> None:
    """Copy the pixels round each of `rows` side by side, so that the filters can run along the window's rows."""
    (height, width), (depth, stride) = strip.shape, window.shape
    lead = (depth - 1) // 2
    if columns.size or width < LANES:
        for n in range(count):
            for k in range(depth):
                window[k, n] = strip[min(max(rows[n] - lead + k, 0), height - 1), columns[n] if columns.size else n]
        return
    # Neighbouring columns have their edges in a few rows, so they are copied together, for four such rows at a time.
    for start in range(0, width, LANES):
        x = min(start, width - LANES)
        waiting = plus(load(rows, x), each(_UNSIGNED))
        for _ in range(LANES):
            row = np.int64(least(waiting))
            if row == _DONE:
                break
            beyond, top = excess(waiting, each(row)), row - _UNSIGNED - lead
            these, by_one, by_two = excess(each(4), beyond), common(beyond, each(1)), common(beyond, each(2))
            above, middle, pixels = _row_of(strip, top, x), _row_of(strip, top + 1, x), _row_of(strip, top + 2, x)
            first, second = where(by_one, middle, above), where(by_one, pixels, middle)
            for k in range(depth):
                above, pixels = pixels, _row_of(strip, top + k + 3, x)
                third, place = where(by_one, pixels, above), k * stride + x
                store(window, place, where(these, where(by_two, third, first), load(window, place)))
                first, second = second, third
            waiting = where(these, each(_DONE), waiting)


@lean_kernel
def _log_ratio(a: np.float32, b: np.float32) -> np.float32:
    """Half of ln(a / b) by a Padé form of artanh, which vectorises where a call of log would not."""
    total = abs(a) + abs(b) + _F(1e-6)
    gap = min(max(a - b, _F(-0.9) * total), _F(0.9) * total)
    total2, gap2 = _F(15) * total * total, gap * gap
    return gap * (total2 - _F(4) * gap2) / (total * (total2 - _F(9) * gap2))


@lean_kernel
def _filter(
    window: np.ndarray, filters: Filters, sign: int, start: int, count: int, levels: np.ndarray, responses: np.ndarray
) -> None:
    """The wide and then the narrow filter's response at four rows of the window's columns from `start` on."""
    radius, way = filters.wide.size, _F(sign)
    for k in range(window.shape[0]):
        pixels = window[k, start:]
        for n in range(count):
            levels[k, n] = _F(pixels[n])
    for j in range(4):
        by_wide, by_narrow, middle = responses[j], responses[4 + j], j + radius
        # Two taps a pass, after one that takes the odd one out.
        a, c = way * filters.wide[0] * _F(radius % 2), way * filters.narrow[0] * _F(radius % 2)
        below, above = levels[middle + 1], levels[middle - 1]
        for n in range(count):
            by_wide[n], by_narrow[n] = a * (below[n] - above[n]), c * (below[n] - above[n])
        for k in range(radius % 2, radius, 2):
            a, b = way * filters.wide[k], way * filters.wide[k + 1]
            c, d = way * filters.narrow[k], way * filters.narrow[k + 1]
            below, above = levels[middle + k + 1], levels[middle - k - 1]
            lower, upper = levels[middle + k + 2], levels[middle - k - 2]
            for n in range(count):
                near, far = below[n] - above[n], lower[n] - upper[n]
                by_wide[n] += a * near + b * far
                by_narrow[n] += c * near + d * far


@lean_kernel
def _fit_peaks(
    responses: np.ndarray, filters: Filters, rows: np.ndarray, start: int, count: int, edge: np.ndarray
) -> None:
    """The position is the peak of the Gaussian through three responses, which is exact for Gaussian blur."""
    w0, w1, w2, w3 = responses[0], responses[1], responses[2], responses[3]
    n0, n1, n2, n3 = responses[4], responses[5], responses[6], responses[7]
    position, skew, strength = edge[POSITION, start:], edge[SKEW, start:], edge[STRENGTH, start:]
    sharpness, phase, spread, rows = edge[SHARPNESS, start:], edge[PHASE, start:], edge[SPREAD, start:], rows[start:]
    for n in range(count):
        a, b, c, d = w0[n], w1[n], w2[n], w3[n]
        lower = c > b
        before, middle, after = (b if lower else a), (c if lower else b), (d if lower else c)
        rise, fall = _log_ratio(middle, before), _log_ratio(middle, after)
        variance = _F(0.5) / max(rise + fall, _F(1e-4))
        offset = min(max((rise - fall) * variance, _F(-2)), _F(2))
        phase[n], spread[n] = offset, variance
        position[n] = _F(rows[n]) + (_F(1) if lower else _F(0)) + offset
        strength[n] = middle + _F(0.25) * offset * (after - before)
        sharpness[n] = _F(2) * middle - before - after
    # The narrow response's slope at the wide one's peak. Its own curvature is too noisy to divide by.
    narrowing = _F(1 / filters.narrowing)
    for n in range(count):
        a, b, c, d = n0[n], n1[n], n2[n], n3[n]
        lower = w2[n] > w1[n]
        middle = c if lower else b
        rise, fall = _log_ratio(middle, b if lower else a), _log_ratio(middle, d if lower else c)
        skew[n] = (rise - fall - _F(2) * phase[n] * (rise + fall)) * spread[n] * narrowing


@lean_kernel
def locate(
    strip: np.ndarray, filters: Filters, sign: int, columns: np.ndarray, rows: np.ndarray, count: int, scratch: Scratch
) -> None:
    """Fill `scratch.edge[:, :count]` for edges that lie between `rows - 0.5` and `rows + 1.5`.

    With no `columns`, there is an edge in every column.
    """
    gather(strip, columns, rows, count, scratch.window)
    window, radius, clipped = scratch.window, filters.wide.size, scratch.edge[CLIPPED]
    for start in range(0, count, _TILE):
        _filter(window, filters, sign, start, min(_TILE, count - start), scratch.levels, scratch.responses)
        _fit_peaks(scratch.responses, filters, rows, start, min(_TILE, count - start), scratch.edge)
    bright, white = window[radius + 2 + filters.far if sign > 0 else radius + 1 - filters.far], np.int32(filters.white)
    for n in range(count):
        clipped[n] = _F(1) if np.int32(bright[n]) >= white else _F(0)


@lean_kernel
def clip_shift(filters: Filters, spread: float, slope: float) -> float:
    """How far saturation has moved an edge toward its dark side, judged by how much it has narrowed it."""
    oblique = 1 + slope * slope
    lack = (filters.spread + filters.blur**2 * slope * slope - spread) / (filters.blur**2 * oblique)
    place = min(max(16 * lack, 0.0), filters.clip_shifts.size - 1.001)
    i = int(place)
    return float(
        np.sqrt(oblique) * ((i + 1 - place) * filters.clip_shifts[i] + (place - i) * filters.clip_shifts[i + 1])
    )
