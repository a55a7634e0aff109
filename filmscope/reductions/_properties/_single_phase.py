"""A named liquid's or gas's properties at one state, with their slopes for an uncertainty budget."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._properties._names import coolprop_name

ATMOSPHERE = 101_325.0  # Pa
_NEAR_SATURATION = 0.05  # of the pressure: a thermometer and a gauge never agree exactly
_STEP_K, _STEP_LOG_PRESSURE = 0.01, 1e-3


class Property(NamedTuple):
    """A value in SI units, and the slopes of its logarithm by kelvin and by the logarithm of the pressure."""

    value: float
    per_kelvin: float
    per_log_pressure: float


@lru_cache(256)
def phase_properties(name: str, temperature: float, pressure: float | None, *, liquid: bool) -> dict[str, Property]:
    """Density, viscosity and surface tension, as far as CoolProp has them, at a temperature (K) and pressure (Pa).

    Without a pressure, a gas is the saturated vapour, and a liquid is at one atmosphere, or saturated if it would
    boil there. A state at which the fluid is not in that phase raises a `SettingsError`.
    """
    from CoolProp import CoolProp

    known, phase = coolprop_name(name), "liquid" if liquid else "gas"
    if known not in CoolProp.FluidsList():
        raise SettingsError(f"{known} is a blend whose properties must be typed; `filmscope reduce mixture` gives them")
    state = CoolProp.AbstractState("HEOS", known)

    def read(method: Any) -> float:
        try:
            return float(method())
        except ValueError:  # many fluids have no transport model
            return np.nan

    def logarithms(t: float, log_step: float) -> np.ndarray:
        boiling = tension = np.nan
        state.unspecify_phase()
        if t < state.T_critical():
            state.update(CoolProp.QT_INPUTS, 0 if liquid else 1, t)
            boiling, tension = state.p(), read(state.surface_tension)
        p = (pressure or (max(boiling, ATMOSPHERE) if liquid else boiling)) * np.exp(log_step)
        excess = p / boiling - 1
        if not (excess > -_NEAR_SATURATION if liquid else np.isfinite(p) and not excess > _NEAR_SATURATION):
            raise ValueError
        if np.isfinite(boiling):
            state.specify_phase(CoolProp.iphase_liquid if liquid else CoolProp.iphase_gas)
        state.update(CoolProp.PT_INPUTS, p, t)
        return np.log([state.rhomass(), read(state.viscosity), tension])

    try:
        if not state.Tmin() - 0.02 <= temperature <= state.Tmax():
            raise ValueError
        at = logarithms(temperature, 0)
        warmer, denser = logarithms(temperature + _STEP_K, 0), logarithms(temperature, _STEP_LOG_PRESSURE)
    except ValueError:
        where = f"{temperature - ZERO_C:g} °C" + (f" and {pressure / 1e5:g} bar" if pressure else "")
        raise SettingsError(f"{known} is not a {phase} at {where}; give Celsius, and the absolute pressure") from None
    found = zip(np.exp(at), (warmer - at) / _STEP_K, (denser - at) / _STEP_LOG_PRESSURE, strict=True)
    named = zip(("density", "viscosity", "surface_tension"), found, strict=True)
    return {key: Property(*map(float, numbers)) for key, numbers in named if np.isfinite(numbers).all()}
