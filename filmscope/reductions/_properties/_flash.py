"""One state at a time from CoolProp, remembered, with the corrections that a blend needs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._properties._equilibrium import Coexisting
from filmscope.reductions._properties._names import coolprop_name

BLEND = "R32/R1234ze(E)"
# Akasaka, Fluid Phase Equilibria 358 (2013) 98. CoolProp's own pair reads up to 1 K high against published tables.
_AKASAKA = {"betaT": 1.00343, "gammaT": 0.977857, "betaV": 1.00586, "gammaV": 0.982707, "Fij": -0.265419}
_REMEMBERED = 200_000
_STEP_DOWN = {"p": 0.95, "T": 0.993}  # each about 2 K


class Phase(NamedTuple):
    rho: float = nan
    mu: float = nan
    k: float = nan
    cp: float = nan
    h: float = nan
    sigma: float = nan


class Flash(NamedTuple):
    temperature: float = nan
    enthalpy: float = nan
    liquid: Phase = Phase()
    vapour: Phase = Phase()


def _coolprop() -> Any:
    from CoolProp import CoolProp

    return CoolProp


def _or_nan(read: Callable[[], float]) -> float:
    """Many fluids have an equation of state and no transport model."""
    try:
        return read()
    except ValueError:
        return nan


class Fluid:
    """A pure fluid or a blend of one composition. Get it from `fluid`."""

    def __init__(self, name: str, r32_mass_fraction: float | None = None) -> None:
        self.name, self.r32_mass_fraction = name, r32_mass_fraction
        self._state = self._new_state()
        self.component_names = names = self._state.fluid_names()
        self._components = [_coolprop().AbstractState("HEOS", part) for part in names] if len(names) > 1 else []

    def __repr__(self) -> str:
        name = self.name.removesuffix(".mix")
        return name if self.r32_mass_fraction is None else f"{name} with {self.r32_mass_fraction:g} R32"

    @cached_property
    def critical_pressure(self) -> float:
        """Pa, of the overall composition."""
        return _or_nan(self._new_state().p_critical)

    def _new_state(self) -> Any:
        if self.r32_mass_fraction is None:
            return _coolprop().AbstractState("HEOS", self.name)
        state = _coolprop().AbstractState("HEOS", self.name.replace("/", "&"))
        if self.name == BLEND:
            for parameter, value in _AKASAKA.items():
                state.set_binary_interaction_double(0, 1, parameter, value)
            state.set_binary_interaction_string(0, 1, "function", "Methane-Propane")
        state.set_mass_fractions([self.r32_mass_fraction, 1 - self.r32_mass_fraction])
        return state

    @cached_property
    def _followed(self) -> Coexisting:
        return Coexisting(_coolprop(), self._new_state(), self._new_state(), self._state.get_mole_fractions())

    def _saturate(self, given: Literal["p", "T"], value: float, quality: float) -> Any:
        """The saturated state at a pressure or a temperature, or None.

        CoolProp's flash of a blend often fails from 25 bar upward. The state is then followed from a lower one.
        """
        if (state := self._own_flash(given, value, quality)) or not self._components:
            return state
        for lower in value * _STEP_DOWN[given] ** np.arange(1, 12):
            if known := self._own_flash(given, lower, quality):
                found = self._followed.follow(known, given, value, quality)
                return self._followed if found and self._has_two_phases(self._followed) else None
        return None

    def _own_flash(self, given: str, value: float, quality: float) -> Any:
        library, state = _coolprop(), self._state
        inputs = (library.PQmass_INPUTS, value, quality) if given == "p" else (library.QmassT_INPUTS, quality, value)
        try:
            state.update(*inputs)
            return state if self._has_two_phases(state) else None
        except ValueError:
            return None

    def _has_two_phases(self, state: Any) -> bool:
        """Near the critical point a flash can end on two identical phases, or on a false pair that is far too hot."""
        density = _coolprop().iDmolar
        liquid, vapour = state.saturated_liquid_keyed_output(density), state.saturated_vapor_keyed_output(density)
        return bool(liquid > 1.01 * vapour > 0 and state.Tmin() <= state.T() <= state.Tmax())

    def _phase(self, state: Any, quality: int) -> Phase:
        library = _coolprop()
        read = state.saturated_vapor_keyed_output if quality else state.saturated_liquid_keyed_output
        if self._components:
            moles = np.array(state.mole_fractions_vapor() if quality else state.mole_fractions_liquid())
            mu, k, sigma = self._mixed_transport(moles, state.T(), quality)
            own = self._fitted_transport(state.T(), quality)
            mu, k, sigma = np.where(np.isnan(own), (mu, k, sigma), own).tolist()
        else:
            mu, k = _or_nan(lambda: read(library.iviscosity)), _or_nan(lambda: read(library.iconductivity))
            sigma = _or_nan(state.surface_tension)
        return Phase(read(library.iDmass), mu, k, read(library.iCpmass), read(library.iHmass), sigma)

    def _fitted_transport(self, temperature: float, quality: int) -> tuple[float, float, float]:
        """CoolProp has correlations fitted to measurements of R404A, R407C, R410A, R507A and air themselves."""
        if (state := self._pseudo_pure) is None:
            return nan, nan, nan
        try:
            state.update(_coolprop().QT_INPUTS, quality, temperature)
        except ValueError:
            return nan, nan, nan
        return _or_nan(state.viscosity), _or_nan(state.conductivity), _or_nan(state.surface_tension)

    @cached_property
    def _pseudo_pure(self) -> Any:
        name = self.name.removesuffix(".mix")
        return _coolprop().AbstractState("HEOS", name) if name in _coolprop().FluidsList() else None

    def _mixed_transport(self, moles: np.ndarray, temperature: float, quality: int) -> tuple[float, float, float]:
        """CoolProp's general rule for a blend's liquid is up to 28 % high, and gives no surface tension."""
        try:
            for part in self._components:
                part.update(_coolprop().QT_INPUTS, quality, temperature)
        except ValueError:  # above a component's critical temperature
            return nan, nan, nan
        mu, k, molar_mass = np.array(
            [[_or_nan(part.viscosity), _or_nan(part.conductivity), part.molar_mass()] for part in self._components]
        ).T
        masses = moles * molar_mass / (moles @ molar_mass)
        if not quality:
            return moles @ mu, masses @ k, moles @ [_or_nan(part.surface_tension) for part in self._components]
        heavier = molar_mass[:, None] / molar_mass
        wilke = (1 + np.sqrt(mu[:, None] / mu) * heavier**-0.25) ** 2 / np.sqrt(8 * (1 + heavier))
        return np.sum(moles * mu / (wilke @ moles)), np.exp(masses @ np.log(k)), nan


@lru_cache(_REMEMBERED)
def flash(fluid: Fluid, pressure: float, quality: float) -> Flash:
    state = fluid._saturate("p", pressure, quality) if pressure > 0 and 0 <= quality <= 1 else None
    if state is None:
        return Flash()
    return Flash(state.T(), state.hmass(), fluid._phase(state, 0), fluid._phase(state, 1))


@lru_cache(_REMEMBERED)
def pressure_at(fluid: Fluid, temperature: float, quality: float) -> float:
    state = fluid._saturate("T", temperature, quality) if temperature > 0 and 0 <= quality <= 1 else None
    return nan if state is None else float(state.p())


@lru_cache(_REMEMBERED)
def single_phase_enthalpy(fluid: Fluid, pressure: float, temperature: float) -> float:
    """The phase is named beforehand: CoolProp's stability test of a blend takes a hundred times the flash."""
    library, state = _coolprop(), fluid._state
    if not (pressure > 0 and temperature > 0):
        return nan
    if temperature > flash(fluid, pressure, 1.0).temperature:
        state.specify_phase(library.iphase_gas)
    elif temperature < flash(fluid, pressure, 0.0).temperature:
        state.specify_phase(library.iphase_liquid)
    elif not pressure > fluid.critical_pressure:
        return nan
    try:
        state.update(library.PT_INPUTS, pressure, temperature)
        return float(state.hmass()) if state.Tmin() <= temperature <= 1.5 * state.Tmax() else nan
    except ValueError:
        return nan
    finally:
        state.unspecify_phase()


