"""A fluid's two-phase region over a narrow range of pressure, as polynomials through a few flashes.

A budget evaluates a run hundreds of times, and a blend's flash from enthalpy takes milliseconds.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts2
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._properties._flash import Fluid
from filmscope.reductions._properties._saturation import properties

_PRESSURES, _QUALITIES, _TERMS = 6, 20, 15
_WORST_MISFIT_K = 1e-3


class Dome:
    """SI units and kelvin. NaN outside the range of pressure."""

    def __init__(self, fluid: Fluid, low: float, high: float) -> None:
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        p, x = np.meshgrid(self._middle + self._half * chebpts2(_PRESSURES), (chebpts2(_QUALITIES) + 1) / 2)
        at = properties(fluid, p, x)
        failure = SettingsError(
            f"CoolProp cannot find the two-phase states of {fluid} from {low / 1e5:.4g} to {high / 1e5:.4g} bar "
            f"(its critical pressure is {fluid.critical_pressure / 1e5:.4g} bar)"
        )
        if not np.isfinite([at.t_sat, at.glide, at.h_lg, at.cp_l, at.cp_g]).all():
            raise failure
        bubble, dew = at.enthalpy[0], at.enthalpy[-1]
        edges = np.stack([bubble, dew, at.t_dew[0], at.glide[0]], -1)
        self._edges = np.linalg.solve(self._in_pressure(p[0]), edges)
        self._by_quality = self._fit(p, x, at.enthalpy)
        self._by_enthalpy = self._fit(p, (at.enthalpy - bubble) / (dew - bubble), x, at.t_sat)
        warmth = (at.t_sat - at.t_bubble) / at.glide if np.all(at.glide > 1e-3) else x
        self._by_warmth = self._fit(p, warmth, at.h_lg, at.cp_l, at.cp_g)
        if not np.all(np.abs(self.flash(p, at.enthalpy)[1] - at.t_sat)[1:-1, 1:-1] < _WORST_MISFIT_K):
            raise failure

    def edges(self, pressure: ArrayLike) -> np.ndarray:
        """h_bubble, h_dew, t_dew and the glide."""
        return np.moveaxis(self._in_pressure(pressure) @ self._edges, -1, 0)

    def enthalpy(self, pressure: ArrayLike, quality: ArrayLike) -> np.ndarray:
        return np.asarray((self._terms(pressure, quality) @ self._by_quality)[..., 0])

    def flash(self, pressure: ArrayLike, enthalpy: ArrayLike) -> np.ndarray:
        """The quality and the temperature; NaN for one phase."""
        bubble, dew = self.edges(pressure)[:2]
        return np.moveaxis(self._terms(pressure, (enthalpy - bubble) / (dew - bubble)) @ self._by_enthalpy, -1, 0)

    def phases(self, pressure: ArrayLike, warmth: ArrayLike) -> np.ndarray:
        """h_lg, cp_l and cp_g of the phases that coexist at T_bubble + `warmth` times the glide."""
        return np.moveaxis(self._terms(pressure, warmth) @ self._by_warmth, -1, 0)

    def _in_pressure(self, pressure: ArrayLike) -> np.ndarray:
        return _chebyshev((np.asarray(pressure) - self._middle) / self._half, _PRESSURES)

    def _terms(self, pressure: ArrayLike, share: ArrayLike) -> np.ndarray:
        terms = self._in_pressure(pressure)[..., None] * _chebyshev(2 * np.asarray(share) - 1, _TERMS)[..., None, :]
        return terms.reshape(*terms.shape[:-2], -1)

    def _fit(self, pressure: np.ndarray, share: np.ndarray, *values: np.ndarray) -> np.ndarray:
        terms = self._terms(pressure.ravel(), np.clip(share, 0, 1).ravel())
        return np.linalg.lstsq(terms, np.stack([v.ravel() for v in values], -1))[0]


def _chebyshev(x: np.ndarray, count: int) -> np.ndarray:
    angle = np.arccos(np.where(np.abs(x) <= 1 + 1e-9, np.clip(x, -1, 1), np.nan))
    return np.asarray(np.cos(angle[..., None] * np.arange(count)))
