"""Which edge is the interface, where a column holds several.

Bubbles, droplets and scratches make edges as strong as the interface, but only the interface runs on
unbroken from column to column. So the choice is the cheapest path (Viterbi) through the candidates,
where jumps cost much and passing over an edge costs a little.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._jit import kernel
from filmscope_kernels.edges import Filters, coarse_step, row_above

_MOST = 10  # candidates a column
_PASSING = 0.2  # the cost of passing over the column's strongest edge, in rows of jump
_FAINT = 0.25  # an edge under this share of the strongest is better passed over
_LONGEST_JUMP = 40
_STEP_ROWS = 4.0  # between neighbouring columns, more than this is a break in the interface
_STRAY_COLUMNS = 32


class Columns(NamedTuple):
    """What is known of each column of one frame."""

    first: np.ndarray  # the rows between which there are edges
    last: np.ndarray
    wall: np.ndarray  # the wall's row
    bare: np.ndarray  # no liquid just above the wall: the film may be thin or dry
    flooded: np.ndarray  # liquid in the top row: the film may leave the strip
    unsure: np.ndarray  # more than one candidate
    row: np.ndarray  # the choice
    flag: np.ndarray


@kernel
def columns_for(width: int) -> Columns:
    return Columns(
        np.zeros(width, np.int16),
        np.zeros(width, np.int16),
        np.zeros(width, np.int16),
        np.zeros(width, np.uint8),
        np.zeros(width, np.uint8),
        np.zeros(width, np.uint8),
        np.zeros(width, np.int16),
        np.zeros(width, np.uint8),
    )


@kernel
def _list_edges(
    strip: np.ndarray,
    filters: Filters,
    sign: int,
    x: int,
    start: int,
    end: int,
    threshold: int,
    rows: np.ndarray,
    steps: np.ndarray,
    count: int,
) -> int:
    """Append the coarse filter's peaks from row `start` to `end`. Two peaks need a clear dip between them."""
    way = 1 if end >= start else -1
    peak, peak_row, dip = 0, start, 0
    for row in range(start, end + 2 * way, way):
        step = 0 if row == end + way else coarse_step(strip, filters, sign, row, x)
        if peak:
            if step > peak:
                peak, peak_row = step, row
            elif 5 * step < 4 * peak:
                if count < _MOST - 1:
                    rows[count], steps[count] = peak_row, peak
                    count += 1
                peak, dip = 0, step
        else:
            dip = min(dip, step)
            if step > threshold and 4 * step > 5 * dip:
                peak, peak_row = step, row
    return count


@kernel
def _jump(a: int, b: int) -> float:
    return float(min(max(abs(a - b) - 1, 0), _LONGEST_JUMP))


