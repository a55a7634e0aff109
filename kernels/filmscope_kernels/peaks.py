"""The edges of columns that hold several: the peaks of the coarse filter, found for a vector of columns at once."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels._lanes import (
    LANES,
    all_bits,
    any_set,
    common,
    each,
    excess,
    lane_bits,
    leading_zeros,
    lesser,
    load,
    share,
    store,
    trailing_zeros,
    where,
)
from filmscope_kernels.scan import WORD, Marked

MOST_PEAKS = 8  # a column; those beyond are left out
_DIP = 52429  # four fifths, in 65536ths: two peaks are one unless the filter falls to this share of each between them


class Peaks(NamedTuple):
    """Each column's, in the order of the search."""

    counts: np.ndarray
    rows: np.ndarray  # (columns, peaks)
    steps: np.ndarray
    leans: np.ndarray  # not 0 where the filter is higher in the row above the peak than in the row below
    lanes: np.ndarray  # room to work in


@kernel
def peaks_for(width: int) -> Peaks:
    lists = empty((3, width + LANES, MOST_PEAKS + 1), np.uint16)
    return Peaks(empty(width + LANES, np.uint8), lists[0], lists[1], lists[2], empty(3 * LANES, np.uint16))


@inlined_kernel
def _append(into: Peaks, x: int, lanes: np.uint64) -> None:
    """To the lists of those columns from `x` on whose bits are set, what `into.lanes` holds for them."""
    while lanes:
        lane = trailing_zeros(lanes)
        lanes, column = lanes & (lanes - np.uint64(1)), np.uint64(x) + lane
        count = into.counts[column]
        into.rows[column, count] = into.lanes[lane]
        into.steps[column, count] = into.lanes[np.uint64(LANES) + lane]
        into.leans[column, count] = into.lanes[np.uint64(2 * LANES) + lane]
        into.counts[column] = min(count + 1, MOST_PEAKS)


@lean_kernel
def _list_vector(marked: Marked, x: int, upper: int, lower: int, way: int, into: Peaks) -> None:
    """Of the columns from `x` on, between two words."""
    stride, none = marked.steps.shape[1], each(0)
    peak = peak_row = dip = previous = before = higher = lean = none
    busy = np.uint64(0)
    for n in range(lower - upper + 2):  # a word beyond the last ends every peak
        word = upper + n if way > 0 else lower - n
        bits = load(marked.words, word * stride + x) if n <= lower - upper else none
        # Only the rows that have a bit in some column are visited, and the row after each run of them.
        rows = np.uint64(all_bits(bits))
        following = (rows << np.uint64(1)) | busy if way > 0 else (rows >> np.uint64(1)) | (busy << np.uint64(WORD - 1))
        rows, busy = (rows | following) & np.uint64(65535), (rows >> np.uint64((WORD - 1) * (way > 0))) & np.uint64(1)
        while rows:
            bit = trailing_zeros(rows) if way > 0 else np.uint64(63) - leading_zeros(rows)
            rows, row = rows ^ (np.uint64(1) << bit), WORD * word + np.int64(bit)
            steps = load(marked.steps, (row if n <= lower - upper else 0) * stride + x)
            step = where(common(bits, each(np.uint64(1) << bit)), steps, none)
            lean = where(higher, excess(before, step) if way > 0 else excess(step, before), lean)
            ended = where(step, excess(share(peak, each(_DIP)), step), peak)
            if any_set(ended):
                store(into.lanes, 0, peak_row)
                store(into.lanes, LANES, peak)
                store(into.lanes, 2 * LANES, lean)
                _append(into, x, lane_bits(ended))
            peak, dip = where(ended, none, peak), where(ended, step, lesser(dip, step))
            higher = where(peak, excess(step, peak), excess(share(step, each(_DIP)), dip))
            peak, peak_row, before, previous = (
                where(higher, step, peak),
                where(higher, each(row), peak_row),
                previous,
                step,
            )


@lean_kernel
def list_peaks(marked: Marked, start: int, end: int, way: int, into: Peaks) -> None:
    """In the columns from `start` to `end`, going down each or (`way` -1) up. The next few columns' are spoilt."""
    for x in range(start, end, LANES):
        upper, lower = marked.steps.shape[0], -1
        for column in range(np.uint64(x), np.uint64(x + LANES)):
            into.counts[column] = 0
        for column in range(np.uint64(x), np.uint64(min(x + LANES, end))):
            upper, lower = min(upper, marked.first[column]), max(lower, marked.last[column])
        if lower >= 0:
            _list_vector(marked, x, upper // WORD, lower // WORD, way, into)
