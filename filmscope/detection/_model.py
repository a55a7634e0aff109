"""The detector's model of one film: at first of edges alone, then with their usual shape and their noise."""

import math
from typing import Any

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import obstructed
from filmscope.detection._filters import Optics, weights
from filmscope.detection._findings import Findings
from filmscope.detection._imaging import Imaging
from filmscope.detection._placing import Placed
from filmscope.detection._profile import independent_rows, neighbours_push, profile_of
from filmscope.detection._robust import ROUNDING, centre, deviation, filled, only, pooled_variance
from filmscope.detection._wall import modes_of
from filmscope_kernels import edges, flags
from filmscope_kernels.judging import MOST_PHASE2, U_CORRECTION
from filmscope_kernels.model import Model, Noise
from filmscope_kernels.thin import Levels

_PHASE = 0.45  # rows: an edge this far from a pixel's centre shows how the noise grows with the phase
_HEIGHT_BINS = 6


def floats(values: np.ndarray | float, size: int) -> np.ndarray:
    return np.array(np.broadcast_to(values, size), np.float32)


def thresholds(step: np.ndarray, imaging: Imaging, wall: np.ndarray, absorption: float) -> dict[str, Any]:
    """The least edge in each column, whose `step` at the wall is given, and how that falls with height.

    Under a strong dye the liquid's own slope would pass for an edge by the wall, and a tall wave's edge is faint.
    """
    filters, least = imaging.optics.filters, tuned.SIGMAS * imaging.noise
    threshold = np.clip((tuned.EDGE_SHARE + absorption * (filters.near + filters.far)) * step, max(least, 1), 65534)
    fall = np.exp(-absorption * np.maximum(wall.mean() - np.arange(imaging.view.depth), 0))
    fall = np.clip(fall, min(tuned.LEEWAY * least / np.median(threshold), 1), 1)  # dim light has less noise
    return {"threshold": threshold.astype(np.uint16) + np.uint16(1), "fall": (65535 * fall).astype(np.uint16)}


def hidden_columns(placed: Placed) -> np.ndarray:
    """The columns of the stations that are obstructed, and those between them and the next."""
    stations = placed.outline.stations
    return np.asarray(stations.to_columns(obstructed(placed.outline.boundary).astype(np.float32)) > 0)


