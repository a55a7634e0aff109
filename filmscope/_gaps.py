"""The gaps (NaN) of a signal: the runs between them, and straight lines across them."""

import numpy as np


def runs(present: np.ndarray) -> np.ndarray:
    """(n, 2): where each run of true values starts, and its excluded end."""
    return np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2)


def _bridges(values: np.ndarray, longest: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Flat indices of each sample to fill and of the known samples on its two sides, and the right one's weight."""
    length, missing = values.shape[-1], np.isnan(values).ravel()
    gaps = np.flatnonzero(missing)
    starts = (np.diff(gaps, prepend=-2) > 1) | (gaps % length == 0)
    run, firsts = np.cumsum(starts) - 1, np.flatnonzero(starts)
    size = np.diff(firsts, append=gaps.size)[run]
    left = gaps[firsts][run] - 1
    right = left + size + 1
    at_start, at_end = (left + 1) % length == 0, right % length == 0
    fill = ~(at_start & at_end) if longest is None else ~(at_start | at_end) & (size <= longest)
    weight = (gaps - left) / (size + 1)
    return gaps[fill], np.where(at_start, right, left)[fill], np.where(at_end, left, right)[fill], weight[fill]


def bridged(values: np.ndarray, longest: int | None = None) -> np.ndarray:
    """A copy with straight lines across the gaps along the last axis.

    With `longest`, only gaps of at most that many samples between two known ones are bridged. Without it, a gap at
    an end takes the nearest value, so only a row with no value at all stays NaN.
    """
    filled = np.array(values, order="C")
    if np.isnan(filled).any():
        gaps, left, right, weight = _bridges(filled, longest)
        flat = filled.reshape(-1)
        flat[gaps] = flat[left] + weight * (flat[right] - flat[left])
    return filled


def through_bridges(sensitivity: np.ndarray, values: np.ndarray) -> np.ndarray:
    """From a result's derivatives by `bridged(values)` to its derivatives by `values`, which are 0 in the gaps."""
    missing = np.isnan(values)
    if not missing.any():
        return sensitivity
    gaps, left, right, weight = _bridges(values, None)
    flat = sensitivity.flatten()
    np.add.at(flat, left, flat[gaps] * (1 - weight))
    np.add.at(flat, right, flat[gaps] * weight)
    return np.where(missing, 0, flat.reshape(values.shape))
