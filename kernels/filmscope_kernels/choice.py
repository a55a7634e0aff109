"""Which edge is the interface, where a column holds several.

Bubbles, droplets and scratches make edges as strong as the interface, but only the interface runs on
unbroken from column to column. So the choice is the cheapest path (Viterbi) through the candidates,
where jumps cost much, and passing over an edge or a column costs a little.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min, zeros
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels.edges import Filters, coarse_step, row_above, strongest
from filmscope_kernels.peaks import MOST_PEAKS, Peaks, list_peaks, peaks_for
from filmscope_kernels.scan import Marked

_COASTERS = 2  # paths that pass a column without an edge
_MOST = MOST_PEAKS + 3 + _COASTERS  # candidates a column: a shoulder, the wall and the strip's top may join its peaks
_COASTING = 1.0  # the cost of that, in rows of jump
_PASSING = 0.6  # and of passing over an edge that is not faint
_PASSING_HOLE = 0.15  # where liquid begins again beyond it, so that it is as likely a bubble's as the interface
_ISLAND = 12  # fewer sure columns than this between unsure ones are not to be trusted either
_FAINT = 0.2  # an edge under this share of the strongest is better passed over
_LONGEST_JUMP = 40
_LEANING = 255  # the kind of an edge that lies above the middle of its row


class Columns(NamedTuple):
    """What is known of each column of one frame."""

    wall: np.ndarray  # the wall's row
    bare: np.ndarray  # no liquid just above the wall: the film may be thin or dry
    flooded: np.ndarray  # liquid in the top row: the film may leave the strip
    unsure: np.ndarray  # more than one candidate
    row: np.ndarray  # the choice
    flag: np.ndarray


@kernel
def columns_for(width: int) -> Columns:
    return Columns(
        zeros(width, np.int16),
        zeros(width, np.uint8),
        zeros(width, np.uint8),
        zeros(width, np.uint8),
        zeros(width, np.int16),
        zeros(width, np.uint8),
    )


@inlined_kernel
def _with_shoulder(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    x: int,
    outer: int,
    inner: int,
    rows: np.ndarray,
    kinds: np.ndarray,
    steps: np.ndarray,
    first: int,
    count: int,
) -> int:
    """Put first a weak edge that makes no peak of its own, as the film's does under a bright, narrow band."""
    inside, outside = inner - rows[first], rows[count - 1] - outer
    if inside < max(outside + 2, 2 * filters.far + 1):
        return count
    for i in range(count, first, -1):
        rows[i], kinds[i], steps[i] = rows[i - 1], kinds[i - 1], steps[i - 1]
    rows[first] = row = inner - filters.near
    kinds[first] = _LEANING if row_above(strip, filters, sign, row, x) < row else flags.GOOD
    steps[first] = max(coarse_step(strip, filters, sign, rows[first], x), 1)
    return count + 1


@inlined_kernel
def _is_hole(strip: np.ndarray, filters: Filters, sign: int, x: int, inner: int, outer: int, step: int) -> bool:
    """Whether the level turns back toward the liquid's between two edges. Across a reflection band it does not."""
    if inner - outer <= 2 * filters.far:
        return False
    last = strip.shape[0] - 1
    under_outer, over_inner = strip[min(outer + filters.far, last), x], strip[min(inner - filters.far, last), x]
    return bool(4 * sign * (np.int64(under_outer) - np.int64(over_inner)) > step)


@inlined_kernel
def _jump(a: int, b: int) -> float:
    return float(min(max(abs(a - b) - 1, 0), _LONGEST_JUMP))


@inlined_kernel
def _list_candidates(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    outermost: bool,
    marked: Marked,
    peaks: Peaks,
    columns: Columns,
    x: int,
    rows: np.ndarray,
    kinds: np.ndarray,
    steps: np.ndarray,
) -> int:
    """One column's edges in the order of the search, with the wall and the strip's top where they may be it."""
    count, flooded, bare = 0, columns.flooded[x], columns.bare[x]
    top, wall = (0, flags.OUT_OF_PICTURE), (int(columns.wall[x]), flags.DRY)
    if flooded if outermost else bare:
        (rows[0], kinds[0]), steps[0], count = top if outermost else wall, 0, 1
    if peaks.counts[x]:
        listed = count + peaks.counts[x]
        for i in range(peaks.counts[x]):
            rows[np.uint64(count + i)], steps[np.uint64(count + i)] = peaks.rows[x, i], peaks.steps[x, i]
            kinds[np.uint64(count + i)] = _LEANING if peaks.leans[x, i] else flags.GOOD
        if not outermost:
            outer, inner = int(marked.first[x]), int(marked.last[x])
            listed = _with_shoulder(strip, filters, sign, x, outer, inner, rows, kinds, steps, count, listed)
        count = listed
    if bare if outermost else flooded:
        (rows[count], kinds[count]), steps[count] = wall if outermost else top, 0
        count += 1
    return count


