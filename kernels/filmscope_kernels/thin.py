"""Films so thin that their two edges merge. Blur moves light and loses none, so its sum gives the thickness."""

import math
from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.edges import POSITION, SHARPNESS, STRENGTH

_F = np.float32
_DRY, _THIN, _MISSING = np.uint8(flags.DRY), np.uint8(flags.THIN), np.uint8(flags.MISSING)
_NO_EDGE, _OUT_OF_PICTURE, _HIDDEN = np.uint8(flags.NO_EDGE), np.uint8(flags.OUT_OF_PICTURE), np.uint8(flags.HIDDEN)
_SUMMED, _U_SUMMED, _BY_EDGE, _U_BY_EDGE = range(4)  # the two measures of a column's height
_BINS = 64  # of a row
_TILE = 128  # columns, in which a tilted wall keeps to a few rows
_U_APPARENT = 0.05  # rows: the blur is neither exactly Gaussian nor exactly known


class Levels(NamedTuple):
    """Grey levels near the wall, a value a column, taken from moments when the film was thick."""

    gas: np.ndarray
    liquid: np.ndarray  # its difference from the gas, positive, at the height where a bare wall is probed for
    under: np.ndarray  # the same for the fixed brightness beyond the wall
    step: np.ndarray  # the interface's usual strength, were the light not absorbed
    u_liquid: np.ndarray  # relative
    gas_variance: np.ndarray  # of one pixel
    liquid_variance: np.ndarray
    hidden: np.ndarray  # glare covers the wall here
    mirror: float  # the brightness of the film's image in the wall, relative to the film's
    absorption: float  # of the light, a row
    flicker: float  # the light's relative deviation from frame to frame
    apparent: np.ndarray  # where the edge filter puts the interface of films 0, 0.25, 0.5... pixels thick


@lean_kernel
def _growth(z: float) -> float:
    """exp(z), to 1 % up to z = 0.8, without a call."""
    return 1 + z * (1 + z * (0.5 + z / 6))


@kernel
def _from_apparent(apparent: np.ndarray, seen: np.ndarray, height: np.ndarray, slope: np.ndarray) -> None:
    """The heights that appear as `seen`, and how much they magnify an error in that."""
    last = apparent.size - 2
    gains, starts = empty(last + 1, np.float32), empty(int(_BINS * apparent[-1]) + 1, np.uint32)
    for i in range(last + 1):
        gains[i] = 0.25 / max(apparent[i + 1] - apparent[i], 0.05)
    i = 0
    for place in range(starts.size):  # where to begin, which spares nearly every column a search
        while i < last and apparent[i + 1] < place / _BINS:
            i += 1
        starts[place] = i
    for x in range(seen.size):
        i = starts[np.uint32(min(seen[x] * _F(_BINS), _F(starts.size - 1)) if seen[x] > 0 else _F(0))]
        while apparent[np.uint64(i + 1)] < seen[x] and i < last:
            i += 1
        gain = gains[np.uint64(i)]
        height[x], slope[x] = 0.25 * i + gain * (seen[x] - apparent[np.uint64(i)]), gain


@lean_kernel
def _sum_columns(strip: np.ndarray, top: np.ndarray, bottom: np.ndarray, total: np.ndarray) -> None:
    """From row `top` to row `bottom` of each column; 0 where that is no row."""
    for start in range(0, total.size, _TILE):
        first, last, sums = top[start : start + _TILE], bottom[start : start + _TILE], total[start : start + _TILE]
        upper, lower = np.int32(strip.shape[0]), np.int32(-1)
        for x in range(sums.size):
            upper, lower, sums[x] = min(upper, first[x]), max(lower, last[x]), 0
        for row in range(upper, lower + 1):
            pixels, at = strip[row, start:], np.int32(row)
            for x in range(sums.size):
                sums[x] = np.int32(sums[x] + np.int32(np.int32(pixels[x]) * ((first[x] <= at) & (at <= last[x]))))


@lean_kernel
def _gas_gain(strip: np.ndarray, levels: Levels, row_above: float, wall: np.ndarray, thin: np.ndarray) -> float:
    """The background of this frame over the survey's, from a row well above the thin columns."""
    seen = expected = 0.0
    for x in range(strip.shape[1]):
        row = int(wall[x] - row_above)
        if thin[x] and row >= 0:
            allowed = 4 * (levels.flicker * levels.gas[x] + math.sqrt(levels.gas_variance[x]))
            if abs(strip[row, x] - levels.gas[x]) < allowed:
                seen += strip[row, x]
                expected += levels.gas[x]
    return seen / expected if expected > 0 else 1.0


@lean_kernel
def _frame_gain(
    levels: Levels, limit: float, edge: np.ndarray, flag: np.ndarray, height: np.ndarray, sums: np.ndarray
) -> tuple[float, float]:
    """This frame's light over the survey's, and the rows of film that show it.

    It comes from the thick film's edges, and from thin columns where the edge's place, which owes nothing to the light,
    can be set against the sum.
    """
    seen = expected = 0.0
    for x in range(flag.size):
        if flag[x] == flags.GOOD:
            seen += limit * edge[STRENGTH, x] / levels.step[x] * _growth(levels.absorption * height[x])
            expected += limit
        elif flag[x] == flags.THIN and sums[_U_BY_EDGE, x] < np.inf:
            seen += sums[_SUMMED, x]
            expected += sums[_BY_EDGE, x]
    return seen / expected, expected