@kernel
def choose(
    strip: np.ndarray, filters: Filters, sign: int, outermost: bool, threshold: np.ndarray, columns: Columns
) -> None:
    """Settle every unsure column, searching from the wall or, with `outermost`, from the gas."""
    width = strip.shape[1]
    rows, kinds = np.empty((width, _MOST), np.int64), np.empty((width, _MOST), np.uint8)
    came_from, counts = np.empty((width, _MOST), np.int64), np.empty(width, np.int64)
    steps, cost = np.empty(_MOST, np.int64), np.empty((2, _MOST))
    start = 0
    for x in range(width):
        if not columns.unsure[x]:
            start = x + 1
            continue
        count = 0
        # The wall and the top of the strip are candidates too, where the picture suggests them.
        for part in range(3):
            if part == 1:
                if columns.last[x] >= 0:
                    outer, inner = np.int64(columns.first[x]), np.int64(columns.last[x])
                    begin, end = (outer, inner) if outermost else (inner, outer)
                    listed = _list_edges(strip, filters, sign, x, begin, end, threshold[x], rows[x], steps, count)
                    for i in range(count, listed):
                        kinds[x, i] = flags.GOOD
                    count = listed
            elif (part == 0) == outermost:
                if columns.flooded[x]:
                    rows[x, count], kinds[x, count], steps[count] = 0, flags.OUT_OF_PICTURE, 0
                    count += 1
            elif columns.bare[x]:
                rows[x, count], kinds[x, count], steps[count] = columns.wall[x], flags.DRY, 0
                count += 1
        counts[x] = count
        most = 1
        for i in range(count):
            most = max(most, steps[i])
        now, before, passed = x & 1, 1 - (x & 1), 0.0
        for i in range(count):
            least = 0.0
            if x > start:
                least = np.inf
                for j in range(counts[x - 1]):
                    total = cost[before, j] + _jump(rows[x, i], rows[x - 1, j])
                    if total < least:
                        least, came_from[x, i] = total, j
            elif x > 0 and columns.flag[x - 1] != flags.NO_EDGE:
                least = _jump(rows[x, i], columns.row[x - 1])
            cost[now, i] = least + passed
            passed += _PASSING * ((steps[i] / most if steps[i] else 1.0) - _FAINT)
        if x + 1 < width and columns.unsure[x + 1]:
            continue
        anchored = x + 1 < width and columns.flag[x + 1] != flags.NO_EDGE
        pick, least = 0, np.inf
        for i in range(count):
            total = cost[now, i] + (_jump(rows[x, i], columns.row[x + 1]) if anchored else 0.0)
            if total < least:
                least, pick = total, i
        for back in range(x, start - 1, -1):
            row, kind = rows[back, pick], kinds[back, pick]
            columns.row[back] = row_above(strip, filters, sign, row, back) if kind == flags.GOOD else row
            columns.flag[back] = kind
            pick = came_from[back, pick]


@kernel
def drop_strays(position: np.ndarray, u: np.ndarray, flag: np.ndarray, width: int) -> None:
    """Where the trace breaks, flag the stretches that cannot be the interface, and the samples beside a real step.

    A stretch is not the interface if it is short and hangs between breaks, if it is a dry patch whose
    edge is a cliff (that is a shadow), or if it takes over where the interface leaves the picture.
    """
    troubles = 0
    for x in range(width - 1):
        troubles += (abs(position[x + 1] - position[x]) > np.float32(_STEP_ROWS)) | (flag[x] >= flags.MISSING)
    if not troubles:
        return
    starts, ends = np.empty(width, np.int64), np.empty(width, np.int64)
    count = 0
    for x in range(width):
        if flag[x] >= flags.MISSING and flag[x] != flags.OUT_OF_PICTURE:
            continue
        if not count or abs(position[x] - position[ends[count - 1]]) > _STEP_ROWS + 0.5 * (x - ends[count - 1] - 1):
            starts[count] = x
            count += 1
        ends[count - 1] = x
    if count < 2:
        return
    short = min(_STRAY_COLUMNS, width // 8)
    for i in range(count):
        start, end = starts[i], ends[i]
        before, after = (ends[i - 1] if i else -1), (starts[i + 1] if i + 1 < count else -1)
        shadow = (before < 0 or flag[start] == flags.DRY) and (after < 0 or flag[end] == flags.DRY)
        left = (before < 0 or position[before] < _STEP_ROWS) and (after < 0 or position[after] < _STEP_ROWS)
        length = end - start + 1
        if length <= short or shadow or (left and 2 * length < width):
            for x in range(start, end + 1):
                if flag[x] < flags.MISSING:
                    flag[x] = flags.NO_EDGE if flag[x] == flags.DRY else flags.STRAY
    for i in range(1, count):
        a, b = ends[i - 1], starts[i]
        if b == a + 1 and flag[a] < flags.MISSING and flag[b] < flags.MISSING:
            for x in (a, b):
                flag[x] = flags.STEEP
                u[x] = max(u[x], 0.5 * abs(position[a] - position[b]))
