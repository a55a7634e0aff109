"""Things that do not move: scratches, stains, and the room reflected in the glass."""

import numpy as np

from filmscope.film._look import Look
from filmscope.film._robust import bridged, centre, deviation, median, running_median
from filmscope.film._trace import Trace, trace
from filmscope.film._view import Marks
from filmscope.film._wall import Tracker
from filmscope_kernels.interface import Model

_LEAST_FRAMES = 12
_LEAST_SIGHTINGS = 4
_FAINTEST = 0.08  # of the interface's step
_SIGMAS = 5.0
_LEAST_PIXELS = 25
_DIMMEST = 0.25  # of the contrast: behind a darker mark nothing is measured


def find_marks(seen: Trace, model: Model, look: Look, tracker: Tracker | None, top: int) -> Marks | None:
    """Compare each pixel, when gas is behind it and when liquid is, with its column. Rows above `top` are left.

    The interface may have been misled by the marks themselves. So `height` only says how many of a pixel's
    frames show each fluid, and the darkest or brightest that many give the fluid's level there.
    """
    frames, depth, _ = seen.strips.shape
    if frames < _LEAST_FRAMES:
        return None
    wall = seen.wall.mean(axis=0)
    rows = slice(top, min(int(wall.max()) + 4, depth))
    above = wall - np.arange(rows.start, rows.stop)[:, None]
    ordered = np.sort(np.moveaxis(seen.strips[:, rows], 0, -1).copy(), axis=-1)
    step = running_median(bridged(median(seen.strength)), 8)

    def anomaly(sightings: np.ndarray, bright: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A fluid's level at each pixel (NaN if unknown), what it should be, and the least telling difference."""
        enough = sightings >= _LEAST_SIGHTINGS
        middle, quarter = (_ranked(ordered, sightings * share, bright) for share in (0.5, 0.25))
        level = np.where(enough, middle, np.nan)
        usual = _smooth_model(level, above)
        scatter = max(np.nan_to_num(deviation((quarter - middle)[sightings >= 8])), look.noise / 2)
        least = np.maximum(_FAINTEST * step, _SIGMAS * 1.3 * scatter / np.sqrt(np.maximum(sightings, 1)))
        return level, usual, least

    clearance = look.optics.thin_limit / 2 + (2 * tracker.deviation if tracker else 0)
    unmarked = _moving_heights(seen, model, rows, ordered)
    height = np.where(np.isnan(unmarked), np.inf, unmarked)
    # A reflection band may lie over the interface, so gas begins well above it.
    gas, usual_gas, least = anomaly(_sightings(above - clearance, np.minimum(1.4 * height, height + 8)), seen.sign < 0)
    odd = np.abs(gas - usual_gas) > least
    liquid, usual_liquid = np.full_like(gas, np.nan), usual_gas + seen.sign * step
    if model.filled:
        wet = _sightings(-np.maximum(above, 0) - clearance, np.where(np.isnan(unmarked), np.inf, -unmarked))
        liquid, usual_liquid, least = anomaly(np.where(above > clearance, wet, 0), seen.sign > 0)
        least = np.where(above > clearance, least, 2 * _FAINTEST * step + 2 * look.noise)
        # Within the blur of the wall the liquid falls short of its level, so only an excess tells of a mark.
        at_wall = np.fmax(seen.sign * (_ranked(ordered, wet / 2, seen.sign > 0) - usual_liquid), 0)
        if centre(model.levels.under / model.levels.liquid) < 0.8:
            near = (above <= clearance) & (wet >= _LEAST_SIGHTINGS)
            liquid = np.where(near, usual_liquid + seen.sign * at_wall, liquid)
        odd |= np.abs(liquid - usual_liquid) > least
    if np.count_nonzero(odd) < _LEAST_PIXELS:
        return None
    from scipy.ndimage import binary_dilation, uniform_filter

    odd &= uniform_filter(odd.astype(np.float32), 5) > 0.15
    if np.count_nonzero(odd) < _LEAST_PIXELS:
        return None

    # With both fluids seen, a mark's light and its opacity are known apart. With one, a brighter pixel is
    # taken to have light added, and a darker one to be seen through something.
    level, usual = np.where(np.isnan(gas), liquid, gas), np.where(np.isnan(gas), usual_liquid, usual_gas)
    black = look.view.level(0)
    passed = np.where(level < usual, (level - black) / np.maximum(usual - black, 1), 1.0)
    passed = np.where(usual - black < 0.5 * step, 1.0, passed)
    passed = np.where(np.isnan(gas + liquid), passed, (liquid - gas) / (usual_liquid - usual_gas))
    blind = (passed < _DIMMEST) | (odd & (np.fmin(gas, liquid) >= look.optics.filters.white))
    passed = np.clip(np.nan_to_num(passed, nan=1.0), _DIMMEST, 2)
    offset = np.nan_to_num(level - passed * usual)
    weight = uniform_filter(binary_dilation(odd, np.ones((5, 5), bool)).astype(np.float32), 3)
    passed = 1 + weight * (passed - 1)

    marks = Marks(*np.zeros((3, depth, wall.size), np.float32))
    marks.gain[:] = 1
    marks.offset[rows], marks.gain[rows] = weight * offset, 1 / passed
    doubt = np.where(binary_dilation(odd, np.ones((5, 3), bool)), 1.3 / np.minimum(passed, 1), 0)
    marks.doubt[rows] = np.where(binary_dilation(blind & (weight > 0), np.ones((5, 1), bool)), np.inf, doubt)
    return marks


def _moving_heights(seen: Trace, model: Model, rows: slice, ordered: np.ndarray) -> np.ndarray:
    """The interface's heights, taken from what moves in the columns where a fixed edge may have been taken for it."""
    still = median(np.abs(seen.height - median(seen.height))) < 0.3
    if not (model.filled and still.any()):
        return seen.height
    # Less its level in the frames that are most like gas, a pixel is 0 unless the interface has risen past it.
    least = _ranked(ordered, np.full(ordered.shape[:2], 0.08 * ordered.shape[2]), seen.sign < 0)
    moving = np.zeros(seen.strips.shape, np.uint16)
    moving[:, rows] = np.clip(seen.sign * (seen.strips[:, rows] - least), 0, None)
    plain = model._replace(sign=1, outermost=False, filled=False, thin_limit=0.0, threshold=model.threshold * 2)
    risen = trace(moving, plain._replace(overlap=0), None).height
    if np.mean(np.isfinite(risen)) < 0.3:
        return seen.height
    lowest = running_median(bridged(np.fmin.reduce(risen)), 16)
    return np.where(still, np.where(np.isnan(risen), lowest, risen), seen.height)


def _ranked(ordered: np.ndarray, rank: np.ndarray, from_top: bool) -> np.ndarray:
    index = np.clip(rank.astype(np.intp), 0, ordered.shape[-1] - 1)
    chosen = np.take_along_axis(ordered, (-1 - index if from_top else index)[..., None], axis=-1)
    return chosen[..., 0].astype(np.float32)


def _sightings(limits: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """For each pixel, how many of its column's `heights` are under its limit: no more than is usual nearby."""
    width = heights.shape[1]
    low = int(limits.min())
    size = int(limits.max()) - low + 2
    bins = np.clip(np.ceil(heights) - low, 0, size).astype(np.intp) * width + np.arange(width)
    counts = np.bincount(bins.ravel(), minlength=(size + 1) * width).reshape(-1, width).cumsum(axis=0)
    for part in np.array_split(counts, min(3, width), axis=1):
        np.minimum(part, np.ceil(1.2 * np.median(part, axis=1, keepdims=True)).astype(np.intp), out=part)
    return np.take_along_axis(counts, np.clip(limits - low, 0, size - 1).astype(np.intp), axis=0)


def _smooth_model(level: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Each column's own level (stripes), times one gentle curve away from the wall (absorption)."""
    column = np.maximum(bridged(median(level)), 1)
    known = np.flatnonzero(~np.isnan(level))
    known = known[:: known.size // 3000 + 1]
    height, relative = above.ravel()[known], (level / column).ravel()[known]
    if known.size < 100 or np.ptp(height) < 6:
        return np.broadcast_to(column, level.shape)
    residual = relative - 1
    for _ in range(3):
        kept = np.abs(residual) <= 3 * deviation(residual)
        curve = np.polynomial.Polynomial.fit(height[kept], relative[kept], 2 if np.ptp(height) > 15 else 1)
        residual = relative - curve(height)
    shape = np.maximum(curve(np.clip(above, height.min() - 4, height.max())), 0.05)
    return np.asarray(bridged(median(level / shape)) * shape)
