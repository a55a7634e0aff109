"""Which edge is the interface, where a column holds several.

Bubbles, droplets and scratches make edges as strong as the interface, but only the interface runs on
unbroken from column to column. So the choice is the cheapest path (Viterbi) through the candidates,
where jumps cost much, and passing over an edge or a column costs a little.
"""

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels._lanes import (
    LANES,
    any_set,
    each,
    excess,
    greater,
    lane_bits,
    lesser,
    load,
    plus,
    store,
    times,
    trailing_zeros,
    where,
)
from filmscope_kernels.candidates import (
    LEANING,
    NOTHING_PASSED,
    ROW_OF_JUMP,
    Candidates,
    candidates_for,
    list_candidates,
)
from filmscope_kernels.columns import Columns
from filmscope_kernels.edges import Filters, strongest
from filmscope_kernels.peaks import list_peaks, peaks_for
from filmscope_kernels.scan import Marked

_COASTERS = 2  # paths that pass a column without an edge
_COASTING = NOTHING_PASSED + ROW_OF_JUMP  # the cost of that
_DEAREST = 40_000  # a path's cost stops here, so that a jump more still fits 16 bits
_ISLAND = 12  # fewer sure columns than this between unsure ones are not to be trusted either
_LONGEST_JUMP = 40  # rows: a longer one costs no more
_NEAR = 2  # rows, within which an edge continues a path
_U = np.uint64


@inlined_kernel
def _distances(rows: np.ndarray, row: int) -> np.ndarray:
    return greater(excess(rows, each(row)), excess(each(row), rows))


@inlined_kernel
def _jumps(distances: np.ndarray) -> np.ndarray:
    """What they cost."""
    return times(lesser(excess(distances, each(1)), each(_LONGEST_JUMP)), each(ROW_OF_JUMP))


@inlined_kernel
def _extend(listed: Candidates, x: int, paths: int, behind: np.ndarray, before: np.ndarray, into: np.ndarray) -> int:
    """Carry the paths that end at the rows `behind`, and cost `before`, into column `x`. Returns how many leave it.

    `listed.costs[x]` becomes their costs, less that of the cheapest before, and `into[x]` the paths that they continue.
    """
    column, rows = _U(x), load(listed.rows, LANES * x)
    cheapest, came_from, lowest, stranded = each(65535 if paths else 0), each(0), _DEAREST if paths else 0, _U(0)
    for j in range(paths):
        distance, cost = _distances(rows, behind[_U(j)]), np.int64(before[_U(j)])
        total = plus(_jumps(distance), each(cost))
        came_from, cheapest = where(excess(cheapest, total), each(j), came_from), lesser(cheapest, total)
        lowest, stranded = min(lowest, cost), stranded | _U(not any_set(excess(each(_NEAR + 1), distance))) << _U(j)
    store(listed.costs, LANES * x, plus(excess(cheapest, each(lowest)), load(listed.costs, LANES * x)))
    store(into, LANES * x, came_from)
    edges = count = np.int64(listed.counts[column])
    while stranded and count < edges + _COASTERS:  # a path that no edge continues may wait for one
        j, stranded, own = trailing_zeros(stranded), stranded & (stranded - _U(1)), _U(count)
        listed.rows[column, own], listed.kinds[column, own], into[column, own] = behind[j], flags.NO_EDGE, j
        listed.costs[column, own], count = min(before[j] - lowest + _COASTING, _DEAREST), count + 1
    if not count:
        listed.rows[column, 0], listed.kinds[column, 0] = 0, flags.NO_EDGE
    return int(max(count, 1))


@lean_kernel
def _cheapest_path(listed: Candidates, start: int, end: int, came_from: np.ndarray, columns: Columns) -> None:
    """Through a run of unsure columns, from the sure one before it to the sure one after, where those have an edge."""
    paths = 1 if start > 0 and columns.flag[start - 1] != flags.NO_EDGE else 0
    behind, before = columns.row[max(start - 1, 0) :], came_from[-1]  # a spare row
    before[0] = 0
    for x in range(start, end):
        paths = _extend(listed, x, paths, behind, before, came_from)
        behind, before = listed.rows[_U(x)], listed.costs[_U(x)]
    last, pick = LANES * (end - 1), _U(0)
    if end < columns.flag.size and columns.flag[end] != flags.NO_EDGE:
        jumps = _jumps(_distances(load(listed.rows, last), columns.row[end]))
        store(listed.costs, last, plus(load(listed.costs, last), jumps))
    for i in range(paths):
        pick = _U(i) if before[i] < before[pick] else pick
    for x in range(end - 1, start - 1, -1):
        row, kind = listed.rows[_U(x), pick], listed.kinds[_U(x), pick]
        columns.row[_U(x)], columns.flag[_U(x)] = row - (kind == LEANING), flags.GOOD if kind == LEANING else kind
        pick = _U(came_from[_U(x), pick])


@kernel
def choose(strip: np.ndarray, filters: Filters, sign: int, outermost: bool, marked: Marked, columns: Columns) -> None:
    """Settle every unsure column, searching from the wall or, with `outermost`, from the gas."""
    width = strip.shape[1]
    runs, count = empty((width // _ISLAND + 1, 2), np.int64), 0
    for first in range(0, width, LANES):
        unsure = lane_bits(load(columns.unsure, first))
        while unsure:
            x, unsure = first + np.int64(trailing_zeros(unsure)), unsure & (unsure - _U(1))
            if not count or x - runs[_U(count - 1), 1] >= _ISLAND:
                runs[_U(count), 0], count = x, count + 1
            runs[_U(count - 1), 1] = x + 1
    peaks, listed, steps = peaks_for(width), candidates_for(width), empty(LANES, np.int64)
    came_from = empty((width + 1, LANES), np.uint16)
    for run in range(count):
        start, end = runs[run, 0], runs[run, 1]
        list_peaks(marked, start, end, 1 if outermost else -1, peaks)
        list_candidates(strip, filters, sign, outermost, marked, peaks, columns, start, end, steps, listed)
        _cheapest_path(listed, start, end, came_from, columns)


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
