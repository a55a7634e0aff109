"""Things that do not move: scratches, stains, and the room reflected in the glass."""

from dataclasses import replace

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._findings import Findings
from filmscope.detection._learning import Learned, relearn
from filmscope.detection._levels import frame_gains
from filmscope.detection._robust import bridged, centre, deviation, filled, grown, median, only, running_median
from filmscope.detection._stations import evidence
from filmscope.detection._subject import Subject
from filmscope.detection._view import Marks, opencv
from filmscope_kernels import edges


def marked_pixels(learned: Learned) -> np.ndarray | None:
    """The pixels, (rows, columns), in the interface's reach that hold an edge when it is elsewhere; None if few do."""
    outline, seen, imaging = learned.placed.outline, learned.seen, learned.placed.imaging
    if len(seen.height) < 3 * tuned.MARK_SIGHTINGS:
        return None
    at, clear, depth = outline.stations.at_stations, imaging.optics.thin_limit / 2 + 2, imaging.view.depth
    top = int(max(np.nanmin(seen.interface) - clear, 0))
    bottom = int(min(np.nanmax(seen.interface) + clear, seen.wall.min() - clear, depth))
    if bottom - top < 3:
        return None
    above = at(seen.wall)[..., None] - np.arange(top, bottom, dtype=np.float32)
    beyond = above > at(_gas_bottom(seen, clear - 2))[..., None] + clear
    within = (above < at(seen.height)[..., None] - clear) & learned.detector.model.filled
    steps = evidence(outline.levels, 1, tuned.SCALES_ROWS[:1])[..., top:bottom]
    slope = 3 * learned.detector.model.levels.absorption  # what the dye's own slope answers
    least = (tuned.MARK_SHARE + slope) * outline.boundary.contrast + imaging.noise
    marked = np.zeros((depth, outline.stations.count), np.float32)
    for fluid in (beyond, within):
        sightings = np.count_nonzero(fluid, axis=0)
        most = np.maximum(*(np.count_nonzero(fluid & (way * steps > least), axis=0) for way in (1, -1)))
        marked[top:bottom] += ((most >= tuned.MARK_SIGHTINGS) & (most > (1 - tuned.OFTEN) * sightings)).T
    return outline.stations.to_columns(marked) > 0 if np.count_nonzero(marked) >= tuned.MARK_SIGHTINGS else None


def without_marks(subject: Subject, learned: Learned, marked: np.ndarray) -> Learned:
    """Learn again from strips that are cleared of the marks, and keep that if it fits the frames better."""
    placed, marks = learned.placed, _find_marks(learned, marked)
    if marks is None:
        return learned
    old = placed.imaging.view
    view = old.with_headroom(subject.frames)
    # A level v of the old strips is zero + gain * v in the new.
    gain = view.gain / old.gain
    zero = view.level(0) - gain * old.level(0)
    view = replace(view, marks=replace(marks, offset=(gain * marks.offset + zero * (1 - 1 / marks.gain)).astype("f4")))
    cleared = relearn(subject, learned, view, placed.wall)
    # Clearing adds doubt wherever it is done, so it must gain something there. In a textured picture it gains nothing.
    least = tuned.LEAST_U_SHAPE_ROWS * np.mean(marks.doubt > 0)
    return cleared if _misfit(learned.seen) - _misfit(cleared.seen) > least else learned


def _misfit(seen: Findings) -> float:
    """How far the edges are from lone, symmetric steps, in rows. A missing one counts as the worst."""
    return float(np.mean(np.fmin(np.abs(seen.edges[edges.SKEW]) * seen.has_edge + 0 * seen.height, 1)))


