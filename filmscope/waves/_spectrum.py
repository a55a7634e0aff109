"""Welch's power spectral density (IEEE Trans. Audio Electroacoust. 15, 1967) of signals with gaps, and its peak."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filmscope.uncertainty import Input, Quantity, propagate
from filmscope.waves._series import Floats

_PARTS = 16
_RESAMPLES = 100


class Spectrum:
    """Periodograms summed over probes, for each of a few successive parts of the record."""

    def __init__(self, frames: int, rate: float, segment: int | None) -> None:
        self.rate = rate
        # A short record needs resolution more than it needs averaging.
        longest = min(max(frames / 4, min(frames / 2, 256), 16), 4096)
        self.segment = min(segment or 1 << int(math.log2(longest)), frames) // 2 * 2
        self.frequency = np.fft.rfftfreq(self.segment, 1 / rate)
        self._window = np.hanning(self.segment + 1)[:-1].astype(np.float32)
        segments = (frames - self.segment) // (self.segment // 2) + 1
        self._starts = np.linspace(0, segments, min(segments, _PARTS), endpoint=False).astype(np.intp)
        self._power = np.zeros((self._starts.size, self.frequency.size))
        self._weight = 0.0

    def add(self, deviations: Floats, known: np.ndarray) -> float:
        """Add a probe, which is 0 in its gaps. Return the deviation of the most white noise it can hold."""
        step = self.segment // 2
        transform = np.fft.rfft(sliding_window_view(deviations, self.segment)[::step] * self._window)
        power = np.add.reduceat(transform.real**2 + transform.imag**2, self._starts, dtype=float)
        weight = float(sliding_window_view(known, self.segment)[::step].sum(0) @ self._window.astype(float) ** 2)
        self._power += power
        self._weight += weight
        fast = np.sort(power.sum(0)[step // 2 :])
        return math.sqrt(fast[fast.size // 2] / weight) if weight else 0.0

    def density(self) -> Floats:
        """One-sided."""
        density = self._power.sum(0) / (self._weight * self.rate or math.nan)
        density[1:-1] *= 2
        return np.asarray(density)

    def peak(self) -> Quantity:
        """The highest point, with its scatter over resamplings of the record's parts, which all probes share."""
        parts, step = len(self._power), float(self.frequency[1])
        place = float(_highest(self._power.sum(0)[None])[0])
        if place < 2:
            return Quantity.unmeasured("the spectrum is highest at the slowest frequencies that it resolves", "Hz")
        draws = np.random.default_rng(0).multinomial(parts, np.full(parts, 1 / parts), _RESAMPLES).astype(float)
        near = self._power[:, : max(4 * int(place), 64)]
        places = _highest(np.einsum("rp,pf->rf", draws, near))
        scatter = step * math.sqrt(np.mean((places - place) ** 2) * parts / (parts - 1)) if parts > 1 else None
        inputs = {
            "scatter": Input(place * step, scatter, type="A", dof=max(parts - 1, 1), units="Hz"),
            "resolution": Input(0, step / math.sqrt(12), distribution="rectangular", units="Hz"),
        }
        return propagate(lambda scatter, resolution: scatter + resolution, inputs, units="Hz")


def _highest(power: Floats) -> Floats:
    """For each row, the centroid of the three neighbouring bins that hold most: the window spreads a line so far."""
    three = power[:, :-2] + power[:, 1:-1] + power[:, 2:]
    rows, first = np.arange(len(power)), three.argmax(1)
    return np.asarray(
        first + 1 + (power[rows, first + 2] - power[rows, first]) / np.maximum(three[rows, first], 1e-300)
    )
