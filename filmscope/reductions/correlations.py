"""Condensation coefficients and frictional gradient by correlation, and their deviations from measured points."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._limits import inside
from filmscope.reductions._properties._flash import BLEND
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._properties._saturation import saturation_pressure
from filmscope.reductions._shell._kind import Columns, Reduced, number, option, text
from filmscope.reductions._two_phase._condensation import Multiplier, cavallini, del_col, moser, shah, silver_bell_ghaly
from filmscope.reductions._two_phase._deviations import Deviations, deviation_statistics
from filmscope.reductions._two_phase._inputs import (
    hydrocarbons,
    one_a_point,
    possible,
    refuse_monte_carlo,
    refuse_unknown,
    warn_outside,
)
from filmscope.reductions._two_phase._tube_flow import Phases, Prediction
from filmscope.uncertainty import Input, Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "Deviations",
    "Phases",
    "Prediction",
    "cavallini",
    "del_col",
    "deviation_statistics",
    "moser",
    "shah",
    "silver_bell_ghaly",
]

_TITLES = {"cavallini": "Cavallini", "moser": "Moser", "shah": "Shah", "del_col": "Del Col"}
_PROPERTIES = {
    "rho_l": "rho_l_kg_per_m3",
    "rho_g": "rho_g_kg_per_m3",
    "mu_l": "mu_l_pa_s",
    "mu_g": "mu_g_pa_s",
    "k_l": "k_l_w_per_m_k",
    "cp_l": "cp_l_j_per_kg_k",
    "h_lg": "h_lg_j_per_kg",
    "p_r": "reduced_pressure",
    "sigma": "sigma_n_per_m",
    "k_g": "k_g_w_per_m_k",
    "cp_g": "cp_g_j_per_kg_k",
    "glide": "glide_k",
}
_STATES = ("pressure_bar", "saturation_temperature_c")
_FLOW = ("mass_flux_kg_per_m2_s", "quality", "diameter_mm", "wall_subcooling_k", "roughness_um")

EXAMPLE = """\
readings = "correlations.csv"   # a row a point; any number below may be a column instead
fluid = "R32/R1234ze(E)"        # or any CoolProp fluid; r32_mass_fraction and pressure_bar are columns here
u_pressure_bar = 0.05           # u_ before an input's name gives its standard uncertainty
u_mass_flux_kg_per_m2_s = 2
u_quality = 0.01
diameter_mm = 0.96
u_diameter_mm = 0.01
wall_subcooling_k = 10          # T_sat - T_wall, for Cavallini at low vapour speeds
u_wall_subcooling_k = 0.2
roughness_um = 1.3              # Ra; without it, Del Col's gradient is left out
u_roughness_um = 0.1
u_measured_alpha_w_per_m2_k = 200
# moser_multiplier = "friedel"  # the original one, in place of "zhang-webb"
# Without a fluid, give the properties outright; with one, any of these replaces the fluid's own:
# rho_l_kg_per_m3, rho_g_kg_per_m3, mu_l_pa_s, mu_g_pa_s, k_l_w_per_m_k, cp_l_j_per_kg_k, h_lg_j_per_kg,
# reduced_pressure; sigma_n_per_m for Del Col; glide_k, k_g_w_per_m_k, cp_g_j_per_kg_k for Silver-Bell-Ghaly
"""


def example_tables() -> dict[str, str]:
    return {
        "correlations.csv": """\
