"""The interface in every column of every frame.

The model of a column, from the wall outward: liquid with holes in it (bubbles), perhaps a dimmer band,
then gas with islands (droplets), all under a symmetric blur. `scan` finds the edges, `choose` picks the
interface among them, `locate` places it, and `measure_thin` takes over where it merges with the wall.
"""

from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.choice import Columns, choose, columns_for, follow
from filmscope_kernels.edges import (
    CLIPPED,
    FIELDS,
    PHASE,
    POSITION,
    SHARPNESS,
    SKEW,
    SPREAD,
    Filters,
    Scratch,
    clip_shift,
    locate,
    scratch_for,
)
from filmscope_kernels.scan import WORD, extent, scan
from filmscope_kernels.strays import drop_strays
from filmscope_kernels.thin import Levels, measure_thin

_F = np.float32
_GOOD, _DRY = np.uint8(flags.GOOD), np.uint8(flags.DRY)
_NO_EDGE, _OUT_OF_PICTURE = np.uint8(flags.NO_EDGE), np.uint8(flags.OUT_OF_PICTURE)
_SATURATED, _CROWDED, _MISSING = np.uint8(flags.SATURATED), np.uint8(flags.CROWDED), np.uint8(flags.MISSING)
_PROBE_SHARE = _F(0.4)  # of the liquid's level: above it, a pixel counts as liquid
_CROWDED_SIGMAS = 4.0
_CLIP_COLUMNS = 5
_CLIMBS = 4  # on a ragged edge, the wide filter's peak may lie several rows from the coarse one's


class Noise(NamedTuple):
    """How the noise of a position follows from the sharpness and phase of its edge."""

    scale: np.ndarray  # a column's u times sharpness, at phase 0
    phase: float  # the variance grows by 1 + this * phase²
    skew: float  # the skew's noise over the position's
    skew_phase: float
    skew_of_three: float  # the noise of three neighbours' mean skew over that of one
    narrow: float  # the narrow filter's noise over the wide one's


class Model(NamedTuple):
    """All that the survey knows of one film. Rows count from the top of the whole region."""

    filters: Filters
    sign: int  # +1 for bright liquid, -1 for dark
    outermost: bool  # search from the gas
    filled: bool  # the liquid keeps its level from the interface down to the wall
    dries: bool  # the wall was seen partly dry, so a frame with no liquid at all need not be an unlit one
    lone_rows: int  # a lone edge passes the threshold over no more rows than this
    overlap: int  # how many rows beyond the wall the search goes
    thin_limit: float  # under this height the two edges merge; 0 where the wall shows no edge
    wall: np.ndarray
    modes: np.ndarray  # (2, columns): the ways in which the wall can move
    u_motion: float  # its deviation, for frames that do not show where it is
    threshold: np.ndarray
    fall: np.ndarray  # of the threshold in each row, in 65536ths
    masked: np.ndarray  # the flag of each column that never shows the interface; 0 for the others
    open_top: np.ndarray  # where the top row is as gas is, so that liquid there means a flood
    usual_skew: np.ndarray  # by height in rows: what a second edge that always comes with the interface makes of it
    usual_shift: np.ndarray  # and how far that edge moves it toward the gas
    levels: Levels
    noise: Noise


@lean_kernel
def _probe(strip: np.ndarray, model: Model, wall: np.ndarray, columns: Columns, scratch: Scratch) -> None:
    """Look for liquid in the top row, and for its lack just above the wall."""
    rows, width = strip.shape
    sign, gas, liquid = _F(model.sign), model.levels.gas, model.levels.liquid
    bare, flooded = columns.bare, columns.flooded
    if model.filled:
        open_top = model.open_top
        for x in range(width):
            flooded[x] = (sign * (_F(strip[0, x]) - gas[x]) > _PROBE_SHARE * liquid[x]) & (open_top[x] != 0)
    if model.thin_limit:
        # Fetched apart from the arithmetic, which can then vectorise.
        inset, hidden = _F(0.5 * model.thin_limit - 0.5), model.levels.hidden
        offsets, probed = scratch.offsets, scratch.window[0]
        for x in range(width):
            offsets[x] = np.int32(min(max(wall[x] - inset, _F(0)), _F(rows - 1)))
        for x in range(width):
            probed[x] = strip[offsets[x], x]
        for x in range(width):
            bare[x] = (sign * (_F(probed[x]) - gas[x]) < _PROBE_SHARE * liquid[x]) & (hidden[x] == 0)