def _find_marks(learned: Learned, marked: np.ndarray) -> Marks | None:
    """Compare each pixel, when gas is behind it and when liquid is, with its column.

    The interface may have been misled by the marks themselves. So it only says how many of a pixel's frames
    show each fluid, and the darkest or brightest that many give the fluid's level there.
    """
    seen, model, imaging = learned.seen, learned.detector.model, learned.placed.imaging
    (_, depth, width), cv2 = seen.strips.shape, opencv()
    top = int(max(seen.wall.min() - tuned.TALLER * np.nanmax(seen.height) - 2 * imaging.optics.thin_limit, 0))

    def widened(mask: np.ndarray, rows: int, columns: int) -> np.ndarray:
        return np.asarray(cv2.dilate(mask.astype(np.uint8), np.ones((2 * rows + 1, 2 * columns + 1), np.uint8)) > 0)

    if model.levels.flicker:
        black, gain = imaging.view.level(0), frame_gains(seen.strength)[1][:, :, None]
        steady = np.clip(black + (seen.strips - np.float32(black)) / gain.astype(np.float32), 0, 65535)
        seen = replace(seen, strips=steady.astype(np.uint16))
    wall, sign = seen.wall.mean(axis=0), seen.sign
    rows = slice(top, min(int(wall.max()) + 4, depth))
    above = wall - np.arange(rows.start, rows.stop)[:, None]
    ordered = np.sort(np.moveaxis(seen.strips[:, rows], 0, -1).copy(), axis=-1)
    # An interface that meets a mark's edge has the step of the two together.
    row = np.clip(filled(seen.interface) + 0.5, 0, depth - 1).astype(np.intp)
    alone = ~np.take_along_axis(widened(marked, imaging.optics.filters.far, 0), row, axis=0)
    step = running_median(bridged(median(only(alone, seen.strength)), centre(seen.strength)), 2)
    clearance = imaging.optics.thin_limit / 2 + 2 * model.u_motion
    liquid_top, gas_bottom = filled(seen.height, -np.inf), _gas_bottom(seen, clearance)

    def fluid(sightings: np.ndarray, bright: bool) -> tuple[np.ndarray, np.ndarray]:
        """Its level at each pixel (NaN if unknown), and the least telling departure from what that should be."""
        middle, quarter = (_ranked(ordered, sightings * share, bright) for share in (0.5, 0.25))
        scatter = max(filled(deviation((quarter - middle)[sightings >= 8])), imaging.noise / 2)
        least = np.maximum(tuned.MARK_SHARE * step, tuned.MARK_SIGMAS * scatter / np.sqrt(np.maximum(sightings, 1)))
        return np.where(sightings >= tuned.MARK_SIGHTINGS, middle, np.nan), least

    gas, least = fluid(_sightings(above - tuned.LEEWAY * clearance, gas_bottom), sign < 0)
    usual_gas = bridged(median(gas))
    if sign > 0:  # marks on dark gas only add light, and may cover most of a column
        usual_gas = bridged(median(np.where(gas < np.fmin.reduce(gas) + 3 * least, gas, np.nan)))
    odd = np.abs(gas - usual_gas) > least
    liquid, usual_liquid = np.full_like(gas, np.nan), usual_gas + sign * step
    if model.filled:
        liquid, least = fluid(_sightings(-np.maximum(above, 0) - clearance, -liquid_top), sign > 0)
        clear = above > clearance
        relative = np.where(clear, sign * (liquid - usual_gas) / step, np.nan)
        usual_liquid = usual_gas + sign * step * _gentle_curve(relative, above)
        # Within the blur of the wall the liquid falls short of its level, so only an excess tells of a mark.
        at_wall = usual_liquid + sign * np.maximum(sign * (liquid - usual_liquid), 0)
        liquid = np.where(clear, liquid, at_wall if model.thin_limit else np.nan)
        odd |= np.abs(liquid - usual_liquid) > np.where(clear, least, 2 * least)
    odd &= (cv2.blur(odd.astype(np.float32), (5, 5)) > tuned.SELDOM) & grown(marked.any(axis=0), 24)
    if np.count_nonzero(odd) < tuned.MARK_PIXELS:
        return None

    # With both fluids seen, a mark's light and its opacity are known apart. With one, a brighter pixel is
    # taken to have light added, and a darker one to be seen through something.
    level, usual = np.where(np.isnan(gas), liquid, gas), np.where(np.isnan(gas), usual_liquid, usual_gas)
    black = imaging.view.level(0)
    passed = np.where((level < usual) & (usual - black > 0.5 * step), (level - black) / np.maximum(usual - black, 1), 1)
    passed = np.where(np.isnan(gas + liquid), passed, (liquid - gas) / (usual_liquid - usual_gas))
    passed = np.clip(filled(passed, 1.0), tuned.DIMMEST_MARK, 3)
    weight = cv2.blur(widened(odd, 2, 2).astype(np.float32), (3, 3))

    marks = Marks(*(np.full((depth, width), value, np.float32) for value in (0, 1, 0)))
    marks.offset[rows] = weight * filled(level - passed * usual)
    marks.gain[rows] = 1 / (1 + weight * (passed - 1))
    marks.doubt[rows] = widened(odd, 2, 1) * np.maximum(marks.gain[rows], 1)
    return marks


def _gas_bottom(seen: Findings, clearance: float) -> np.ndarray:
    """For each sample, the height from which there is surely gas: above a reflection band, if there is one."""
    gas = seen.level(seen.wall - tuned.GAS * seen.height - 3 * clearance)
    beyond = seen.level(seen.interface - 2 * clearance + 2) - gas
    lopsided = centre(np.abs(seen.edges[edges.SKEW] * (1 - seen.edges[edges.CLIPPED]))) > tuned.LOPSIDED_ROWS
    band = tuned.BAND if centre(beyond / seen.strength) > tuned.MARK_SHARE or lopsided else 1.0
    return filled(band * seen.height, np.inf)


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
        np.minimum(part, np.ceil(tuned.SAME * np.median(part, axis=1, keepdims=True)).astype(np.intp), out=part)
    return np.take_along_axis(counts, np.clip(limits - low, 0, size - 1).astype(np.intp), axis=0)


def _gentle_curve(values: np.ndarray, above: np.ndarray) -> np.ndarray:
    """The bulk of `values` as one smooth function of the height above the wall, such as absorption makes."""
    known = np.flatnonzero(np.isfinite(values))
    known = known[:: known.size // tuned.MANY_SAMPLES + 1]
    height, values = above.ravel()[known], values.ravel()[known]
    if known.size < tuned.LEAST_FOR_A_FIT or np.ptp(height) < 6:
        return np.full(above.shape, np.median(values) if known.size else 1.0)
    residual = values - np.median(values)
    for _ in range(4):
        kept = np.abs(residual) <= 3 * deviation(residual)
        curve = np.polynomial.Polynomial.fit(height[kept], values[kept], 2 if np.ptp(height) > 15 else 1)
        residual = values - curve(height)
    return np.asarray(np.maximum(curve(np.clip(above, height.min() - 4, height.max())), tuned.MARK_SHARE))
