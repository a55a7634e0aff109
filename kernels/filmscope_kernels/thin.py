"""Films so thin that their two edges merge. Blur moves light and loses none, so its sum gives the thickness."""

import math
from typing import NamedTuple

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._jit import kernel


class Levels(NamedTuple):
    """Grey levels near the wall, a value a column, taken from moments when the film was thick."""

    gas: np.ndarray
    liquid: np.ndarray  # its difference from the gas, positive
    under: np.ndarray  # the same for the fixed brightness beyond the wall
    step: np.ndarray  # the interface's usual strength
    u_liquid: np.ndarray  # relative
    gas_variance: np.ndarray  # of one pixel
    liquid_variance: np.ndarray
    hidden: np.ndarray  # glare covers the wall here
    mirror: float  # the brightness of the film's image in the wall, relative to the film's
    flicker: float  # the light's relative deviation from frame to frame
    apparent: np.ndarray  # where the edge filter puts the interface of films 0, 0.25, 0.5... pixels thick


@kernel
def _from_apparent(apparent: np.ndarray, height: float) -> float:
    i = 1
    while i < apparent.size - 1 and apparent[i] < height:
        i += 1
    return float(0.25 * (i - 1 + (height - apparent[i - 1]) / (apparent[i] - apparent[i - 1])))


@kernel
def measure_thin(
    strip: np.ndarray,
    sign: int,
    levels: Levels,
    limit: float,
    margin: float,
    wall: np.ndarray,
    strength: np.ndarray,
    height: np.ndarray,
    u: np.ndarray,
    flag: np.ndarray,
) -> None:
    """Replace each `height` under `limit` by the one that its column's summed brightness gives."""
    rows, width = strip.shape
    # This frame's light, against the survey's: from the thick film's edges, and from thin columns where
    # the edge's place, which owes nothing to the light, can be set against the sum.
    seen = expected = 0.0
    for x in range(width):
        if flag[x] >= flags.MISSING:
            continue
        if height[x] >= limit:
            if flag[x] == flags.GOOD:
                seen += limit * strength[x] / levels.step[x]
                expected += limit
            continue
        reach = max(height[x], levels.apparent[0])
        top = int(wall[x] - reach - margin + 0.5)
        bottom = int(wall[x] + (reach if levels.mirror else 0.0) + margin + 0.5)
        if levels.hidden[x] or top < 0 or bottom >= rows:
            flag[x] = flags.HIDDEN if levels.hidden[x] else flags.OUT_OF_PICTURE
            continue
        total = 0.0
        for row in range(top, bottom + 1):
            total += strip[row, x]
        count = bottom - top + 1
        light = sign * (total - count * levels.gas[x]) - levels.under[x] * (bottom + 0.5 - wall[x])
        full = levels.liquid[x] * (1 + levels.mirror)
        summed = light / full
        if flag[x] == flags.GOOD and summed > 1:
            seen += summed
            expected += _from_apparent(levels.apparent, height[x])
        if flag[x] == flags.DRY and abs(summed) > limit:
            flag[x] = flags.NO_EDGE
            continue
        lit = min(max(summed * (1 + levels.mirror), 0.0), count)
        variance = (count - lit) * levels.gas_variance[x] + lit * levels.liquid_variance[x]
        height[x], u[x], flag[x] = summed, math.sqrt(variance) / full, flags.THIN
    gain, u_gain = 1.0, levels.flicker
    if levels.flicker > 0.02 and expected > 40:
        gain, u_gain = seen / expected, 0.02
    for x in range(width):
        if flag[x] == flags.THIN:
            height[x] /= gain
            u[x] = math.sqrt((u[x] / gain) ** 2 + height[x] ** 2 * (u_gain**2 + levels.u_liquid[x] ** 2))
