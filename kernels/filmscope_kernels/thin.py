"""Films so thin that their two edges merge. Blur moves light and loses none, so its sum gives the thickness."""

import math
from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.edges import POSITION, SHARPNESS, STRENGTH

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


@lean_kernel
def _from_apparent(apparent: np.ndarray, height: float) -> tuple[float, float]:
    """The height that appears as `height`, and how much it magnifies an error in that."""
    i = 1
    while i < apparent.size - 1 and apparent[i] < height:
        i += 1
    slope = 0.25 / max(apparent[i] - apparent[i - 1], 0.05)
    return float(0.25 * (i - 1) + slope * (height - apparent[i - 1])), float(slope)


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
    `noise` over an edge's sharpness is its uncertainty.
    """
    rows, width = strip.shape
    thin, by_edge, u_by_edge = np.empty(width, np.bool_), np.empty(width), np.empty(width)
    for x in range(width):
        thin[x] = flag[x] < flags.MISSING and height[x] < limit
    gas_gain = _gas_gain(strip, levels, limit + margin, wall, thin) if levels.flicker else 1.0
    # This frame's light, against the survey's: from the thick film's edges, and from thin columns where
    # the edge's place, which owes nothing to the light, can be set against the sum.
    seen = expected = 0.0
    at_wall = _growth(0.5 * levels.absorption * limit)
    for x in range(width):
        if not thin[x]:
            if flag[x] == flags.GOOD:
                seen += limit * edge[STRENGTH, x] / levels.step[x] * _growth(levels.absorption * height[x])
                expected += limit
            continue
        reach = max(height[x], levels.apparent[0])
        top = int(wall[x] - reach - margin + 0.5)
        bottom = int(wall[x] + (reach if levels.mirror else 0.0) + margin + 0.5)
        if levels.hidden[x] or top < 0 or bottom >= rows:
            flag[x] = flags.HIDDEN if levels.hidden[x] else flags.OUT_OF_PICTURE
            continue
        total = np.int64(0)
        for row in range(np.uint64(top), np.uint64(bottom + 1)):
            total += np.int64(strip[row, x])
        count = bottom - top + 1
        light = sign * (total - count * gas_gain * levels.gas[x]) - gas_gain * levels.under[x] * (
            bottom + 0.5 - wall[x]
        )
        full = levels.liquid[x] * at_wall * (1 + levels.mirror)
        summed = light / full
        dimming = levels.absorption * summed  # the sum is (1 - exp(-a h)) / a, and this is the inverse's series
        summed *= 1 + dimming * (1 / 2 + dimming * (1 / 3 + dimming / 3))
        if flag[x] == flags.DRY and abs(summed) > limit:
            flag[x] = flags.NO_EDGE
            continue
        by_edge[x], u_by_edge[x] = 0.0, np.inf
        if flag[x] != flags.DRY and summed > 0.5:
            by_edge[x], magnified = _from_apparent(levels.apparent, wall[x] - edge[POSITION, x])
            u_by_edge[x] = magnified * math.sqrt((noise[x] / edge[SHARPNESS, x]) ** 2 + _U_APPARENT**2 + u_wall**2)
            seen += summed
            expected += by_edge[x]
        lit = min(max(summed * (1 + levels.mirror), 0.0), count)
        variance = (count - lit) * levels.gas_variance[x] + lit * levels.liquid_variance[x]
        height[x], u[x], flag[x] = summed, math.sqrt(variance) / full, flags.THIN
    gain, u_gain = 1.0, levels.flicker
    if levels.flicker and expected > 40 and not u_wall:
        gain, u_gain = seen / expected, 0.03
    for x in range(width):
        if flag[x] == flags.THIN:
            height[x] /= gain
            u[x] = math.sqrt((u[x] / gain) ** 2 + height[x] ** 2 * (u_gain**2 + levels.u_liquid[x] ** 2))
            # Light that the edge does not account for comes from something else, such as a droplet.
            foreign = abs(height[x] - by_edge[x]) > 4 * math.sqrt(u[x] ** 2 + u_by_edge[x] ** 2)
            if foreign or u_by_edge[x] < u[x]:
                height[x], u[x] = by_edge[x], max(u_by_edge[x], 0.5 * abs(height[x] - by_edge[x]) * foreign)
