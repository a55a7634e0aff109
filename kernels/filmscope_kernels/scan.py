"""Which pixels of a strip lie on an edge, as a bit each.

A word holds 16 rows of one column, with the uppermost in its lowest bit. The words are (rows / 16, columns).
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import empty, max, min, zeros
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels._lanes import (
    LANES,
    any_set,
    common,
    each,
    excess,
    greater,
    lesser,
    load,
    low_bits,
    mean,
    plus,
    share,
    store,
    where,
    zeros_above,
    zeros_below,
)
from filmscope_kernels.edges import Filters, coarse_step

WORD = 16
_HALF = WORD // 2  # rows that share a threshold
_NO_ROW = 32767
_GLIMPSE = 57344  # of the threshold, in 65536ths: a glimpse's rows may straddle an edge's peak


class Marked(NamedTuple):
    """The edges of one strip. The rows of `words` and `steps` have room for a vector beyond the last column."""

    words: np.ndarray
    steps: np.ndarray  # the coarse filter's value at each pixel that has its bit
    first: np.ndarray  # the rows between which each column has edges
    last: np.ndarray  # -1 where it has none
    places: np.ndarray  # room to work in


@kernel
def marked_for(depth: int, width: int) -> Marked:
    words, padded = -(-depth // WORD), width + 2 * LANES  # rows a power of two apart would fight for cache lines
    return Marked(
        zeros((words, padded), np.uint16),
        empty((words * WORD, padded), np.uint16),
        empty(width, np.int16),
        empty(width, np.int16),
        empty((2 * WORD, 4), np.int64),
    )


@inlined_kernel
def _pair(strip: np.ndarray, places: np.ndarray, row: int, first: int, x: int) -> np.ndarray:
    """The mean of two rows, in a vector of columns."""
    return mean(load(strip, places[np.uint64(row), first] + x), load(strip, places[np.uint64(row), first + 1] + x))


@inlined_kernel
def _glimpse(strip: np.ndarray, places: np.ndarray, pairs: int, x: int) -> tuple[np.ndarray, np.ndarray]:
    """In two vectors of columns, the greatest rise from a pair of rows to the next but one.

    It has the noise of the coarse filter and spans a little more, for a quarter of the work.
    """
    a, b = _pair(strip, places, WORD, 0, x), _pair(strip, places, WORD + 1, 0, x)
    c, d = _pair(strip, places, WORD, 0, x + LANES), _pair(strip, places, WORD + 1, 0, x + LANES)
    left = right = each(0)
    for row in range(WORD + 2, WORD + pairs):
        e, f = _pair(strip, places, row, 0, x), _pair(strip, places, row, 0, x + LANES)
        left, right = greater(left, excess(e, a)), greater(right, excess(f, c))
        a, b, c, d = b, e, d, f
    return left, right


@inlined_kernel
def _mark(
    strip: np.ndarray, word: int, x: int, threshold: np.ndarray, lights: tuple[int, int], ends: np.ndarray, into: Marked
) -> None:
    """One word of a vector of columns."""
    top, stride, places, bits = WORD * word, into.steps.shape[1], into.places, each(0)
    for half in range(1, -1, -1):
        least = share(load(threshold, x), each(lights[half]))
        for i in range(_HALF):
            row = _HALF * half + _HALF - 1 - i
            step = excess(_pair(strip, places, row, 0, x), _pair(strip, places, row, 2, x))
            bits = plus(plus(bits, bits), lesser(excess(step, least), each(1)))
            store(into.steps, (top + row) * stride + x, step)
    bits = common(bits, low_bits(lesser(excess(load(ends, x), each(top)), each(WORD))))
    store(into.words, word * stride + x, bits)
    first, last = load(into.first, x), load(into.last, x)
    store(into.first, x, where(bits, lesser(first, plus(each(top), zeros_below(bits))), first))
    store(into.last, x, where(bits, excess(each(top + WORD - 1), zeros_above(bits)), last))


@lean_kernel
def _scan_narrow(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    threshold: np.ndarray,
    fall: np.ndarray,
    ends: np.ndarray,
    into: Marked,
) -> None:
    """A pixel at a time, where the strip is too narrow for vectors."""
    for x in range(strip.shape[1]):
        for row in range(ends[x]):
            light = fall[min(row - row % _HALF + _HALF // 2, strip.shape[0] - 1)]
            step = coarse_step(strip, filters, sign, row, x)
            if step > np.int64(threshold[x]) * light >> 16:
                into.words[row // WORD, x] |= 1 << row % WORD
                into.steps[row, x], into.first[x], into.last[x] = step, min(into.first[x], row), row


@lean_kernel
def scan(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    threshold: np.ndarray,
    fall: np.ndarray,
    ends: np.ndarray,
    into: Marked,
) -> None:
    """Mark where the coarse filter passes `threshold`, above each column's row `ends`.

    `fall` lowers the threshold in each row, in 65536ths, as a dye dims the light on its way from the wall.
    A block of 16 rows by 32 columns in which a glimpse shows nothing is passed over, so lone faint marks may be missed.
    """
    bottom, width, places = strip.shape[0] - 1, strip.shape[1], into.places
    for x in range(width):
        into.first[x], into.last[x] = _NO_ROW, -1
    for word in range(into.words.shape[0]):
        for x in range(width):
            into.words[word, x] = 0
    if width < 2 * LANES:
        _scan_narrow(strip, filters, sign, threshold, fall, ends, into)
        return
    gap = (filters.far + 1) // 2
    pairs = -(-WORD // (2 * gap)) + 3
    for word in range(into.words.shape[0]):
        top = WORD * word
        lights = fall[min(top + _HALF // 2, bottom)], fall[min(top + WORD - _HALF // 2, bottom)]
        for i in range(WORD):
            for j, offset in enumerate((filters.near, filters.far, -filters.near, -filters.far)):
                places[i, j] = width * min(max(top + i + sign * offset, 0), bottom)
        for i in range(2 * pairs):
            row = top - 3 * gap + gap // 2 + gap * (i if sign > 0 else 2 * pairs - 1 - i)
            places[WORD + i // 2, i % 2] = width * min(max(row, 0), bottom)
        light = share(each(min(lights[0], lights[1])), each(_GLIMPSE))
        for start in range(0, width, 2 * LANES):  # two vectors are a cache line
            x = min(start, width - 2 * LANES)
            if not any_set(excess(greater(load(ends, x), load(ends, x + LANES)), each(top))):
                continue
            left, right = _glimpse(strip, places, pairs, x)
            left = excess(left, share(load(threshold, x), light))
            if any_set(greater(left, excess(right, share(load(threshold, x + LANES), light)))):
                for part in range(x, x + 2 * LANES, LANES):
                    _mark(strip, word, part, threshold, lights, ends, into)
