"""Moist air's state, the heat that an air handling unit recovers, its efficiency, and a variability table."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._shell._kind import Given, Reduced, number, option
from filmscope.uncertainty import Input, refuse_where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["MoistAir", "moist_air", "recovered_heat"]

_COLDEST, _HOTTEST = -100, 200
_UNITS = {
    "humidity_ratio": "kg/kg",
    "enthalpy": "J/kg",
    "inlet_enthalpy": "J/kg",
    "density": "kg/m3",
    "mass_flow": "kg/h",
    "heat": "W",
    "efficiency": "%",
}
_VARIED = {
    "enthalpy": "j_per_kg",
    "density": "kg_per_m3",
    "mass_flow": "kg_per_h",
    "heat": "w",
    "efficiency": "percent",
}

EXAMPLE = """\
# Any number may be a list, or a column of: readings = "table.csv"
outlet_flow_m3_per_h = 5000
u_outlet_flow_m3_per_h = 58       # u_ before an input's name gives its standard uncertainty
outlet_temperature_c = 30
u_outlet_temperature_c = 0.06
outlet_humidity_percent = 23.5    # relative
u_outlet_humidity_percent = 0.3
outlet_pressure_pa = 101110       # absolute; the inlet's too, unless inlet_pressure_pa is given
u_outlet_pressure_pa = 58
inlet_temperature_c = 18          # or, for the inlet's whole state, inlet_enthalpy_j_per_kg
u_inlet_temperature_c = 0.06
inlet_humidity_percent = 48.3
u_inlet_humidity_percent = 0.3
reference_heat_w = 28000          # optional: efficiency = heat / reference_heat_w
u_reference_heat_w = 300
dry_air_basis = false             # true: the flow of dry air, to match an enthalpy per kg of dry air
step_pressure_pa = 100            # the steps of the variability table; 0 leaves one out
step_temperature_k = 0.1
step_flow_m3_per_h = 100
step_humidity_percent = 0.1
method = "gum"                    # or "monte-carlo", or "independent"
"""


def _temperature(station: str, **more: Any) -> Any:
    return number(f"the {station}'s dry bulb, in Celsius", "C", at_least=_COLDEST, at_most=_HOTTEST, **more)


def _humidity(station: str, **more: Any) -> Any:
    return number(f"the {station}'s relative humidity", "%", at_least=0, at_most=100, **more)


@dataclass(kw_only=True)
class Inputs(Given):
    outlet_flow_m3_per_h: Input = number("the volume flow at the outlet's state", "m3/h", above=0)
    outlet_temperature_c: Input = _temperature("outlet")
    outlet_humidity_percent: Input = _humidity("outlet")
    outlet_pressure_pa: Input = number("the outlet's absolute pressure", "Pa", above=0)
    inlet_temperature_c: Input | None = _temperature("inlet", default=None)
    inlet_humidity_percent: Input | None = _humidity("inlet", default=None)
    inlet_pressure_pa: Input | None = number("absolute; by default the outlet's", "Pa", above=0, default=None)
    inlet_enthalpy_j_per_kg: Input | None = number("per kg of dry air", "J/kg", default=None)
    reference_heat_w: Input | None = number("the heat of an efficiency of 100 %", "W", default=None)
    dry_air_basis: bool = option("take the flow of dry air, not of moist air", default=False)
    step_pressure_pa: float = option("for the variability table", default=100.0)
    step_temperature_k: float = option("for the variability table", default=0.1)
    step_flow_m3_per_h: float = option("for the variability table", default=100.0)
    step_humidity_percent: float = option("for the variability table", default=0.1)


class MoistAir(NamedTuple):
    """kg of vapour and J, both per kg of dry air; kg of moist air per m3."""

    humidity_ratio: np.ndarray
    enthalpy: np.ndarray
    density: np.ndarray


@cache
def _saturation_function() -> Any:
    """From a copy of PsychroLib, whose unit system is a global that the caller may be using."""
    from importlib.util import find_spec, module_from_spec

    spec = find_spec("psychrolib")
    assert spec and spec.loader
    library = module_from_spec(spec)
    spec.loader.exec_module(library)
    library.SetUnitSystem(library.SI)
    return library.GetSatVapPres


def _vapour_pressure(temperature: Any, humidity: Any) -> Any:
    known = (temperature >= _COLDEST) & (temperature <= _HOTTEST)
    return humidity * np.where(known, _saturation_function()(np.where(known, temperature, 0.0)), np.nan)


def _state(temperature: Any, humidity: Any, pressure: Any) -> MoistAir:
    vapour = _vapour_pressure(temperature, humidity)
    ratio = 0.621945 * vapour / np.where(vapour < pressure, pressure - vapour, np.nan)
    enthalpy = 1006 * temperature + ratio * (2501000 + 1860 * temperature)
    return MoistAir(
        ratio, enthalpy, (1 + ratio) * pressure / (287.042 * (temperature + ZERO_C) * (1 + 1.607858 * ratio))
    )


def _mass_flow(flow: Any, air: MoistAir, dry: bool) -> Any:
    return air.density * flow / (1 + air.humidity_ratio if dry else 1)


def moist_air(temperature_c: ArrayLike, relative_humidity: ArrayLike, pressure: ArrayLike) -> MoistAir:
    """The state at a dry bulb t of -100..200 C, a relative humidity RH of 0..1 and an absolute pressure p in Pa.

        p_v = RH p_ws(t) < p;  W = 0.621945 p_v / (p - p_v);  h = 1006 t + W (2501000 + 1860 t)
        rho = (1 + W) p / (287.042 (t + 273.15) (1 + 1.607858 W))

    p_ws is PsychroLib's, over ice below 0.01 C. Source: ASHRAE Handbook, Fundamentals (2017), chapter 1.

    The arguments broadcast, and each array of the result has their shape.
    """
    t, humidity, p = np.broadcast_arrays(*(np.asarray(x, float) for x in (temperature_c, relative_humidity, pressure)))
    refuse_where((t < _COLDEST) | (t > _HOTTEST), t, "temperature_c must be in Celsius, from -100 to 200")
    refuse_where((humidity < 0) | (humidity > 1), humidity, "relative_humidity must be a fraction, from 0 to 1")
    refuse_where(_vapour_pressure(t, humidity) >= p, p, "pressure must be in Pa, and above the vapour's pressure")
    return _state(t, humidity, p)


def recovered_heat(
    volume_flow: ArrayLike, outlet: MoistAir, inlet_enthalpy: ArrayLike, *, dry_air_basis: bool = False
) -> np.ndarray:
    """Q = m (h_out - h_in), in W, below 0 where the air is cooled. m = rho V, or rho V / (1 + W) for dry air.

    `volume_flow` is in m3/s at the outlet, above 0, and the enthalpy in J per kg of dry air. The moist basis is the
    source's, and is high by the factor 1 + W. Source: Matysko (2023), Analysis of variability and methodology for
    determining measurement errors in the example of heat recovery systems in air handling units.

    The flow and the enthalpy broadcast with the arrays of `outlet`, and the result has that shape.
    """
    flow = np.asarray(volume_flow, float)
    refuse_where(flow <= 0, flow, "volume_flow must be above 0")
    return np.asarray(_mass_flow(flow, outlet, dry_air_basis) * (outlet.enthalpy - np.asarray(inlet_enthalpy, float)))


def _readings(v: dict[str, Any], station: str) -> tuple[Any, Any, Any]:
    pressure = v.get(f"{station}_pressure_pa", v["outlet_pressure_pa"])
    return v[f"{station}_temperature_c"], v[f"{station}_humidity_percent"] / 100, pressure


def _air(v: dict[str, Any], dry: bool) -> dict[str, Any]:
    outlet = _state(*_readings(v, "outlet"))
    inlet = v["inlet_enthalpy_j_per_kg"] if "inlet_enthalpy_j_per_kg" in v else _state(*_readings(v, "inlet")).enthalpy
    flow = _mass_flow(v["outlet_flow_m3_per_h"], outlet, dry)
    return {"inlet_enthalpy": inlet, **outlet._asdict(), "mass_flow": flow}


def _heat(**v: Any) -> dict[str, Any]:
    heat = v["mass_flow"] / 3600 * (v["enthalpy"] - v["inlet_enthalpy"])
    return {"heat": heat} | ({"efficiency": 100 * heat / v["reference_heat_w"]} if "reference_heat_w" in v else {})


def _model(v: dict[str, Any], dry: bool) -> dict[str, Any]:
    air = _air(v, dry)
    return air | _heat(**v, **air)


def _check(given: Inputs, v: dict[str, Any]) -> None:
    points = given.points
    by_state = [given.inlet_temperature_c, given.inlet_humidity_percent]
    if any([*by_state, given.inlet_pressure_pa]) if given.inlet_enthalpy_j_per_kg else not all(by_state):
        raise SettingsError(
            f"{points.source}: give the inlet either as inlet_temperature_c and inlet_humidity_percent, "
            "or as inlet_enthalpy_j_per_kg alone"
        )
    for station in ("outlet",) if given.inlet_enthalpy_j_per_kg else ("outlet", "inlet"):
        temperature, humidity, pressure = _readings(v, station)
        key = f"{station}_pressure_pa" if f"{station}_pressure_pa" in v else "outlet_pressure_pa"
        why = f"is not above the {station}'s vapour pressure; give the absolute pressure in Pa"
        points.refuse(_vapour_pressure(temperature, humidity) >= pressure, key, why)
        if key.startswith(station):
            points.warn(pressure < 50_000, key, "is far below the atmosphere's; is it absolute, and in Pa?")
        why = "is taken as per cent; is it a fraction?"
        points.warn((humidity > 0) & (humidity <= 0.01), f"{station}_humidity_percent", why)
    if given.reference_heat_w:
        points.refuse(v["reference_heat_w"] == 0, "reference_heat_w", "cannot be a reference")


def _variability(given: Inputs, values: dict[str, Any]) -> dict[str, np.ndarray]:
    """For each point, the base and then one input stepped at a time."""
    points = given.points
    v = {name: np.broadcast_to(value, len(points))[points.good] for name, value in values.items()}
    sizes = {
        "pressure_pa": (given.step_pressure_pa, 0, np.inf),
        "temperature_c": (given.step_temperature_k, _COLDEST, _HOTTEST),
        "flow_m3_per_h": (given.step_flow_m3_per_h, 0, np.inf),
        "humidity_percent": (given.step_humidity_percent, 0, 100),
    }
    rows = points.rows[points.good]
    steps, cases = {"none": np.zeros(rows.size)}, [_model(v, given.dry_air_basis)]
    for station in ("outlet", "inlet"):
        for reading, (size, least, most) in sizes.items():
            if size and (name := f"{station}_{reading}") in v:
                # Saturated air cannot be made wetter, so a step that would leave the range goes the other way.
                steps[name] = np.where((v[name] + size < least) | (v[name] + size > most), -size, size)
                cases.append(_model(v | {name: v[name] + steps[name]}, given.dry_air_basis))
    table = {
        "row": np.repeat(rows, len(steps)),
        "stepped": np.tile(list(steps), rows.size),
        "step": np.column_stack(list(steps.values())).ravel(),
    }
    for name, units in _VARIED.items():
        if name in cases[0]:
            each = np.column_stack([case[name] for case in cases])
            table |= {f"{name}_{units}": each.ravel(), f"{name}_change_{units}": (each - each[:, :1]).ravel()}
    return table


def reduce(given: Inputs) -> Reduced:
    points, dry = given.points, given.dry_air_basis
    values = {name: each.value for name, each in points.inputs.items()}
    _check(given, values)
    if points.method == "independent":
        results = points.propagate(lambda **v: _air(v, dry), _UNITS, points.inputs)
        stage = {name: results[name].as_input() for name in ("mass_flow", "enthalpy", "inlet_enthalpy")}
        stage |= {"reference_heat_w": given.reference_heat_w} if given.reference_heat_w else {}
        results |= points.propagate(_heat, _UNITS, stage)
    else:
        results = points.propagate(lambda **v: _model(v, dry), _UNITS, points.inputs)
    if "efficiency" in results:
        share = results["efficiency"].value
        points.warn((share < 0) | (share > 100), "efficiency", "% is outside 0..100; check reference_heat_w", share)
    basis = "dry air" if dry else "moist air, so heat is high by the factor 1 + humidity_ratio (see dry_air_basis)"
    more = {"variability": _variability(given, values)} if points.good.any() else {}
    return Reduced(results, summary={"mass_basis": basis}, more_tables=more)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    top, bottom = figure.subplots(2)
    heat = reduced.quantity("heat")
    top.errorbar(given.points.rows, np.atleast_1d(heat.value), np.atleast_1d(heat.U), fmt="o", capsize=3)
    top.set(xlabel="row", ylabel="recovered heat ± U (W)")
    top.locator_params(axis="x", integer=True, min_n_ticks=1)
    if table := reduced.more_tables.get("variability"):
        rows, names, steps, changes = (np.asarray(table[key]) for key in ("row", "stepped", "step", "heat_change_w"))
        shown = (rows == rows[0]) & (names != "none")
        bottom.barh([f"{n} {s:+g}" for n, s in zip(names[shown], steps[shown], strict=True)], changes[shown])
        bottom.invert_yaxis()
        bottom.set(xlabel=f"change of the heat in row {rows[0]} (W)")
