"""A laser Doppler anemometer's calibration slope, and its test against laminar flow in a tube."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import inside
from filmscope.reductions._shell._kind import Given, Reduced, number, option
from filmscope.reductions._shell._systematic import shared_errors
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["critical_correlation", "laminar_velocity", "position_error", "weighted_fit"]

_FLOWS = ("max_velocity_m_per_s", "mean_velocity_m_per_s", "pressure_gradient_pa_per_m")
_LAMINAR_REYNOLDS = 2300

EXAMPLE = """\
# A point for each reading, two or more at each position; or columns of: readings = "table.csv"
position_mm = [-10, -10, -10, 0, 0, 0, 5, 5, 5]   # from the axis
u_position_mm = 0.05              # u_ before an input's name gives its standard uncertainty
velocity_m_per_s = [0.075, 0.077, 0.079, 0.136, 0.138, 0.140, 0.125, 0.126, 0.130]
u_velocity_m_per_s = 0.0001       # an error that all readings share; their scatter is found from them
radius_mm = 15
u_radius_mm = 0.025
max_velocity_m_per_s = 0.14       # or mean_velocity_m_per_s, or pressure_gradient_pa_per_m (negative)
u_max_velocity_m_per_s = 0.0007
viscosity_pa_s = 1.0016e-3        # with the density, it shows whether the flow is laminar
u_viscosity_pa_s = 1e-5
density_kg_per_m3 = 998.21
u_density_kg_per_m3 = 0.1
confidence = 0.95                 # of the correlation test
"""


@dataclass(kw_only=True)
class Inputs(Given):
    position_mm: Input = number("from the tube's axis", "mm")
    velocity_m_per_s: Input = number("one reading of the anemometer", "m/s")
    radius_mm: Input = number("the tube's inner radius", "mm", above=0, shape="one")
    max_velocity_m_per_s: Input | None = number("on the axis", "m/s", above=0, shape="one", default=None)
    mean_velocity_m_per_s: Input | None = number("flow / area", "m/s", above=0, shape="one", default=None)
    pressure_gradient_pa_per_m: Input | None = number(
        "dp/dx along the flow", "Pa/m", below=0, shape="one", default=None
    )
    viscosity_pa_s: Input | None = number("dynamic viscosity", "Pa s", above=0, shape="one", default=None)
    density_kg_per_m3: Input | None = number("of the liquid", "kg/m3", above=0, shape="one", default=None)
    confidence: float = option("of the correlation test, between 0 and 1", default=0.95)


def laminar_velocity(position: ArrayLike, radius: ArrayLike, max_velocity: ArrayLike) -> np.ndarray:
    """v_b = v_max (1 - r^2 / R^2) in m/s, from lengths in m; NaN outside the tube.

    It holds for developed flow below Re = 2300. Source: Weremijewicz and Gajewski (2021).

    The arguments broadcast, and the result has their shape.
    """
    return inside(_parabola(position, inside(radius), inside(max_velocity)), or_zero=True)


def weighted_fit(measured: ArrayLike, u_measured: ArrayLike, expected: ArrayLike) -> tuple[float, float]:
    """The slope of expected = slope * measured, and the uncentred Pearson coefficient, from velocities in m/s.

    With W = 1 / ((v_b - v_m)^2 + (2 u)^2) and u = s / sqrt(n): slope = sum(W v_m v_b) / sum(W v_m^2), and
    r = sum(W v_m v_b) / sqrt(sum(W v_m^2) sum(W v_b^2)). An infinite weight is refused.
    Source: Weremijewicz and Gajewski (2021).

    Each argument has the shape (positions,). The two results are plain numbers with no unit.
    """
    x, u, y = (np.asarray(each, float) for each in (measured, u_measured, expected))
    if _weightless(x, u, y).any():
        raise SettingsError("a position has neither scatter nor deviation, so its weight is infinite; leave it out")
    weight = _weights(x, u, y)
    xy, xx, yy = np.sum(weight * x * y), np.sum(weight * x * x), np.sum(weight * y * y)
    return float(xy / xx), float(xy / np.sqrt(xx * yy))


def critical_correlation(dof: ArrayLike, confidence: float = 0.95) -> np.ndarray:
    """r_crit = t / sqrt(dof + t^2), with Student's two-sided t and dof = positions - 2; NaN unless dof > 0.

    Source: Weremijewicz and Gajewski (2021).

    `confidence` is a fraction. The result has no unit, and has the shape of `dof`.
    """
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise SettingsError(f"confidence must be between 0 and 1, as in 0.95, not {confidence:g}")
    t = stdtrit(inside(dof), (1 + confidence) / 2)
    return np.asarray(t / np.sqrt(inside(dof) + t**2))


def position_error(position: ArrayLike, velocity: ArrayLike, radius: ArrayLike, max_velocity: ArrayLike) -> np.ndarray:
    """dr = R sqrt(1 - v_m / v_max) - |r| in m: how much farther out laminar flow has the measured velocity.

    NaN where v_m > v_max. Source: Weremijewicz and Gajewski (2021), who give it in words.

    Lengths are in m and velocities in m/s. The arguments broadcast, and the result has their shape.
    """
    deficit = inside(1 - np.asarray(velocity, float) / inside(max_velocity), or_zero=True)
    return inside(radius) * np.sqrt(deficit) - np.abs(np.asarray(position, float))


def _parabola(position: Any, radius: Any, max_velocity: Any) -> np.ndarray:
    """Continued past the wall, where the uncertainty of a position at the wall reaches."""
    return np.asarray(max_velocity * (1 - (np.asarray(position, float) / radius) ** 2))


def _weights(measured: np.ndarray, u: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 1 / ((expected - measured) ** 2 + (2 * u) ** 2)


def _weightless(measured: np.ndarray, u: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.hypot(expected - measured, 2 * u) <= 1e-12 * np.abs(expected)  # 0, but for rounding


def _max_velocity(v: Mapping[str, Any]) -> Any:
    if "pressure_gradient_pa_per_m" in v:
        return -v["pressure_gradient_pa_per_m"] * (v["radius_mm"] / 1000) ** 2 / (4 * v["viscosity_pa_s"])
    return v["max_velocity_m_per_s"] if "max_velocity_m_per_s" in v else 2 * v["mean_velocity_m_per_s"]


def _positions(given: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The positions that can be fitted, and which of the good readings belong to each: (position, reading)."""
    points, radius = given.points, given.radius_mm.value
    r, v = (np.broadcast_to(each.value, len(points)) for each in (given.position_mm, given.velocity_m_per_s))
    points.refuse(np.abs(r) > radius, "position_mm", "is outside the tube; measure it from the axis")
    top = _max_velocity({name: each.value for name, each in points.inputs.items()})
    for place in np.unique(r[points.good]):
        here = points.good & (r == place)
        if here.sum() < 2:
            points.refuse(here, "position_mm", "has one reading, and its scatter needs two")
        elif _weightless(v[here].mean(), v[here].std(), _parabola(place, radius, top)):
            points.refuse(here, "velocity_m_per_s", "has neither scatter nor deviation, so its weight is infinite")
    places = np.unique(r[points.good])
    if not v[points.good].any():
        cause = next(iter(points.lines(points.refusals)), "every velocity is 0")
        raise SettingsError(f"{points.source}: no position can be fitted: {cause}")
    return places, places[:, None] == r[points.good]


