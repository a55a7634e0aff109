"""Nusselt thickness, Reynolds number and Kapitza number of a falling film."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions._constants import GRAVITY
from filmscope.reductions._limits import inside
from filmscope.reductions._shell._kind import Given, Reduced, number
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["kapitza_number", "nusselt_thickness", "reynolds_number"]

LAMINAR_REYNOLDS = 1600

EXAMPLE = """\
gamma_kg_per_m_s = [0.05, 0.1, 0.2, 0.4]   # mass flow per wetted width; or a column of: readings = "table.csv"
u_gamma_kg_per_m_s = 0.002                 # u_ before an input's name gives its standard uncertainty
viscosity_pa_s = 1.0016e-3
u_viscosity_pa_s = 1e-5
density_kg_per_m3 = 998.21
u_density_kg_per_m3 = 0.1
surface_tension_n_per_m = 0.0728           # optional; it gives the Kapitza number
u_surface_tension_n_per_m = 0.0005
angle_deg = 90                             # from the horizontal
u_angle_deg = 0.2
"""


@dataclass(kw_only=True)
class Inputs(Given):
    gamma_kg_per_m_s: Input = number("mass flow per wetted width", "kg/(m s)", at_least=0)
    viscosity_pa_s: Input = number("the liquid's dynamic viscosity", "Pa s", above=0)
    density_kg_per_m3: Input = number("of the liquid", "kg/m3", above=0)
    surface_tension_n_per_m: Input | None = number("of the liquid", "N/m", above=0, default=None)
    angle_deg: Input = number("of the wall from the horizontal", "deg", above=0, at_most=90, default=90.0)


def reynolds_number(gamma: ArrayLike, viscosity: ArrayLike) -> np.ndarray:
    """Re = 4 gamma / mu, from the mass flow per wetted width in kg/(m s) and the viscosity in Pa s.

    NaN for an impossible argument. Source: Weremijewicz and Gajewski (2021).

    The arguments broadcast, and the result has their shape.
    """
    return 4 * inside(gamma, or_zero=True) / inside(viscosity)


def nusselt_thickness(
    gamma: ArrayLike, viscosity: ArrayLike, density: ArrayLike, angle_deg: ArrayLike = 90
) -> np.ndarray:
    """The thickness (3 mu gamma / (rho^2 g sin b))^(1/3) in m, from kg/(m s), Pa s, kg/m3 and b from the horizontal.

    It holds for a smooth laminar film: compare `reynolds_number` with `LAMINAR_REYNOLDS`. NaN for an impossible
    argument. Source: Weremijewicz and Gajewski (2021).

    The angle is in degrees. The arguments broadcast, and the result has their shape.
    """
    flow = inside(gamma, or_zero=True)
    return np.cbrt(3 * inside(viscosity) * flow / (inside(density) ** 2 * _gravity_along(angle_deg)))


def kapitza_number(
    surface_tension: ArrayLike, viscosity: ArrayLike, density: ArrayLike, angle_deg: ArrayLike = 90
) -> np.ndarray:
    """Ka = sigma / (rho (g sin b nu^4)^(1/3)), from N/m, Pa s, kg/m3 and b from the horizontal.

    NaN for an impossible argument. Source: Weremijewicz and Gajewski (2021).

    The angle is in degrees. The arguments broadcast, and the result has their shape.
    """
    rho = inside(density)
    return inside(surface_tension) / (rho * np.cbrt(_gravity_along(angle_deg) * (inside(viscosity) / rho) ** 4))


def _gravity_along(angle_deg: ArrayLike) -> np.ndarray:
    # The uncertainty of a vertical wall reaches past 90 degrees, so the function must too.
    angle = inside(angle_deg)
    return GRAVITY * np.sin(np.radians(np.where(angle < 180, angle, np.nan)))


def reduce(given: Inputs) -> Reduced:
    def model(
        gamma_kg_per_m_s: Any,
        viscosity_pa_s: Any,
        density_kg_per_m3: Any,
        angle_deg: Any,
        surface_tension_n_per_m: Any = None,
    ) -> dict[str, Any]:
        liquid = viscosity_pa_s, density_kg_per_m3, angle_deg
        results = {
            "nusselt_thickness": 1000 * nusselt_thickness(gamma_kg_per_m_s, *liquid),
            "reynolds_number": reynolds_number(gamma_kg_per_m_s, viscosity_pa_s),
        }
        if surface_tension_n_per_m is not None:
            results["kapitza_number"] = kapitza_number(surface_tension_n_per_m, *liquid)
        return results

    points = given.points
    points.refuse(given.density_kg_per_m3.value < 30, "density_kg_per_m3", "is no liquid's density; is it in g/cm3?")
    if tension := given.surface_tension_n_per_m:
        points.refuse(tension.value > 3, "surface_tension_n_per_m", "is more than any liquid's; is it in mN/m?")
    reynolds = reynolds_number(given.gamma_kg_per_m_s.value, given.viscosity_pa_s.value)
    why = f"is above {LAMINAR_REYNOLDS}, where the film is no longer laminar"
    points.warn(reynolds > LAMINAR_REYNOLDS, "reynolds_number", why, reynolds)
    return Reduced(points.propagate(model, {"nusselt_thickness": "mm"}))


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    reynolds, thickness = reduced.quantity("reynolds_number"), reduced.quantity("nusselt_thickness")
    axes = figure.subplots()
    axes.errorbar(reynolds.value, thickness.value, thickness.U, reynolds.U, "o", label="with expanded uncertainty")
    if np.any(reynolds.value > LAMINAR_REYNOLDS / 2):
        axes.axvline(LAMINAR_REYNOLDS, color="grey", linestyle="--", label="laminar limit")
    axes.set(xlabel="Reynolds number", ylabel="Nusselt thickness (mm)", xlim=(0, None), ylim=(0, None))
    axes.legend()
