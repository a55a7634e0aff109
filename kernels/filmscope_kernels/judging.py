"""What a located edge is worth: its position, uncertainty and flag."""

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import max, min
from filmscope_kernels._jit import lean_kernel
from filmscope_kernels.columns import Columns
from filmscope_kernels.edges import CLIPPED, PHASE, POSITION, SHARPNESS, SKEW, SPREAD, Scratch, clip_shift
from filmscope_kernels.model import Model

_F = np.float32
_GOOD, _SATURATED, _CROWDED = np.uint8(flags.GOOD), np.uint8(flags.SATURATED), np.uint8(flags.CROWDED)
_NO_EDGE, _OUT_OF_PICTURE = np.uint8(flags.NO_EDGE), np.uint8(flags.OUT_OF_PICTURE)
_CROWDED_SIGMAS = 4.0
_CLIP_COLUMNS = 5
MOST_PHASE2 = 0.3  # the noise grows with the square of the phase up to this: a little over half a row's
U_CORRECTION = 0.15  # relative, of a shift that is worked out from ideal edges


@lean_kernel
def judge(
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
        phase2 = min(phase[x] * phase[x], _F(MOST_PHASE2))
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
def unclip(model: Model, edge: np.ndarray, position: np.ndarray, u: np.ndarray, flag: np.ndarray) -> None:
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
        u[x] = np.sqrt(u[x] ** 2 + (U_CORRECTION * shift) ** 2)
