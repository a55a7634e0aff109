"""The lag between frames at which pairs of signals correlate best, and its derivative by every sample.

Both signals are read through a quintic B-spline, each moved by half the fraction. That spline delays every frequency
alike, so the lag is not drawn to whole frames as a parabola through three correlation values is. A wider spline
also keeps out noise. The window is fixed while the lag varies, so the lag is a smooth function of the samples.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filmscope.waves._curve import NoLagError
from filmscope.waves._series import Floats
from filmscope_kernels.correlation import add_products, add_sensitivity, read_window

# The rows of a window: each signal, and its first two derivatives by the lag.
A, DA, DDA, B, DB, DDB = range(6)
NO_PEAK = "the correlation between the probes has no peak"


@dataclass(frozen=True)
class Pair:
    """Signal `second` follows signal `first` by `ratio` times the lag."""

    first: int
    second: int
    ratio: float


def _taps(width: int, offset: float, rate: float) -> Floats:
    """The spline centred `offset` past the middle tap, and its derivatives where the lag moves it at `rate`."""
    x = (np.arange(-_radius(width), _radius(width) + 1) - offset) / width
    parts = np.maximum(np.array([[3.0], [2.0], [1.0]]) - np.abs(x), 0)
    cubes = np.array([[1.0], [-6.0], [15.0]]) * parts**3 / (120 * width)
    rate /= width
    return np.stack(
        [(cubes * parts**2).sum(0), 5 * rate * np.sign(x) * (cubes * parts).sum(0), 20 * rate**2 * cubes.sum(0)]
    )


def _radius(width: int) -> int:
    return 3 * width + width // 2


def _bridged(signal: Floats) -> Floats:
    """The signal about its mean, with straight lines across its gaps."""
    values = signal.astype(np.float64)
    gaps = np.isnan(values)
    if gaps.any():
        values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
    return values - values.mean()


def _hand_back(signal: Floats, sensitivity: Floats) -> Floats:
    """Give the sensitivity to each bridged sample to the two samples that it was drawn between."""
    gaps, known = np.flatnonzero(np.isnan(signal)), np.flatnonzero(~np.isnan(signal))
    place = np.interp(gaps, known, np.arange(known.size))
    left = np.minimum(place.astype(np.intp), known.size - 2)
    np.add.at(sensitivity, known[left], sensitivity[gaps] * (1 - place + left))
    np.add.at(sensitivity, known[left + 1], sensitivity[gaps] * (place - left))
    sensitivity[gaps] = 0
    return sensitivity


def _near_long_gap(signal: Floats, width: int) -> Floats:
    """1 within the spline's core of a gap that is too long to bridge."""
    edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=False, append=False)).reshape(-1, 2)
    edges = edges[edges[:, 1] - edges[:, 0] > max(2, width)]
    steps = np.zeros(signal.size + 1, np.float32)
    np.add.at(steps, np.maximum(edges[:, 0] - 2 * width, 0), 1)
    np.add.at(steps, np.minimum(edges[:, 1] + 2 * width, signal.size), -1)
    return np.cumsum(steps[:-1])


