"""The fluids' properties for `[flow]`: each is typed, or follows from a named fluid's temperature and pressure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._properties._single_phase import Property, phase_properties
from filmscope.settings._flow import FlowSettings

# Each key that a name can stand in for: whose property it is, and which.
_NAMED = {
    "liquid_density_kg_per_m3": ("liquid", "density"),
    "liquid_viscosity_pa_s": ("liquid", "viscosity"),
    "surface_tension_n_per_m": ("liquid", "surface_tension"),
    "meter_density_kg_per_m3": ("gas", "density"),
    "gas_density_kg_per_m3": ("gas", "density"),
    "gas_viscosity_pa_s": ("gas", "viscosity"),
}


@dataclass(frozen=True)
class NamedProperty:
    """A property near the stated temperature and pressure, over which its logarithm is taken as linear."""

    at_state: Property
    state: dict[str, float]  # the settings that it depends on: the temperature, then any pressure

    def factor(self, values: Mapping[str, Any]) -> Any:
        """By which the property changes when those settings take other `values`."""
        (temperature, stated), *pressures = self.state.items()
        factor = np.exp(self.at_state.per_kelvin * (values[temperature] - stated))
        for key, stated in pressures:
            factor = factor * (values[key] / stated) ** self.at_state.per_log_pressure
        return factor


def named_properties(flow: FlowSettings) -> dict[str, NamedProperty]:
    """Those that are not typed, by their key. Raises a `SettingsError` for an unknown fluid or an impossible state."""
    found = {}
    for key, (phase, quantity) in _NAMED.items():
        name, in_meter = getattr(flow, phase), key.startswith("meter_")
        if not name or flow.temperature_c is None or getattr(flow, key) is not None:
            continue
        pressure_key = "meter_pressure_bar" if in_meter and flow.meter_pressure_bar else "pressure_bar"
        bar = getattr(flow, pressure_key)
        try:
            known = phase_properties(name, flow.temperature_c + ZERO_C, bar and 1e5 * bar, liquid=phase == "liquid")
        except SettingsError as error:
            raise SettingsError(f"flow.{phase}: {error}") from None
        if quantity in known:
            state = {"temperature_c": flow.temperature_c} | ({pressure_key: bar} if bar and phase == "gas" else {})
            found[key] = NamedProperty(known[quantity], state)
        elif key == "liquid_viscosity_pa_s" and flow.falling:
            raise SettingsError(f"flow.liquid: CoolProp has no viscosity for {name}; give flow.{key}")
    return found
