"""A statistic that is one total over another, both summed over probes, and its type A uncertainty."""

import math

import numpy as np

from filmscope.uncertainty import Quantity, from_scatter, mean_of_series

_SPANS = 1024


class Ratio:
    """Totals kept by span of time, so that probes which see the same wave are not taken for independent."""

    def __init__(self, frames: int) -> None:
        self._step = -(-frames // _SPANS)
        self._starts = np.arange(0, frames, self._step)
        self.above, self.below, self._seen = np.zeros((3, self._starts.size))

    def over_time(self, values: np.ndarray) -> np.ndarray:
        """The totals of a value for each frame."""
        return np.add.reduceat(values, self._starts, dtype=float)

    def at(self, frames: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The totals of values at a few frames; by default, their count."""
        return np.bincount(frames // self._step, values, self._starts.size)

    def add(self, above: np.ndarray, below: np.ndarray, seen: np.ndarray) -> None:
        self.above += above
        self.below += below
        self._seen += seen

    def quantity(self, units: str, spans: int, *, factor: float = 1, root: bool = False, least: float = 0) -> Quantity:
        """`factor` times the ratio, or its root. To first order its error is the mean of the spans' residuals.

        The totals are first merged into about `spans` spans, to hide the delay between the probes.
        `least` is a floor to the ratio's standard uncertainty.
        """
        ratio = float(self.above.sum() / self.below.sum())
        starts = np.linspace(0, self.above.size, min(spans, self.above.size), endpoint=False).astype(np.intp)
        residuals = np.add.reduceat(self.above - ratio * self.below, starts)
        seen = np.add.reduceat(self._seen, starts) > 0
        error = mean_of_series(np.where(seen, residuals * seen.sum() / self.below.sum(), np.nan))
        value, u = factor * ratio, factor * max(float(error.u), least)
        if root:
            value = math.sqrt(value)
            u /= 2 * value
        known = math.isfinite(u)
        return from_scatter("record", value, u if known else None, error.dof if known else 1, units)
