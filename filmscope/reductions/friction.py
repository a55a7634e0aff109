"""Single-phase Fanning friction factor of a channel, beside Blasius's and Churchill's."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions._limits import all_positive
from filmscope.reductions._rig._inputs import RigGiven
from filmscope.reductions._shell._kind import Reduced, number
from filmscope.uncertainty import Input, refuse_where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["blasius", "churchill", "fanning_factor"]

EXAMPLE = """\
# Any number may be a list, or a column of: readings = "table.csv"
refrigerant_flow_kg_per_s = [6.0e-4, 8.0e-4, 11.0e-4, 15.0e-4]
pressure_drop_kpa = [2.95, 4.80, 8.45, 14.5]
density_kg_per_m3 = 1050        # at the channel's mean state
u_density_kg_per_m3 = 2         # u_ before an input's name gives its standard uncertainty
viscosity_pa_s = 1.4e-4
u_viscosity_pa_s = 3e-6
diameter_mm = 0.96
length_m = 0.22                 # between the pressure ports
roughness_um = 1.3              # Ra
u_roughness_um = 0.1
rig_limits = true               # a reading with no u_ takes the limit of error of Mattiello's rig
method = "gum"                  # or "monte-carlo", or "independent"
"""


@dataclass(kw_only=True)
class Inputs(RigGiven):
    pressure_drop_kpa: Input = number("between the ports", "kPa", above=0)
    density_kg_per_m3: Input = number("at the channel's mean state", "kg/m3", above=0)
    viscosity_pa_s: Input = number("dynamic, at the channel's mean state", "Pa s", above=0)
    diameter_mm: Input = number("the channel's inner diameter", "mm", above=0, default=0.96)
    length_m: Input = number("between the ports", "m", above=0, default=0.22)
    roughness_um: Input = number("Ra of the wall; 0 if smooth", "um", at_least=0)


def _fanning(drop: Any, mass_velocity: Any, density: Any, diameter: Any, length: Any) -> Any:
    return density * diameter * drop / (2 * mass_velocity**2 * length)


def _blasius(reynolds: Any) -> Any:
    return 0.0791 * reynolds**-0.25


def _outside_blasius(reynolds: Any) -> Any:
    return (reynolds <= 4000) | (reynolds >= 1e5)


def _churchill(reynolds: Any, roughness: Any) -> Any:
    """The `fluids` package has it for one number at a time, which is too slow for Monte Carlo."""
    a = (2.457 * np.log((7 / reynolds) ** 0.9 + 0.27 * roughness)) ** 16
    return 2 * ((8 / reynolds) ** 12 + (a + (37530 / reynolds) ** 16) ** -1.5) ** (1 / 12)


def fanning_factor(
    pressure_drop: ArrayLike, mass_velocity: ArrayLike, density: ArrayLike, diameter: ArrayLike, length: ArrayLike
) -> np.ndarray:
    """f = rho D dp / (2 G^2 L), from Pa, kg/(m2 s), kg/m3, m and m, all above 0. Darcy's factor is 4 f.

    For developed flow of one phase, with dp from friction alone. Source: Mattiello (2014), Condensation Heat Transfer
    and Two-Phase Pressure Drop of R32/R1234ze(E) Mixture in a Single Microchannel.

    The arguments broadcast, and the result has their shape.
    """
    checked = all_positive(
        pressure_drop=pressure_drop, mass_velocity=mass_velocity, density=density, diameter=diameter, length=length
    )
    return np.asarray(_fanning(*checked))


def blasius(reynolds: ArrayLike) -> np.ndarray:
    """Fanning's f = 0.0791 Re^-0.25 of a smooth tube; it warns outside 4000 < Re < 1e5. Source: Blasius (1913).

    The result has no unit, and has the shape of `reynolds`.
    """
    (reynolds,) = all_positive(reynolds=reynolds)
    if np.any(_outside_blasius(reynolds)):
        warnings.warn("Blasius's friction factor holds for 4000 < Re < 1e5", stacklevel=2)
    return np.asarray(_blasius(reynolds))


def churchill(reynolds: ArrayLike, relative_roughness: ArrayLike = 0.0) -> np.ndarray:
    """Fanning's f at any Re above 0, for a roughness eps = Ra/D from 0 to below 0.5. Source: Churchill (1977).

    f = 2 ((8/Re)^12 + (A + B)^-1.5)^(1/12);  A = (2.457 ln(1/((7/Re)^0.9 + 0.27 eps)))^16;  B = (37530/Re)^16

    Nothing has a unit. The arguments broadcast, and the result has their shape.
    """
    eps = np.asarray(relative_roughness, float)
    refuse_where((eps < 0) | (eps >= 0.5), eps, "relative_roughness must be from 0 to below 0.5")
    return np.asarray(_churchill(all_positive(reynolds=reynolds)[0], eps))


def _model(**v: Any) -> dict[str, Any]:
    diameter = v["diameter_mm"] / 1000
    flux = 4 * v["refrigerant_flow_kg_per_s"] / (np.pi * diameter**2)
    reynolds = flux * diameter / v["viscosity_pa_s"]
    measured = _fanning(1000 * v["pressure_drop_kpa"], flux, v["density_kg_per_m3"], diameter, v["length_m"])
    laws = {"blasius": _blasius(reynolds), "churchill": _churchill(reynolds, v["roughness_um"] / 1e6 / diameter)}
    deviations = {f"from_{name}": 100 * (measured / law - 1) for name, law in laws.items()}
    return {"mass_velocity": flux, "reynolds": reynolds, "fanning": measured, **laws, **deviations}


def reduce(given: Inputs) -> Reduced:
    points, summary = given.points, given.settle_uncertainties()
    points.refuse(given.roughness_um.value >= 500 * given.diameter_mm.value, "roughness_um", "would fill the channel")
    units = {"mass_velocity": "kg/(m2 s)", "from_blasius": "%", "from_churchill": "%"}
    table = given.propagate(_model, units)
    reynolds = table["reynolds"].value
    points.warn(_outside_blasius(reynolds), "reynolds", "is outside Blasius's range, 4000 to 1e5", np.round(reynolds))
    return Reduced(table, summary=summary)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    axes, good = figure.subplots(), given.points.good
    reynolds, measured = reduced.quantity("reynolds"), reduced.quantity("fanning")
    known = np.atleast_1d(reynolds.value)[good]
    span = np.geomspace(known.min(initial=2000) / 2, known.max(initial=1e4) * 2, 300)
    v = given.values()
    for eps in np.unique((v["roughness_um"] / v["diameter_mm"] / 1000)[good])[:5]:
        axes.plot(span, _churchill(span, eps), label=f"Churchill, Ra/D = {eps:.2g}")
    axes.plot(span, np.where(_outside_blasius(span), np.nan, _blasius(span)), "--", label="Blasius")
    axes.errorbar(reynolds.value, measured.value, measured.U, reynolds.U, fmt="ko", capsize=3, label="measured ± U")
    axes.set(xscale="log", yscale="log", xlabel="Reynolds number", ylabel="Fanning friction factor")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    axes.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "23468" else "")
    axes.legend()
