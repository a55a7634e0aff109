"""Refrigerant properties over arrays. `mixture` makes them public."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._properties._flash import (
    Fluid,
    find_fluid,
    flash,
    pressure_at,
    quality_at,
    single_phase_enthalpy,
)

Mode = Literal["equilibrium", "bulk"]


@dataclass(frozen=True)
class Properties:
    """SI units and kelvin; `_l` is the liquid and `_g` the vapour. `t_sat` and `enthalpy` are those of the state."""

    t_sat: np.ndarray
    t_dew: np.ndarray
    t_bubble: np.ndarray
    glide: np.ndarray
    rho_l: np.ndarray
    rho_g: np.ndarray
    mu_l: np.ndarray
    mu_g: np.ndarray
    k_l: np.ndarray
    k_g: np.ndarray
    cp_l: np.ndarray
    cp_g: np.ndarray
    h_l: np.ndarray
    h_g: np.ndarray
    h_lg: np.ndarray
    sigma: np.ndarray
    p_r: np.ndarray
    enthalpy: np.ndarray


def fluid(name: str, r32_mass_fraction: float | None = None) -> Fluid:
    """Any fluid that CoolProp names, or "R32/R1234ze(E)" with its R32 mass fraction, 0 to 1.

    That blend takes the parameters of Akasaka, Fluid Phase Equilibria 358 (2013) 98-104.
    """
    missing = r32_mass_fraction is None or np.isnan(r32_mass_fraction)
    return find_fluid(str(name).strip(), None if missing else float(r32_mass_fraction))  # type: ignore[arg-type]


def properties(fluid: Fluid, pressure: ArrayLike, quality: ArrayLike, mode: Mode = "equilibrium") -> Properties:
    """Saturated properties at a pressure (Pa) and a mass quality (0 to 1); NaN where there is no such state.

    "equilibrium" gives the two phases that coexist there; "bulk" gives the bubble liquid and the dew vapour of the
    overall composition. Most blends' transport properties are mixed from the pure saturated ones at the phase's
    temperature, so only below each component's critical temperature (z mole, w mass fractions):
    mu_l = sum z mu, k_l = sum w k, ln k_g = sum w ln k, sigma = sum z sigma, and mu_g by Wilke, J. Chem. Phys. 18
    (1950) 517. Enthalpies have CoolProp's default reference, on which a blend's equilibrium h_lg depends.

    `pressure` and `quality` broadcast, and each array of the result has their shape. R404A, R407C, R410A, R507A and air
    take the transport properties that CoolProp has fitted to those blends themselves.
    """
    if mode not in ("equilibrium", "bulk"):
        raise SettingsError(f"unknown mode {mode}; the modes are equilibrium and bulk")

    def one(p: float, x: float) -> tuple[float, ...]:
        state, bubble, dew = flash(fluid, p, x), flash(fluid, p, 0.0), flash(fluid, p, 1.0)
        liquid, vapour = (bubble.liquid, dew.vapour) if mode == "bulk" else (state.liquid, state.vapour)
        if np.isnan(state.temperature):
            return (np.nan,) * 18
        return (
            *(state.temperature, dew.temperature, bubble.temperature, dew.temperature - bubble.temperature),
            *(liquid.rho, vapour.rho, liquid.mu, vapour.mu, liquid.k, vapour.k, liquid.cp, vapour.cp),
            *(liquid.h, vapour.h, vapour.h - liquid.h, liquid.sigma, p / fluid.critical_pressure, state.enthalpy),
        )

    return Properties(*np.moveaxis(_each(one, pressure, quality, (18,)), -1, 0))


def saturation_temperature(fluid: Fluid, pressure: ArrayLike, quality: ArrayLike) -> np.ndarray:
    """K, at a pressure (Pa) and a mass quality (0 bubble, 1 dew); NaN where there is no such state.

    The two numbers broadcast, and the result has their shape.
    """
    return _each(lambda p, x: flash(fluid, p, x).temperature, pressure, quality)


def saturation_pressure(fluid: Fluid, temperature: ArrayLike, quality: ArrayLike) -> np.ndarray:
    """Pa, at a temperature (K) and a mass quality (0 bubble, 1 dew); NaN where there is no such state.

    The two numbers broadcast, and the result has their shape.
    """
    return _each(lambda t, x: pressure_at(fluid, t, x), temperature, quality)


def enthalpy(fluid: Fluid, pressure: ArrayLike, temperature: ArrayLike) -> np.ndarray:
    """J/kg of one phase at a pressure (Pa) and a temperature (K); NaN from the bubble point to the dew point.

    The two numbers broadcast, and the result has their shape.
    """
    return _each(lambda p, t: single_phase_enthalpy(fluid, p, t), pressure, temperature)


def quality(fluid: Fluid, pressure: ArrayLike, enthalpy: ArrayLike) -> np.ndarray:
    """Mass quality at a pressure (Pa) and an enthalpy (J/kg); NaN where the flash fails.

    Outside the two-phase region it is (h - h_bubble)/(h_dew - h_bubble): below 0 subcooled, above 1 superheated.

    The two numbers broadcast, and the result has their shape.
    """
    return _each(lambda p, h: quality_at(fluid, p, h), pressure, enthalpy)


def _each(
    function: Callable[[float, float], object], first: ArrayLike, second: ArrayLike, shape: tuple[int, ...] = ()
) -> np.ndarray:
    a, b = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    values = np.full(a.shape + shape, np.nan)
    finite = np.isfinite(a) & np.isfinite(b)
    if finite.any():
        values[finite] = [function(*pair) for pair in zip(a[finite].tolist(), b[finite].tolist(), strict=True)]
    return values
