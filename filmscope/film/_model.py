"""Learning the detector's model of one film from sample strips: its levels, its blur and its noise."""

import math
from dataclasses import dataclass

import numpy as np

from filmscope.film._filters import Optics, apparent_heights, weights
from filmscope.film._look import Look
from filmscope.film._robust import bridged, centre, deviation, median, pooled_variance, running_median
from filmscope.film._wall import Tracker, modes_of
from filmscope.film._wall_fit import Wall
from filmscope_kernels import edges, flags
from filmscope_kernels.interface import Model, Noise, detect
from filmscope_kernels.thin import Levels

NEVER_CLIPPED = 1 << 16
_EDGE_SHARE = 0.15  # of a column's usual step: anything fainter is not an edge
_EDGE_SIGMAS = 4.0
_PHASE = 0.45


@dataclass(frozen=True)
class Trace:
    """What the detector found in the sample strips. The arrays are (frames, columns)."""

    strips: np.ndarray
    sign: int
    wall: np.ndarray
    height: np.ndarray
    flag: np.ndarray
    edges: np.ndarray

    @property
    def interface(self) -> np.ndarray:
        return self.wall - self.height

    @property
    def has_edge(self) -> np.ndarray:
        return np.isin(self.flag, (flags.GOOD, flags.CROWDED, flags.SATURATED, flags.WALL_LOST))

    def level(self, rows: np.ndarray) -> np.ndarray:
        """The grey level at one row of each column, times the sign, so that liquid is the higher; NaN for NaN."""
        nearest = np.clip(np.nan_to_num(rows) + 0.5, 0, self.strips.shape[1] - 1).astype(np.intp)
        levels = np.take_along_axis(self.strips, nearest[:, None, :], axis=1)[:, 0].astype(np.float32)
        return np.where(np.isnan(rows), np.float32(np.nan), self.sign * levels)

    def only(self, where: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.where(where, values, np.float32(np.nan))


def trace(strips: np.ndarray, model: Model, tracker: Tracker | None) -> Trace:
    frames, _, width = strips.shape
    motion = tracker.motion(tracker.offsets(strips)) if tracker else np.zeros((frames, 2), np.float32)
    height, u = np.empty((2, frames, width), np.float32)
    flag, found = np.empty((frames, width), np.uint8), np.empty((edges.FIELDS, frames, width), np.float32)
    detect(strips, 0, model, motion, height, u, flag, found)
    return Trace(strips, model.sign, model.wall + np.nan_to_num(motion) @ model.modes, height, flag, found)


def _floats(values: np.ndarray | float, width: int) -> np.ndarray:
    return np.array(np.broadcast_to(values, width), np.float32)


def _threshold(step: np.ndarray, noise: float) -> np.ndarray:
    return np.clip(np.maximum(_EDGE_SHARE * step, _EDGE_SIGMAS * noise), 1, 65535).astype(np.uint16)


def _noise(optics: Optics, scale: np.ndarray, usual_skew: float) -> Noise:
    centred, aside = weights(optics, 0.0), weights(optics, _PHASE)
    norm = np.linalg.norm
    return Noise(
        scale=scale.astype(np.float32),
        phase=float((norm(aside.position) / norm(centred.position)) ** 2 - 1) / _PHASE**2,
        skew=float(norm(centred.skew) / norm(centred.position)),
        skew_phase=float((norm(aside.skew) / norm(centred.skew)) ** 2 - 1) / _PHASE**2,
        narrow=float(norm(centred.position + centred.skew) / norm(centred.position)),
        usual_skew=usual_skew,
    )


def plain_model(look: Look, wall: Wall, tracker: Tracker | None, sign: int, outermost: bool, overlap: int) -> Model:
    """A model that knows of edges alone: enough to find out the rest."""
    optics, width = look.optics, wall.rows.size
    nothing = _floats(0, width)
    scale = _floats(look.noise * np.linalg.norm(weights(optics, 0.0).position), width)
    return Model(
        filters=optics.filters,
        sign=sign,
        outermost=outermost,
        filled=False,
        blur=optics.blur,
        lone_rows=math.ceil(3.6 * optics.width),
        overlap=overlap,
        thin_limit=0.0,
        wall=_floats(wall.rows, width),
        modes=modes_of(look.view),
        u_motion=tracker.deviation if tracker else 0.0,
        threshold=_threshold(look.contrast, look.noise),
        unlit=np.zeros(width, np.uint8),
        white=NEVER_CLIPPED,
        clip_shift=nothing,
        levels=Levels(*[nothing] * 7, wall.hidden.astype(np.uint8), 0.0, 0.0, apparent_heights(optics, 0.0)),
        noise=_noise(optics, scale, 0.0),
    )


def thick_samples(seen: Trace, optics: Optics) -> np.ndarray:
    return np.asarray(seen.has_edge & (seen.height >= optics.thin_limit))


def with_levels(model: Model, seen: Trace, look: Look) -> Model:
    """Add the levels of gas, liquid and wall, and so what a thin film or a flooded column looks like."""
    optics, width = look.optics, model.wall.size
    limit, thick = optics.thin_limit, thick_samples(seen, optics)
    # Where the wall shows no edge, a film can be thin and its edge still clear.
    clear = thick if np.mean(thick) > 0.01 else seen.has_edge
    strength = seen.only(clear, seen.edges[edges.STRENGTH])
    gain = np.ones((len(strength), 1))
    for _ in range(3):
        ratio = strength / median(strength / gain)
        gain = np.where(np.count_nonzero(clear, axis=1) >= width / 16, median(ratio, axis=1), np.nan)[:, None]
        lit_frames = gain[np.isfinite(gain)]
        flicker = float(np.std(lit_frames) / np.mean(lit_frames)) if lit_frames.size > 3 else 0.0
        gain = np.nan_to_num(gain, nan=1.0)
    step = bridged(median(strength / gain))
    # A few frames cannot tell a dim column from a passing shadow.
    reach = max(2, 16 // len(strength))
    threshold = _threshold(np.minimum(step, running_median(step, reach)), look.noise)
    model = model._replace(threshold=threshold)

    # Far enough above the interface to be clear of its reflection, which grows with the film.
    gas_row = seen.wall - 1.5 * np.nan_to_num(seen.height) - 1.5 * limit
    gases = np.concatenate([seen.level(gas_row - k) for k in (0, 2, 4)])
    gases[np.tile((gas_row < 0) & ~(seen.interface > limit), (3, 1))] = np.nan
    gas = bridged(_trimmed_mean(gases))
    liquids = seen.only(thick, seen.level(seen.wall - limit / 2) - gas) / gain
    liquid = bridged(_trimmed_mean(liquids))
    if not (np.any(thick) and centre(liquid / step) > 0.5):
        return model
    liquid = np.maximum(running_median(liquid, reach) if len(strength) < 4 else liquid, 1e-3)

    beyond = seen.level(seen.wall + 0.7 * limit) - gas
    under = bridged(median(seen.only(thick, beyond)))
    bare = ~(seen.height > 0.45 * limit) & (seen.level(seen.wall - limit / 2) - gas < 0.4 * liquid)
    mirror = centre(seen.only(bare, (under - beyond) / liquid)) if np.count_nonzero(bare) > 50 else 0.0
    mirror = mirror if mirror > 0.03 else 0.0
    # Noise in these would be summed over many rows, and they change slowly along the wall.
    under = running_median(under - mirror * liquid, 8)
    wall_shows = centre(1 - mirror - under / liquid) > 0.2

    counts = np.count_nonzero(thick, axis=0)
    liquid_variance = np.nan_to_num(pooled_variance(np.diff(liquids, axis=1, append=np.nan) / math.sqrt(2)))
    if look.view.smoothing:
        liquid_variance = np.full(width, 1.5 * look.noise**2)
    gas_variance = np.nan_to_num(pooled_variance(gases - gas)) + 1 / 12
    # Where the film was never thick, its level is a guess from other columns.
    known = np.flatnonzero(counts)
    gap = np.abs(
        np.arange(width)[:, None]
        - known[np.clip(np.searchsorted(known, np.arange(width))[:, None] - [0, 1], 0, known.size - 1)]
    ).min(axis=1)
    u_liquid = np.hypot(np.sqrt(liquid_variance / np.maximum(counts, 1)) / liquid, np.minimum(0.01 + 0.005 * gap, 0.3))
    levels = Levels(
        *(_floats(a, width) for a in (model.sign * gas, liquid, under, step, u_liquid, gas_variance, liquid_variance)),
        hidden=model.levels.hidden,
        mirror=float(mirror),
        flicker=flicker if flicker > 0.02 else 0.0,
        apparent=apparent_heights(optics, mirror),
    )
    # A column that never shows liquid is as likely unlit as dry.
    ever = np.convolve(
        np.any(seen.has_edge | (seen.level(seen.wall - 1) - gas > 0.3 * liquid), axis=0), np.ones(3), "same"
    )
    unlit = (ever == 0) & wall_shows & (len(strength) >= 8)
    return model._replace(
        filled=True, thin_limit=limit if wall_shows else 0.0, levels=levels, unlit=unlit.astype(np.uint8)
    )


def _trimmed_mean(values: np.ndarray) -> np.ndarray:
    """Each column's mean without its outliers. A median would keep the levels' rounding."""
    middle = median(values)
    offsets = values - middle
    kept = np.abs(offsets) <= max(4 * np.nan_to_num(deviation(offsets)), 1.5)
    return middle + np.where(kept, offsets, 0).sum(axis=0) / np.maximum(kept.sum(axis=0), 1)


def with_noise(model: Model, seen: Trace, optics: Optics) -> Model:
    """Add each column's noise, measured on the interface itself.

    On a lone edge the two filters differ by noise alone, in a known ratio to the wide one's own.
    """
    thick = thick_samples(seen, optics)
    usable = thick if np.count_nonzero(thick) > 50 else seen.has_edge
    skew, sharpness, phase = (
        seen.only(usable, seen.edges[field]) for field in (edges.SKEW, edges.SHARPNESS, edges.PHASE)
    )
    usual = centre(skew)
    if np.isnan(usual):
        return model
    scaled = (skew - usual) * sharpness / np.sqrt(1 + model.noise.skew_phase * phase**2) / model.noise.skew
    ideal = weights(optics, 0.0)
    rounding = float(ideal.position @ ideal.position) / 12
    redness = _redness(seen, optics, usable)
    scale = np.sqrt(np.maximum(pooled_variance(scaled), rounding)) * redness
    return model._replace(noise=_noise(optics, scale, usual)._replace(skew=model.noise.skew / redness))


def _redness(seen: Trace, optics: Optics, usable: np.ndarray) -> float:
    """How much more the wide filter feels of the gas's noise than it would of white noise.

    Resampling, demosaicing and compression all make neighbouring rows alike.
    """
    ideal = weights(optics, 0.0)
    size = ideal.position.size
    top = np.nan_to_num(seen.wall - 1.5 * seen.height - 1.5 * size, nan=-1).astype(int)
    t, x = np.nonzero(usable & (top >= 0))
    if t.size < 200:
        return 1.0
    t, x = t[:: t.size // 4000 + 1], x[:: t.size // 4000 + 1]
    windows = seen.strips[t[:, None], top[t, x][:, None] + np.arange(size), x[:, None]].astype(float)
    windows -= windows.mean(axis=1, keepdims=True)
    wide, skew = (deviation(windows @ w) / np.linalg.norm(w) for w in (ideal.position, ideal.skew))
    return float(np.clip(wide / skew, 1, 2.5)) if skew > 0.2 else 1.0
