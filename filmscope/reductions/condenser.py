"""Overall and condensation coefficients of a water-cooled condenser, from its heat balance."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import all_positive
from filmscope.reductions._shell._kind import Given, Reduced, celsius, number, option
from filmscope.uncertainty import Input, Quantity, refuse_where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["condensation_coefficient", "log_mean_difference", "overall_coefficient", "trend_deviation"]

_COEFFICIENT = "W/(m2 K)"
_UNITS = {"heat": "W", "area": "m2", "lmtd": "K", "overall": _COEFFICIENT, "alpha": _COEFFICIENT, "deviation": "%"}

EXAMPLE = """\
# Counterflow, with condensation inside the tubes. Any number may be a list, or a column of: readings = "table.csv"
water_flow_kg_per_s = [0.13, 0.16, 0.20]
u_water_flow_kg_per_s = 0.008872       # u_ before an input's name gives its standard uncertainty
water_cp_j_per_kg_k = 4190
u_water_cp_j_per_kg_k = 0
water_in_c = 15
u_water_in_c = 0.05
water_out_c = [20, 20.2, 20.1]
u_water_out_c = 0.05
refrigerant_in_c = [30, 31, 32]
u_refrigerant_in_c = 0.05
refrigerant_out_c = [29, 30, 31]
u_refrigerant_out_c = 0.05
tubes = 4
length_m = 2                           # of one tube
u_length_m = 2e-5
inner_diameter_mm = 10
u_inner_diameter_mm = 0.02
outer_diameter_mm = 12
u_outer_diameter_mm = 0.02
wall_conductivity_w_per_m_k = 380
u_wall_conductivity_w_per_m_k = 0
water_alpha_w_per_m2_k = 5000          # the coefficient on the tubes' outside
u_water_alpha_w_per_m2_k = 288.7
# trend_w_per_m2_k = [1100, 1300, 1600]   # optional: gives alpha's deviation from it
method = "gum"                         # or "monte-carlo", or "independent" for the staged budget
"""


@dataclass(kw_only=True)
class Inputs(Given):
    water_flow_kg_per_s: Input = number("the cooling water's flow", "kg/s", above=0)
    water_cp_j_per_kg_k: Input = number("the water's specific heat, in J and not kJ", "J/(kg K)", above=100)
    water_in_c: Input = celsius("the water's inlet temperature")
    water_out_c: Input = celsius("the water's outlet temperature")
    refrigerant_in_c: Input = celsius("the refrigerant's inlet temperature")
    refrigerant_out_c: Input = celsius("the refrigerant's outlet temperature")
    tubes: int = option("how many tubes there are")
    length_m: Input = number("of one tube", "m", above=0)
    inner_diameter_mm: Input = number("of a tube", "mm", above=0)
    outer_diameter_mm: Input = number("of a tube", "mm", above=0)
    wall_conductivity_w_per_m_k: Input = number("of the tubes", "W/(m K)", above=0)
    water_alpha_w_per_m2_k: Input = number("the coefficient on the tubes' outside", _COEFFICIENT, above=0)
    trend_w_per_m2_k: Input | None = number("to compare alpha with", _COEFFICIENT, above=0, default=None)


def _log_mean(first: Any, second: Any) -> Any:
    excess = first / second - 1  # log1p keeps its digits, and its slope, as the ends become equal
    equal = excess == 0
    return second * np.where(equal, 1, excess / np.log1p(np.where(equal, 1, excess)))


def _film_resistance(overall: Any, inner: Any, outer: Any, conductivity: Any, water_alpha: Any) -> Any:
    return 1 / overall - inner * np.log(outer / inner) / (2 * conductivity) - inner / (water_alpha * outer)


def log_mean_difference(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """LMTD = (t1 - t2) / ln(t1 / t2), in K, and t1 where the two are equal.

    `first` and `second` are the streams' temperature differences at the two ends, in K and above 0.
    Source: Matysko (2023), Analysis of variability and methodology for determining measurement errors in the example
    of heat recovery systems in air handling units.

    The arguments broadcast, and the result has their shape.
    """
    return np.asarray(_log_mean(*all_positive(first=first, second=second)))


def overall_coefficient(heat: ArrayLike, area: ArrayLike, lmtd: ArrayLike) -> np.ndarray:
    """k = Q / (A LMTD), in W/(m2 K), from W, m2 and K, all above 0. Source: Matysko (2023).

    The arguments broadcast, and the result has their shape.
    """
    heat, area, lmtd = all_positive(heat=heat, area=area, lmtd=lmtd)
    return np.asarray(heat / (area * lmtd))


def condensation_coefficient(
    overall: ArrayLike,
    inner_diameter: ArrayLike,
    outer_diameter: ArrayLike,
    wall_conductivity: ArrayLike,
    water_alpha: ArrayLike,
) -> np.ndarray:
    """alpha = 1 / (1/k - d_i ln(d_o/d_i) / (2 lam) - d_i / (alpha_w d_o)), in W/(m2 K), inside a clean tube.

    `overall` (k, on the inner area) and `water_alpha` are in W/(m2 K), the diameters in m with d_i < d_o, and the
    conductivity in W/(m K). The wall and the water must leave the film a resistance above 0. Source: Matysko (2023).

    The arguments broadcast, and the result has their shape.
    """
    k, inner, outer, conductivity, water = all_positive(
        overall=overall,
        inner_diameter=inner_diameter,
        outer_diameter=outer_diameter,
        wall_conductivity=wall_conductivity,
        water_alpha=water_alpha,
    )
    refuse_where(outer <= inner, outer, "outer_diameter must be above inner_diameter")
    resistance = _film_resistance(k, inner, outer, conductivity, water)
    refuse_where(resistance <= 0, resistance, "the resistance that the wall and water leave must be above 0")
    return np.asarray(1 / resistance)


def trend_deviation(alpha: ArrayLike, trend: ArrayLike) -> np.ndarray:
    """(alpha - trend) / alpha, a fraction of the measured value; both above 0, in one unit. Source: Matysko (2023).

    The arguments broadcast, and the result has their shape.
    """
    alpha, trend = all_positive(alpha=alpha, trend=trend)
    return np.asarray(1 - trend / alpha)


def _balance(v: dict[str, Any], tubes: int) -> dict[str, Any]:
    return {
        "heat": v["water_flow_kg_per_s"] * v["water_cp_j_per_kg_k"] * (v["water_out_c"] - v["water_in_c"]),
        "area": tubes * np.pi * v["inner_diameter_mm"] / 1000 * v["length_m"],
        "lmtd": _log_mean(v["refrigerant_in_c"] - v["water_out_c"], v["refrigerant_out_c"] - v["water_in_c"]),
    }


def _overall(heat: Any, area: Any, lmtd: Any) -> dict[str, Any]:
    return {"overall": heat / (area * lmtd)}


def _resistance(v: dict[str, Any]) -> Any:
    inner, outer = v["inner_diameter_mm"] / 1000, v["outer_diameter_mm"] / 1000
    return _film_resistance(v["overall"], inner, outer, v["wall_conductivity_w_per_m_k"], v["water_alpha_w_per_m2_k"])


def _film(**v: Any) -> dict[str, Any]:
    resistance = _resistance(v)
    resistance = np.where(resistance > 0, resistance, np.nan)
    trend = {"deviation": 100 * (1 - v["trend_w_per_m2_k"] * resistance)} if "trend_w_per_m2_k" in v else {}
    return {"alpha": 1 / resistance, **trend}


def _refuse_impossible(given: Inputs) -> None:
    points, v = given.points, {name: each.value for name, each in given.points.inputs.items()}
    for greater, less, cause in (
        ("outer_diameter_mm", "inner_diameter_mm", "the tube has no wall"),
        ("water_out_c", "water_in_c", "the water takes up no heat"),
        ("refrigerant_in_c", "water_out_c", "the temperatures cross"),
        ("refrigerant_out_c", "water_in_c", "the temperatures cross"),
    ):
        points.refuse(v[greater] <= v[less], greater, f"is not above {less}: {cause}")
    resistance = _resistance(v | _overall(**_balance(v, given.tubes)))
    why = "is too low for this heat: the water and the wall leave the condensate no resistance"
    points.refuse((resistance <= 0) & points.good, "water_alpha_w_per_m2_k", why)
    points.warn(v["refrigerant_out_c"] > v["refrigerant_in_c"], "refrigerant_out_c", "is above refrigerant_in_c")


def _staged(given: Inputs) -> dict[str, Quantity]:
    """The source's budget: each stage takes the results of the one before as independent."""
    points = replace(given.points, method="independent")
    raw = points.inputs
    first = points.propagate(lambda **v: _balance(v, given.tubes), _UNITS, raw)
    second = points.propagate(_overall, _UNITS, {name: each.as_input() for name, each in first.items()})
    tube = {name: raw[name] for name in raw if name.startswith(("inner", "outer", "wall", "water_alpha", "trend"))}
    return first | second | points.propagate(_film, _UNITS, {"overall": second["overall"].as_input(), **tube})


