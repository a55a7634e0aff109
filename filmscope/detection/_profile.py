"""The shape of an edge, from many samples of it laid over each other.

One column is too noisy to show that an edge is clipped, or that a second one lies within its blur. Thousands,
each at its own phase between the pixels, show it clearly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from filmscope.detection import _constants as tuned
from filmscope.detection._filters import Optics
from filmscope_kernels.judging import U_CORRECTION

_BIN = 0.2  # rows
_MOST_SAMPLES = 10_000


@dataclass(frozen=True)
class Profile:
    distance: np.ndarray  # in rows below the edge as it was found
    level: np.ndarray


def independent_rows(rows: np.ndarray) -> np.ndarray:
    """Each edge's row as its two neighbours give it, where the interface is level; elsewhere NaN.

    Laid by their own noisy rows, edges would seem sharper than they are, and sloping ones more blurred.
    """
    padded = np.pad(rows, ((0, 0), (2, 2)), constant_values=np.nan)
    slope = np.abs(padded[:, 4:] - padded[:, :-4]) / 4
    level = slope <= max(tuned.LEVEL_SLOPE, np.nanquantile(slope, 0.25)) if np.isfinite(slope).any() else False
    return np.where(level, (padded[:, 1:-3] + padded[:, 3:-1]) / 2, np.nan)


def profile_of(strips: np.ndarray, frames: np.ndarray, columns: np.ndarray, rows: np.ndarray, reach: int) -> Profile:
    """The mean level against the distance from edges at `rows`."""
    some = slice(None, None, rows.size // _MOST_SAMPLES + 1)
    near = np.rint(rows[some]).astype(int)[:, None] + np.arange(-reach, reach + 1)
    inside = (near >= 0) & (near < strips.shape[1])
    levels = strips[frames[some, None], np.where(inside, near, 0), columns[some, None]][inside]
    distances = (near - rows[some, None])[inside]
    bins = np.rint((distances + reach + 1) / _BIN).astype(int)
    counts = np.bincount(bins, minlength=1)
    full = counts > tuned.OFTEN * counts.mean()
    return Profile(*(np.bincount(bins, values, 1)[full] / counts[full] for values in (distances, levels)))


def _fit(
    shapes: Callable[..., list[np.ndarray]],
    level: np.ndarray,
    start: Sequence[float],
    low: Sequence[float],
    high: Sequence[float],
) -> tuple[np.ndarray, np.ndarray, float]:
    """Least squares for a constant plus multiples of `shapes`: their parameters, the multiples, and the misfit."""
    from scipy.optimize import least_squares

    def solve(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design = np.stack([*shapes(*parameters), np.ones(level.size)], axis=1)
        amounts = np.linalg.lstsq(design, level, rcond=None)[0]
        return amounts, (design @ amounts - level) / np.ptp(level)

    parameters = least_squares(lambda p: solve(p)[1], np.clip(start, low, high), bounds=(low, high), xtol=1e-4).x
    amounts, misfit = solve(parameters)
    return parameters, amounts, float(np.sqrt(np.mean(misfit**2)))


def unclipped_blur(strips: np.ndarray, rows: np.ndarray, sign: int, white: float, guess: float) -> float:
    """The blur of saturated edges at `rows` (frames, columns; NaN for none), from the part that is not saturated."""
    reach = math.ceil(3 * guess) + 2
    t, x = np.nonzero(np.isfinite(rows))
    nearest = np.rint(rows[t, x]).astype(int)
    near = np.clip(nearest[:, None] + sign * np.arange(-reach, reach + 1), 0, strips.shape[1] - 1)
    windows = strips[t[:, None], near, x[:, None]].astype(float)
    dark = np.median(windows[:, 0])
    # A clipped edge is too sharp for the filters, which pull it toward whole pixels. Its area does not.
    by_area = np.full(rows.shape, np.nan)
    by_area[t, x] = nearest + sign * (reach + 0.5 - (windows - dark).sum(axis=1) / (white - dark))
    aligned = independent_rows(np.where(np.abs(by_area - rows) < 0.5, by_area, np.nan))
    t, x = np.nonzero(np.isfinite(aligned))
    profile = profile_of(strips, t, x, aligned[t, x], reach)
    foot = profile.level < white - tuned.EDGE_SHARE * (white - dark)
    distance, level = sign * profile.distance[foot], profile.level[foot]
    if distance.size < 8:
        return guess
    start, low, high = (guess / 2, tuned.CLIPPED_BLUR * guess), (0, guess), (4 * guess, 2 * guess)
    return float(_fit(lambda edge, blur: [ndtr((distance - edge) / blur)], level, start, low, high)[0][1])


def neighbours_push(profile: Profile, optics: Optics) -> tuple[float, float] | None:
    """How far below where it was found an edge really lies, and the uncertainty of that, if two steps describe it.

    The second step is the inner edge of a dark line, or the outer edge of a reflection band.
    """
    # A narrow line looks sharper than it is, so the filters' blur is only a lower bound.
    distance, blur = profile.distance, max(optics.blur, 1.0)
    if distance.size < 20:
        return None

    def steps(edge: float, gap: float, blur: float) -> list[np.ndarray]:
        return [ndtr((distance - edge) / blur), ndtr((distance - edge - gap) / blur)]

    fits = [
        _fit(steps, profile.level, (0, way * 4 * blur, blur),
             (-2 * blur, min(way * blur, way * 12 * blur), tuned.BLUR_ROWS[0]),
             (2 * blur, max(way * blur, way * 12 * blur), 2 * blur))
        for way in (1, -1)
    ]  # fmt: skip
    (edge, gap, blur), (first, second, _), misfit = min(fits, key=lambda fit: fit[2])
    resolved = abs(gap) > math.sqrt(2) * blur and abs(second) > tuned.EDGE_SHARE * abs(first)
    return (float(edge), U_CORRECTION * abs(edge)) if misfit < tuned.GOOD_FIT and resolved else None
