"""Where the wall is in single frames."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.edges import (
    CLIPPED,
    POSITION,
    SPREAD,
    STRENGTH,
    Filters,
    Scratch,
    clip_shift,
    coarse_step,
    locate,
    scratch_for,
    strongest,
)
from filmscope_kernels.ransac import ransac


class Tracker(NamedTuple):
    """How to find the wall in a frame. The arrays have a value for each of `columns`."""

    filters: Filters
    sign: int  # of the wall's edge
    columns: np.ndarray
    rows: np.ndarray  # where its edge appears at rest
    modes: np.ndarray  # (columns, 1 or 2): the ways in which it can move
    least_step: np.ndarray
    reach: int  # the rows that are searched each way before the whole strip is
    clear: int  # the rows of liquid that must lie over it, or the interface's edge pushes the wall's aside
    clearance: float  # the rows of the strip that must follow it
    tolerance: float  # of a column's departure from the frame's fit
    fewest: int  # columns that must agree on a shift
    rest: float  # a smaller motion is noise, and counts as none; 0 for a wall that shakes


@lean_kernel
def _offsets(strip: np.ndarray, tracker: Tracker, shift: float, scratch: Scratch, out: np.ndarray) -> int:
    """Fill `out` with the wall's distance from `tracker.rows + shift`, or NaN. Returns how many columns show its edge.

    That count includes those under a film so thin that they cannot say just where it is.
    """
    filters, sign, columns, count = tracker.filters, tracker.sign, tracker.columns, tracker.columns.size
    rows, shown = scratch.rows, 0
    for n in range(count):
        middle = int(tracker.rows[n] + shift + 0.5)
        rows[n] = strongest(strip, filters, sign, columns[n], middle - tracker.reach, middle + tracker.reach)[0]
    locate(strip, filters, sign, columns, rows, count, scratch)
    for n in range(count):
        row, step, out[n] = scratch.edge[POSITION, n], scratch.edge[STRENGTH, n], np.nan
        if not (step > tracker.least_step[n] and abs(row - rows[n] - 0.5) < 1.5):
            continue
        shown += 1
        near = int(row + 0.5) - filters.far
        far = min(int(row + 0.5) - tracker.clear, near)
        if far < 0 or row + tracker.clearance > strip.shape[0] - 1:
            continue
        if sign * (float(strip[far, columns[n]]) - float(strip[near, columns[n]])) < 0.3 * step:
            moved = clip_shift(filters, scratch.edge[SPREAD, n], 0.0) if scratch.edge[CLIPPED, n] else 0.0
            out[n] = row + sign * moved - tracker.rows[n] - shift
    return shown


@kernel
def _fit(offsets: np.ndarray, tracker: Tracker, motion: np.ndarray) -> bool:
    """Put into `motion` the amount of each mode that fits most `offsets`, and return whether enough of them agree."""
    count, terms = tracker.modes.shape
    design, values, seen = empty((count, terms), np.float64), empty(count, np.float64), 0
    for n in range(count):
        if offsets[n] == offsets[n]:
            for i in range(terms):
                design[seen, i] = tracker.modes[n, i]
            values[seen] = offsets[n]
            seen += 1
    coefficients, inliers = ransac(design[:seen], values[:seen], tracker.tolerance, 1)
    agreed = inliers.size >= max(seen // 2, tracker.fewest if terms == 1 else count // 3)
    for i in range(2):
        motion[i] = (coefficients[i] if i < terms else 0.0) if agreed else np.nan
    return bool(agreed)


@lean_kernel
def _search(strip: np.ndarray, tracker: Tracker, origin: int) -> int:
    """The shift, anywhere in the strip, at which the wall's edge is the strongest."""
    middle, best_shift, best = int(tracker.rows[tracker.rows.size // 2]) - origin, 0, 0
    for shift in range(-middle, strip.shape[0] - middle):
        total = 0
        for n in range(0, tracker.columns.size, 2):
            row = min(max(int(tracker.rows[n] + 0.5) - origin + shift, 0), strip.shape[0] - 1)
            total += coarse_step(strip, tracker.filters, tracker.sign, row, tracker.columns[n])
        if total > best:
            best_shift, best = shift, total
    return best_shift


@kernel
def wall_offsets(strips: np.ndarray, tracker: Tracker, shifts: np.ndarray) -> np.ndarray:
    """The wall's distance from `tracker.rows`, (frames, columns), sought near each frame's shift; NaN where unseen."""
    offsets = empty((strips.shape[0], tracker.columns.size), np.float32)
    scratch = scratch_for(tracker.filters, tracker.columns.size)
    for t in range(strips.shape[0]):
        _offsets(strips[t], tracker, shifts[t], scratch, offsets[t])
        for n in range(tracker.columns.size):
            offsets[t, n] += shifts[t]
    return offsets


@kernel
def wall_motion(offsets: np.ndarray, tracker: Tracker) -> np.ndarray:
    """Each frame's motion in two modes, (frames, 2), from `wall_offsets`; NaN where too little of the wall shows."""
    motion = empty((offsets.shape[0], 2), np.float32)
    for t in range(offsets.shape[0]):
        _fit(offsets[t], tracker, motion[t])
    return motion


@lean_kernel
def follow_wall(
    strip: np.ndarray, origin: int, tracker: Tracker, scratch: Scratch, offsets: np.ndarray, motion: np.ndarray
) -> bool:
    """Fill a frame's `motion` in two modes, and return whether the wall is not known to be there.

    `strip` begins at row `origin` of the region. A wall that is not near its place is sought in the whole strip.
    Where a wall that shakes cannot be located, its motion is NaN. `offsets` is room for the tracker's columns.
    """
    count, astray = tracker.columns.size, False
    shown = _offsets(strip, tracker, float(-origin), scratch, offsets)
    seen = resting = 0
    for n in range(count):
        seen += offsets[n] == offsets[n]
        resting += abs(offsets[n]) < tracker.rest
    motion[0] = motion[1] = 0
    if tracker.rest and 4 * shown >= count and 3 * resting >= 2 * seen:
        return False
    found = _fit(offsets, tracker, motion)
    if not found and 2 * shown < count:
        shift = _search(strip, tracker, origin)
        elsewhere = _offsets(strip, tracker, float(shift - origin), scratch, offsets)
        for n in range(count):
            offsets[n] += shift
        found = 2 * elsewhere >= count and _fit(offsets, tracker, motion)
        astray = not found and 4 * shown < count
    if tracker.rest and not (found and abs(motion[0]) + abs(motion[1]) > tracker.rest):
        motion[0] = motion[1] = 0
    return astray