@lean_kernel
def _sort_columns(model: Model, columns: Columns) -> bool:
    """Settle the columns that have one candidate at most, and return whether any has more."""
    bare, flooded, first, last = columns.bare, columns.flooded, columns.first, columns.last
    wall_row, unsure, chosen, flag, width = columns.wall, columns.unsure, columns.row, columns.flag, bare.size
    # A loop vectorises only if it stores to few arrays, since the compiler must test each pair for overlap.
    lone, thin = np.int16(model.lone_rows), np.int16(model.thin_limit)
    for x in range(width):
        middle, lowest = np.int16(np.int16(first[x] + last[x]) >> 1), np.int16(wall_row[x] * bare[x])
        chosen[x] = middle if last[x] >= 0 else lowest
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
def _judge(
    model: Model, columns: Columns, scratch: Scratch, wall: np.ndarray, depth: int, position: np.ndarray, u: np.ndarray
) -> int:
    """Give each edge its position, uncertainty and flag. Returns how many are saturated."""
    noise, flag, rows, width = model.noise, columns.flag, columns.row, position.size
    edge, pooled = scratch.edge, scratch.responses[0]
    found_at, skews, sharpness, phase, clipped = edge[POSITION], edge[SKEW], edge[SHARPNESS], edge[PHASE], edge[CLIPPED]
    tallest = _F(model.usual_skew.size - 1)
    for x in range(width):
        position[x], u[x] = found_at[x] + model.usual_shift[0], skews[x] - model.usual_skew[0]
    if tallest:
        for x in range(width):
            height = np.uint32(min(max(wall[x] - found_at[x] + _F(0.5), _F(0)), tallest))
            position[x], u[x] = found_at[x] + model.usual_shift[height], skews[x] - model.usual_skew[height]
    scale, phase_gain, skew_gain = noise.scale, _F(noise.phase), _F(noise.skew_phase)
    allowed, narrow = _F((_CROWDED_SIGMAS * noise.skew) ** 2), _F(noise.narrow**2)
    margin = _F(max(2 * model.filters.blur, 1.5))
    lowest = _F(depth - 1) - margin
    saturated, of_three = np.int32(0), _F(1 / (3 * noise.skew_of_three))
    # A bubble is wider than a column, so three together show it better. Scaled to the noise of one.
    pooled[0] = pooled[width - 1] = 0
    for x in range(width - 2):
        pooled[x + 1] = (u[x] + u[x + 1] + u[x + 2]) * of_three
    doubts = scratch.responses[1]
    for x in range(width):
        phase2 = min(phase[x] * phase[x], _F(0.3))
        base = scale[x] / max(sharpness[x], _F(1e-3))
        variance = base * base * (_F(1) + phase_gain * phase2)
        # The two filters disagree beyond their noise only where a second edge is near. The narrow one
        # is then the better, and what it still feels of that edge is about their difference.
        skew, usual = u[x], allowed * base * base * (_F(1) + skew_gain * phase2) + _F(0.0025)
        crowded = max(skew * skew, pooled[x] * pooled[x]) > usual
        u[x] = np.sqrt(narrow * variance + skew * skew if crowded else variance)
        doubts[x] = skew if crowded else _F(np.nan)
    for x in range(width):
        skew, found, chosen = doubts[x], flag[x] == _GOOD, _F(rows[x])
        row = position[x] + (min(max(skew, _F(-1)), _F(1)) if skew == skew else _F(0))
        position[x] = row if found else chosen
    for x in range(width):
        row, before, crowded = position[x], flag[x], doubts[x] == doubts[x]
        vague = (abs(phase[x]) > _F(1.2)) | (u[x] > margin)
        verdict = _SATURATED if clipped[x] > _F(0) else (_CROWDED if crowded else _GOOD)
        verdict = _OUT_OF_PICTURE if (row < margin) | (row > lowest) else (_NO_EDGE if vague else verdict)
        flag[x] = verdict if before == _GOOD else before
        saturated = np.int32(saturated + (flag[x] == _SATURATED))
    return int(saturated)


