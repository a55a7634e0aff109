"""The factor that turns a standard uncertainty into a 95 % interval."""

import numpy as np
from numpy.typing import ArrayLike

from filmscope.uncertainty._arrays import Values, as_values, refuse_where

TAIL = 0.025
_NORMAL = 1.959963984540054
_MANY = 1000


def coverage_factor(dof: ArrayLike) -> Values:
    """Student's t for a two-sided 95 % interval (GUM G.3). `dof` may be fractional, infinite or an array."""
    nu = as_values(dof, "dof")
    refuse_where(nu <= 0, nu, "the degrees of freedom (dof) must be above 0")
    if np.all(nu == np.inf):
        return np.full(nu.shape, _NORMAL) if np.ndim(nu) else _NORMAL

    from scipy.special import stdtrit

    if np.size(nu) < _MANY:
        return as_values(stdtrit(nu, 1 - TAIL), "k")
    # Inverting t a million times costs more than all the rest, and log t is smooth in 1/dof.
    fit = np.polynomial.Chebyshev.interpolate(lambda r: np.log(stdtrit(1 / r, 1 - TAIL)), 12, domain=[0, 1])
    reciprocal = 1 / nu
    k = np.zeros_like(nu)
    for coefficient in fit.convert(kind=np.polynomial.Polynomial).coef[::-1]:
        k *= reciprocal
        k += coefficient
    few = nu < 1
    np.exp(k, out=k, where=~few)
    k[few] = stdtrit(nu[few], 1 - TAIL)
    return k


def two_point_factor(share: Values, dof: Values) -> Values:
    """The same for an error of + or - `share` u (0 to 1), plus a rest that follows Student's t.

    `dof` is that of the whole, by Welch and Satterthwaite. The interval also holds any offset between the two.
    """
    from scipy.special import stdtr

    rest = np.sqrt(np.maximum(1 - share**2, 1e-24))
    own_dof = np.maximum(dof * rest**4, 1e-3)
    low, high = share, share + rest * coverage_factor(own_dof)
    for _ in range(50):
        k = (low + high) / 2
        short = stdtr(own_dof, (k - share) / rest) - stdtr(own_dof, (-k - share) / rest) < 1 - 2 * TAIL
        low, high = np.where(short, k, low), np.where(short, high, k)
    return high