def plain_model(placed: Placed, outermost: bool, like_interface: bool, absorption: float, guided: bool) -> Model:
    """A model that knows of edges alone: enough to find out the rest.

    `like_interface` says that the wall has an edge of the interface's sign, so that the search must stop short of it.
    """
    imaging, wall, outline, boundary = placed.imaging, placed.wall, placed.outline, placed.outline.boundary
    optics, width = imaging.optics, wall.rows.size
    steps = boundary.step * np.exp(absorption * np.maximum(outline.stations.at_stations(wall.rows) - boundary.rows, 0))
    usual = np.sort(steps, axis=0)[3 * len(steps) // 4]
    step = outline.stations.to_columns(np.maximum(usual, boundary.contrast * (1 if guided else tuned.SHOWN)))
    centred, aside, norm = weights(optics, 0.0), weights(optics, _PHASE), np.linalg.norm
    noise = Noise(
        scale=floats(float(imaging.noise * norm(centred.position)), width),
        phase=float((norm(aside.position) / norm(centred.position)) ** 2 - 1) / _PHASE**2,
        skew=float(norm(centred.skew) / norm(centred.position)),
        skew_phase=float((norm(aside.skew) / norm(centred.skew)) ** 2 - 1) / _PHASE**2,
        skew_of_three=1.0 if imaging.view.smoothing else math.sqrt(tuned.SAME / 3),  # noise is not quite white
        narrow=float(norm(centred.position + centred.skew) / norm(centred.position)),
    )
    unknown = [floats(0, width)] * 7
    return Model(
        filters=optics.filters,
        sign=outline.guide.sign,
        outermost=outermost,
        filled=False,
        dries=False,
        lone_rows=math.ceil(optics.thin_limit),
        overlap=-2 * optics.filters.far if like_interface else optics.filters.far,
        thin_limit=0.0,
        wall=floats(wall.rows, width),
        modes=modes_of(imaging.view),
        u_motion=placed.following.shake if placed.following else 0.0,
        **thresholds(step, imaging, wall.rows, absorption),
        open_top=np.full(width, outermost, np.uint8),
        masked=(hidden_columns(placed) * guided * flags.HIDDEN).astype(np.uint8),
        usual_skew=floats(0, 1),
        usual_shift=floats(-absorption * optics.width**2, 1),
        levels=Levels._make([*unknown, wall.hidden.astype(np.uint8), 0.0, absorption, 0.0, floats(0, 1).astype(float)]),
        noise=noise,
    )


def _lone_edges(seen: Findings, optics: Optics) -> np.ndarray:
    thick = seen.thicker_than(optics.thin_limit)
    return thick if np.count_nonzero(thick) > tuned.LEAST_SAMPLES else seen.has_edge


def with_shape(model: Model, seen: Findings, optics: Optics, *, fit: bool) -> tuple[Model, float]:
    """Add what the edges usually look like at each height. Also returns the uncertainty of their place that is left.

    An edge that is lopsided for a reason that can be fitted is corrected. Any other has no one place, and
    its skew says by how much.
    """
    frames, columns = np.nonzero(_lone_edges(seen, optics))
    rows, skews, clipped = seen.edges[:, frames, columns][[edges.POSITION, edges.SKEW, edges.CLIPPED]]
    heights = seen.wall[frames, columns] - rows
    # Equal numbers of samples, from the thinnest to the thickest.
    order = np.argsort((4 * heights).astype(np.int16), kind="stable")
    bins = np.array_split(order, np.clip(heights.size // tuned.SAMPLES, 1, _HEIGHT_BINS))
    middles, usual = np.array([[centre(heights[part]), centre(skews[part])] for part in bins]).T
    chance = tuned.SIGMAS * deviation(skews - centre(skews)) / math.sqrt(bins[0].size)
    # Absorption moves the narrow filter's edge less than the wide one's.
    unexplained = usual - model.usual_shift[0] * (1 - 1 / optics.filters.narrowing)
    lopsided = np.abs(unexplained) > tuned.LOPSIDED_BLURS * optics.blur + chance
    if clipped.mean() > tuned.OFTEN or not lopsided.any():
        skew = float(centre(skews))
        # Interface and wall were both moved back from their clipping, by an amount that rests on the blur.
        # That is known well only if some edges were not clipped.
        shift = float(np.mean(clipped * np.abs(heights - model.usual_shift[0] - seen.height[frames, columns])))
        u_all_clipped = tuned.U_CLIPPED_BLURS * optics.blur + shift**2 / 2
        u_clipping = u_all_clipped if clipped.mean() > tuned.MOSTLY else U_CORRECTION * shift
        bias = tuned.BIAS_OVER_SKEW * float(unexplained.mean()) * (1 - clipped.mean())
        return model._replace(usual_skew=floats(skew, 1)), math.hypot(tuned.LEAST_U_SHAPE_ROWS, bias, u_clipping)

    shifts = np.full(len(bins), model.usual_shift[0])
    doubts = (tuned.BIAS_OVER_SKEW if model.filled else tuned.LINE_BIAS_OVER_SKEW) * np.abs(unexplained)
    aligned = independent_rows(only(seen.has_edge, seen.edges[edges.POSITION]))[frames, columns]
    # The wall's push on a thin film's edge is allowed for where that is measured.
    merged = middles < model.thin_limit
    doubts[merged] = 0
    for i in np.flatnonzero(lopsided & ~merged & fit):
        part = bins[i][np.isfinite(aligned[bins[i]])]
        reach = int(min(max(math.ceil(optics.thin_limit + 2 * optics.blur), 8), middles[i] - 3 * optics.blur))
        push = neighbours_push(profile_of(seen.strips, frames[part], columns[part], aligned[part], reach), optics)
        if push is not None:
            shifts[i], doubts[i] = push
    grid = np.arange(math.ceil(middles[-1]) + 2)
    usual_skew, usual_shift = (np.interp(grid, middles, values).astype(np.float32) for values in (usual, shifts))
    u_shape = math.hypot(tuned.LEAST_U_SHAPE_ROWS, float(np.mean(doubts)))
    return model._replace(usual_skew=usual_skew, usual_shift=usual_shift), u_shape


def with_noise(model: Model, seen: Findings, optics: Optics) -> Model:
    """Add each column's noise, measured on the interface itself.

    On a lone edge the two filters differ by noise alone, in a known ratio to the wide one's own.
    """
    usable, noise = _lone_edges(seen, optics), model.noise
    skew, sharpness, phase = (only(usable, seen.edges[field]) for field in (edges.SKEW, edges.SHARPNESS, edges.PHASE))
    skew -= np.interp(filled(seen.height), np.arange(model.usual_skew.size), model.usual_skew)
    scaled = skew * sharpness / np.sqrt(1 + noise.skew_phase * np.minimum(phase**2, MOST_PHASE2)) / noise.skew
    ideal = weights(optics, 0.0)
    rounding = float(ideal.position @ ideal.position) / 12
    redness = _redness(seen, optics, usable)
    scale = np.sqrt(np.fmax(pooled_variance(scaled), rounding)) * redness
    return model._replace(noise=noise._replace(scale=scale.astype(np.float32), skew=noise.skew / redness))


def _redness(seen: Findings, optics: Optics, usable: np.ndarray) -> float:
    """How much more the wide filter feels of the gas's noise than it would of white noise.

    Resampling, demosaicing and compression all make neighbouring rows alike.
    """
    ideal = weights(optics, 0.0)
    size = ideal.position.size
    top = filled(seen.wall - tuned.GAS * (seen.height + size), -1).astype(int)
    t, x = np.nonzero(usable & (top >= 0))
    if t.size < tuned.LEAST_FOR_A_FIT:
        return 1.0
    t, x = t[:: t.size // tuned.MANY_SAMPLES + 1], x[:: t.size // tuned.MANY_SAMPLES + 1]
    windows = seen.strips[t[:, None], top[t, x][:, None] + np.arange(size), x[:, None]].astype(float)
    windows -= windows.mean(axis=1, keepdims=True)
    wide, skew = (deviation(windows @ w) / np.linalg.norm(w) for w in (ideal.position, ideal.skew))
    return float(np.clip(wide / skew, 1, tuned.MOST_REDNESS)) if skew > ROUNDING else 1.0