@lru_cache(_REMEMBERED)
def quality_at(fluid: Fluid, pressure: float, enthalpy: float) -> float:
    """Secant steps on the quality, in which enthalpy is nearly linear: quicker than CoolProp's own flash."""
    bubble, dew = flash(fluid, pressure, 0.0).enthalpy, flash(fluid, pressure, 1.0).enthalpy
    quality = (enthalpy - bubble) / (dew - bubble)
    if not (fluid._components and 0 < quality < 1):
        return quality
    before, missed_before = (0.0, bubble - enthalpy) if quality < 0.5 else (1.0, dew - enthalpy)
    for _ in range(20):
        state = fluid._saturate("p", pressure, quality)
        if state is None:
            break
        missed = state.hmass() - enthalpy
        step = missed * (quality - before) / (missed - missed_before) if missed != missed_before else 0.0
        before, missed_before, quality = quality, missed, min(max(quality - step, 0.0), 1.0)
        if abs(step) < 1e-7:
            return float(quality)
    return nan


def first_mass_fraction(blend: Fluid) -> float:
    """The share of the first of its `component_names`, from 0 to 1."""
    return float(blend._state.get_mass_fractions()[0])


def remixed(binary: Fluid, fraction: float) -> Fluid:
    """The same two components, with another mass fraction of the first, from 0 to 1."""
    if fraction in (0, 1):
        return find_fluid(binary.component_names[fraction == 0], None)
    return Fluid("/".join(binary.component_names), fraction)


def is_blend(name: str) -> bool:
    return name.upper().replace(" ", "").replace("&", "/") in (BLEND.upper(), "R32/R1234ZE", "R32/R1234ZEE")


@cache
def find_fluid(name: str, r32_mass_fraction: float | None) -> Fluid:
    if is_blend(name):
        if r32_mass_fraction is None or not 0 <= r32_mass_fraction <= 1:
            raise SettingsError(f"{BLEND} needs r32_mass_fraction from 0 to 1 (0.46 for 46 %)")
        if r32_mass_fraction in (0, 1):
            return find_fluid("R32" if r32_mass_fraction else "R1234ze(E)", None)
        return Fluid(BLEND, r32_mass_fraction)
    if r32_mass_fraction is not None and r32_mass_fraction != {"R32": 1, "R1234ZE(E)": 0}.get(name.upper()):
        raise SettingsError(f"r32_mass_fraction belongs to {BLEND}, not to {name}; leave it out")
    # R410A and its like also exist as pseudo-pure fluids, which cannot be flashed at a given quality.
    for spelling in () if "&" in name else (f"{name}.mix", name):
        with suppress(ValueError):
            return Fluid(spelling)
    if (known := coolprop_name(name, [BLEND])) == name:
        raise SettingsError(f"CoolProp knows the blend {name}, but has no model for its components together")
    return find_fluid(known, None)
