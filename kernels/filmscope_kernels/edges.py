"""Edges in the columns of a strip: first to the nearest row, then to a fraction of one.

A strip is a picture turned so that the wall is at the bottom, as 8 or 16 bit integers. An edge of
sign +1 is brighter below than above. Every long loop runs along a row, so that it vectorises; the
casts keep Numba from widening the lanes to 64 bits.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._jit import kernel

NO_ROW = 32767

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
    responses: np.ndarray
    offsets: np.ndarray
    edge: np.ndarray


@kernel
def scratch_for(filters: Filters, width: int) -> Scratch:
    padded = width + 16  # rows a power of two apart would fight for the same cache lines
    return Scratch(
        np.zeros((2 * filters.wide.size + 4, padded), np.uint16),
        np.zeros((8, padded), np.float32),
        np.zeros(padded, np.uint32),
        np.zeros((FIELDS, padded), np.float32),
    )


@kernel
def coarse_step(strip: np.ndarray, filters: Filters, sign: int, row: int, x: int) -> int:
    """The coarse filter at one pixel, as `scan` computes it."""
    last = strip.shape[0] - 1
    below = np.int64(strip[min(row + filters.near, last), x]) + np.int64(strip[min(row + filters.far, last), x])
    above = np.int64(strip[max(row - filters.near, 0), x]) + np.int64(strip[max(row - filters.far, 0), x])
    return int(sign * (((below + 1) >> 1) - ((above + 1) >> 1)))


@kernel
def _rise(a: np.uint16, b: np.uint16, c: np.uint16, d: np.uint16) -> np.uint16:
    """The mean of a and b less that of c and d, or 0: three vector instructions."""
    high = np.uint16((np.uint32(a) + np.uint32(b) + np.uint32(1)) >> np.uint32(1))
    low = np.uint16((np.uint32(c) + np.uint32(d) + np.uint32(1)) >> np.uint32(1))
    return np.uint16(max(high, low) - low)


@kernel
def dimmed(threshold: int, fall: int) -> np.uint16:
    """A threshold times `fall` / 65536: one vector instruction."""
    return np.uint16((np.uint32(threshold) * np.uint32(fall)) >> np.uint32(16))


@kernel
def scan(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    threshold: np.ndarray,
    fall: np.ndarray,
    limit: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> None:
    """In each column, the first and last row down to `limit` where the coarse filter passes `threshold`.

    `fall` lowers the threshold in each row, as a dye dims the light on its way from the wall.
    """
    bottom, width = strip.shape[0] - 1, strip.shape[1]
    deepest = np.int16(0)
    for x in range(width):
        first[x], last[x] = NO_ROW, -1
        deepest = max(deepest, limit[x])
    near, far, end = sign * filters.near, sign * filters.far, min(int(deepest), bottom)
    # Two rows a pass halve the traffic to `first` and `last`, and to the loop's own overhead.
    for row in range(0, end + 1, 2):
        below = min(row + 1, end)
        a, b = strip[min(max(row + near, 0), bottom)], strip[min(max(row + far, 0), bottom)]
        c, d = strip[min(max(row - near, 0), bottom)], strip[min(max(row - far, 0), bottom)]
        e, f = strip[min(max(below + near, 0), bottom)], strip[min(max(below + far, 0), bottom)]
        g, h = strip[min(max(below - near, 0), bottom)], strip[min(max(below - far, 0), bottom)]
        upper, lower, light = np.int16(row), np.int16(below), fall[row]
        for x in range(width):
            least = dimmed(threshold[x], light)
            up = (_rise(a[x], b[x], c[x], d[x]) > least) & (upper <= limit[x])
            low = (_rise(e[x], f[x], g[x], h[x]) > least) & (lower <= limit[x])
            first[x] = min(first[x], upper if up else (lower if low else np.int16(NO_ROW)))
            last[x] = max(last[x], lower if low else (upper if up else np.int16(-1)))


@kernel
def strongest(strip: np.ndarray, filters: Filters, sign: int, x: int, top: int, bottom: int) -> tuple[int, int]:
    """The strongest edge of a column between two rows: the row just above it, and its coarse step."""
    best_row, best = max(top, 0), 0
    for row in range(max(top, 0), min(bottom, strip.shape[0] - 1) + 1):
        step = coarse_step(strip, filters, sign, row, x)
        if step > best:
            best_row, best = row, step
    return row_above(strip, filters, sign, best_row, x), best


@kernel
def row_above(strip: np.ndarray, filters: Filters, sign: int, peak: int, x: int) -> int:
    """Of the coarse filter's peak row and the one before, the one that has the edge just below it."""
    if peak <= 0 or peak >= strip.shape[0] - 1:
        return peak
    before, after = coarse_step(strip, filters, sign, peak - 1, x), coarse_step(strip, filters, sign, peak + 1, x)
    return peak - 1 if before > after else peak


