"""The interface in every column of a frame.

The model of a column, from the wall outward: liquid with holes in it (bubbles), perhaps a dimmer band,
then gas with islands (droplets), all under a symmetric blur. `scan` finds the edges, `choose` picks the
interface among them, `locate` places it, and `measure_thin` takes over where it merges with the wall.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, kernel_apart, lean_kernel
from filmscope_kernels.choice import choose, follow
from filmscope_kernels.columns import Columns, columns_for
from filmscope_kernels.edges import (
    FIELDS,
    PHASE,
    POSITION,
    Filters,
    Scratch,
    gather,
    locate,
    scratch_for,
)
from filmscope_kernels.judging import judge, unclip
from filmscope_kernels.model import Model
from filmscope_kernels.scan import Marked, marked_for, scan
from filmscope_kernels.strays import drop_strays
from filmscope_kernels.thin import measure_thin

_F = np.float32
_GOOD, _DRY = np.uint8(flags.GOOD), np.uint8(flags.DRY)
_NO_EDGE, _OUT_OF_PICTURE = np.uint8(flags.NO_EDGE), np.uint8(flags.OUT_OF_PICTURE)
_MISSING = np.uint8(flags.MISSING)
PROBE_SHARE = _F(0.4)  # of the liquid's level: above it, a pixel counts as liquid
_CLIMBS = 4  # on a ragged edge, the wide filter's peak may lie several rows from the coarse one's


class Work(NamedTuple):
    """Room to find the interface in. `scratch.edge` is left with the filters' findings."""

    columns: Columns
    marked: Marked
    scratch: Scratch
    spare: Scratch
    which: np.ndarray
    rows: np.ndarray
    ends: np.ndarray
    wall: np.ndarray
    position: np.ndarray


@kernel
def work_for(filters: Filters, depth: int, width: int) -> Work:
    return Work(
        columns_for(width),
        marked_for(depth, width),
        scratch_for(filters, width),
        scratch_for(filters, width),
        empty(width, np.int32),
        empty(width, np.int16),
        empty(width, np.int16),
        empty(width, np.float32),
        empty(width, np.float32),
    )


@lean_kernel
def _probe(strip: np.ndarray, model: Model, work: Work) -> None:
    """Look for liquid in the top row, and for its lack just above the wall."""
    (rows, width), wall, columns, scratch = strip.shape, work.wall, work.columns, work.scratch
    sign, gas, liquid = _F(model.sign), model.levels.gas, model.levels.liquid
    bare, flooded = columns.bare, columns.flooded
    if model.filled:
        open_top = model.open_top
        for x in range(width):
            flooded[x] = (sign * (_F(strip[0, x]) - gas[x]) > PROBE_SHARE * liquid[x]) & (open_top[x] != 0)
    if model.thin_limit:
        inset, hidden = _F(0.5 * model.thin_limit - 0.5), model.levels.hidden
        probed = scratch.window[0]
        for x in range(width):
            scratch.rows[x] = np.int16(min(max(wall[x] - inset, _F(0)), _F(rows - 1)))
        gather(strip, work.which[:0], scratch.rows, width, scratch.window[:1])
        for x in range(width):
            bare[x] = (sign * (_F(probed[x]) - gas[x]) < PROBE_SHARE * liquid[x]) & (hidden[x] == 0)


@lean_kernel
def _sort_columns(model: Model, marked: Marked, columns: Columns) -> bool:
    """Settle the columns that have one candidate at most, and return whether any has more."""
    bare, flooded, first, last = columns.bare, columns.flooded, marked.first, marked.last
    wall_row, unsure, chosen, flag, width = columns.wall, columns.unsure, columns.row, columns.flag, bare.size
    # A loop vectorises only if it stores to few arrays, since the compiler must test each pair for overlap.
    lone, thin = np.int16(model.lone_rows), np.int16(model.thin_limit)
    for x in range(width):
        found = np.int16(last[x] >= 0)
        middle, lowest = np.int16(np.int16(first[x] + last[x]) >> 1), np.int16(wall_row[x] * bare[x])
        chosen[x] = np.int16(lowest + found * np.int16(middle - lowest))
    for x in range(width):
        unseen = _OUT_OF_PICTURE if flooded[x] else _NO_EDGE
        absent = _DRY if bare[x] else unseen
        flag[x] = _GOOD if last[x] >= 0 else absent
    some = np.uint8(0)
    for x in range(width):
        found = last[x] >= 0
        # A bare wall and an edge close to it say the same thing: the film is thin.
        at_wall = (bare[x] != 0) & ~(found & (np.int16(wall_row[x] - chosen[x]) < thin))
        several = found & (np.int16(last[x] - first[x]) > lone)
        doubt = np.uint8(several | (found & at_wall) | ((found | at_wall) & (flooded[x] != 0)))
        unsure[x], some = doubt, np.uint8(some | doubt)
    return bool(some)


