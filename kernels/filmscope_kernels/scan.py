"""Which pixels of a strip lie on an edge, as a bit each.

A word holds 16 rows of one column, with the uppermost in its lowest bit. The words are (rows / 16, columns).
"""

import numpy as np

from filmscope_kernels._jit import lean_kernel
from filmscope_kernels._lanes import (
    LANES,
    any_set,
    each,
    excess,
    greater,
    leading_zeros,
    lesser,
    load,
    mean,
    plus,
    prefetch,
    share,
    store,
    trailing_zeros,
)
from filmscope_kernels.edges import Filters, coarse_step

WORD = 16
_HALF = WORD // 2  # rows that share a threshold
_NO_ROW = 32767
_U = np.uint16


@lean_kernel
def _step(strip: np.ndarray, places: np.ndarray, x: int) -> np.ndarray:
    """`coarse_step` in a vector of columns, or 0. `places` are those of its four rows."""
    below = mean(load(strip, places[0] + x), load(strip, places[1] + x))
    return excess(below, mean(load(strip, places[2] + x), load(strip, places[3] + x)))


@lean_kernel
def _with_bit(bits: np.ndarray, step: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    return plus(plus(bits, bits), lesser(excess(step, threshold), each(1)))


@lean_kernel
def _may_pass(strip: np.ndarray, place: int, stride: int, rows: int, threshold: tuple[np.ndarray, np.ndarray]) -> bool:
    """Whether any pixel of two vectors' columns exceeds an earlier one by the threshold. Mostly none does."""
    low_left = low_right = each(65535)
    left = right = each(0)
    for _ in range(rows):
        a, b = load(strip, place), load(strip, place + LANES)
        low_left, low_right = lesser(low_left, a), lesser(low_right, b)
        left, right = greater(left, excess(a, low_left)), greater(right, excess(b, low_right))
        prefetch(strip, place + 4 * LANES)  # the processor does not foresee a walk down the columns
        place += stride
    return bool(any_set(greater(excess(left, threshold[0]), excess(right, threshold[1]))))


@lean_kernel
def scan(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    threshold: np.ndarray,
    fall: np.ndarray,
    places: np.ndarray,
    words: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Fill `words` with where the coarse filter passes `threshold`, and `steps` with its value there.

    `places` is room for (WORD, 4) numbers.
    `fall` lowers the threshold in each row, in 65536ths, as a dye dims the light on its way from the wall.
    """
    bottom, width = strip.shape[0] - 1, strip.shape[1]
    for word in range(words.shape[0]):
        top = WORD * word
        lights = fall[min(top + _HALF // 2, bottom)], fall[min(top + WORD - _HALF // 2, bottom)]
        if width < 2 * LANES:
            for x in range(width):
                words[word, x] = 0
                for i in range(WORD):
                    least = np.int64(threshold[x]) * lights[i // _HALF] >> 16
                    steps[top + i, x] = max(coarse_step(strip, filters, sign, min(top + i, bottom), x), 0)
                    words[word, x] |= (steps[top + i, x] > least) << i
            continue
        for i in range(WORD):
            for j, offset in enumerate((filters.near, filters.far, -filters.near, -filters.far)):
                places[i, j] = width * min(max(top + i + sign * offset, 0), bottom)
        upper, lower = max(top - filters.far, 0), min(top + WORD - 1 + filters.far, bottom)
        for start in range(0, width, 2 * LANES):  # two vectors are a cache line
            x = min(start, width - 2 * LANES)
            left = right = each(0)
            light = each(min(lights))
            lowest = share(load(threshold, x), light), share(load(threshold, x + LANES), light)
            some = _may_pass(strip, width * (upper if sign > 0 else lower) + x, sign * width, lower - upper + 1, lowest)
            for half in range(1 if some else -1, -1, -1):
                light = each(lights[half])
                least_left, least_right = share(load(threshold, x), light), share(load(threshold, x + LANES), light)
                for i in range(_HALF):
                    row = _HALF * half + _HALF - 1 - i
                    a, b = _step(strip, places[np.uint64(row)], x), _step(strip, places[np.uint64(row)], x + LANES)
                    left, right = _with_bit(left, a, least_left), _with_bit(right, b, least_right)
                    store(steps, (top + row) * steps.shape[1] + x, a)
                    store(steps, (top + row) * steps.shape[1] + x + LANES, b)
            store(words, word * width + x, left)
            store(words, word * width + x + LANES, right)


@lean_kernel
def extent(words: np.ndarray, limit: np.ndarray, first: np.ndarray, last: np.ndarray) -> None:
    """Clear the bits below each column's row `limit`, and find its first and last. `last` is -1 where there is none."""
    count, width = words.shape
    highest = np.int16(_NO_ROW)
    for x in range(width):
        highest = min(highest, limit[x])
        first[x], last[x] = _NO_ROW, -1
    for word in range(count):
        bits, top = words[word], np.int16(WORD * word)
        if top + WORD - 1 > highest:
            for x in range(width):
                kept = np.uint32(min(max(np.int16(limit[x] + 1 - top), np.int16(0)), np.int16(WORD)))
                bits[x] &= _U(np.uint32(np.uint32(1) << kept) - np.uint32(1))
        for start in range(0, width, 8 * LANES):
            some, end = _U(0), min(start + 8 * LANES, width)
            for x in range(np.uint64(start), np.uint64(end)):
                some = _U(some | bits[x])
            for x in range(np.uint64(start), np.uint64(end if some else start)):
                upper, lower = (
                    np.int16(top + trailing_zeros(bits[x])),
                    np.int16(top + WORD - 1 - leading_zeros(bits[x])),
                )
                above, below = first[x], last[x]
                first[x], last[x] = min(above, upper) if bits[x] else above, lower if bits[x] else below
