"""Whether chance explains a correlation."""

from filmscope.uncertainty import independent_samples
from filmscope.waves._series import Floats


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
