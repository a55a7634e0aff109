"""The few rows of a film's record that a picture can show. A long record is never read whole."""

import math
from dataclasses import dataclass

import numpy as np

from filmscope._tree import Group
from filmscope.report._samples import flag_meanings

MOST_FRAMES = 1000


@dataclass(frozen=True)
class Excerpt:
    """Some frames of a film. The arrays are (time, x)."""

    rows: slice
    time: np.ndarray
    thickness: np.ndarray
    flag: np.ndarray


def middle(film: Group) -> Excerpt:
    """Successive frames, in which waves can be followed."""
    frames = film.variables["thickness"].values.shape[0]
    start = max(frames - MOST_FRAMES, 0) // 2
    return _excerpt(film, slice(start, min(start + MOST_FRAMES, frames), 1))


def spread(film: Group) -> Excerpt:
    """Frames at even steps through the whole record."""
    frames = film.variables["thickness"].values.shape[0]
    return _excerpt(film, slice(0, frames, math.ceil(frames / MOST_FRAMES)))


def _excerpt(film: Group, rows: slice) -> Excerpt:
    return Excerpt(rows, *(film.variables[name].values[rows] for name in ("time", "thickness", "flag")))


def flag_shares(film: Group, excerpt: Excerpt) -> dict[str, float]:
    shares = np.bincount(excerpt.flag.ravel(), minlength=256) / excerpt.flag.size
    return {meaning: float(shares[value]) for value, meaning in flag_meanings(film.variables["flag"]).items()}


def with_gaps(time: np.ndarray, *series: np.ndarray) -> list[np.ndarray]:
    """`time` and each series, with NaN put where frames were dropped, so that no line or colour bridges them."""
    steps = np.diff(time)
    step = np.median(steps)
    before = np.flatnonzero(steps > 1.5 * step)
    ends = np.column_stack([time[before] + 0.99 * step, time[before + 1] - 0.99 * step])
    places = np.repeat(before + 1, 2)
    filled = [np.insert(values.astype(np.float32), places, np.nan, axis=0) for values in series]
    return [np.insert(time, places, np.sort(ends).ravel()), *filled]
