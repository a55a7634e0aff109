"""A condensation rig's energy balance: the water's heat against the refrigerant's, from superheated to subcooled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._limits import all_positive
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._rig._inputs import RigGiven, single_phase
from filmscope.reductions._shell._kind import Reduced, celsius, number, option
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["imbalance"]

EXAMPLE = """\
# Any number may be a list, or a column of: readings = "table.csv"
fluid = "R32/R1234ze(E)"            # or any fluid that CoolProp names, without the next key
r32_mass_fraction = 0.46
refrigerant_flow_kg_per_s = [1.5e-4, 2.2e-4, 2.9e-4]
inlet_pressure_bar = 17.5           # absolute
pressure_drop_kpa = [3, 6, 10]
inlet_temperature_c = 60            # superheated
outlet_temperature_c = 25           # subcooled
water_flow_kg_per_s = 2.8e-3
water_change_k = [3.0, 4.5, 5.9]    # the water's rise in temperature
water_cp_j_per_kg_k = 4180
u_water_cp_j_per_kg_k = 2           # u_ before an input's name gives its standard uncertainty
tolerance_percent = 5
rig_limits = true                   # a reading with no u_ takes the limit of error of Mattiello's rig
method = "gum"                      # or "monte-carlo", or "independent"
"""


@dataclass(kw_only=True)
class Inputs(RigGiven, FluidGiven):
    inlet_pressure_bar: Input = number("absolute", "bar", above=0)
    pressure_drop_kpa: Input = number("from the inlet to the outlet", "kPa", at_least=0)
    inlet_temperature_c: Input = celsius("of the superheated vapour")
    outlet_temperature_c: Input = celsius("of the subcooled liquid")
    water_flow_kg_per_s: Input = number("the cooling water's flow", "kg/s", above=0)
    water_change_k: Input = number("the water's rise in temperature", "K", above=0, below=100)
    water_cp_j_per_kg_k: Input = number("in J and not kJ", "J/(kg K)", above=100, default=4180)
    tolerance_percent: float = option("the greatest imbalance that passes", default=5.0)


def imbalance(
    refrigerant_flow: ArrayLike,
    enthalpy_drop: ArrayLike,
    water_flow: ArrayLike,
    water_cp: ArrayLike,
    water_rise: ArrayLike,
) -> np.ndarray:
    """Q_w/Q_r - 1, with Q_r = m_r (h_in - h_out) and Q_w = m_w cp dT_w. A rig passes within 0.05 of 0.

    Flows are in kg/s, the enthalpy drop in J/kg, cp in J/(kg K) and the rise in K, all above 0. Source: Mattiello
    (2014), Condensation Heat Transfer and Two-Phase Pressure Drop of R32/R1234ze(E) Mixture in a Single Microchannel.

    The arguments broadcast. The result is a fraction, and has their shape.
    """
    flow, drop, water, cp, rise = all_positive(
        refrigerant_flow=refrigerant_flow,
        enthalpy_drop=enthalpy_drop,
        water_flow=water_flow,
        water_cp=water_cp,
        water_rise=water_rise,
    )
    return np.asarray(water * cp * rise / (flow * drop) - 1)


def _ends(v: dict[str, Any]) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """Pressure and temperature at the inlet and the outlet, in SI."""
    pressure = 1e5 * v["inlet_pressure_bar"]
    return (
        (pressure, v["inlet_temperature_c"] + ZERO_C),
        (pressure - 1000 * v["pressure_drop_kpa"], v["outlet_temperature_c"] + ZERO_C),
    )


def reduce(given: Inputs) -> Reduced:
    points, tolerance = given.points, given.tolerance_percent
    if tolerance <= 0:
        raise SettingsError(f"{points.source}: tolerance_percent = {tolerance:g} is impossible: it must be above 0")
    summary = given.settle_uncertainties()
    inlet, outlet = _ends(given.values())
    points.refuse(outlet[0] <= 0, "pressure_drop_kpa", "is not below the inlet's pressure")
    entering, vapour = single_phase(given, "inlet_temperature_c", *inlet)
    points.refuse(~vapour & points.good, "inlet_temperature_c", "is not superheated at its pressure")
    leaving, vapour = single_phase(given, "outlet_temperature_c", *outlet)
    points.refuse(vapour & points.good, "outlet_temperature_c", "is not subcooled at its pressure")

    def model(**v: Any) -> dict[str, Any]:
        inlet, outlet = _ends(v)
        refrigerant = v["refrigerant_flow_kg_per_s"] * (entering(*inlet, v["point"]) - leaving(*outlet, v["point"]))
        water = v["water_flow_kg_per_s"] * v["water_cp_j_per_kg_k"] * v["water_change_k"]
        return {"refrigerant_heat": refrigerant, "water_heat": water, "imbalance": 100 * (water / refrigerant - 1)}

    table = given.propagate(model, {"refrigerant_heat": "W", "water_heat": "W", "imbalance": "%"})
    found = table["imbalance"]
    passes = np.abs(found.value) <= tolerance
    why = f"% is within U of the tolerance, {tolerance:g} %, so the verdict is not sure"
    points.warn(np.abs(np.abs(found.value) - tolerance) < found.U, "imbalance", why, np.round(found.value, 2))
    passed = {"passed": f"{np.sum(passes & points.good)} of {points.good.sum()} within {tolerance:g} %"}
    return Reduced({**table, "verdict": np.where(passes, "pass", "fail")}, summary=passed | summary)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    axes, share = figure.subplots(), given.tolerance_percent / 100
    refrigerant, water = reduced.quantity("refrigerant_heat"), reduced.quantity("water_heat")
    span = np.array([0, 1.1 * np.nanmax(np.append(refrigerant.value, 1e-3))])
    axes.fill_between(span, span * (1 - share), span * (1 + share), color="0.88", label=f"± {100 * share:g} %")
    axes.plot(span, span, "k", linewidth=0.8)
    axes.errorbar(refrigerant.value, water.value, water.U, refrigerant.U, fmt="o", capsize=3, label="measured ± U")
    axes.set(xlabel="heat from the refrigerant (W)", ylabel="heat to the water (W)")
    axes.legend()
