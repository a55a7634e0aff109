"""What the two-phase correlations share: their properties, their checks and their result."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions._constants import GRAVITY
from filmscope.reductions._limits import positive, require


@dataclass(frozen=True, kw_only=True)
class Phases:
    """Saturated liquid (l) and vapour (g) in SI units, given outright. `mixture.properties` serves as well.

    `k` is the conductivity, `p_r` the reduced pressure, `glide` the dew less the bubble temperature.
    """

    rho_l: ArrayLike
    rho_g: ArrayLike
    mu_l: ArrayLike
    mu_g: ArrayLike
    k_l: ArrayLike
    cp_l: ArrayLike
    h_lg: ArrayLike
    p_r: ArrayLike
    sigma: ArrayLike = np.nan  # for Del Col, and Friedel's multiplier
    k_g: ArrayLike = np.nan  # these three for Silver-Bell-Ghaly alone
    cp_g: ArrayLike = np.nan
    glide: ArrayLike = 0.0
    t_sat: ArrayLike = np.nan  # K, only to check Del Col's range


PROPERTY_NAMES = tuple(field.name for field in fields(Phases))


class HasPhases(Protocol):
    """Anything with the attributes of `Phases`."""

    @property
    def rho_l(self) -> ArrayLike: ...


@dataclass(frozen=True)
class Prediction:
    """A correlation's `value` and `regime` at each point.

    `outside` holds the warnings: for each quantity that leaves the correlation's range somewhere, its name gives
    (where, the range in words).
    """

    value: np.ndarray
    regime: np.ndarray
    outside: Mapping[str, tuple[np.ndarray, str]]


class Flow:
    """One checked state of flow in a tube, with the groups that the correlations have in common."""

    def __init__(self, mass_flux: ArrayLike, quality: ArrayLike, diameter: ArrayLike, phases: HasPhases) -> None:
        self._phases = phases
        self.g, self.d = positive("mass_flux", mass_flux), positive("diameter", diameter)
        self.x = np.asarray(quality, float)
        require((self.x > 0) & (self.x < 1), self.x, "quality", "between 0 and 1")
        self.rho_l, self.rho_g, self.mu_l, self.mu_g = map(self.get, ("rho_l", "rho_g", "mu_l", "mu_g"))
        self.k_l, self.p_r = self.get("k_l"), self.get("p_r")
        self.r, self.m = self.rho_l / self.rho_g, self.mu_g / self.mu_l
        require(self.r > 1, self.r, "rho_l / rho_g", "above 1")
        require(self.m < 1, self.m, "mu_g / mu_l", "below 1")
        require(self.p_r < 1, self.p_r, "p_r", "below 1")
        self.re_lo = self.g * self.d / self.mu_l
        self.pr = self.mu_l * self.get("cp_l") / self.k_l
        self.j_g = self.x * self.g / np.sqrt(GRAVITY * self.d * self.rho_g * (self.rho_l - self.rho_g))

    def get(self, name: str) -> np.ndarray:
        return positive(name, getattr(self._phases, name), or_zero=name == "glide")

    @property
    def alpha_lo(self) -> Any:
        return 0.023 * self.re_lo**0.8 * self.pr**0.4 * self.k_l / self.d


def prediction(value: Any, regime: ArrayLike, **ranges: tuple[ArrayLike, float, float, str]) -> Prediction:
    """Each range is (values, least, greatest, units)."""
    known, outside = np.isfinite(value), {}
    for name, (values, low, high, units) in ranges.items():
        # A limit that was typed in other units must count as inside.
        where = known & (np.less(values, low * (1 - 1e-9)) | np.greater(values, high * (1 + 1e-9)))
        if where.any():
            outside[name] = (
                where,
                (f"{low:g} to {high:g} {units}" if high < np.inf else f"above {low:g} {units}").strip(),
            )
    return Prediction(np.asarray(value), np.where(known, np.asarray(regime), ""), outside)
