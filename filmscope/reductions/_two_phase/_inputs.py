"""What the kinds that evaluate correlations share: safe values for the engine, and range warnings by row."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import inside
from filmscope.reductions._properties._flash import Fluid
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._shell._points import Points
from filmscope.reductions._two_phase._tube_flow import PROPERTY_NAMES, HasPhases, Phases, Prediction
from filmscope.uncertainty import Input

_KEYS = {
    "diameter": "diameter_mm",
    "roughness": "roughness_um",
    "mass_flux": "mass_flux_kg_per_m2_s",
    "saturation_temperature": "saturation_temperature_c",
}


def possible(properties: HasPhases | None, **given: Any) -> Phases:
    """The properties, with those `given` in their place, and NaN for the impossible."""
    raw = {name: getattr(properties, name, np.nan) for name in PROPERTY_NAMES} | given
    highs = {"rho_g": raw["rho_l"], "mu_g": raw["mu_l"], "p_r": 1}
    values = {name: inside(value, highs.get(name, np.inf)) for name, value in raw.items()}
    # A pure fluid's glide may round to just below 0.
    return Phases(**values | {"glide": np.maximum(raw["glide"], 0)})


def one_a_point(points: Points, names: list[str]) -> dict[str, Input]:
    """The inputs, with a quality for each point: the points may differ in their fluid alone."""
    inputs = {name: points.inputs[name] for name in names if name in points.inputs}
    return inputs | {
        "quality": replace(inputs["quality"], value=np.where(points.good, inputs["quality"].value, np.nan))
    }


def refuse_monte_carlo(given: FluidGiven) -> None:
    if given.points.method == "monte-carlo":
        raise SettingsError(
            f'{given.points.source}: method = "monte-carlo" would need a flash of the fluid for each of its draws. '
            'Use "gum", or `reduce correlations` with the properties given outright'
        )


def hydrocarbons(given: FluidGiven) -> np.ndarray:
    found = np.zeros(len(given.points), bool)
    for fluid, mask in given.fluids.items():
        found[mask] = _is_hydrocarbon(fluid)
    return found


def _is_hydrocarbon(fluid: Fluid) -> bool:
    from CoolProp.CoolProp import get_fluid_param_string

    formulas = (get_fluid_param_string(name, "formula") for name in fluid.component_names)
    return all(set(re.findall("[A-Z][a-z]?", formula)) == {"C", "H"} for formula in formulas)


def refuse_unknown(points: Points, phases: Phases, state: str) -> None:
    """Refuse the points without the properties that every correlation needs."""
    points.refuse(np.isnan(phases.rho_l) & points.good, state, "is no saturated state that can be found for the fluid")
    for name in ("rho_g", "mu_l", "mu_g", "k_l", "cp_l", "h_lg", "p_r"):
        points.refuse(np.isnan(getattr(phases, name)) & points.good, "fluid", f"has no usable {name} at this state")


def warn_outside(points: Points, predictions: Mapping[str, Prediction], **values: ArrayLike) -> None:
    """One warning for a point and a quantity, naming each correlation whose range it leaves."""
    for quantity in dict.fromkeys(name for each in predictions.values() for name in each.outside):
        left = {title: each.outside[quantity] for title, each in predictions.items() if quantity in each.outside}
        ranges = [f"{title} ({words})" for title, (_, words) in left.items()]
        codes = sum(np.asarray(where, int) << bit for bit, (where, _) in enumerate(left.values()))
        for code in np.unique(codes).tolist():
            if named := [words for bit, words in enumerate(ranges) if code >> bit & 1]:
                why = f"is outside the range of {', '.join(named)}"
                points.warn(codes == code, _KEYS.get(quantity, quantity), why, values.get(quantity))