def reduce(given: Inputs) -> Reduced:
    points = given.points
    if given.tubes < 1:
        raise SettingsError(f"{points.source}: tubes = {given.tubes} is impossible: it must be 1 or more")
    _refuse_impossible(given)

    def model(**v: Any) -> dict[str, Any]:
        balance = _balance(v, given.tubes)
        overall = _overall(**balance)
        return balance | overall | _film(**v, **overall)

    staged, joint = _staged(given), replace(points, method="gum").propagate(model, _UNITS, points.inputs)
    results = {"independent": staged, "gum": joint}.get(points.method) or points.propagate(model, _UNITS, points.inputs)
    relative = 100 * joint["alpha"].u / joint["alpha"].value
    why = "% is alpha's standard uncertainty: its reciprocal is a small difference, so its interval is lopsided"
    points.warn(relative > 25, "alpha", why, np.round(relative))
    both = {"staged_u_alpha_w_per_m2_k": staged["alpha"].u, "joint_u_alpha_w_per_m2_k": joint["alpha"].u}
    return Reduced({**results, **{name: np.broadcast_to(u, len(points)) for name, u in both.items()}})


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    axes = figure.subplots()
    heat = reduced.quantity("heat")
    for name, label, marker in (("alpha", "condensation, alpha", "o"), ("overall", "overall, k", "s")):
        each = reduced.quantity(name)
        axes.errorbar(heat.value, each.value, each.U, heat.U, fmt=marker, capsize=3, label=f"{label} ± U")
    if given.trend_w_per_m2_k:
        axes.plot(*np.broadcast_arrays(heat.value, given.trend_w_per_m2_k.value), "kx", label="trend")
    axes.set(xlabel="heat (W)", ylabel="coefficient on the inner area (W/(m² K))")
    axes.legend()
