"""Saturated properties and glide of R32/R1234ze(E) blends, and of any other CoolProp fluid."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._properties._flash import Fluid, first_mass_fraction, remixed
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._properties._saturation import (
    Mode,
    Properties,
    enthalpy,
    fluid,
    properties,
    quality,
    saturation_pressure,
    saturation_temperature,
)
from filmscope.reductions._shell._join import join
from filmscope.reductions._shell._kind import Reduced, number, option
from filmscope.uncertainty import Input, Quantity, propagate_many

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "Fluid",
    "Properties",
    "enthalpy",
    "fluid",
    "properties",
    "quality",
    "saturation_pressure",
    "saturation_temperature",
]

EXAMPLE = """\
fluid = "R32/R1234ze(E)"                # or any CoolProp name, such as "R134a", without the fraction
r32_mass_fraction = [0.23, 0.46, 0.76]
pressure_bar = [13.1, 17.4, 22.0]       # absolute; or saturation_temperature_c
u_pressure_bar = 0.012
quality = 0.5                           # by mass; or enthalpy_kj_per_kg
u_quality = 0.01
mode = "bulk"                           # bubble liquid and dew vapour; "equilibrium" (default): the coexisting phases
"""

_MOST_PRESSURES = 4  # in the plot against composition
_DRAWS = 2000  # each is three flashes
# The units that tables of properties use, with the factor from SI.
_SHOWN = {
    **dict.fromkeys(("t_sat", "t_dew", "t_bubble"), ("degC", 1.0)),
    "glide": ("K", 1.0),
    "p_r": ("1", 1.0),
    **dict.fromkeys(("rho_l", "rho_g"), ("kg/m3", 1.0)),
    **dict.fromkeys(("mu_l", "mu_g"), ("uPa s", 1e6)),
    **dict.fromkeys(("k_l", "k_g"), ("mW/(m K)", 1e3)),
    **dict.fromkeys(("cp_l", "cp_g"), ("J/(kg K)", 1.0)),
    **dict.fromkeys(("h_l", "h_g", "h_lg", "enthalpy"), ("kJ/kg", 1e-3)),
    "sigma": ("mN/m", 1e3),
}
_UNITS = {"pressure": "bar", "quality": "1"} | {name: units for name, (units, _) in _SHOWN.items()}


@dataclass(kw_only=True)
class Inputs(FluidGiven):
    pressure_bar: Input | None = number("absolute", "bar", default=None, above=0)
    saturation_temperature_c: Input | None = number("in place of the pressure", "degC", default=None, above=-ZERO_C)
    quality: Input | None = number("the vapour's share of the mass", default=None, at_least=0, at_most=1)
    enthalpy_kj_per_kg: Input | None = number("in place of the quality", "kJ/kg", default=None)
    mode: Mode = option("the coexisting phases, or the bubble liquid and the dew vapour", default="equilibrium")


def reduce(given: Inputs) -> Reduced:
    points, warnings = given.points, []
    inputs = {name: value for name, value in points.inputs.items() if name != "r32_mass_fraction"}
    if not inputs.keys() & {"quality", "enthalpy_kj_per_kg"}:
        inputs["quality"] = Input(0.5)
        warnings.append("no quality was given, so the state is that at 0.5")
    level = "pressure_bar" if given.pressure_bar else "saturation_temperature_c"
    if set(inputs) not in ({level, "quality"}, {"pressure_bar", "enthalpy_kj_per_kg"}):
        raise SettingsError(
            f"{points.source}: give pressure_bar with quality or enthalpy_kj_per_kg, "
            "or saturation_temperature_c with quality"
        )
    parts = [(np.flatnonzero(mask), _propagate(given, one, inputs, mask)) for one, mask in given.fluids.items()]
    table = join(parts, len(points), _UNITS)

    x = table["quality"].value
    points.refuse(points.good & ((x < 0) | (x > 1)), "enthalpy_kj_per_kg", "gives a quality outside 0..1")
    for one, mask in given.fluids.items():
        why = (
            f"has no two-phase state that CoolProp can find for {one}, "
            f"whose critical pressure is {one.critical_pressure / 1e5:.4g} bar; check the value and its unit"
        )
        points.refuse(mask & points.good & np.isnan(table["t_sat"].value), level, why)
    for index in np.flatnonzero(points.good):
        if absent := [name for name, column in table.items() if np.isnan(column.value[index])]:
            why = f"CoolProp gives no {', '.join(absent)} here"
            points.warn(np.arange(len(points)) == index, "fluid", why)
    summary = {"mode": given.mode, "uncertainty": "of the inputs only; the property models' own is not included"}
    return Reduced(table, summary=summary, warnings=warnings)


def _propagate(given: Inputs, one: Fluid, inputs: dict[str, Input], mask: np.ndarray) -> dict[str, Quantity]:
    def model(**values: Any) -> dict[str, Any]:
        if "pressure_bar" in values:
            p = values["pressure_bar"] * 1e5
        else:
            p = saturation_pressure(one, values["saturation_temperature_c"] + ZERO_C, values["quality"])
        x = values["quality"] if "quality" in values else quality(one, p, values["enthalpy_kj_per_kg"] * 1e3)
        state = properties(one, p, x, given.mode)
        return {"pressure": p / 1e5, "quality": x} | {
            name: getattr(state, name) * factor - (ZERO_C if units == "degC" else 0)
            for name, (units, factor) in _SHOWN.items()
        }

    chosen = {
        name: replace(x, value=np.broadcast_to(x.value, mask.shape)[mask], u=np.broadcast_to(x.u, mask.shape)[mask])
        for name, x in inputs.items()
    }
    if given.points.method == "monte-carlo":
        return propagate_many(model, chosen, units=_UNITS, method="monte-carlo", draws=_DRAWS)[0]
    return given.points.propagate(model, _UNITS, chosen)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    binary = next((one for one in given.fluids if len(one.component_names) == 2), None)
    axes = figure.add_subplot(1, 2 if binary else 1, 1)
    if binary:
        _plot_composition(figure.add_subplot(1, 2, 2), given, reduced, binary)
    table: Any = reduced.table
    x, shown = np.linspace(0, 1, 21), 0
    for one, mask in given.fluids.items():
        for p in np.unique(table["pressure"].value[mask & given.points.good])[: 10 - shown]:
            here = mask & (table["pressure"].value == p)
            (line,) = axes.plot(x, saturation_temperature(one, p * 1e5, x) - ZERO_C, label=f"{one}, {p:.4g} bar")
            axes.plot(table["quality"].value[here], table["t_sat"].value[here], "o", color=line.get_color())
            shown += 1
    axes.set(xlabel="mass quality", ylabel="saturation temperature (°C)", title="Temperature glide")
    if shown:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False)


def _plot_composition(axes: "Axes", given: Inputs, reduced: Reduced, binary: Fluid) -> None:
    """The dew and bubble lines of one pair of components, at the first few of its points' pressures."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2  # closer at the ends, where the lines bend
    blends = [remixed(binary, fraction) for fraction in fractions.tolist()]
    own = np.full(len(given.points), np.nan)
    for one, mask in given.fluids.items():
        if one.component_names == binary.component_names:
            own[mask & given.points.good] = first_mass_fraction(one)
    pressure = reduced.quantity("pressure").value
    for colour, p in enumerate(list(dict.fromkeys(pressure[np.isfinite(own)].tolist()))[:_MOST_PRESSURES]):
        bubble, dew = np.array([saturation_temperature(one, p * 1e5, [0, 1]) for one in blends]).T - ZERO_C
        axes.plot(fractions, dew, "-", color=f"C{colour}", label=f"dew, {p:.4g} bar")
        axes.plot(fractions, bubble, "--", color=f"C{colour}", label=f"bubble, {p:.4g} bar")
        for name in ("t_dew", "t_bubble"):
            axes.plot(own[pressure == p], reduced.quantity(name).value[pressure == p], "o", color=f"C{colour}")
    first, second = binary.component_names
    axes.set(xlabel=f"mass fraction of {first}", ylabel="temperature (°C)", xlim=(0, 1))
    axes.set_title(f"Dew and bubble lines of {first}/{second}")
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False, ncols=2)