class Window:
    """The points at which one pair is compared, for lags within `width` of `anchor`."""

    def __init__(self, signals: Floats, pair: Pair, anchor: float, width: int) -> None:
        self.pair, self._width, self._stride = pair, width, max(1, width // 2)
        self._signals = signals[pair.first], signals[pair.second]
        self._whole = round(anchor * pair.ratio)
        self._starts = max(0, -self._whole), max(0, self._whole)
        self._span = max(signals.shape[1] - abs(self._whole) - 2 * _radius(width), 0)
        near_a, near_b = (
            _near_long_gap(signal, width)[start + _radius(width) :][: self._span : self._stride]
            for signal, start in zip(self._signals, self._starts, strict=True)
        )
        self.keep = near_a + near_b == 0

    def times(self) -> Floats:
        """The frames at which the first signal is read."""
        return np.arange(0.0, self._span, self._stride) + self._starts[0] + _radius(self._width)

    def holds(self, lag: float) -> bool:
        return abs(lag * self.pair.ratio - self._whole) <= self._width

    def _taps(self, lag: float, side: int) -> Floats:
        half = side - 0.5
        return _taps(self._width, half * (lag * self.pair.ratio - self._whole), half * self.pair.ratio)

    def read(self, lag: float) -> Floats:
        """(6, points)."""
        rows = np.empty((6, self.keep.size))
        for side, out in enumerate((rows[:B], rows[B:])):
            signal = _bridged(self._signals[side])
            read_window(signal, self._starts[side], self._stride, self._taps(lag, side), self.keep, out)
        return rows

    def sensitivity(self, lag: float, rows: Floats, mix: Floats, side: int) -> Floats:
        out = np.zeros(self._signals[side].size)
        add_sensitivity(rows, mix[side], self._starts[side], self._stride, self._taps(lag, side), out)
        return _hand_back(self._signals[side], out)


@dataclass(frozen=True)
class Fit:
    lag: float
    width: int
    windows: list[Window]
    sums: Floats  # (6, 6): products of the rows, over all windows
    mix: Floats  # (side, 2, 6): the lag's derivative by a side's value and slope at a point, from the rows there

    def errors(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """At each point: the mismatch of the signals, their mean slope, and the error that it puts in the lag."""
        gain = np.sqrt(self.sums[B, B] / self.sums[A, A])
        mismatch, slope = rows[B] / gain - rows[A], rows[DB] / gain - rows[DA]
        return mismatch, slope, mismatch * slope * (gain * self.mix[0, 1, B])


def _sums(windows: Sequence[Window], lag: float) -> Floats:
    sums = np.zeros((6, 6))
    for window in windows:
        add_products(window.read(lag), sums)
    if not min(sums[A, A], sums[B, B], sums[DA, DA], sums[DB, DB]) > 0:
        raise NoLagError("the signals share too few samples that vary")
    return sums


def _ascent(sums: Floats) -> tuple[float, float, Floats]:
    """The correlation's slope F (times its norm), dF/dlag, and F's derivatives laid out as `Fit.mix`."""
    product = sums[A, B]
    growth = sums[A, DA] / sums[A, A] + sums[B, DB] / sums[B, B]
    mix = np.zeros((2, 2, 6))
    for side, (own, other) in enumerate(((A, B), (B, A))):
        gain = product / sums[own, own]
        mix[side, 0, [other + 1, other, own + 1]] = 1, -growth, -gain
        mix[side, 0, own] = 2 * gain * sums[own, own + 1] / sums[own, own]
        mix[side, 1, [other, own]] = 1, -gain
    bend = (mix.reshape(4, 6) * sums[[DA, DDA, DB, DDB]]).sum()
    return float(sums[DA, B] + sums[A, DB] - product * growth), float(bend), mix


def undersampled(signals: Floats, u: Floats) -> bool:
    """Whether the signals hold more than their noise near half the frame rate, and so presumably beyond it."""
    some = slice(0, 20_000)
    fastest = np.diff(signals[:, some].astype(np.float64), 12) ** 2 / math.comb(24, 12)  # white noise keeps its size
    known = np.isfinite(fastest)
    if not known.any():
        return False
    noise, slopes = (np.nansum(x**2) / x.size for x in (u[:, some], np.diff(signals[:, some])))
    return bool(fastest[known].mean() > max(4 * noise, 0.01 * slopes))


def choose_width(signals: Floats, pairs: Sequence[Pair], lag: float, widest: float, aliased: bool) -> int:
    """The narrowest spline, a power of two, at which noise no longer rules the slopes that set the lag.

    What is `aliased` draws the lag toward whole frames, and lies mostly in the band that a width of 2 shuts out.
    """
    agreement: dict[int, float] = {}
    width = 1
    while width == 1 or width <= min(widest, (signals.shape[1] - abs(lag)) / 24):
        try:
            sums = _sums([Window(signals, pair, lag, width) for pair in pairs], lag)
            agreement[width] = -sums[DA, DB] / np.sqrt(sums[DA, DA] * sums[DB, DB])
        except NoLagError:
            agreement[width] = -1
        if agreement[width] > 0.9 and not (aliased and width == 1):
            break
        width *= 2
    # Where waves change shape, a wider spline leaves the mismatch as it was, and would only cost precision.
    if aliased and 1 - agreement.get(2, -1) < min(0.1, (1 - agreement[1]) / 2):
        return 2
    best = max(agreement.values())
    return next(width for width, value in agreement.items() if value >= best - 0.1 * abs(best))


def fit_lag(signals: Floats, pairs: Sequence[Pair], lag: float, width: int) -> Fit:
    """Climb from `lag` to the top of the pooled correlation, by Newton's method."""
    windows: list[Window] = []
    for _ in range(30):
        if not (windows and all(window.holds(lag) for window in windows)):
            windows = [Window(signals, pair, lag, width) for pair in pairs]
        sums = _sums(windows, lag)
        slope, bend, mix = _ascent(sums)
        step = float(np.clip(-slope / bend, -width / 2, width / 2) if bend < 0 else np.sign(slope) * width / 2)
        lag += step
        if bend < 0 and abs(step) < 1e-7 * width:
            return Fit(lag, width, windows, sums, mix / -bend)
    raise NoLagError(NO_PEAK)
