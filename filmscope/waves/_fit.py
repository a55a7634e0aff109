"""The one estimator of speed: the lag at which pairs of signals correlate best, and its derivative by every sample.

The signals are probes against time, or frames along the wall. Both of a pair are read through a quintic B-spline, each
moved by half the fraction. That spline delays every frequency alike, so the lag is not drawn to whole samples as a
parabola through three correlation values is. A wider spline also keeps out noise. The window is fixed while the lag
varies, so the lag is a smooth function of the samples. docs/wave-speed.md gives the five equations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filmscope._gaps import bridged, through_bridges
from filmscope.waves._curve import NoLagError
from filmscope.waves._series import Floats
from filmscope_kernels.correlation import add_sensitivity, read_window

# The rows of a window: each signal, and its first two derivatives by the lag.
A, DA, DDA, B, DB, DDB = range(6)
NO_PEAK = "the correlation has no peak"


@dataclass(frozen=True)
class Pairs:
    """Each row of `second` follows that of `first` by `ratio` times the lag. They are (pair, sample), NaN in gaps."""

    first: Floats
    second: Floats
    ratio: float = 1.0
    weights: Floats | None = None  # (pair,), for frames. What all pairs show at one place then stands still: it goes
    own_means: bool = True  # each signal is taken about its own mean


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


def _near_long_gap(signals: Floats, width: int) -> np.ndarray:
    """True within the spline's core of a gap that is too long to bridge."""
    gaps = np.isnan(signals)
    if not gaps.any():
        return gaps
    from scipy.ndimage import maximum_filter1d

    return np.asarray(maximum_filter1d(np.isnan(bridged(signals, max(2, width))), 4 * width + 1))


