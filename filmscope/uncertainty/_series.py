"""The uncertainty of the mean of a series whose samples are not independent.

The variance of a long mean is set by the spectrum at zero frequency. The slowest cosines that fit
the record are nearly independent samples of it, so their mean square estimates it with as many
degrees of freedom as cosines (the equal-weighted cosine estimator).
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Array, as_values
from filmscope.uncertainty._coverage import coverage_factor
from filmscope.uncertainty._quantity import Notes, Quantity, Source

_BINS = 4096
_MOST_COSINES = 40
_FEWEST_FOR_DRIFT = 5
_ENOUGH_SAMPLES = 20
_ENOUGH_DOF = 3.5


def mean_of_series(x: ArrayLike, units: str = "") -> Quantity:
    """The mean of evenly spaced samples, as an estimate of the long-run mean of what they sample.

    Samples that are not finite are gaps, and keep their place in time. u is type A and holds the
    samples' independent noise too. `notes["n_effective"]` is the number of independent samples that
    would give the same u; `notes["short_record"]` is true where the record is too short to trust u.
    """
    series = np.atleast_1d(as_values(x, "the series"))
    if series.ndim != 1:
        raise SettingsError(f"mean_of_series needs a series with one axis, not an array of shape {series.shape}")
    present = np.isfinite(series)
    n = int(np.count_nonzero(present))
    notes: Notes = {"method": "cosine series", "n": n, "n_effective": float(n), "short_record": True}
    if n == 0:
        return replace(Quantity.unmeasured("the series has no measured sample", units), notes=notes)
    span = slice(int(np.argmax(present)), present.size - int(np.argmax(present[::-1])))
    series, present = series[span], present[span]
    if n == 1:
        return replace(Quantity.unmeasured("one sample shows no scatter", units), value=float(series[0]), notes=notes)

    # About the first sample, so that a constant has no scatter at all.
    deviations = np.subtract(series, series[0], out=np.zeros(series.size), where=present)
    offset = deviations.sum() / n
    np.subtract(deviations, offset, out=deviations, where=present)
    mean = float(series[0] + offset)
    scale = float(max(deviations.max(), -deviations.min()))
    u, dof, n_effective = 0.0, n - 1.0, float(n)
    if scale > 0:
        deviations /= scale
        sums, counts = _binned(deviations, present)
        power = _level_spectrum(sums, counts)
        median = max(int(np.searchsorted(power, power[-1] / 2)), 1)
        cosines = _cosines_to_use(power, median)
        long_run, dof = _long_run_variance(sums, counts, cosines)
        variance = float(np.square(deviations, out=deviations).sum()) / (n - 1)
        # One cosine misses a hump in the middle of a record, which then has only a few independent
        # parts. And whole periods cancel exactly, but where a record ends is luck, to a sample at best.
        most = 2 * median if cosines == 1 and n >= 10 else n * n
        n_effective = n * variance / max(long_run, n * variance / most)
        u = scale * math.sqrt(variance / n_effective)
    notes |= {"n_effective": n_effective, "short_record": n_effective < _ENOUGH_SAMPLES or dof < _ENOUGH_DOF}
    k = coverage_factor(dof)
    return Quantity(mean, u, dof, k, k * u, units, (Source("scatter", "A", mean, u, 1.0, u, dof, units),), notes=notes)


def _binned(deviations: Array, present: np.ndarray) -> tuple[Array, Array]:
    """Sums and counts in equal spans of time. Only slow cosines are wanted, and they lose nothing by it."""
    starts = np.arange(0, deviations.size, -(-deviations.size // _BINS))
    return np.add.reduceat(deviations, starts), np.add.reduceat(present, starts, dtype=np.int32).astype(float)


def _cosine_sums(x: Array) -> Array:
    """The sum of x[t] cos(pi j (t + 1/2) / N), for j from 0 to 2 N - 1."""
    j = np.arange(2 * x.size)
    return (np.fft.fft(x, j.size) * np.exp(-1j * np.pi * j / j.size)).real


def _long_run_variance(sums: Array, counts: Array, cosines: int) -> tuple[float, float]:
    """n times the variance of the mean, and its degrees of freedom."""
    j = np.arange(1, cosines + 1)
    power = _cosine_sums(sums)[j] ** 2
    # Gaps make the cosines overlap. This is their covariance for a flat spectrum, the mean removed.
    window = _cosine_sums(counts)
    overlap = (window[np.abs(j[:, None] - j)] + window[j[:, None] + j]) / 2 - np.outer(window[j], window[j]) / window[0]
    trace = np.trace(overlap)
    return float(power.sum() / trace), max(float(trace**2 / np.sum(overlap**2)), 1.0)


def _level_spectrum(sums: Array, counts: Array) -> Array:
    """Power summed over cosines 1 to j. Gaps are bridged, or they would pass for fast fluctuation."""
    time = np.arange(sums.size)
    seen = counts > 0
    level = np.interp(time, time[seen], sums[seen] / counts[seen])
    return np.concatenate([[0], np.cumsum(_cosine_sums(level)[1 : sums.size] ** 2)])


def _cosines_to_use(power: Array, median: int) -> int:
    """As many as lie where the spectrum is still flat, which is well below its `median` cosine.

    The power 2/3 balances bias against scatter; the coverage study in benchmarks/engine.py sets the factor.
    """
    from scipy.special import fdtri

    count = min(max(round(0.6 * median ** (2 / 3)), 1), _MOST_COSINES)
    # A slow drift can rule the mean and yet hold little of the variance: it shows as a spectrum that still falls.
    while count > _FEWEST_FOR_DRIFT:
        slow, fast = 2 * count, min(8 * count, median)
        slow_level, fast_level = power[slow] / slow, (power[fast] - power[slow]) / (fast - slow)
        if slow_level <= fdtri(slow, fast - slow, 0.99) * fast_level:
            break
        count = max(2 * count // 3, _FEWEST_FOR_DRIFT)
    return count