@kernel
def _gather(strip: np.ndarray, columns: np.ndarray, rows: np.ndarray, count: int, scratch: Scratch) -> None:
    """Copy the pixels round each edge side by side, so that the filters can run along rows."""
    window, offsets = scratch.window, scratch.offsets
    height, width = strip.shape
    depth = window.shape[0]
    lead = depth // 2 - 1
    cut = 0
    if height >= depth:
        for n in range(count):
            top = rows[n] - lead
            inside = min(max(top, 0), height - depth)
            cut += top != inside
            offsets[n] = inside * width + columns[n]
        pixels = strip.reshape(-1)
        for k in range(0, depth, 2):
            shift, next_shift = np.uint64(k * width), np.uint64((k + 1) * width)
            for n in range(count):
                offset = np.uint64(offsets[n])
                window[k, n], window[k + 1, n] = pixels[offset + shift], pixels[offset + next_shift]
    if cut or height < depth:
        for n in range(count):
            top = rows[n] - lead
            if top < 0 or top > height - depth:
                for k in range(depth):
                    window[k, n] = strip[min(max(top + k, 0), height - 1), columns[n]]


@kernel
def _log_ratio(a: np.float32, b: np.float32) -> np.float32:
    """Half of ln(a / b) by a Padé form of artanh, which vectorises where a call of log would not."""
    z = min(max((a - b) / (abs(a) + abs(b) + _F(1e-6)), _F(-0.9)), _F(0.9))
    return z * (_F(15) - _F(4) * z * z) / (_F(15) - _F(9) * z * z)


@kernel
def locate(
    strip: np.ndarray, filters: Filters, sign: int, columns: np.ndarray, rows: np.ndarray, count: int, scratch: Scratch
) -> None:
    """Fill `scratch.edge[:, :count]` for edges that lie between `rows - 0.5` and `rows + 1.5`.

    The position is the peak of the Gaussian through three responses, which is exact for Gaussian blur.
    """
    _gather(strip, columns, rows, count, scratch)
    window, responses, edge = scratch.window, scratch.responses, scratch.edge
    radius = filters.wide.size
    for j in range(4):
        for n in range(count):
            responses[j, n] = responses[4 + j, n] = _F(0)
        for k in range(radius):
            wide, narrow = _F(sign * filters.wide[k]), _F(sign * filters.narrow[k])
            below, above = j + radius + k + 1, j + radius - k - 1
            for n in range(count):
                step = _F(window[below, n]) - _F(window[above, n])
                responses[j, n] += wide * step
                responses[4 + j, n] += narrow * step
    w0, w1, w2, w3 = responses[0], responses[1], responses[2], responses[3]
    n0, n1, n2, n3 = responses[4], responses[5], responses[6], responses[7]
    position, skew, strength, sharpness, phase = edge[0], edge[1], edge[2], edge[3], edge[4]
    spread, clipped = edge[5], edge[6]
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
    bright, white = window[radius + 2 + filters.far if sign > 0 else radius + 1 - filters.far], np.int32(filters.white)
    for n in range(count):
        clipped[n] = _F(1) if np.int32(bright[n]) >= white else _F(0)


@kernel
def clip_shift(filters: Filters, spread: float, slope: float) -> float:
    """How far saturation has moved an edge toward its dark side, judged by how much it has narrowed it."""
    oblique = 1 + slope * slope
    lack = (filters.spread + filters.blur**2 * slope * slope - spread) / (filters.blur**2 * oblique)
    place = min(max(16 * lack, 0.0), filters.clip_shifts.size - 1.001)
    i = int(place)
    return float(
        np.sqrt(oblique) * ((i + 1 - place) * filters.clip_shifts[i] + (place - i) * filters.clip_shifts[i + 1])
    )
