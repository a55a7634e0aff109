"""The penalty factor of condensation in a tube, and fluids ranked by their coefficient at equal penalty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._limits import inside, positive, require
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._properties._saturation import saturation_pressure
from filmscope.reductions._shell._kind import Reduced, number, option
from filmscope.reductions._two_phase._condensation import INDEPENDENT_OF_DT, cavallini, del_col, silver_bell_ghaly
from filmscope.reductions._two_phase._inputs import (
    hydrocarbons,
    one_a_point,
    possible,
    refuse_monte_carlo,
    refuse_unknown,
    warn_outside,
)
from filmscope.reductions._two_phase._tube_flow import Phases
from filmscope.uncertainty import Input, Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["mass_flux_at_penalty", "penalty_factor"]

_BRACKET = 50.0, 3000.0
_USUAL_PENALTY = 5.0
_LEAST_KELVIN = 100  # a lower number is surely in Celsius

EXAMPLE = """\
fluid = "R32/R1234ze(E)"          # or a list of CoolProp's fluids, such as ["R134a", "Propane"]
r32_mass_fraction = [0, 0.23, 0.46, 0.76, 1]
penalty_factor_k2 = 5             # the mass flux is found for it; or give mass_flux_kg_per_m2_s, to get the factor
saturation_temperature_c = 40     # at the quality below
quality = 0.5                     # a list of qualities is drawn as curves
wall_subcooling_k = 10            # T_sat - T_wall
diameter_mm = 0.96
u_diameter_mm = 0.01              # u_ before an input's name gives its standard uncertainty
roughness_um = 1.3                # Ra
u_roughness_um = 0.1
silver_bell_ghaly = false         # true counts a blend's resistance to mass transfer
"""


def penalty_factor(
    mass_flux: ArrayLike,
    diameter: ArrayLike,
    t_sat: ArrayLike,
    rho_l: ArrayLike,
    rho_g: ArrayLike,
    gradient: ArrayLike,
    alpha: ArrayLike,
) -> np.ndarray:
    """PF = G D T_sat (1/rho_g - 1/rho_l)(dp/dz)/(4 alpha), in K^2, from SI inputs with `t_sat` in kelvin.

    The frictional `gradient` is positive. Mattiello (2014), eq. 10.6, with its density bracket reversed. A `t_sat`
    below 100 is refused as Celsius.

    The units are kg/(m2 s), m, K, kg/m3 twice, Pa/m and W/(m2 K). The arguments broadcast, and the result has their
    shape.
    """
    liquid, vapour, kelvin = positive("rho_l", rho_l), positive("rho_g", rho_g), positive("t_sat", t_sat)
    require(liquid > vapour, liquid / vapour, "rho_l / rho_g", "above 1")
    require(kelvin >= _LEAST_KELVIN, kelvin, "t_sat", f"in kelvin, and at least {_LEAST_KELVIN}")
    flow = positive("mass_flux", mass_flux) * positive("diameter", diameter) * positive("gradient", gradient)
    return np.asarray(flow * kelvin * (1 / vapour - 1 / liquid) / (4 * positive("alpha", alpha)))


def mass_flux_at_penalty(penalty: Callable[[np.ndarray], ArrayLike], target: ArrayLike = _USUAL_PENALTY) -> np.ndarray:
    """The G, from 50 to 3000 kg/(m2 s), at which `penalty(G)` is `target` (K^2), for all points at once.

    `penalty` rises with G, as `penalty_factor` of any pair of correlations does. NaN where the target lies outside
    the bracket, or in a jump between two regimes. The comparison is that of Mattiello (2014).

    `penalty` takes and gives an array with a value for each point. It broadcasts with `target` to the result's shape.
    """
    wanted = positive("target", target)
    low, high = map(np.asarray, _BRACKET)
    for _ in range(44):  # bisection, since the correlations have kinks and jumps
        middle = np.sqrt(low * high)
        short = np.less(penalty(middle), wanted)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(np.abs(np.asarray(penalty(low)) / wanted - 1) < 1e-6, low, np.nan)


@dataclass(kw_only=True)
class Inputs(FluidGiven):
    penalty_factor_k2: Input | None = number("at which to compare; by default 5", "K2", above=0, default=None)
    mass_flux_kg_per_m2_s: Input | None = number("at which to give the factor", "kg/(m2 s)", above=0, default=None)
    saturation_temperature_c: Input = number("at the quality", "C", above=_LEAST_KELVIN - ZERO_C, default=40.0)
    quality: Input = number("the vapour's share of the mass", above=0, below=1, default=0.5)
    wall_subcooling_k: Input = number("T_sat - T_wall", "K", above=0, default=10.0)
    diameter_mm: Input = number("of the tube", "mm", above=0, default=0.96)
    roughness_um: Input = number("Ra", "um", at_least=0, default=1.3)
    silver_bell_ghaly: bool = option("whether to count a blend's resistance to mass transfer", default=False)


class _Tube:
    """The correlations at the points' states, as functions of the mass flux."""

    def __init__(self, given: Inputs, values: Mapping[str, Any], hydrocarbon: np.ndarray) -> None:
        self.given, self.values, self.hydrocarbon = given, values, hydrocarbon
        self.t_sat = inside(values["saturation_temperature_c"] + ZERO_C - _LEAST_KELVIN) + _LEAST_KELVIN
        quality = inside(values["quality"], 1)
        self.pressure = given.by_fluid(saturation_pressure, self.t_sat, quality)
        self.phases: Phases = possible(given.properties(self.pressure, quality))
        self.bulk = possible(given.properties(self.pressure, quality, "bulk"))
        self.state = quality, inside(values["diameter_mm"]) / 1000, self.phases

    def at(self, flux: np.ndarray) -> dict[str, Any]:
        subcooling = inside(self.values["wall_subcooling_k"])
        heat = cavallini(flux, *self.state, subcooling, hydrocarbon=self.hydrocarbon)
        friction = del_col(flux, *self.state, np.maximum(self.values["roughness_um"], 0) / 1e6)
        alpha = silver_bell_ghaly(heat.value, flux, *self.state) if self.given.silver_bell_ghaly else heat.value
        factor = penalty_factor(
            flux, self.state[1], self.t_sat, self.bulk.rho_l, self.bulk.rho_g, friction.value, alpha
        )
        found = {"mass_flux": flux, "penalty_factor": factor, "alpha": alpha, "gradient": friction.value}
        return found | {"pressure": self.pressure / 1e5, "Cavallini": heat, "Del Col": friction}

    def solved(self) -> dict[str, Any]:
        if "mass_flux_kg_per_m2_s" in self.values:
            return self.at(inside(self.values["mass_flux_kg_per_m2_s"]))
        target = inside(self.values.get("penalty_factor_k2", _USUAL_PENALTY))
        return self.at(mass_flux_at_penalty(lambda flux: self.at(flux)["penalty_factor"], target))


