"""The interface in every column of every frame.

The model of a column, from the wall outward: liquid with holes in it (bubbles), perhaps a dimmer band,
then gas with islands (droplets), all under a symmetric blur. `scan` finds the edges, `choose` picks the
interface among them, `locate` places it, and `measure_thin` takes over where it merges with the wall.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._jit import kernel
from filmscope_kernels.choice import Columns, choose, columns_for, drop_strays
from filmscope_kernels.edges import (
    FIELDS,
    PHASE,
    POSITION,
    SHARPNESS,
    SKEW,
    STRENGTH,
    Filters,
    Scratch,
    locate,
    scan,
    scratch_for,
)
from filmscope_kernels.thin import Levels, measure_thin

_F = np.float32
_PROBE_SHARE = _F(0.4)  # of the liquid's level: above it, a pixel counts as liquid
_CROWDED_SIGMAS = _F(4)


class Noise(NamedTuple):
    """How the noise of a position follows from the sharpness and phase of its edge."""

    scale: np.ndarray  # a column's u times sharpness, at phase 0
    phase: float  # the variance grows by 1 + this * phase²
    skew: float  # the skew's noise over the position's
    skew_phase: float
    narrow: float  # the narrow filter's noise over the wide one's
    usual_skew: float  # of this recording's edges


class Model(NamedTuple):
    """All that the survey knows of one film. Rows count from the top of the whole region."""

    filters: Filters
    sign: int  # +1 for bright liquid, -1 for dark
    outermost: bool  # search from the gas
    filled: bool  # the liquid keeps its level from the interface down to the wall
    blur: float
    lone_rows: int  # a lone edge passes the threshold over no more rows than this
    overlap: int  # how many rows beyond the wall the search goes
    thin_limit: float  # under this height the two edges merge; 0 where the wall shows no edge
    wall: np.ndarray
    modes: np.ndarray  # (2, columns): the ways in which the wall can move
    u_motion: float  # its deviation, for frames that do not show where it is
    threshold: np.ndarray
    unlit: np.ndarray
    white: int  # the level from which a pixel is clipped
    clip_shift: np.ndarray  # how far clipping moves the edge toward the gas
    levels: Levels
    noise: Noise


@kernel
def _sort_columns(strip: np.ndarray, model: Model, wall: np.ndarray, columns: Columns) -> int:
    """Settle the columns that have one candidate at most, and return how many have more."""
    rows, width = strip.shape
    sign, gas, liquid = _F(model.sign), model.levels.gas, model.levels.liquid
    bare, flooded, first, last = columns.bare, columns.flooded, columns.first, columns.last
    if model.filled:
        for x in range(width):
            flooded[x] = sign * (_F(strip[0, x]) - gas[x]) > _PROBE_SHARE * liquid[x]
    if model.thin_limit:
        inset = _F(0.5 * model.thin_limit - 0.5)
        for x in range(width):
            row = np.uint32(min(max(wall[x] - inset, _F(0)), _F(rows - 1)))
            bare[x] = sign * (_F(strip[row, x]) - gas[x]) < _PROBE_SHARE * liquid[x]
    lone, thin = np.int16(model.lone_rows), np.int16(model.thin_limit)
    wall_row, unsure, chosen, flag = columns.wall, columns.unsure, columns.row, columns.flag
    count = 0
    for x in range(width):
        found = last[x] >= 0
        middle = np.int16((first[x] + last[x]) >> 1)
        # A bare wall and an edge close to it say the same thing: the film is thin.
        at_wall = (bare[x] != 0) & ~(found & (wall_row[x] - middle < thin))
        several = found & (last[x] - first[x] > lone)
        unsure[x] = several | (found & at_wall) | ((found | at_wall) & (flooded[x] != 0))
        count += unsure[x]
        chosen[x] = middle if found else (wall_row[x] if at_wall else 0)
        absent = flags.DRY if at_wall else (flags.OUT_OF_PICTURE if flooded[x] else flags.NO_EDGE)
        flag[x] = flags.GOOD if found else absent
    return count


@kernel
def _recentre(
    strip: np.ndarray, model: Model, columns: Columns, edge: np.ndarray, spare: Scratch, which: np.ndarray
) -> None:
    """Locate again the few edges that lay outside the rows where they were sought."""
    width = strip.shape[1]
    count = 0
    for x in range(width):
        count += (abs(edge[PHASE, x]) > _F(0.7)) & (columns.flag[x] == flags.GOOD)
    if not count:
        return
    rows, count = np.empty(count, np.int16), 0
    for x in range(width):
        if abs(edge[PHASE, x]) > _F(0.7) and columns.flag[x] == flags.GOOD:
            which[count], rows[count] = x, np.floor(edge[POSITION, x])
            count += 1
    locate(strip, model.filters, model.sign, which, rows, count, spare)
    for n in range(count):
        for field in range(FIELDS):
            edge[field, which[n]] = spare.edge[field, n]


@kernel
def _judge(model: Model, columns: Columns, scratch: Scratch, position: np.ndarray, u: np.ndarray) -> None:
    """Give each edge its position, uncertainty and flag."""
    noise, flag, width = model.noise, columns.flag, position.size
    edge, scale = scratch.edge, noise.scale
    phase_gain, skew_gain, usual = _F(noise.phase), _F(noise.skew_phase), _F(noise.usual_skew)
    allowed, narrow = (_CROWDED_SIGMAS * _F(noise.skew)) ** 2, _F(noise.narrow**2)
    margin = _F(2 * model.blur)
    for x in range(width):
        phase2 = edge[PHASE, x] * edge[PHASE, x]
        base = scale[x] / max(edge[SHARPNESS, x], _F(1e-3))
        variance = base * base * (_F(1) + phase_gain * phase2)
        # The two filters disagree beyond their noise only where a second edge is near. The narrow one
        # is then the better, and what it still feels of that edge is about their difference.
        skew = edge[SKEW, x] - usual
        crowded = skew * skew > allowed * base * base * (_F(1) + skew_gain * phase2) + _F(0.0025)
        row = edge[POSITION, x] + (min(max(skew, _F(-1)), _F(1)) if crowded else _F(0))
        sigma = np.sqrt(narrow * variance + skew * skew if crowded else variance)
        found = flag[x] == flags.GOOD
        vague = (abs(edge[PHASE, x]) > _F(1.2)) | (sigma > margin)
        verdict = flags.CROWDED if crowded else flags.GOOD
        verdict = flags.OUT_OF_PICTURE if row < margin else (flags.NO_EDGE if vague else verdict)
        position[x], u[x] = (row if found else _F(columns.row[x])), sigma
        flag[x] = verdict if found else flag[x]
    bright_side = scratch.window[
        scratch.window.shape[0] // 2 + (model.filters.far if model.sign > 0 else -1 - model.filters.far)
    ]
    white, clip_shift = np.int32(model.white), model.clip_shift
    for x in range(width):
        clipped = (np.int32(bright_side[x]) >= white) & (flag[x] <= flags.CROWDED) & (flag[x] != flags.DRY)
        position[x] += clip_shift[x] if clipped else _F(0)
        u[x] = np.sqrt(u[x] * u[x] + _F(0.04) * clip_shift[x] * clip_shift[x]) if clipped else u[x]
        flag[x] = flags.SATURATED if clipped else flag[x]


@kernel
def detect(
    strips: np.ndarray,
    origin: int,
    model: Model,
    motion: np.ndarray,
    height: np.ndarray,
    u: np.ndarray,
    flag: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """Fill `height` above the wall in rows, its noise `u`, and `flag`, each (frames, columns).

    `strips` begin at row `origin` of the region, and `motion` is each frame's wall in the model's modes.
    `edges`, unless it is empty, receives the filters' raw findings. Returns for each frame whether the
    film may reach above the strip.
    """
    frames, _, width = strips.shape
    columns = columns_for(width)
    scratch, spare = scratch_for(model.filters, width), scratch_for(model.filters, width)
    everywhere, which = np.empty(width, np.int32), np.empty(width, np.int32)
    wall, position, limit = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.int16)
    for x in range(width):
        everywhere[x] = x
    cramped = np.zeros(frames, np.bool_)
    wall_row, verdict, unlit = columns.wall, columns.flag, model.unlit
    overlap, thin_limit = np.int16(model.overlap), _F(model.thin_limit)
    for t in range(frames):
        strip, h, sigma, stored = strips[t], height[t], u[t], flag[t]
        lost = motion[t, 0] != motion[t, 0]
        shift, tilt = (_F(0), _F(0)) if lost else (motion[t, 0], motion[t, 1])
        for x in range(width):
            wall[x] = model.wall[x] - _F(origin) + shift * model.modes[0, x] + tilt * model.modes[1, x]
            wall_row[x] = np.int16(wall[x] + _F(0.5))
            limit[x] = wall_row[x] + overlap
        scan(strip, model.filters, model.sign, model.threshold, limit, columns.first, columns.last)
        if _sort_columns(strip, model, wall, columns):
            choose(strip, model.filters, model.sign, model.outermost, model.threshold, columns)
        locate(strip, model.filters, model.sign, everywhere, columns.row, width, scratch)
        _recentre(strip, model, columns, scratch.edge, spare, which)
        _judge(model, columns, scratch, position, sigma)
        absent = 0
        for x in range(width):
            verdict[x] = flags.NO_LIGHT if unlit[x] else verdict[x]
            absent += 3 * (verdict[x] == flags.OUT_OF_PICTURE) + (verdict[x] == flags.NO_EDGE)
        cramped[t] = absent >= 3
        drop_strays(position, sigma, verdict, width)
        thin = 0
        for x in range(width):
            h[x] = wall[x] - position[x]
            thin += h[x] < thin_limit
        if thin and thin_limit:
            margin = 2.7 * model.blur + (2 * model.u_motion if lost else 0.0)
            strength = scratch.edge[STRENGTH]
            measure_thin(strip, model.sign, model.levels, thin_limit, margin, wall, strength, h, sigma, verdict)
        if lost:
            for x in range(width):
                if verdict[x] != flags.THIN and verdict[x] < flags.MISSING:
                    sigma[x], verdict[x] = np.sqrt(sigma[x] ** 2 + model.u_motion**2), flags.WALL_LOST
        for x in range(width):
            missing = verdict[x] >= flags.MISSING
            dry = h[x] < _F(1.5) * sigma[x]
            h[x] = _F(np.nan) if missing else (_F(0) if dry else h[x])
            sigma[x] = _F(np.nan) if missing else sigma[x]
            stored[x] = flags.DRY if dry and not missing else verdict[x]
        if edges.size:
            for field in range(FIELDS):
                for x in range(width):
                    edges[field, t, x] = scratch.edge[field, x]
    return cramped