@lean_kernel
def _unclip(model: Model, edge: np.ndarray, position: np.ndarray, u: np.ndarray, flag: np.ndarray) -> None:
    """Move saturated edges back. One column shows too little of the clipping, so its neighbours join in."""
    width, found_at = position.size, edge[POSITION]
    for x in range(width):
        if flag[x] != flags.SATURATED:
            continue
        spread, count, first, last = 0.0, 0, x, x
        for near in range(max(x - _CLIP_COLUMNS, 0), min(x + _CLIP_COLUMNS + 1, width)):
            if flag[near] == flags.SATURATED:
                spread += edge[SPREAD, near]
                count, first, last = count + 1, min(first, near), max(last, near)
        slope = min(abs(found_at[last] - found_at[first]) / max(last - first, 1), 2.0)
        shift = clip_shift(model.filters, spread / count, slope)
        position[x] += model.sign * shift
        u[x] = np.sqrt(u[x] ** 2 + (0.15 * shift) ** 2)


@lean_kernel
def _count(flag: np.ndarray, first: np.uint8, kinds: int) -> int:
    """How many flags are one of so many `kinds`, from `first` on."""
    count = np.int32(0)
    for x in range(flag.size):
        count = np.int32(count + (np.uint8(flag[x] - first) < np.uint8(kinds)))
    return int(count)


@kernel
def detect(
    strips: np.ndarray,
    origin: int,
    model: Model,
    motion: np.ndarray,
    guide: np.ndarray,
    height: np.ndarray,
    u: np.ndarray,
    flag: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """Fill `height` above the wall in rows, its noise `u`, and `flag`, each (frames, columns).

    `strips` begin at row `origin` of the region, and `motion` is each frame's wall in the model's modes.
    `guide`, unless it is empty, is the strip's row near which the interface lies in each frame and column.
    `edges`, unless it is empty, receives the filters' raw findings. Returns for each frame whether the
    film may reach above the strip.
    """
    frames, depth, width = strips.shape
    columns, places = columns_for(depth, width), np.empty((WORD, 4), np.int64)
    scratch, spare = scratch_for(model.filters, width), scratch_for(model.filters, width)
    which, again = np.empty(width, np.int32), np.empty(width, np.int16)
    wall, position, limit = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.int16)
    cramped = np.zeros(frames, np.bool_)
    wall_row, verdict, masked, fall = columns.wall, columns.flag, model.masked, model.fall[origin:]
    overlap, thin_limit = np.int16(model.overlap), _F(model.thin_limit)
    for t in range(frames):
        strip, h, sigma, stored = strips[t], height[t], u[t], flag[t]
        lost = motion[t, 0] != motion[t, 0]
        shift, tilt = (_F(0), _F(0)) if lost else (motion[t, 0], motion[t, 1])
        for x in range(width):
            wall[x] = model.wall[x] - _F(origin) + shift * model.modes[0, x] + tilt * model.modes[1, x]
            wall_row[x] = np.int16(wall[x] + _F(0.5))
            limit[x] = min(np.int16(wall_row[x] + overlap), np.int16(depth - 1))
        _probe(strip, model, wall, columns, scratch)
        if guide.size:
            follow(strip, model.filters, model.sign, model.threshold, guide[t], columns)
        else:
            scan(strip, model.filters, model.sign, model.threshold, fall, places, columns.words, columns.steps)
            extent(columns.words, limit, columns.first, columns.last)
            if _sort_columns(model, columns):
                choose(strip, model.filters, model.sign, model.outermost, columns)
        locate(strip, model.filters, model.sign, which[:0], columns.row, width, scratch)
        for _ in range(_CLIMBS if guide.size else 1):
            if not _recentre(strip, model, columns, scratch.edge, spare, which, again):
                break
        if _judge(model, columns, scratch, wall, depth, position, sigma):
            _unclip(model, scratch.edge, position, sigma, verdict)
        for x in range(width):
            own = verdict[x]
            verdict[x] = masked[x] if masked[x] else own
        cramped[t] = 3 * _count(verdict, _OUT_OF_PICTURE, 1) + _count(verdict, _NO_EDGE, 1) >= 3
        wet = _count(verdict, _GOOD, flags.MISSING) - _count(verdict, _DRY, 1)
        if not model.dries and 50 * wet < width:
            for x in range(width):
                verdict[x] = flags.NO_LIGHT if verdict[x] == flags.DRY else verdict[x]
        drop_strays(position, sigma, verdict)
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
        if edges.size:
            for field in range(FIELDS):
                for x in range(width):
                    edges[field, t, x] = scratch.edge[field, x]
    return cramped
