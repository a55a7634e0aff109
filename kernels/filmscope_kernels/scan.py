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
    either,
    equal,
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
_PAIRS = 11  # of rows, in a glimpse of a word. The count is fixed so that the compiler unrolls the loop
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
def _glimpse(strip: np.ndarray, places: np.ndarray, x: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The greatest rise from a pair of rows to the next but one: in each half of a word, for two vectors of columns.

    It has the noise of the coarse filter and spans a little more, for a quarter of the work.
    """
    a, b = _pair(strip, places, WORD, 0, x), _pair(strip, places, WORD + 1, 0, x)
    c, d = _pair(strip, places, WORD, 0, x + LANES), _pair(strip, places, WORD + 1, 0, x + LANES)
    left = right = first_left = first_right = each(0)
    for pair in range(2, _PAIRS):
        e, f = _pair(strip, places, WORD + pair, 0, x), _pair(strip, places, WORD + pair, 0, x + LANES)
        left, right = greater(left, excess(e, a)), greater(right, excess(f, c))
        if pair == _PAIRS // 2 + 1:  # this rise lies between the halves, and counts for both
            first_left, first_right, left, right = left, right, excess(e, a), excess(f, c)
        a, b, c, d = b, e, d, f
    return first_left, left, first_right, right


@inlined_kernel
def _half_bits(strip: np.ndarray, top: int, half: int, x: int, least: np.ndarray, into: Marked) -> np.ndarray:
    """The bits of one half of a word, where the coarse filter is over `least`."""
    stride, bits, enough = into.steps.shape[1], each(0), plus(least, each(1))
    for i in range(_HALF):
        row = _HALF * half + i
        step = excess(_pair(strip, into.places, row, 0, x), _pair(strip, into.places, row, 2, x))
        bits = mean(bits, equal(lesser(step, enough), enough))  # shifts them down, and puts the new one on top
        store(into.steps, (top + row) * stride + x, step)
    return bits if half else share(bits, each(1 << WORD - _HALF))


@inlined_kernel
def _note(bits: np.ndarray, word: int, x: int, ends: np.ndarray, into: Marked) -> None:
    """One word of a vector of columns. A row's last vectors may overlap those before."""
    top, place = WORD * word, word * into.words.shape[1] + x
    if any_set(excess(each(top + WORD), load(ends, x))):
        bits = common(bits, low_bits(lesser(excess(load(ends, x), each(top)), each(WORD))))
    bits = either(bits, load(into.words, place))
    store(into.words, place, bits)
    first, last = load(into.first, x), load(into.last, x)
    store(into.first, x, where(bits, lesser(first, plus(each(top), zeros_below(bits))), first))
    store(into.last, x, where(bits, excess(each(top + WORD - 1), zeros_above(bits)), last))


@lean_kernel
def _place_rows(strip: np.ndarray, filters: Filters, sign: int, top: int, places: np.ndarray) -> None:
    """Where the coarse filter's four rows lie for each row of a word, and then each pair of the word's glimpse."""
    bottom, width, gap = strip.shape[0] - 1, strip.shape[1], (filters.far + 1) // 2
    for i in range(WORD):
        for j, offset in enumerate((filters.near, filters.far, -filters.near, -filters.far)):
            places[i, j] = width * min(max(top + i + sign * offset, 0), bottom)
    reach = -(-_HALF // (2 * gap)) + 1  # a wide filter needs fewer pairs, so the outermost are repeated
    for pair in range(_PAIRS):
        row = top + _HALF + gap // 2 + 2 * gap * sign * min(max(pair - _PAIRS // 2, -reach), reach)
        for j in range(2):
            places[WORD + pair, j] = width * min(max(row - gap * j, 0), bottom)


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
    A block of 8 rows by 16 columns in which a glimpse shows nothing is passed over, so lone faint marks may be missed.
    """
    (depth, width), places = strip.shape, into.places
    words = -(-depth // WORD)
    for x in range(width):
        into.first[x], into.last[x] = _NO_ROW, -1
    for word in range(words):
        for x in range(width):
            into.words[word, x] = 0
    if width < 2 * LANES:
        _scan_narrow(strip, filters, sign, threshold, fall, ends, into)
        return
    for word in range(words):
        top = WORD * word
        upper, lower = fall[min(top + _HALF // 2, depth - 1)], fall[min(top + WORD - _HALF // 2, depth - 1)]
        light = share(each(min(upper, lower)), each(_GLIMPSE))
        _place_rows(strip, filters, sign, top, places)
        for start in range(0, width, 2 * LANES):  # two vectors are a cache line
            x = min(start, width - 2 * LANES)
            if not any_set(excess(greater(load(ends, x), load(ends, x + LANES)), each(top))):
                continue
            a, b, c, d = _glimpse(strip, places, x)
            left, right = share(load(threshold, x), light), share(load(threshold, x + LANES), light)
            if not any_set(greater(excess(greater(a, b), left), excess(greater(c, d), right))):
                continue
            seen = any_set(excess(a, left)) + 2 * any_set(excess(b, left))
            seen += 4 * any_set(excess(c, right)) + 8 * any_set(excess(d, right))
            while seen:
                halves, bits = seen & 3, each(0)
                while halves:
                    half, halves = (halves & 1) ^ (sign > 0), halves & (halves - 1)
                    least = share(load(threshold, x), each(lower if half else upper))
                    bits = plus(bits, _half_bits(strip, top, half, x, least, into))
                if any_set(bits):
                    _note(bits, word, x, ends, into)
                seen, x = seen >> 2, x + LANES