class Window:
    """The points at which pairs are compared, for lags within `width` of `anchor`."""

    def __init__(self, pairs: Pairs, anchor: float, width: int) -> None:
        self.pairs, self._width, self._stride = pairs, width, max(1, width // 2)
        self._signals = pairs.first, pairs.second
        self._whole = round(anchor * pairs.ratio)
        self._starts = max(0, -self._whole), max(0, self._whole)
        self._span = max(pairs.first.shape[1] - abs(self._whole) - 2 * _radius(width), 0)
        near_a, near_b = (
            _near_long_gap(signals, width)[:, start + _radius(width) :][:, : self._span : self._stride]
            for signals, start in zip(self._signals, self._starts, strict=True)
        )
        self._keep = 1.0 - (near_a | near_b)
        self._root_weight = self._keep * (1 if pairs.weights is None else np.sqrt(pairs.weights)[:, None])
        self._filled = [np.nan_to_num(bridged(signals.astype(np.float64)), copy=False) for signals in self._signals]
        for signals in self._filled:  # a large offset would cost digits
            signals -= signals.mean()

    def places(self) -> Floats:
        """The samples at which the first signal is read."""
        return np.arange(0.0, self._span, self._stride) + self._starts[0] + _radius(self._width)

    def holds(self, lag: float) -> bool:
        return abs(lag * self.pairs.ratio - self._whole) <= self._width

    def _taps(self, lag: float, side: int) -> Floats:
        half = side - 0.5
        return _taps(self._width, half * (lag * self.pairs.ratio - self._whole), half * self.pairs.ratio)

    def read(self, lag: float) -> Floats:
        """(6, pair, point): centred, times the root of each pair's weight, and 0 near long gaps."""
        rows = np.empty((6, *self._keep.shape))
        for side, out in enumerate((rows[:B], rows[B:])):
            read_window(self._filled[side], self._starts[side], self._stride, self._taps(lag, side), out)
        if self.pairs.weights is not None:
            weight = self._root_weight**2
            rows -= (np.einsum("ipn,pn->in", rows, weight) / np.maximum(weight.sum(0), 1e-300))[:, None]
        if self.pairs.own_means:
            rows -= (np.einsum("ipn,pn->ip", rows, self._keep) / np.maximum(self._keep.sum(1), 1))[..., None]
        rows *= self._root_weight
        return rows

    def sensitivity(self, lag: float, rows: Floats, mix: Floats, side: int) -> Floats:
        """The lag's derivative by each sample of one side's signals."""
        out = np.zeros(self._signals[side].shape)
        by = np.ascontiguousarray(np.einsum("di,ipn->dpn", mix[side], rows) * self._root_weight)
        add_sensitivity(by, self._starts[side], self._stride, self._taps(lag, side), out)
        return through_bridges(out, self._signals[side])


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
        return mismatch, slope, -mismatch * slope * (gain * self.mix[0, 1, B])

    def frequency(self, order: int = 0) -> float:
        """The root mean square frequency that the signals share (or their slopes, of order 1), in cycles a sample."""
        ratio = np.mean([window.pairs.ratio**2 for window in self.windows])
        squared = abs(self.sums[DA + order, DB + order] / self.sums[A + order, B + order]) / ratio
        return float(np.clip(np.sqrt(squared) / np.pi, 1e-9, 0.4))

    @property
    def u_interpolation(self) -> float:
        """The spline's own bias: what it lets through of the first image of the frequency that sets the lag."""
        f = self.frequency(1)
        return (f / (1 - f)) ** 6 / (math.pi * f) * abs(math.sin(math.pi * self.lag))


def _sums(windows: Sequence[Window], lag: float) -> Floats:
    sums = np.zeros((6, 6))
    for window in windows:
        rows = window.read(lag).reshape(6, -1)
        for row in range(6):  # not through BLAS, whose order of summing can depend on its threads
            sums[row, row:] += np.einsum("n,in->i", rows[row], rows[row:])
    if not min(sums[A, A], sums[B, B], sums[DA, DA], sums[DB, DB]) > 0:
        raise NoLagError("the signals share too few samples that vary")
    return sums + np.triu(sums, 1).T


def agreement(pairs: Sequence[Pairs], lag: float, width: int) -> tuple[float, float]:
    """The correlation at a lag of the signals, and of their slopes. Both are -1 where too little can be compared."""
    try:
        sums = _sums([Window(each, lag, width) for each in pairs], lag)
    except NoLagError:
        return -1.0, -1.0
    return sums[A, B] / math.sqrt(sums[A, A] * sums[B, B]), -sums[DA, DB] / math.sqrt(sums[DA, DA] * sums[DB, DB])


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


def choose_width(pairs: Sequence[Pairs], lag: float, widest: float, *, aliased: bool = False) -> int:
    """The narrowest spline, a power of two, at which noise no longer rules the slopes that set the lag.

    What is `aliased` draws the lag toward whole samples, and lies mostly in the band that a width of 2 shuts out.
    """
    slopes: dict[int, float] = {}
    width = 1
    while width == 1 or width <= widest:
        slopes[width] = agreement(pairs, lag, width)[1]
        if slopes[width] > 0.9 and not (aliased and width == 1):
            break
        width *= 2
    # Where waves change shape, a wider spline leaves the mismatch as it was, and would only cost precision.
    if aliased and 1 - slopes.get(2, -1) < min(0.1, (1 - slopes[1]) / 2):
        return 2
    best = max(slopes.values())
    return next(width for width, value in slopes.items() if value >= best - 0.1 * abs(best))


def fit_lag(pairs: Sequence[Pairs], lag: float, width: int, tolerance: float = 1e-7) -> Fit:
    """Climb from `lag` to the top of the pooled correlation by Newton's method, until a step is below `tolerance`."""
    windows: list[Window] = []
    for _ in range(30):
        if not (windows and all(window.holds(lag) for window in windows)):
            windows = [Window(each, lag, width) for each in pairs]
        sums = _sums(windows, lag)
        slope, bend, mix = _ascent(sums)
        step = float(np.clip(-slope / bend, -width / 2, width / 2) if bend < 0 else np.sign(slope) * width / 2)
        lag += step
        if bend < 0 and abs(step) < tolerance * width:
            return Fit(lag, width, windows, sums, mix / -bend)
    raise NoLagError(NO_PEAK)
