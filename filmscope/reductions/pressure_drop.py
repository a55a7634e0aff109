"""Adiabatic two-phase pressure gradient in a channel, against mass velocity and mean quality."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions import mixture
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._limits import all_positive
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._rig._inputs import RigGiven, single_phase, tangent
from filmscope.reductions._shell._kind import Reduced, celsius, number
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["enthalpy_after_presection", "mass_velocity", "pressure_gradient"]

EXAMPLE = """\
# Any number may be a list, or a column of: readings = "table.csv"
fluid = "R32/R1234ze(E)"                     # or any fluid that CoolProp names, without the next key
r32_mass_fraction = 0.46
refrigerant_flow_kg_per_s = 2.9e-4
presection_temperature_c = [25, 25, 60, 60]  # entering the pre-section: a liquid is heated there, a vapour cooled
water_flow_kg_per_s = 2.8e-3                 # through the pre-section
water_change_k = [1.4, 2.4, 2.3, 1.3]        # its sign is ignored
water_cp_j_per_kg_k = 4180
u_water_cp_j_per_kg_k = 2                    # u_ before an input's name gives its standard uncertainty
inlet_pressure_bar = 17.5                    # absolute, at the first port
# presection_pressure_bar = 17.6             # by default, the first port's
pressure_drop_kpa = [2.9, 4.8, 6.9, 8.1]
diameter_mm = 0.96
length_m = 0.22                              # between the ports
rig_limits = true                            # a reading with no u_ takes the limit of error of Mattiello's rig
method = "gum"                               # or "monte-carlo", or "independent"
"""


@dataclass(kw_only=True)
class Inputs(RigGiven, FluidGiven):
    presection_temperature_c: Input = celsius("of the refrigerant that enters the pre-section")
    presection_pressure_bar: Input | None = number("absolute; by default the inlet's", "bar", above=0, default=None)
    water_flow_kg_per_s: Input = number("through the pre-section", "kg/s", above=0)
    water_change_k: Input = number("across the pre-section, of either sign", "K", above=-100, below=100)
    water_cp_j_per_kg_k: Input = number("in J and not kJ", "J/(kg K)", above=100, default=4180)
    inlet_pressure_bar: Input = number("absolute, at the first port", "bar", above=0)
    pressure_drop_kpa: Input = number("between the ports", "kPa", above=0)
    diameter_mm: Input = number("the channel's inner diameter", "mm", above=0, default=0.96)
    length_m: Input = number("between the ports", "m", above=0, default=0.22)


def mass_velocity(flow: ArrayLike, diameter: ArrayLike) -> np.ndarray:
    """G = 4 m / (pi D^2), in kg/(m2 s), from kg/s and m, both above 0.

    Source: Mattiello (2014), Condensation Heat Transfer and Two-Phase Pressure Drop of R32/R1234ze(E) Mixture in a
    Single Microchannel.

    The arguments broadcast, and the result has their shape.
    """
    flow, diameter = all_positive(flow=flow, diameter=diameter)
    return np.asarray(4 * flow / (np.pi * diameter**2))


def pressure_gradient(pressure_drop: ArrayLike, length: ArrayLike) -> np.ndarray:
    """dp/dz = dp / L, in Pa/m, from the drop in Pa between ports L m apart, both above 0. Source: Mattiello (2014).

    The arguments broadcast, and the result has their shape.
    """
    drop, length = all_positive(pressure_drop=pressure_drop, length=length)
    return np.asarray(drop / length)


def _after(enthalpy: Any, flow: Any, heat: Any, vapour: Any) -> Any:
    return enthalpy + np.where(vapour, -1, 1) * np.abs(heat) / flow


def enthalpy_after_presection(
    enthalpy: ArrayLike, refrigerant_flow: ArrayLike, water_heat: ArrayLike, *, vapour: ArrayLike
) -> np.ndarray:
    """h = h_in -+ |Q_w| / m_r, in J/kg: minus where a `vapour` enters, and plus for a liquid.

    Q_w = m_w cp dT_w is in W, and the flow in kg/s, above 0. Source: Mattiello (2014).

    The arguments broadcast, and the result has their shape.
    """
    (flow,) = all_positive(refrigerant_flow=refrigerant_flow)
    return np.asarray(_after(np.asarray(enthalpy, float), flow, water_heat, vapour))


def _entering(v: dict[str, Any]) -> tuple[Any, Any]:
    return 1e5 * v.get("presection_pressure_bar", v["inlet_pressure_bar"]), v["presection_temperature_c"] + ZERO_C


def _ports(v: dict[str, Any]) -> dict[str, Any]:
    inlet = 1e5 * v["inlet_pressure_bar"]
    return {"inlet_quality": inlet, "outlet_quality": inlet - 1000 * v["pressure_drop_kpa"]}


def reduce(given: Inputs) -> Reduced:
    points, summary = given.points, given.settle_uncertainties()
    values = given.values()
    points.refuse(_ports(values)["outlet_quality"] <= 0, "pressure_drop_kpa", "is not below the inlet's pressure")
    entering, vapour = single_phase(given, "presection_temperature_c", *_entering(values))

    def enthalpy(v: dict[str, Any], at: Any = ...) -> Any:
        heat = v["water_flow_kg_per_s"] * v["water_cp_j_per_kg_k"] * v["water_change_k"]
        return _after(entering(*_entering(v), at), v["refrigerant_flow_kg_per_s"], heat, vapour[at])

    qualities = {}
    for name, pressure in _ports(values).items():
        qualities[name] = tangent(given, mixture.quality, pressure, enthalpy(values))
        x = qualities[name](pressure, enthalpy(values))
        points.refuse(np.isnan(x) & points.good, "inlet_pressure_bar", f"gives no {name}: the flash failed")
        why = f"puts {name} outside 0..1; check it and the two flows"
        points.refuse(((x < 0) | (x > 1)) & points.good, "water_change_k", why)

    def model(point: Any, **v: Any) -> dict[str, Any]:
        x = {name: qualities[name](pressure, enthalpy(v, point), point) for name, pressure in _ports(v).items()}
        return {
            "mass_velocity": 4 * v["refrigerant_flow_kg_per_s"] / (np.pi * (v["diameter_mm"] / 1000) ** 2),
            **x,
            "quality": sum(x.values()) / 2,
            "gradient": v["pressure_drop_kpa"] / v["length_m"],
        }

    table = given.propagate(model, {"mass_velocity": "kg/(m2 s)", "gradient": "kPa/m"})
    return Reduced({"entering": np.where(vapour, "vapour", "liquid"), **table}, summary=summary)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    axes = figure.subplots()
    x, gradient = reduced.quantity("quality"), reduced.quantity("gradient")
    axes.errorbar(x.value, gradient.value, gradient.U, x.U, fmt="none", ecolor="0.4", capsize=3)
    if given.points.good.any():
        dots = axes.scatter(x.value, gradient.value, c=np.round(reduced.quantity("mass_velocity").value), zorder=3)
        figure.colorbar(dots, label="mass velocity (kg/(m² s))")
    axes.set(xlabel="mean quality", ylabel="pressure gradient ± U (kPa/m)", xlim=(0, 1), ylim=(0, None))
