"""A test's flows beside its film: the gas flow from a rotameter, superficial velocities, and Nusselt's thickness."""

import math
from operator import itemgetter
from typing import Any

from filmscope.analysis._budgets import propagate_by_method
from filmscope.analysis._fluids import named_properties
from filmscope.analysis._setup import Setup
from filmscope.reductions import falling_film, rotameter
from filmscope.uncertainty import Input, Quantity

_UNITS = {"m3_per_h": "m3/h", "kg_per_m3": "kg/m3", "l_per_min": "l/min", "kg_per_m_s": "kg/(m s)", "pa_s": "Pa s"}
_UNITS |= {"mm": "mm", "deg": "degree", "factor": "", "n_per_m": "N/m", "_c": "degC", "bar": "bar"}
_PROPERTIES = {
    "liquid_density": "liquid_density_kg_per_m3",
    "liquid_viscosity": "liquid_viscosity_pa_s",
    "surface_tension": "surface_tension_n_per_m",
    "gas_density": "gas_density_kg_per_m3",
    "gas_viscosity": "gas_viscosity_pa_s",
}
_ROTAMETER = ("rotameter_m3_per_h", "rotameter_factor", "calibration_density_kg_per_m3", "meter_density_kg_per_m3")


def flow_quantities(setup: Setup) -> tuple[dict[str, Quantity], list[str]]:
    """Whatever the `[flow]` settings allow, each with a budget of its raw inputs; and warnings."""
    flow = setup.settings.flow
    named = named_properties(flow)
    found: dict[str, Quantity] = {}

    def add(name: str, units: str, model: Any, *keys: str) -> None:
        """A named fluid's property enters by its temperature and pressure, and by its own `u_` if that is given."""
        derived = {key: named[key] for key in keys if key in named}
        raw = {key: getattr(flow, key) for key in keys if getattr(flow, key) is not None}
        for key, each in derived.items():
            raw |= each.state | ({} if getattr(flow, f"u_{key}") is None else {key: each.at_state.value})
        inputs = {key: Input(value, getattr(flow, f"u_{key}", 0), units=_units_of(key)) for key, value in raw.items()}

        def from_raw(**v: Any) -> Any:
            return model(v | {key: v.get(key, each.at_state.value) * each.factor(v) for key, each in derived.items()})

        found[name] = propagate_by_method(setup, from_raw, inputs, units)

    if flow.rotameter_m3_per_h is not None:
        add("gas_mass_flow", "kg/s", _gas_mass_flow, *_ROTAMETER)
        gas = (*_ROTAMETER, "gas_density_kg_per_m3")
        add("gas_flow", "m3/s", _gas_flow, *gas)
        if flow.pipe_diameter_mm:
            add("gas_superficial_velocity", "m/s", lambda v: _gas_flow(v) / _area(v), *gas, "pipe_diameter_mm")
    if flow.liquid_l_per_min is not None and flow.pipe_diameter_mm:
        keys = ("liquid_l_per_min", "pipe_diameter_mm")
        add("liquid_superficial_velocity", "m/s", lambda v: _liquid_flow(v) / _area(v), *keys)
    given = {name: key for name, key in _PROPERTIES.items() if key in named or getattr(flow, key)}
    two_phase = {
        "gas_superficial_velocity",
        "liquid_superficial_velocity",
    } <= found.keys() and "liquid_density" in given
    stored = {name: key for name, key in given.items() if two_phase or key in named}
    if two_phase:  # what the report's flow-pattern map is drawn from
        stored.setdefault("gas_density", "meter_density_kg_per_m3")
        stored |= {"pipe_diameter": "pipe_diameter_mm", "pipe_angle": "pipe_angle_deg"}
    for name, key in stored.items():
        add(name, _units_of(key), itemgetter(key), key)
    if not flow.falling:
        return found, []
    film = ["film_kg_per_m_s"] if flow.film_kg_per_m_s else ["liquid_l_per_min", "wetted_width_mm"]
    film += ["liquid_density_kg_per_m3", "liquid_viscosity_pa_s"]
    add("film_reynolds", "1", lambda v: falling_film.reynolds_number(_gamma(v), v["liquid_viscosity_pa_s"]), *film)
    add("nusselt_thickness", "mm", _nusselt_mm, *film, "angle_deg")
    reynolds = found["film_reynolds"].value
    if reynolds <= falling_film.LAMINAR_REYNOLDS:
        return found, []
    return found, [
        f"The film's Reynolds number, {reynolds:.0f}, is above {falling_film.LAMINAR_REYNOLDS}: Nusselt's thickness "
        "is that of a smooth laminar film, and does not hold there."
    ]


def _units_of(key: str) -> str:
    return next(units for ending, units in _UNITS.items() if key.endswith(ending))


def _area(v: dict[str, Any]) -> Any:
    return math.pi / 4 * (v["pipe_diameter_mm"] / 1000) ** 2


def _gas_mass_flow(v: dict[str, Any]) -> Any:
    reading, factor, calibration_density, density = (v[key] for key in _ROTAMETER)
    return rotameter.mass_flow(reading / 3600, factor, calibration_density, density)


def _gas_flow(v: dict[str, Any]) -> Any:
    return _gas_mass_flow(v) / v.get("gas_density_kg_per_m3", v["meter_density_kg_per_m3"])


def _liquid_flow(v: dict[str, Any]) -> Any:
    return v["liquid_l_per_min"] / 60_000


def _gamma(v: dict[str, Any]) -> Any:
    if "film_kg_per_m_s" in v:
        return v["film_kg_per_m_s"]
    return _liquid_flow(v) * v["liquid_density_kg_per_m3"] / (v["wetted_width_mm"] / 1000)


def _nusselt_mm(v: dict[str, Any]) -> Any:
    viscosity, density = v["liquid_viscosity_pa_s"], v["liquid_density_kg_per_m3"]
    return 1000 * falling_film.nusselt_thickness(_gamma(v), viscosity, density, v["angle_deg"])
