"""The one treatment of samples that are not independent: the variance of their sum, and how many they count for.

The variance of a long sum is set by the spectrum at zero frequency. The slowest cosines that fit the record are
nearly independent samples of it, so their mean square estimates it with as many degrees of freedom as cosines
(the equal-weighted cosine estimator of Lazarus, Lewis, Stock and Watson 2018).
"""

import numpy as np

from filmscope._gaps import bridged
from filmscope.uncertainty._arrays import Array

_MOST_COSINES = 40
_FEWEST_FOR_DRIFT = 5
_FORGOTTEN = 0.14  # an autocorrelation below e^-2 has ended


def variance_of_sum(errors: Array, weights: Array, cosines: int) -> tuple[float, float]:
    """The variance of an estimate and its degrees of freedom, from what each of a row of equal spans adds to its error.

    `errors` sum to 0, since the estimate has absorbed their mean. `weights` are the spans' shares in the estimate, in
    any unit. Where a few spans carry it, the scale and the degrees of freedom allow for that as Bell and McCaffrey
    (2002) do for clusters.
    """
    j = np.arange(1, min(cosines, errors.size - 1) + 1)
    power = _cosine_sums(errors)[j] ** 2
    # Uneven weights make the cosines overlap. This is their covariance for a flat spectrum, the mean removed.
    window = _cosine_sums(weights / weights.sum())
    overlap = (window[np.abs(j[:, None] - j)] + window[j[:, None] + j]) / 2 - np.outer(window[j], window[j])
    trace = max(float(np.trace(overlap)), 1e-12)
    return float(power.sum() / trace), max(trace**2 / max(float(np.sum(overlap**2)), 1e-24), 1.0)


def _cosine_sums(x: Array) -> Array:
    """The sum of x[t] cos(pi j (t + 1/2) / N), for j from 0 to 2 N - 1: the DCT-II, and its mirror image."""
    from scipy.fft import dct

    half = dct(x) / 2
    return np.concatenate([half, [0], -half[:0:-1]])


def flat_cosines(levels: Array) -> tuple[int, int]:
    """How many of the slowest cosines lie where a series' spectrum is still flat, and the spectrum's median cosine.

    Gaps (NaN) are bridged, or they would pass for fast fluctuation. The power 2/3 balances bias against scatter, and
    the coverage study in benchmarks/engine.py sets the factor.
    """
    from scipy.special import fdtri

    power = np.concatenate([[0], np.cumsum(_cosine_sums(bridged(levels))[1 : levels.size] ** 2)])
    median = max(int(np.searchsorted(power, power[-1] / 2)), 1)
    count = min(max(round(0.6 * median ** (2 / 3)), 1), _MOST_COSINES)
    # A slow drift can rule the mean and yet hold little of the variance: it shows as a spectrum that still falls.
    while count > _FEWEST_FOR_DRIFT:
        slow, fast = 2 * count, min(8 * count, median)
        slow_level, fast_level = power[slow] / slow, (power[fast] - power[slow]) / (fast - slow)
        if slow_level <= fdtri(slow, fast - slow, 0.99) * fast_level:
            break
        count = max(2 * count // 3, _FEWEST_FOR_DRIFT)
    return count, median


def independent_samples(a: np.ndarray, b: np.ndarray | None = None) -> float:
    """How many independent samples stand behind the sum of a times b, or of a squared.

    Both are centred, have one shape with any number of axes, and hold 0 in their gaps. Bartlett's (1935) count,
    N / sum(rho_a rho_b), holds for Gaussian signals. Where a few events carry the product, the calm between them is
    no evidence, so the count shrinks by the product's excess fourth moment.
    """
    b = a if b is None else b
    square_a, square_b = np.square(a, dtype=float), np.square(b, dtype=float)
    energy = float(square_a.sum()) * float(square_b.sum())
    if not energy > 0:
        return 1.0
    rho_a = _autocorrelation(a)
    rho_b = rho_a if b is a else _autocorrelation(b)
    overlap, trend = rho_a * rho_b, 1.0
    # On a periodic train the sum never converges, and two such trains that keep step for many periods are related.
    for axis, length in enumerate(a.shape):
        lags = np.arange(overlap.shape[axis])
        along = np.moveaxis(overlap, axis, -1)
        memory = np.argmax(np.minimum(_line(rho_a, axis), _line(rho_b, axis))[:length] < _FORGOTTEN) or length
        trend = min(trend, float(memory / length))
        along *= np.exp(-((np.minimum(lags, lags.size - lags) / max(length / 6, 16 * memory)) ** 2))
    count = np.count_nonzero(square_a + square_b)
    rho_squared = float((a * b).sum()) ** 2 / energy
    sparseness = count * float((square_a * square_b).sum()) / energy / (1 + 2 * rho_squared)
    # A record shorter than its own swings is a line or an arc, and any two of those are alike.
    return max(count / max(float(overlap.sum()), 1) / max(sparseness, 1) - 6 * trend, 1.0)


def _line(rho: np.ndarray, axis: int) -> np.ndarray:
    """An autocorrelation along one axis, at no lag along the others."""
    return np.asarray(np.moveaxis(rho, axis, -1)[(0,) * (rho.ndim - 1)])


def _autocorrelation(values: np.ndarray) -> np.ndarray:
    from scipy import fft

    shape = [fft.next_fast_len(2 * length - 1, real=True) for length in values.shape]
    spectrum = fft.rfftn((values / np.abs(values).max()).astype(np.float32), shape)
    products = fft.irfftn(spectrum.real**2 + spectrum.imag**2, shape)
    return np.asarray(products / products.flat[0])