def reduce(given: Inputs) -> Reduced:
    points, solving = given.points, given.mass_flux_kg_per_m2_s is None
    if given.penalty_factor_k2 and not solving:
        raise SettingsError(f"{points.source}: give penalty_factor_k2 or mass_flux_kg_per_m2_s; each sets the other")
    refuse_monte_carlo(given)
    hydrocarbon = hydrocarbons(given)
    inputs = one_a_point(points, [name for name in points.inputs if name != "r32_mass_fraction"])
    tube = _Tube(given, {name: each.value for name, each in inputs.items()}, hydrocarbon)
    refuse_unknown(points, tube.phases, "saturation_temperature_c")
    points.refuse(np.isnan(tube.phases.sigma) & points.good, "fluid", "has no surface tension at this state")
    found = tube.solved()
    if solving:
        why = "is given by no mass flux from 50 to 3000 kg/(m2 s)"
        points.refuse(np.isnan(found["mass_flux"]) & points.good, "penalty_factor_k2", why)
    warn_outside(points, {name: found[name] for name in ("Cavallini", "Del Col")}, mass_flux=found["mass_flux"])
    why = "is too low for J_G > J_T, so the result depends on wall_subcooling_k"
    points.warn(found["Cavallini"].regime != INDEPENDENT_OF_DT, "mass_flux_kg_per_m2_s", why, found["mass_flux"])

    units = {"mass_flux": "kg/(m2 s)"} if solving else {"penalty_factor": "K2"}
    units |= {"alpha": "W/(m2 K)", "gradient": "Pa/m", "pressure": "bar"}

    def model(**values: Any) -> dict[str, Any]:
        solved = _Tube(given, values, hydrocarbon).solved()
        return {name: solved[name] for name in units}

    names = np.full(len(points), "", object)
    for fluid, mask in given.fluids.items():
        names[mask] = str(fluid)
    table: dict[str, Quantity | np.ndarray] = {"refrigerant": names, **points.propagate(model, units, inputs)}
    if solving:
        alpha = np.where(points.good, found["alpha"], np.nan)
        # Coefficients rank only at one penalty.
        if np.unique(np.round(found["penalty_factor"][points.good], 4)).size == 1:
            table["rank"] = 1 + np.searchsorted(np.sort(-alpha), -alpha)
        table["rise_over_previous_percent"] = np.append(np.nan, 100 * (alpha[1:] / alpha[:-1] - 1))
    return Reduced(table)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    solving = "mass_flux" in reduced.table
    second = ("mass_flux", "mass flux, kg/(m² s)") if solving else ("penalty_factor", "penalty factor, K²")
    figure.suptitle("At the given penalty factor" if solving else "At the given mass flux")
    if sweeps := _sweeps(given, reduced):
        _plot_sweeps(figure, given, reduced, sweeps, second)
        return
    places, panels = np.arange(len(given.points)), figure.subplots(1, 2, sharey=True)
    for axes, (name, label) in zip(panels, (("alpha", "coefficient, W/(m² K)"), second), strict=True):
        result = reduced.quantity(name)
        axes.barh(places, result.value, xerr=result.U)
        axes.set_xlabel(label)
    if places.size <= 40:
        panels[0].set_yticks(places, np.asarray(reduced.table["refrigerant"]).tolist())
    panels[0].invert_yaxis()


