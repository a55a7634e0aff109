"""The grey levels of gas, liquid and wall, and so what a thin film or a flooded column looks like."""

import math

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._filters import apparent_heights
from filmscope.detection._findings import Findings
from filmscope.detection._model import floats, hidden_columns, thresholds
from filmscope.detection._placing import Placed
from filmscope.detection._robust import (
    bridged,
    centre,
    deviation,
    filled,
    grown,
    median,
    only,
    pooled_variance,
    running_median,
    trimmed_mean,
)
from filmscope_kernels import flags
from filmscope_kernels.interface import PROBE_SHARE
from filmscope_kernels.model import Model
from filmscope_kernels.thin import Levels


def with_levels(model: Model, seen: Findings, placed: Placed, guided: bool, thin: np.ndarray | None) -> Model:
    """`thin` is the liquid's level in each sample of a film that is too thin to show it."""
    (frames, width), imaging, absorption = seen.height.shape, placed.imaging, model.levels.absorption
    limit = imaging.optics.thin_limit
    thick = seen.thicker_than(limit) if thin is None else np.isfinite(thin)
    # Where the wall shows no edge, a film can be thin and its edge still clear.
    strength = only(thick, seen.strength) if np.mean(thick) > tuned.RARE else seen.strength
    step, gain, flicker = frame_gains(strength * np.exp(absorption * seen.height) if thin is None else thin)
    if (dimmest := max(float(gain.min()), tuned.SHOWN)) < tuned.FADED:
        step, gain, flicker = step * dimmest, gain / dimmest, flicker / dimmest
    # A few frames cannot tell a dim column from a passing shadow.
    reach = max(2, 16 // frames)
    if not guided:
        least = np.minimum(step, running_median(step, reach)) * np.clip(gain.min() / tuned.FADED, tuned.SHOWN, 1)
        never = hidden_columns(placed) & ~grown(seen.has_edge.any(axis=0), 1)
        masked = (never * (flags.NO_LIGHT if model.sign > 0 else flags.HIDDEN)).astype(np.uint8)
        model = model._replace(masked=masked, **thresholds(least, imaging, model.wall, absorption))

    # Far enough above the interface to be clear of its reflection, which grows with the film.
    gas_row = seen.wall - tuned.GAS * (filled(seen.height) + limit)
    in_view = (gas_row >= 0) | (seen.interface > limit)
    gases = np.concatenate([only(in_view, seen.level(gas_row - k)) for k in (0, 3)])
    gas = bridged(trimmed_mean(gases))
    near_wall = seen.level(seen.wall - limit / 2) - gas
    # The nearest row is not just at that height, which matters under a strong dye.
    near_wall *= np.exp(absorption * (seen.wall - np.floor(seen.wall - limit / 2 + 0.5) - limit / 2))
    liquids = (only(thick, near_wall) if thin is None else thin * math.exp(-absorption * limit / 2)) / gain
    liquid = bridged(trimmed_mean(liquids))
    if not (thick.any() and centre(liquid / np.maximum(step, 1)) > 0.5):
        return model
    liquid = np.maximum(running_median(liquid, reach) if frames < 4 else liquid, 1e-3)

    beyond = seen.level(seen.wall + limit / 2 + 1) - gas
    under = bridged(median(only(thick, beyond)))
    bare = ~(seen.height > limit / 2) & (near_wall < PROBE_SHARE * liquid)
    telling = np.count_nonzero(bare) > tuned.LEAST_SAMPLES and thin is None
    mirror = centre(only(bare, (under - beyond) / liquid)) if telling else 0.0
    mirror = min(mirror, 1.0) if mirror > tuned.LEAST_MIRROR else 0.0
    # Noise in this would be summed over many rows, and it changes slowly along the wall.
    under = running_median(under - mirror * liquid, 8)
    wall_shows = centre(1 - mirror - under / liquid) > tuned.WALL_STEP

    # From columns far enough apart for smoothing to have left their noise unlike.
    differences = liquids - np.roll(liquids, 1 + math.ceil(3 * imaging.view.smoothing), axis=1)
    pixel_variance = filled(pooled_variance(differences / math.sqrt(2)), imaging.noise**2)
    levels = Levels(
        gas=floats(model.sign * gas, width),
        liquid=floats(liquid, width),
        under=floats(under, width),
        step=floats(np.maximum(step, 1), width),
        u_liquid=floats(_u_liquid(liquids / liquid - 1, pixel_variance / liquid**2), width),
        gas_variance=floats(filled(pooled_variance(gases - gas)) + 1 / 12, width),
        liquid_variance=floats(pixel_variance, width),
        hidden=model.levels.hidden,
        mirror=float(mirror),
        absorption=absorption,
        flicker=flicker,
        apparent=apparent_heights(imaging.optics, mirror, absorption),
    )
    if np.mean(np.abs(levels.gas + model.sign * levels.liquid) >= model.filters.white) > tuned.SELDOM:
        # The liquid is brighter than the sensor can say, so a sum cannot be trusted.
        levels.u_liquid[:] = tuned.U_UNKNOWN_LEVEL
    # A column that never shows liquid is as likely unlit as dry.
    ever = np.any(seen.has_edge | (seen.level(seen.wall - 1) - gas > tuned.SHOWN * liquid), axis=0)
    unlit = (np.convolve(ever, np.ones(3), "same") == 0) & wall_shows & (frames >= tuned.GLANCE_FRAMES)
    thin_limit = limit if wall_shows else 0.0
    dry = bare & ~seen.has_edge & (seen.level(seen.wall - 1) - gas < tuned.EDGE_SHARE * liquid * gain) & ~unlit
    dries = bool(np.any(np.minimum(dry.mean(axis=1), seen.has_edge.mean(axis=1)) > tuned.SELDOM))
    # A vignette, or the opposite wall's film, looks like liquid in the top row although the interface is lower.
    top = only(seen.has_edge, seen.level(np.zeros_like(seen.wall)) - gas)
    open_top = ~(running_median(median(top), reach) > tuned.SHOWN * liquid)
    return model._replace(
        filled=True,
        dries=dries,
        thin_limit=thin_limit,
        levels=levels,
        masked=np.where(unlit & (model.masked == 0), np.uint8(flags.NO_LIGHT), model.masked),
        open_top=open_top.astype(np.uint8),
    )


def frame_gains(strength: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The edges' strengths as a column's usual step times a frame's gain; and the gain's relative deviation."""
    telling = np.count_nonzero(~np.isnan(strength), axis=1) >= strength.shape[1] / 16
    gain = np.ones((len(strength), 1))
    for _ in range(2):
        gain = np.where(telling, median(strength / median(strength / gain), axis=1), 1.0)[:, None]
    flicker = float(np.std(gain[telling]) / np.mean(gain[telling])) if np.count_nonzero(telling) > 3 else 0.0
    return bridged(median(strength / gain)), gain, flicker if flicker > tuned.LEAST_FLICKER else 0.0


def _u_liquid(departures: np.ndarray, pixel_variance: np.ndarray) -> np.ndarray:
    """The relative uncertainty of the liquid's level in one sample, from the thick samples' relative departures."""
    counts = np.count_nonzero(~np.isnan(departures), axis=0)
    # What pixel noise does not explain is the light's own wandering, as of stripes that drift.
    wander = max(filled(deviation(departures[:, counts > 3])) ** 2 - tuned.SAME * np.median(pixel_variance), 0.0)
    # Where the film was never thick, its level is a guess from other columns.
    columns, known = np.arange(counts.size), np.flatnonzero(counts)
    after = np.searchsorted(known, columns)
    gap = np.minimum(*(np.abs(columns - known[np.clip(after - k, 0, known.size - 1)]) for k in (0, 1)))
    guess = np.minimum(tuned.U_LEVEL * (1 + gap / 2), tuned.U_UNKNOWN_LEVEL)
    return np.sqrt((pixel_variance + wander) / np.maximum(counts, 1) + wander + guess**2)
