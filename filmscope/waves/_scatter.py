"""The scatter of an estimate, from the record that gave it."""

import numpy as np

from filmscope.uncertainty import variance_of_sum
from filmscope.waves._series import Floats

_BINS = 256
_MOST_DOF = 60


class Scatter:
    """Gathers what each stretch of the pattern adds to an estimate's error.

    Stretches are counted along the pattern, so that all the probes that one wave passes add to the same stretch.
    """

    def __init__(self, start: float, stop: float) -> None:
        self._start, self.length = start, stop - start
        self._error, self._weight = np.zeros(_BINS), np.zeros(_BINS)

    def add(self, place: Floats, error: Floats, weight: Floats) -> None:
        """`weight` is in proportion to the variance that is expected of each error."""
        bins = np.clip(((place.ravel() - self._start) * (_BINS / self.length)).astype(np.intp), 0, _BINS - 1)
        self._error += np.bincount(bins, error.ravel(), _BINS)
        self._weight += np.bincount(bins, weight.ravel(), _BINS)

    def split(self, u_noise: float, stretches: float) -> tuple[float, float]:
        """What the record adds to `u_noise`, and the degrees of freedom of the two together.

        `stretches` is the number of parts of the pattern whose errors are independent.
        """
        errors = self._error - self._weight * (self._error.sum() / self._weight.sum())
        variance, dof = variance_of_sum(errors, self._weight, int(np.clip(stretches, 3, _MOST_DOF)))
        # The errors that the record shows include its noise, so only the excess is new. An excess within 1.5 of
        # its standard errors is left out: counting it when it is positive, and only then, would pad the result.
        excess = variance - u_noise**2
        if excess <= 1.5 * u_noise**2 * np.sqrt(2 / dof):
            return 0.0, float("inf")
        return float(np.sqrt(excess)), float(dof * variance / excess)
