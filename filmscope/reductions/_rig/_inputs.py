"""What the rig's checks share: its limits of error, and quick properties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions import instrument, mixture
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._shell._kind import Given, number, option
from filmscope.uncertainty import Input, Quantity

_LIMITS: dict[str, Callable[[Any], Any]] = {
    "refrigerant_flow_kg_per_s": instrument.refrigerant_flow_limit,
    "water_flow_kg_per_s": instrument.water_flow_limit,
    "water_change_k": lambda _: instrument.THERMOPILE_LIMIT_K,
    "inlet_temperature_c": lambda _: instrument.THERMOCOUPLE_LIMIT_K,
    "outlet_temperature_c": lambda _: instrument.THERMOCOUPLE_LIMIT_K,
    "presection_temperature_c": lambda _: instrument.THERMOCOUPLE_LIMIT_K,
    "inlet_pressure_bar": lambda _: instrument.INLET_PRESSURE_LIMIT_PA / 1e5,
    "presection_pressure_bar": lambda _: instrument.INLET_PRESSURE_LIMIT_PA / 1e5,
    "pressure_drop_kpa": lambda _: instrument.DIFFERENTIAL_PRESSURE_LIMIT_PA / 1000,
    "diameter_mm": lambda _: instrument.LENGTH_LIMIT_M * 1000,
    "length_m": lambda _: instrument.LENGTH_LIMIT_M,
}


@dataclass(kw_only=True)
class RigGiven(Given):
    refrigerant_flow_kg_per_s: Input = number("through the channel", "kg/s", above=0)
    rig_limits: bool = option("a reading with no u_ takes the limit of error of Mattiello's rig", default=True)

    def settle_uncertainties(self) -> dict[str, str]:
        """Give each input a value a point, and the rig's limit if it has no u. Returns the summary's note of that."""
        inputs, taken = self.points.inputs, []
        for name, given in inputs.items():
            value = np.broadcast_to(given.value, len(self.points))
            if self.rig_limits and given.missing and name in _LIMITS:
                u = instrument.type_b(_LIMITS[name](value))
                inputs[name] = Input(value, u, distribution="rectangular", units=given.units)
                taken.append(name)
            else:
                inputs[name] = replace(given, value=value)
        return {"u_from_rig_limits": ", ".join(taken)} if taken else {}

    def values(self) -> dict[str, Any]:
        return {name: given.value for name, given in self.points.inputs.items()}

    def propagate(self, model: Callable[..., Mapping[str, Any]], units: Mapping[str, str]) -> dict[str, Quantity]:
        """The model gets every reading, and `point`: the engine may call it on any of the points, in any shape."""
        inputs = {name: given for name, given in self.points.inputs.items() if name != "r32_mass_fraction"}
        last = len(self.points) - 1

        def indexed(point: Any, **v: Any) -> Mapping[str, Any]:
            return model(point=np.clip(np.rint(point), 0, last).astype(int), **v)

        results = self.points.propagate(indexed, units, inputs | {"point": Input(np.arange(last + 1.0))})
        return {
            name: replace(each, budget=tuple(row for row in each.budget if row.name != "point"))
            for name, each in results.items()
        }


def tangent(given: FluidGiven, function: Callable[..., ArrayLike], first: Any, second: Any) -> Callable[..., Any]:
    """A property's tangent plane at each point: all that first order needs, and no flash for a Monte Carlo draw."""
    value = given.by_fluid(function, first, second)

    def slope(along: np.ndarray, moved: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        step = 1e-5 * np.maximum(np.abs(along), 100)
        ahead, behind = (moved(step) - value) / step, (value - moved(-step)) / step
        # Beside a phase boundary only one side has a value.
        return np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))

    by_first = slope(first, lambda step: given.by_fluid(function, first + step, second))
    by_second = slope(second, lambda step: given.by_fluid(function, first, second + step))
    return lambda a, b, at=...: value[at] + by_first[at] * (a - first[at]) + by_second[at] * (b - second[at])


def single_phase(given: FluidGiven, name: str, pressure: Any, kelvin: Any) -> tuple[Callable[..., Any], np.ndarray]:
    """Enthalpy as a function of pressure and temperature, and where it is a vapour's. Other states are refused."""
    points = given.points
    dew, bubble = (given.by_fluid(mixture.saturation_temperature, pressure, x) for x in (1.0, 0.0))
    why = "has no saturated state at its pressure, which must be absolute, in bar and below the critical"
    points.refuse(np.isnan(dew + bubble) & points.good, name, why)
    enthalpy = tangent(given, mixture.enthalpy, pressure, kelvin)
    why = "is saturated or outside the fluid's range at its pressure, so it gives no enthalpy"
    points.refuse(np.isnan(enthalpy(pressure, kelvin)) & points.good, name, why)
    margin = np.maximum(kelvin - dew, bubble - kelvin)
    points.warn(margin < 1, name, "is within 1 K of saturation, so the flow may not be of one phase")
    return enthalpy, kelvin > dew