def _sweeps(given: Inputs, reduced: Reduced) -> dict[str, list[int]]:
    """The points that differ in their quality alone, under a name for the legend; empty if no two do."""
    points, names = given.points, np.asarray(reduced.table["refrigerant"])
    values = {name: np.broadcast_to(each.value, len(points)) for name, each in points.inputs.items()}
    quality = values.pop("quality")
    varied = [name for name in values if name != "r32_mass_fraction" and np.unique(values[name][points.good]).size > 1]
    sweeps: dict[str, list[int]] = {}
    for index in sorted(np.flatnonzero(points.good).tolist(), key=quality.__getitem__):
        label = ", ".join([names[index], *(f"{name} = {values[name][index]:g}" for name in varied)])
        sweeps.setdefault(label, []).append(index)
    return sweeps if any(np.ptp(quality[rows]) for rows in sweeps.values()) else {}


def _plot_sweeps(
    figure: "Figure", given: Inputs, reduced: Reduced, sweeps: dict[str, list[int]], first: tuple[str, str]
) -> None:
    for axes, (name, label) in zip(figure.subplots(1, 2), (first, ("alpha", "coefficient, W/(m² K)")), strict=True):
        result = reduced.quantity(name)
        for title, rows in sweeps.items():
            x, y, expanded = given.quality.value[rows], result.value[rows], result.U[rows]
            (line,) = axes.plot(x, y, ".-", label=title if name == "alpha" else None)
            axes.fill_between(x, y - expanded, y + expanded, color=line.get_color(), alpha=0.2, linewidth=0)
        axes.set(xlabel="quality", ylabel=label, xlim=(0, 1), ylim=(0, None))
    if len(sweeps) <= 14:
        figure.legend(loc="outside lower center", ncols=2, fontsize="small", title="Bands are ± U")
