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
