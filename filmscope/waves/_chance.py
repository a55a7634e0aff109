"""Whether chance explains a correlation."""

import numpy as np

from filmscope.waves._curve import fast_length
from filmscope.waves._series import Floats


def independent_samples(a: Floats, b: Floats) -> float:
    """How many independent samples stand behind the correlation of two centred arrays, which hold 0 in their gaps.

    Bartlett's (1935) count, N / sum(rho_a rho_b), holds for Gaussian signals. Where a few waves carry the product,
    the calm between them is no evidence, so the count shrinks by the product's excess fourth moment.
    """
    square_a, square_b = a * a, b * b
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
        first_zero = np.argmax(np.minimum(_line(rho_a, axis), _line(rho_b, axis))[:length] < 0.14) or length
        trend = min(trend, float(first_zero / length))
        along *= np.exp(-((np.minimum(lags, lags.size - lags) / max(length / 6, 16 * first_zero)) ** 2))
    count = np.count_nonzero(square_a + square_b)
    rho_squared = float((a * b).sum()) ** 2 / energy
    sparseness = count * float((square_a * square_b).sum()) / energy / (1 + 2 * rho_squared)
    # A record shorter than its own swings is a line or an arc, and any two of those are alike.
    return max(count / max(float(overlap.sum()), 1) / max(sparseness, 1) - 6 * trend, 1.0)


def _line(rho: Floats, axis: int) -> Floats:
    """An autocorrelation along one axis, at no lag along the others."""
    return np.asarray(np.moveaxis(rho, axis, -1)[(0,) * (rho.ndim - 1)])


def _autocorrelation(values: Floats) -> Floats:
    shape, axes = [fast_length(2 * length - 1) for length in values.shape], range(values.ndim)
    spectrum = np.fft.rfftn((values / np.abs(values).max()).astype(np.float32), shape, axes)
    products = np.fft.irfftn(spectrum.real**2 + spectrum.imag**2, shape, axes)
    return np.asarray(products / products.flat[0])


def correlation(a: Floats, b: Floats) -> float:
    """Of two centred arrays; 0 where one is constant."""
    energy = float((a * a).sum()) * float((b * b).sum())
    return float((a * b).sum()) / energy**0.5 if energy > 0 else 0.0


def chance(a: Floats, b: Floats) -> float:
    """Roughly the probability that unrelated arrays like these agree so well, for each independent lag tried.

    This is the rate at which a correlation of n samples crosses a level (Worsley 1994), less a factor near 1.
    """
    rho = correlation(a, b)
    if rho <= 0:
        return 1.0
    return float(max(1 - rho**2, 1e-5) ** (max(independent_samples(a, b) - 2, 0) / 2))