def reduce(given: Inputs) -> Reduced:
    points = given.points
    if sum(name in points.inputs for name in _FLOWS) != 1:
        raise SettingsError(f"{points.source}: give exactly one of {', '.join(_FLOWS)}")
    if given.pressure_gradient_pa_per_m and not given.viscosity_pa_s:
        raise SettingsError(f"{points.source}: pressure_gradient_pa_per_m needs viscosity_pa_s; give both")
    if not 0 < given.confidence < 1:
        raise SettingsError(f"{points.source}: confidence must be between 0 and 1, as in 0.95")
    places, member = _positions(given)
    readings = np.broadcast_to(given.velocity_m_per_s.value, len(points))[points.good]
    means = Input.from_readings(np.where(member, readings, np.nan), units="m/s")
    measured, u = np.asarray(means.value), np.asarray(means.u)
    inputs = shared_errors(points, points.inputs)[0]
    at = {name: each.value for name, each in inputs.items()}
    expected = laminar_velocity(places, at["radius_mm"], _max_velocity(at))
    slope, pearson = weighted_fit(measured, u, expected)

    # The weights stay as they are: they choose among the positions, and an error of the reference passes whole.
    weight = _weights(measured, u, expected)
    leverage = weight * measured / np.sum(weight * measured**2)
    scatter = math.sqrt(np.sum(leverage**2 * ((slope * u) ** 2 + (expected - slope * measured) ** 2)))
    inputs["scatter"] = Input(0, scatter, type="A", dof=max(len(places) - 1, 1))
    # The weights favour positions that agree with theory, and so pull the slope toward 1.
    plain = float(np.sum(measured * expected) / np.sum(measured**2))
    inputs["weighting"] = Input(0, abs(plain - slope))

    def fit(**v: Any) -> dict[str, Any]:
        each = {name: np.asarray(value)[..., None] for name, value in v.items()}
        x = measured + each["velocity_m_per_s"] - at["velocity_m_per_s"]
        y = _parabola(places + each["position_mm"] - at["position_mm"], each["radius_mm"], _max_velocity(each))
        results = {
            "slope": np.sum(weight * x * y, -1) / np.sum(weight * x * x, -1) + v["scatter"] + v["weighting"],
            "max_velocity": _max_velocity(v),
        }
        if given.viscosity_pa_s and given.density_kg_per_m3:
            nu = v["viscosity_pa_s"] / v["density_kg_per_m3"]
            results["reynolds_number"] = v["radius_mm"] / 1000 * _max_velocity(v) / nu
        return results

    def profile(**v: Any) -> dict[str, Any]:
        velocity = v["readings"] + v["velocity_m_per_s"] - at["velocity_m_per_s"]
        return {
            "velocity": velocity,
            "laminar_velocity": _parabola(v["position_mm"], v["radius_mm"], _max_velocity(v)),
            "position_error": position_error(v["position_mm"], velocity, v["radius_mm"], _max_velocity(v)),
        }

    fitted = points.propagate(fit, {"max_velocity": "m/s"}, inputs)
    u_places = member @ np.broadcast_to(given.position_mm.u, len(points))[points.good] / member.sum(1)
    local = {name: each for name, each in inputs.items() if name in at} | {"readings": means}
    local["position_mm"] = Input(places, u_places, units="mm", missing=given.position_mm.missing)
    table = points.propagate(profile, {"velocity": "m/s", "laminar_velocity": "m/s", "position_error": "mm"}, local)

    critical = float(critical_correlation(len(places) - 2, given.confidence))
    verdict = "needs three positions" if math.isnan(critical) else "passed" if pearson > critical else "failed"
    statistics = {"unweighted_slope": plain, "pearson_r": pearson, "critical_r": critical}
    summary = fitted | {name: f"{value:.6f}" for name, value in statistics.items()} | {"correlation_test": verdict}
    warnings = []
    if "reynolds_number" not in fitted:
        warnings.append("without viscosity_pa_s and density_kg_per_m3, nothing shows that the flow is laminar")
    elif (reynolds := fitted["reynolds_number"].value) >= _LAMINAR_REYNOLDS:
        warnings.append(f"the Reynolds number, {reynolds:.0f}, is not below {_LAMINAR_REYNOLDS}: flow may be turbulent")
    if abs(plain - slope) > 2 * scatter:
        warnings.append(f"the weights favour positions that agree with theory; without them the slope is {plain:.4f}")
    if (fast := places[measured > _max_velocity(at)]).size:
        warnings.append(f"no position_error at {', '.join(f'{r:g}' for r in fast)} mm: faster than the laminar maximum")
    columns = {"position_mm": places, "readings": member.sum(1), **table}
    return Reduced(columns, per_point=False, summary=summary, warnings=warnings)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    measured, expected = reduced.quantity("velocity"), reduced.quantity("laminar_velocity")
    slope, top = reduced.quantity("slope"), reduced.quantity("max_velocity")
    profile, line = figure.subplots(1, 2, sharey=True)
    across = np.linspace(-1, 1, 101)
    profile.plot(across * given.radius_mm.value, _parabola(across, 1, top.value), label="laminar flow")
    profile.errorbar(reduced.table["position_mm"], measured.value, measured.U, fmt="o", label="measured")
    profile.set(xlabel="position from the axis (mm)", ylabel="velocity (m/s)")
    ends = np.array([min(0, np.min(measured.value)), max(0, np.max(measured.value))])
    line.plot(ends, slope.value * ends, label=f"slope {slope}")
    line.errorbar(measured.value, expected.value, expected.U, measured.U, "o")
    line.set(xlabel="measured velocity (m/s)", ylabel="laminar velocity (m/s)")
    profile.legend(loc="lower center")
    line.legend(loc="lower right")