@lean_kernel
def _cheapest_path(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    outermost: bool,
    marked: Marked,
    peaks: Peaks,
    columns: Columns,
    rows: np.ndarray,
    kinds: np.ndarray,
    came_from: np.ndarray,
    steps: np.ndarray,
    cost: np.ndarray,
) -> None:
    """Through each run of unsure columns. The last five arrays are room to work in."""
    width, unsure = strip.shape[1], columns.unsure
    start = paths = 0
    # Row x + 1 of `rows` holds column x's candidates, so that a run can start from the sure column before it.
    for x in range(width):
        if not unsure[x]:
            start = x + 1
            continue
        now, before, here, behind = cost[x & 1], cost[1 - (x & 1)], rows[x + 1], rows[x]
        if x == start:
            paths = 1 if x > 0 and columns.flag[x - 1] != flags.NO_EDGE else 0
            behind[0], before[0] = columns.row[max(x - 1, 0)], 0.0
        count = _list_candidates(strip, filters, sign, outermost, marked, peaks, columns, x, here, kinds[x], steps)
        most, passed, edges = 1, 0.0, count
        for i in range(edges):
            most = max(most, steps[i])
        for i in range(edges):
            least, best = (np.inf if paths else 0.0), 0
            for j in range(paths):
                total = before[j] + _jump(here[i], behind[j])
                least, best = min(least, total), j if total < least else best
            now[i], came_from[x, i] = least + passed, best
            if i + 1 < edges:
                hole = not outermost and _is_hole(strip, filters, sign, x, here[i], here[i + 1], most)
                price = _PASSING_HOLE if hole else _PASSING
                passed += price * (steps[i] / most / _FAINT - 1 if 0 < steps[i] < 2 * _FAINT * most else 1.0)
        # A path that no edge continues may wait for one.
        for j in range(paths):
            if j < edges and abs(here[j] - behind[j]) <= 2:
                continue
            nearest = _LONGEST_JUMP
            for i in range(edges):
                nearest = min(nearest, abs(here[i] - behind[j]))
            if nearest > 2 and count < edges + _COASTERS:
                here[count], kinds[x, count], came_from[x, count] = behind[j], flags.NO_EDGE, j
                now[count] = before[j] + _COASTING
                count += 1
        if not count:
            here[0], kinds[x, 0], came_from[x, 0], now[0], count = 0, flags.NO_EDGE, 0, 0.0, 1
        paths = count
        if x + 1 < width and unsure[x + 1]:
            continue
        anchored = x + 1 < width and columns.flag[x + 1] != flags.NO_EDGE
        pick, least = 0, np.inf
        for i in range(count):
            total = now[i] + (_jump(here[i], columns.row[x + 1]) if anchored else 0.0)
            if total < least:
                least, pick = total, i
        for back in range(x, start - 1, -1):
            row, kind = rows[back + 1, pick], kinds[back, pick]
            columns.row[back], columns.flag[back] = (row - 1, flags.GOOD) if kind == _LEANING else (row, np.int64(kind))
            pick = came_from[back, pick]


@kernel
def choose(strip: np.ndarray, filters: Filters, sign: int, outermost: bool, marked: Marked, columns: Columns) -> None:
    """Settle every unsure column, searching from the wall or, with `outermost`, from the gas."""
    width, unsure = strip.shape[1], columns.unsure
    sure = _ISLAND
    for x in range(width):
        if unsure[x] and 0 < sure < _ISLAND:
            unsure[x - sure : x] = 1
        sure = 0 if unsure[x] else sure + 1
    peaks = peaks_for(width)
    list_peaks(marked, unsure, 1 if outermost else -1, peaks)
    rows, kinds = empty((width + 1, _MOST), np.int16), empty((width + 1, _MOST), np.uint8)
    came_from, steps, cost = empty((width, _MOST), np.int8), empty(_MOST, np.int64), empty((2, _MOST), np.float64)
    _cheapest_path(strip, filters, sign, outermost, marked, peaks, columns, rows, kinds, came_from, steps, cost)


@lean_kernel
def follow(
    strip: np.ndarray, filters: Filters, sign: int, threshold: np.ndarray, guide: np.ndarray, columns: Columns
) -> None:
    """Take in each column the strongest edge near the row that `guide` gives, in place of a search."""
    reach = 2 * filters.far
    for x in range(strip.shape[1]):
        row, step = strongest(strip, filters, sign, x, guide[x] - reach, min(guide[x] + reach, columns.wall[x]))
        if step > threshold[x]:
            columns.row[x], columns.flag[x] = row, flags.GOOD
        elif columns.bare[x]:
            columns.row[x], columns.flag[x] = columns.wall[x], flags.DRY
        else:
            columns.row[x], columns.flag[x] = 0, flags.OUT_OF_PICTURE if columns.flooded[x] else flags.NO_EDGE