@kernel
def measure_thin(
    strip: np.ndarray,
    sign: int,
    levels: Levels,
    limit: float,
    margin: float,
    u_wall: float,
    wall: np.ndarray,
    edge: np.ndarray,
    noise: np.ndarray,
    height: np.ndarray,
    u: np.ndarray,
    flag: np.ndarray,
) -> None:
    """Replace each `height` under `limit` by the one that its column's summed brightness gives.

    Where the light is too unsteady for that, the edge's own place serves, corrected for the wall's push.
    `noise` over an edge's sharpness is its uncertainty. Each loop stores to few arrays, so that it vectorises.
    """
    rows, width = strip.shape
    thin, spans, sums = empty(width, np.bool_), empty((3, width), np.int32), empty((5, width), np.float32)
    top, bottom, total = spans[0], spans[1], spans[2]
    summed, by_edge, u_by_edge, u_summed = sums[_SUMMED], sums[_BY_EDGE], sums[_U_BY_EDGE], sums[_U_SUMMED]
    gas, under, liquid, hidden = levels.gas, levels.under, levels.liquid, levels.hidden
    tallest, least, mirror = _F(limit), _F(levels.apparent[0]), _F(1 + levels.mirror)
    for x in range(width):
        thin[x] = (flag[x] < _MISSING) & (height[x] < tallest)
    gas_gain = _F(_gas_gain(strip, levels, limit + margin, wall, thin) if levels.flicker else 1.0)
    mirrored, above, below, depth = _F(levels.mirror > 0), _F(0.5 - margin), _F(0.5 + margin), np.int32(rows)
    for x in range(width):
        reach = max(height[x], least)
        top[x], bottom[x] = np.int32(wall[x] - reach + above), np.int32(wall[x] + reach * mirrored + below)
    for x in range(width):
        own, outside = flag[x], (top[x] < 0) | (bottom[x] >= depth)
        unseen = _HIDDEN if hidden[x] else (_OUT_OF_PICTURE if outside else own)
        flag[x] = unseen if thin[x] else own
    for x in range(width):
        thin[x] = seen = thin[x] & (flag[x] < _MISSING)
        top[x], bottom[x] = top[x] if seen else depth, bottom[x] if seen else np.int32(-1)
    _sum_columns(strip, top, bottom, total)

    absorption, way, at_wall = _F(levels.absorption), _F(sign), _F(_growth(0.5 * levels.absorption * limit)) * mirror
    gas_variance, liquid_variance = levels.gas_variance, levels.liquid_variance
    for x in range(width):
        count, full = _F(np.int32(bottom[x] - top[x])) + _F(1), liquid[x] * at_wall
        light = way * (_F(total[x]) - count * gas_gain * gas[x])
        plain = (light - gas_gain * under[x] * (_F(bottom[x]) + _F(0.5) - wall[x])) / full
        dimming = absorption * plain  # the sum is (1 - exp(-a h)) / a, and this is the inverse's series
        summed[x] = plain * (_F(1) + dimming * (_F(1 / 2) + dimming * (_F(1 / 3) + dimming * _F(1 / 3))))
    for x in range(width):
        count = _F(np.int32(bottom[x] - top[x])) + _F(1)
        lit = min(max(summed[x] * mirror, _F(0)), count)
        u_summed[x] = np.sqrt((count - lit) * gas_variance[x] + lit * liquid_variance[x]) / (liquid[x] * at_wall)

    apparent, position = sums[4], edge[POSITION]
    for x in range(width):
        apparent[x] = wall[x] - position[x]
    _from_apparent(levels.apparent, apparent, by_edge, u_by_edge)
    sharpness, shared = edge[SHARPNESS], _F(_U_APPARENT**2 + u_wall**2)
    for x in range(width):
        own, shows = noise[x] / sharpness[x], (flag[x] != _DRY) & (summed[x] > _F(0.5))
        place, doubt = by_edge[x], u_by_edge[x] * np.sqrt(own * own + shared)
        by_edge[x], u_by_edge[x] = place if shows else _F(0), doubt if shows else _F(np.inf)
    for x in range(width):
        own = flag[x]
        found = _NO_EDGE if (own == _DRY) & (abs(summed[x]) > tallest) else _THIN
        flag[x] = found if thin[x] else own

    gain, u_gain = _F(1), _F(levels.flicker)
    if levels.flicker and not u_wall:
        found_gain, shown = _frame_gain(levels, limit, edge, flag, height, sums)
        gain, u_gain = (_F(found_gain), _F(0.03)) if shown > 40 else (gain, u_gain)
    u_liquid = levels.u_liquid
    for x in range(width):
        h, sigma = summed[x] / gain, u_summed[x] / gain
        summed[x], u_summed[x] = h, np.sqrt(sigma * sigma + h * h * (u_gain * u_gain + u_liquid[x] * u_liquid[x]))
    for x in range(width):
        h, sigma, other, u_other, own, own_u = summed[x], u_summed[x], by_edge[x], u_by_edge[x], height[x], u[x]
        # Light that the edge does not account for comes from something else, such as a droplet.
        apart = abs(h - other)
        foreign = apart * apart > _F(16) * (sigma * sigma + u_other * u_other)
        better, doubt = foreign | (u_other < sigma), max(u_other, _F(0.5) * apart if foreign else _F(0))
        h, sigma = other if better else h, doubt if better else sigma
        height[x], u[x] = h if flag[x] == _THIN else own, sigma if flag[x] == _THIN else own_u