@lean_kernel
def _recentre(
    strip: np.ndarray,
    model: Model,
    columns: Columns,
    edge: np.ndarray,
    spare: Scratch,
    which: np.ndarray,
    rows: np.ndarray,
) -> bool:
    """Locate again the few edges that lay outside the rows where they were sought. Returns whether there were any."""
    width = strip.shape[1]
    strayed = np.int32(0)
    for x in range(width):
        strayed = np.int32(strayed + ((abs(edge[PHASE, x]) > _F(0.7)) & (columns.flag[x] == flags.GOOD)))
    if not strayed:
        return False
    count = 0
    for x in range(width):
        if abs(edge[PHASE, x]) > _F(0.7) and columns.flag[x] == flags.GOOD:
            which[count], rows[count] = x, np.floor(edge[POSITION, x])
            count += 1
    locate(strip, model.filters, model.sign, which[:count], rows, count, spare)
    for n in range(count):
        for field in range(FIELDS):
            edge[field, which[n]] = spare.edge[field, n]
    return True


@lean_kernel
def _count(flag: np.ndarray, first: np.uint8, kinds: int) -> int:
    """How many flags are one of so many `kinds`, from `first` on."""
    count = np.int32(0)
    for x in range(flag.size):
        count = np.int32(count + (np.uint8(flag[x] - first) < np.uint8(kinds)))
    return int(count)


@kernel_apart
def find_interface(
    strip: np.ndarray,
    origin: int,
    model: Model,
    motion: np.ndarray,
    guide: np.ndarray,
    work: Work,
    h: np.ndarray,
    sigma: np.ndarray,
    stored: np.ndarray,
) -> bool:
    """Fill each column's height `h` above the wall in rows, its noise `sigma`, and its flag `stored`.

    `strip` begins at row `origin` of the region, and `motion` is its wall in the model's modes. `guide`, unless it is
    empty, is the row near which the interface lies in each column. Returns whether the film may reach above the strip.
    """
    depth, width = strip.shape
    columns, marked, scratch, spare, which, again, ends, wall, position = work
    wall_row, verdict, masked, fall = columns.wall, columns.flag, model.masked, model.fall[origin:]
    overlap, thin_limit = np.int16(model.overlap + 1), _F(model.thin_limit)
    lost = motion[0] != motion[0]
    shift, tilt = (_F(0), _F(0)) if lost else (motion[0], motion[1])
    for x in range(width):
        wall[x] = model.wall[x] - _F(origin) + shift * model.modes[0, x] + tilt * model.modes[1, x]
        wall_row[x] = np.int16(wall[x] + _F(0.5))
        ends[x] = min(max(np.int16(wall_row[x] + overlap), np.int16(0)), np.int16(depth))
    _probe(strip, model, work)
    if guide.size:
        follow(strip, model.filters, model.sign, model.threshold, guide, columns)
    else:
        scan(strip, model.filters, model.sign, model.threshold, fall, ends, marked)
        if _sort_columns(model, marked, columns):
            choose(strip, model.filters, model.sign, model.outermost, marked, columns)
    locate(strip, model.filters, model.sign, which[:0], columns.row, width, scratch)
    for _ in range(_CLIMBS if guide.size else 1):
        if not _recentre(strip, model, columns, scratch.edge, spare, which, again):
            break
    if judge(model, columns, scratch, wall, depth, position, sigma):
        unclip(model, scratch.edge, position, sigma, verdict)
    for x in range(width):
        own = verdict[x]
        verdict[x] = masked[x] if masked[x] else own
    # A column whose edges were all passed over holds a bubble. One with no edge may hold a dim wave that is too tall.
    blank, last = np.int32(0), marked.last
    for x in range(0 if guide.size else width):
        blank = np.int32(blank + ((verdict[x] == _NO_EDGE) & (last[x] < 0)))
    cramped = blank >= 3 or _count(verdict, _OUT_OF_PICTURE, 1) > 0
    wet = _count(verdict, _GOOD, flags.MISSING) - _count(verdict, _DRY, 1)
    if not model.dries and 50 * wet < width:
        for x in range(width):
            verdict[x] = flags.NO_LIGHT if verdict[x] == flags.DRY else verdict[x]
    drop_strays(position, sigma, verdict, model.open_top)
    thin = np.int32(0)
    for x in range(width):
        h[x] = wall[x] - position[x]
        thin = np.int32(thin + (h[x] < thin_limit))
    if thin and thin_limit:
        u_wall = model.u_motion if lost else 0.0
        margin, noise = 2.7 * model.filters.blur + 2 * u_wall, model.noise.scale
        measure_thin(
            strip,
            model.sign,
            model.levels,
            model.thin_limit,
            margin,
            u_wall,
            wall,
            scratch.edge,
            noise,
            h,
            sigma,
            verdict,
        )
    if lost:
        for x in range(width):
            if verdict[x] != flags.THIN and verdict[x] < flags.MISSING:
                sigma[x], verdict[x] = np.sqrt(sigma[x] ** 2 + model.u_motion**2), flags.WALL_LOST
    for x in range(width):
        own, dry = verdict[x], h[x] < _F(1.5) * sigma[x]
        stored[x] = _DRY if dry & (own < _MISSING) else own
    for x in range(width):
        found, noise_of, own = h[x], sigma[x], stored[x]
        h[x] = _F(np.nan) if own >= _MISSING else (_F(0) if found < _F(1.5) * noise_of else found)
        sigma[x] = _F(np.nan) if own >= _MISSING else noise_of
    return bool(cramped)
