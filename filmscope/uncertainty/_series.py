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
_MOST_COSINES = 64


def mean_of_series(x: ArrayLike, units: str = "") -> Quantity:
    """The mean of evenly spaced samples, as an estimate of the long-run mean of what they sample.

    Samples that are not finite are gaps, and keep their place in time. u is type A and holds the
    samples' independent noise too. `notes["n_effective"]` is the number of independent samples that
    would give the same u.
    """
    series = np.atleast_1d(as_values(x, "the series"))
    if series.ndim != 1:
        raise SettingsError(f"mean_of_series needs a series with one axis, not an array of shape {series.shape}")
    present = np.isfinite(series)
    n = int(np.count_nonzero(present))
    notes: Notes = {"method": "cosine series", "n": n, "n_effective": float(n)}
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
    u, dof = 0.0, n - 1.0
    if scale > 0:
        deviations /= scale
        long_run, dof = _long_run_variance(*_binned(deviations, present))
        variance = float(np.square(deviations, out=deviations).sum()) / (n - 1)
        long_run = max(long_run, variance / n)
        u = scale * math.sqrt(long_run / n)
        notes["n_effective"] = n * variance / long_run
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


def _long_run_variance(sums: Array, counts: Array) -> tuple[float, float]:
    """n times the variance of the mean, and its degrees of freedom."""
    j = np.arange(1, _cosines_to_use(sums, counts) + 1)
    power = _cosine_sums(sums)[j] ** 2
    # Gaps make the cosines overlap. This is their covariance for a flat spectrum, the mean removed.
    window = _cosine_sums(counts)
    overlap = (window[np.abs(j[:, None] - j)] + window[j[:, None] + j]) / 2 - np.outer(window[j], window[j]) / window[0]
    trace = np.trace(overlap)
    return float(power.sum() / trace), float(trace**2 / np.sum(overlap**2))


def _cosines_to_use(sums: Array, counts: Array) -> int:
    time = np.arange(sums.size)
    seen = counts > 0
    level = np.interp(time, time[seen], sums[seen] / counts[seen])
    power = np.cumsum(_cosine_sums(level)[1 : sums.size] ** 2)
    median = 1 + np.searchsorted(power, power[-1] / 2)
    return int(np.clip(round(0.7 * median ** (2 / 3)), 1, _MOST_COSINES))
