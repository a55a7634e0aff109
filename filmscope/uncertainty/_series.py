"""The uncertainty of the mean of a series whose samples are not independent."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Array, as_values
from filmscope.uncertainty._autocorrelation import flat_cosines, variance_of_sum
from filmscope.uncertainty._coverage import coverage_factor
from filmscope.uncertainty._quantity import Notes, Quantity, Source

_BINS = 4096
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
        cosines, median = flat_cosines(sums / np.where(counts > 0, counts, np.nan))
        of_sum, dof = variance_of_sum(sums, counts, cosines)
        variance = float(np.square(deviations, out=deviations).sum()) / (n - 1)
        # One cosine misses a hump in the middle of a record, which then has only a few independent
        # parts. And whole periods cancel exactly, but where a record ends is luck, to a sample at best.
        most = 2 * median if cosines == 1 and n >= 10 else n * n
        n_effective = n * variance / max(of_sum / n, n * variance / most)
        u = scale * math.sqrt(variance / n_effective)
    notes |= {"n_effective": n_effective, "short_record": n_effective < _ENOUGH_SAMPLES or dof < _ENOUGH_DOF}
    return replace(from_scatter("scatter", mean, u, dof, units), notes=notes)


def from_scatter(name: str, value: float, u: float | None, dof: float, units: str) -> Quantity:
    """A statistic whose budget is one type A row. A `u` of None is missing, and counts as 0."""
    k, known = coverage_factor(dof), u or 0.0
    row = Source(name, "A", value, known, 1.0, known, dof, units, missing=u is None)
    return Quantity(value, known, dof, k, k * known, units, (row,))


def _binned(deviations: Array, present: np.ndarray) -> tuple[Array, Array]:
    """Sums and counts in equal spans of time. Only slow cosines are wanted, and they lose nothing by it."""
    starts = np.arange(0, deviations.size, -(-deviations.size // _BINS))
    return np.add.reduceat(deviations, starts), np.add.reduceat(present, starts, dtype=np.int32).astype(float)
