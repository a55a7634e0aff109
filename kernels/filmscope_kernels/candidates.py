"""What may be the interface in each column that is in doubt, and what it costs to pass over each in the search.

Indices are unsigned, since Numba tests a signed one for counting from the end.
"""

from typing import Any, NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import inlined_kernel, kernel, lean_kernel
from filmscope_kernels._lanes import LANES, each, store
from filmscope_kernels.columns import Columns
from filmscope_kernels.edges import Filters, coarse_step, row_above
from filmscope_kernels.peaks import Peaks
from filmscope_kernels.scan import Marked

ROW_OF_JUMP = 200  # costs are whole numbers, and this is that of a jump by one row
NOTHING_PASSED = 10 * ROW_OF_JUMP  # above 0, since passing over a faint edge is a gain
LEANING = 255  # the kind of an edge that lies above the middle of its row
_PASSING = 0.6 * ROW_OF_JUMP  # over an edge that is not faint
_PASSING_HOLE = 0.15 * ROW_OF_JUMP  # where liquid begins again beyond it, so that it is as likely a bubble's
_FAINT = 0.2  # an edge under this share of the strongest is better passed over
_NO_ROW = 65535
_U = np.uint64


class Candidates(NamedTuple):
    """In the order of the search. All but `counts` are (columns, LANES).

    A shoulder, the wall and the strip's top may join a column's peaks, and that leaves some lanes free.
    """

    counts: np.ndarray
    rows: np.ndarray
    kinds: np.ndarray  # the flag that each would give, or LEANING
    costs: np.ndarray  # of passing over those before it


@kernel
def candidates_for(width: int) -> Candidates:
    shape = width, LANES
    return Candidates(empty(width, np.uint8), empty(shape, np.int16), empty(shape, np.uint8), empty(shape, np.uint16))


@inlined_kernel
def _put(into: Candidates, steps: np.ndarray, x: np.uint64, i: int, row: Any, kind: int, step: Any) -> int:
    """Returns the next place."""
    into.rows[x, _U(i)], into.kinds[x, _U(i)], steps[_U(i)] = row, kind, step
    return i + 1


@inlined_kernel
def _is_hole(strip: np.ndarray, filters: Filters, sign: int, x: np.uint64, inner: int, outer: int, step: int) -> bool:
    """Whether the level turns back toward the liquid's between two edges. Across a reflection band it does not."""
    if inner - outer <= 2 * filters.far:
        return False
    last = strip.shape[0] - 1
    under_outer = strip[_U(min(max(outer + filters.far, 0), last)), x]
    over_inner = strip[_U(min(max(inner - filters.far, 0), last)), x]
    return bool(4 * sign * (np.int64(under_outer) - np.int64(over_inner)) > step)


@lean_kernel
def list_candidates(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    outermost: bool,
    marked: Marked,
    peaks: Peaks,
    columns: Columns,
    start: int,
    end: int,
    steps: np.ndarray,
    into: Candidates,
) -> None:
    """Of a run of columns: their edges, with the wall and the strip's top where those may be it. `steps` is room."""
    for column in range(start, end):
        x = _U(column)
        store(into.rows, LANES * column, each(_NO_ROW))
        store(into.costs, LANES * column, each(NOTHING_PASSED))
        count, most, found, flooded, bare = 0, 1, np.int64(peaks.counts[x]), columns.flooded[x], columns.bare[x]
        top, wall = (0, flags.OUT_OF_PICTURE), (np.int64(columns.wall[x]), flags.DRY)
        if flooded if outermost else bare:
            row, kind = top if outermost else wall
            count = _put(into, steps, x, count, row, kind, 0)
        if found and not outermost:
            # A weak edge may make no peak of its own, as the film's does under a bright, narrow band.
            inside, outside = marked.last[x] - peaks.rows[x, 0], peaks.rows[x, _U(found - 1)] - marked.first[x]
            if inside >= max(outside + 2, 2 * filters.far + 1):
                row = marked.last[x] - filters.near
                kind = LEANING if row_above(strip, filters, sign, row, column) < row else flags.GOOD
                most = max(coarse_step(strip, filters, sign, row, column), 1)
                count = _put(into, steps, x, count, row, kind, most)
        for i in range(found):
            step, kind = np.int64(peaks.steps[x, _U(i)]), LEANING if peaks.leans[x, _U(i)] else flags.GOOD
            count, most = _put(into, steps, x, count, np.int64(peaks.rows[x, _U(i)]), kind, step), max(most, step)
        if bare if outermost else flooded:
            row, kind = wall if outermost else top
            count = _put(into, steps, x, count, row, kind, 0)
        into.counts[x], passed = count, float(NOTHING_PASSED)
        for i in range(count - 1):
            inner, outer, step = into.rows[x, _U(i)], into.rows[x, _U(i + 1)], steps[_U(i)]
            hole = not outermost and _is_hole(strip, filters, sign, x, inner, outer, most)
            price = _PASSING_HOLE if hole else _PASSING
            passed += price * (step / (most * _FAINT) - 1) if 0 < step < 2 * _FAINT * most else price
            into.costs[x, _U(i + 1)] = np.int32(passed + 0.5)