# Made-up readings
group,r32_mass_fraction,pressure_bar,mass_flux_kg_per_m2_s,quality,measured_alpha_w_per_m2_k,measured_gradient_pa_per_m
23 % R32,0.23,13.1,200,0.3,2500,10500
23 % R32,0.23,13.1,400,0.5,4700,47000
23 % R32,0.23,13.1,600,0.7,7400,128000
46 % R32,0.46,17.4,200,0.3,2900,7600
46 % R32,0.46,17.4,400,0.5,4900,41000
46 % R32,0.46,17.4,600,0.7,8600,93000
"""
    }


def _optional(meaning: str, units: str = "", **limits: Any) -> Any:
    return number(meaning, units, default=None, **(limits or {"above": 0}))


@dataclass(kw_only=True)
class Inputs(FluidGiven):
    fluid: Any = text(f"{BLEND}, or any fluid that CoolProp names", default=None)
    group: np.ndarray | None = text("points of one group share a row of statistics", default=None)
    mass_flux_kg_per_m2_s: Input = number("of both phases", "kg/(m2 s)", above=0)
    quality: Input = number("the vapour's share of the mass", above=0, below=1)
    diameter_mm: Input = number("hydraulic", "mm", above=0)
    wall_subcooling_k: Input | None = _optional("T_sat - T_wall", "K")
    roughness_um: Input | None = _optional("Ra, for Del Col", "um", at_least=0)
    pressure_bar: Input | None = _optional("absolute", "bar")
    saturation_temperature_c: Input | None = _optional("at the point's quality", "C", above=-ZERO_C)
    measured_alpha_w_per_m2_k: Input | None = _optional("to compare", "W/(m2 K)", above=0, gaps=True)
    measured_gradient_pa_per_m: Input | None = _optional("frictional, to compare", "Pa/m", above=0, gaps=True)
    rho_l_kg_per_m3: Input | None = _optional("the liquid's density", "kg/m3")
    rho_g_kg_per_m3: Input | None = _optional("the vapour's density", "kg/m3")
    mu_l_pa_s: Input | None = _optional("the liquid's viscosity", "Pa s")
    mu_g_pa_s: Input | None = _optional("the vapour's viscosity", "Pa s")
    k_l_w_per_m_k: Input | None = _optional("the liquid's conductivity", "W/(m K)")
    k_g_w_per_m_k: Input | None = _optional("the vapour's conductivity", "W/(m K)")
    cp_l_j_per_kg_k: Input | None = _optional("the liquid's specific heat", "J/(kg K)")
    cp_g_j_per_kg_k: Input | None = _optional("the vapour's specific heat", "J/(kg K)")
    h_lg_j_per_kg: Input | None = _optional("latent heat", "J/kg")
    sigma_n_per_m: Input | None = _optional("surface tension", "N/m")
    reduced_pressure: Input | None = _optional("p / p_crit", above=0, below=1)
    glide_k: Input | None = _optional("T_dew - T_bubble", "K", at_least=0)
    mode: Literal["equilibrium", "bulk"] = option("of a blend's properties", default="equilibrium")
    shape: Literal["round", "square"] = option("of the channel, for Del Col", default="round")
    moser_multiplier: Multiplier = option("the two-phase multiplier in Moser's correlation", default="zhang-webb")
    hydrocarbon: bool | None = option("for Cavallini; by default, what the fluid is", default=None)


def _check(given: Inputs) -> None:
    """That the keys name one complete source of properties."""
    points, keys = given.points, given.points.inputs
    if given.fluid is None and given.r32_mass_fraction:
        given.fluid = np.full(len(points), BLEND)
    if given.measured_gradient_pa_per_m and not given.roughness_um:
        raise SettingsError(f"{points.source}: to compare measured_gradient_pa_per_m with Del Col, give roughness_um")
    if given.fluid is not None:
        refuse_monte_carlo(given)
        if sum(state in keys for state in _STATES) != 1:
            raise SettingsError(f"{points.source}: a fluid needs one of {' and '.join(_STATES)}, and only one")
    else:
        unused = {"glide", *(() if given.roughness_um or given.moser_multiplier == "friedel" else ["sigma"])}
        unused |= set() if given.glide_k and np.any(given.glide_k.value > 0) else {"k_g", "cp_g"}
        if absent := [key for name, key in _PROPERTIES.items() if name not in unused and key not in keys]:
            raise SettingsError(f"{points.source}: give a fluid with its pressure_bar, or else {', '.join(absent)}")
    for vapour, liquid in (("rho_g_kg_per_m3", "rho_l_kg_per_m3"), ("mu_g_pa_s", "mu_l_pa_s")):
        if vapour in keys and liquid in keys:
            points.refuse(keys[vapour].value >= keys[liquid].value, vapour, f"is impossible: it must be below {liquid}")


def _phases(given: Inputs, values: Mapping[str, Any]) -> Phases:
    outright = {name: values[key] for name, key in _PROPERTIES.items() if key in values}
    t_sat, quality = values.get("saturation_temperature_c", np.nan) + ZERO_C, inside(values["quality"], 1)
    if given.fluid is None:
        return possible(None, **{"glide": 0.0, "t_sat": t_sat} | outright)
    pressure = (
        1e5 * values["pressure_bar"] if given.pressure_bar else given.by_fluid(saturation_pressure, t_sat, quality)
    )
    return possible(given.properties(pressure, quality, given.mode), **outright)


def reduce(given: Inputs) -> Reduced:
    _check(given)
    points = given.points
    hydrocarbon = given.hydrocarbon
    kinds = hydrocarbons(given) if hydrocarbon is None and given.fluid is not None else bool(hydrocarbon)
    inputs = one_a_point(points, [*_FLOW, *(() if given.fluid is None else _STATES), *_PROPERTIES.values()])
    nominal = {name: each.value for name, each in (points.inputs | inputs).items()}
    phases = _phases(given, nominal)
    if given.fluid is not None:
        refuse_unknown(points, phases, _STATES[given.pressure_bar is None])
    zeotropic = bool(np.any(np.greater(phases.glide, 1e-6)))

    def predict(v: Mapping[str, Any]) -> tuple[dict[str, Prediction], dict[str, np.ndarray]]:
        flow = inside(v["mass_flux_kg_per_m2_s"]), inside(v["quality"], 1), inside(v["diameter_mm"]) / 1000
        state = (*flow, _phases(given, v))
        made = {
            "cavallini": cavallini(*state, inside(v.get("wall_subcooling_k", np.nan)), hydrocarbon=kinds),
            "moser": moser(*state, multiplier=given.moser_multiplier),
            "shah": shah(*state),
        }
        corrected = {f"{name}_sbg": silver_bell_ghaly(each.value, *state) for name, each in made.items() if zeotropic}
        values = {name: each.value for name, each in made.items()} | corrected
        if given.roughness_um:
            made["del_col"] = del_col(*state, np.maximum(v["roughness_um"], 0) / 1e6, shape=given.shape)
            values["del_col"] = made["del_col"].value
        return made, values

    made, values = predict(nominal)
    t_sat = np.subtract(phases.t_sat, ZERO_C)
    titled = {_TITLES[name]: each for name, each in made.items()}
    warn_outside(points, titled, reduced_pressure=phases.p_r, saturation_temperature=t_sat)
    lacks = {"cavallini": "needs wall_subcooling_k here", "moser": "fails at so low a Reynolds number"}
    if given.moser_multiplier == "friedel":
        lacks["moser"] += ", or lacks sigma_n_per_m"
    for name, each in made.items():
        points.warn(np.isnan(each.value), name, lacks.get(name, "needs sigma_n_per_m, which the fluid lacks here"))

    units = {name: "Pa/m" if name == "del_col" else "W/(m2 K)" for name in values}
    results = points.propagate(lambda **v: predict(v)[1], units, inputs)
    regimes = {f"{n}_regime": np.broadcast_to(each.regime, len(points)) for n, each in made.items() if n != "moser"}
    deviations = _deviations(given, results)
    return Reduced({**results, **regimes}, more_tables={"deviations": deviations} if deviations else {})


def _measured(given: Inputs, name: str) -> Input | None:
    return given.measured_gradient_pa_per_m if name == "del_col" else given.measured_alpha_w_per_m2_k


def _groups(given: Inputs) -> dict[str, np.ndarray]:
    """By `group`, or else by fluid."""
    good = given.points.good
    if given.group is not None:
        return {name or "no group": good & (given.group == name) for name in dict.fromkeys(given.group[good].tolist())}
    return {"all": good} if given.fluid is None else {str(fluid): good & mask for fluid, mask in given.fluids.items()}


def _deviations(given: Inputs, results: Mapping[str, Quantity]) -> Columns:
    groups, good = _groups(given), given.points.good
    rows: list[tuple[Any, ...]] = []
    for name, result in results.items():
        if measured := _measured(given, name):
            pairs = np.broadcast_arrays(result.value, measured.value, good)[:2]
            each = {group: deviation_statistics(*(p[mask] for p in pairs)) for group, mask in groups.items()}
            several = len(each) > 1
            rows += [(name, group, *astuple(found)) for group, found in each.items() if several]
            rows.append((name, "pooled", *astuple(deviation_statistics(*(p[good] for p in pairs)))))
            counted = np.array([astuple(found) for found in each.values() if found.count > 1])
            if len(counted) > 1:
                rows.append((name, "mean of groups", int(counted[:, 0].sum()), *counted[:, 1:].mean(0)))
    percentages = (f"{name}_percent" for name in ("mean", "mean_abs", "sd", "within_20"))
    names = ("correlation", "group", "count", *percentages)
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    """A parity plot for each correlation that has measurements, and otherwise its values against the quality."""
    names = [name for name in _TITLES if name in reduced.table]
    count = len(given.points)
    for index, name in enumerate(names):
        axes, measured = figure.add_subplot(2, 2, index + 1), _measured(given, name)
        along = np.broadcast_to((measured or given.quality).value, count)
        scale, units = 1000, "kPa/m" if name == "del_col" else "kW/(m² K)"
        for key in (key for key in (name, f"{name}_sbg") if key in reduced.table):
            result = reduced.quantity(key)
            for colour, (group, mask) in enumerate(_groups(given).items()):
                bars = count <= 300
                axes.errorbar(
                    along[mask] / (scale if measured else 1),
                    np.broadcast_to(result.value, count)[mask] / scale,
                    np.broadcast_to(result.U, count)[mask] / scale if bars else None,
                    2 * np.broadcast_to(measured.u, count)[mask] / scale if bars and measured else None,
                    fmt="o" if key == name else "s",
                    markersize=4,
                    color=f"C{colour}",
                    markerfacecolor="none" if key == name else None,
                    label=group if key == name else f"{group}, Silver-Bell-Ghaly",
                )
        axes.set(
            title=_TITLES[name], ylabel=f"predicted, {units}", xlabel=f"measured, {units}" if measured else "quality"
        )
        if measured:
            top = 1.05 * max(axes.get_xlim()[1], axes.get_ylim()[1])
            for slope, style in ((1, "-"), (0.8, "--"), (1.2, "--")):
                label = "±20 %" if slope > 1 else None
                axes.plot([0, top], [0, slope * top], style, color="0.5", linewidth=0.8, label=label)
            axes.set(xlim=(0, top), ylim=(0, top))
        if index == 0 and 0 < len(axes.get_legend_handles_labels()[0]) <= 13:
            figure.legend(loc="outside lower center", ncols=3, fontsize="small")
