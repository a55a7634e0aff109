"""Gas flow from a rotameter's readings, and its factor from an orifice-plate calibration."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import inside
from filmscope.reductions._shell._kind import Columns, Given, Reduced, number, option, section
from filmscope.reductions._shell._systematic import shared_errors
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["actual_flow", "calibration_factor", "mass_flow", "orifice_flow", "reference_flow"]

# In the order of orifice_flow's parameters.
_ORIFICE = (
    "pipe_diameter_mm",
    "throat_diameter_mm",
    "pressure_pa",
    "pressure_drop_pa",
    "density_kg_per_m3",
    "viscosity_pa_s",
    "isentropic_exponent",
)
_UNITS = {"actual_flow": "m3/s", "reference_flow": "m3/s", "mass_flow": "kg/s"}

EXAMPLE = """\
reading_m3_per_s = [0.010, 0.015, 0.020]   # or a column of: readings = "table.csv"
u_reading_m3_per_s = 0.0001                # u_ before an input's name gives its standard uncertainty
density_kg_per_m3 = [1.5, 1.6, 1.7]        # of the gas in the meter
u_density_kg_per_m3 = 0.01
calibration_density_kg_per_m3 = 1.184      # of the gas that the factor holds for
u_calibration_density_kg_per_m3 = 0.003
# factor = 0.92226                         # true flow / reading, with u_factor, in place of [calibration]

[calibration]                              # against an orifice plate in series; it may have its own readings
reading_m3_per_s = [0.0076, 0.0120, 0.0168, 0.0207]
u_reading_m3_per_s = 0.00005
pressure_drop_pa = [400, 1000, 2000, 3000]
u_pressure_drop_pa = 5
pressure_pa = 102325                       # absolute, upstream of the plate
u_pressure_pa = 100
density_kg_per_m3 = 1.184                  # upstream of the plate
u_density_kg_per_m3 = 0.003
# meter_density_kg_per_m3 = 1.2            # in the rotameter, if it was not the calibration density
viscosity_pa_s = 1.849e-5
u_viscosity_pa_s = 2e-7
isentropic_exponent = 1.4
u_isentropic_exponent = 0.002
pipe_diameter_mm = 67
u_pipe_diameter_mm = 0.1
throat_diameter_mm = 23.7
u_throat_diameter_mm = 0.02
u_coefficient_ratio = 0.003                # relative, of the standard's discharge coefficient
taps = "d-d/2"                             # or "corner", "flange"
"""


@dataclass(kw_only=True)
class Calibration(Given):
    reading_m3_per_s: Input = number("on the rotameter's scale", "m3/s", above=0)
    pressure_drop_pa: Input = number("across the plate", "Pa", above=0)
    pressure_pa: Input = number("absolute, upstream of the plate", "Pa", above=0)
    density_kg_per_m3: Input = number("upstream of the plate", "kg/m3", above=0)
    meter_density_kg_per_m3: Input | None = number("in the rotameter", "kg/m3", above=0, default=None)
    viscosity_pa_s: Input = number("the gas's dynamic viscosity", "Pa s", above=0)
    isentropic_exponent: Input = number("of the gas", at_least=1, default=1.4)
    pipe_diameter_mm: Input = number("the pipe's bore", "mm", above=0, shape="one")
    throat_diameter_mm: Input = number("the plate's bore", "mm", above=0, shape="one")
    coefficient_ratio: Input = number("discharge coefficient / the standard's", above=0, shape="one", default=1.0)
    taps: Literal["d-d/2", "corner", "flange"] = option("the pressure tappings", default="d-d/2")


@dataclass(kw_only=True)
class Inputs(Given):
    reading_m3_per_s: Input = number("on the rotameter's scale", "m3/s", at_least=0)
    density_kg_per_m3: Input = number("of the gas in the meter", "kg/m3", above=0)
    calibration_density_kg_per_m3: Input = number("of the gas that the factor holds for", "kg/m3", above=0)
    factor: Input | None = number("true flow / reading at the calibration density", above=0, default=None)
    calibration: Calibration | None = section("against an orifice plate", Calibration, default=None)


def mass_flow(reading: ArrayLike, factor: ArrayLike, calibration_density: ArrayLike, density: ArrayLike) -> np.ndarray:
    """The mass flow c reading sqrt(rho rho_cal) in kg/s, from a reading in m3/s and densities in kg/m3.

    It holds for a gas much lighter than the float, at a constant drag coefficient. NaN for an impossible argument.
    Source: Farias (2010), appendix A.

    The arguments broadcast, and the result has their shape.
    """
    flow = inside(factor) * inside(reading, or_zero=True)
    return flow * np.sqrt(inside(density) * inside(calibration_density))


def actual_flow(
    reading: ArrayLike, factor: ArrayLike, calibration_density: ArrayLike, density: ArrayLike
) -> np.ndarray:
    """The volume flow in the meter, c reading sqrt(rho_cal / rho), in m3/s. Units, range and source: `mass_flow`.

    The arguments broadcast, and the result has their shape.
    """
    return mass_flow(reading, factor, calibration_density, density) / inside(density)


def reference_flow(
    reading: ArrayLike, factor: ArrayLike, calibration_density: ArrayLike, density: ArrayLike
) -> np.ndarray:
    """The volume flow at the calibration density, c reading sqrt(rho / rho_cal), in m3/s. See `mass_flow`.

    The arguments broadcast, and the result has their shape.
    """
    return mass_flow(reading, factor, calibration_density, density) / inside(calibration_density)


def calibration_factor(reading: ArrayLike, true_flow: ArrayLike) -> np.ndarray:
    """The slope through the origin, sum(reading true) / sum(reading^2), along the last axis (Farias 2010).

    Both are in one unit, and the true flow is at the calibration density.

    Both have the shape (..., points). The result has no unit, and has the shape (...).
    """
    x = np.asarray(reading, float)
    return np.sum(x * np.asarray(true_flow, float), -1) / np.sum(x**2, -1)


def orifice_flow(
    pipe_diameter: ArrayLike,
    throat_diameter: ArrayLike,
    pressure: ArrayLike,
    pressure_drop: ArrayLike,
    density: ArrayLike,
    viscosity: ArrayLike,
    isentropic_exponent: ArrayLike = 1.4,
    taps: Literal["d-d/2", "corner", "flange"] = "d-d/2",
) -> tuple[np.ndarray, np.ndarray]:
    """The mass flow C e (pi d^2 / 4) sqrt(2 rho dp / (1 - beta^4)) in kg/s, and the discharge coefficient C.

    SI units; the absolute pressure and the density are upstream. ISO 5167-2, solved by `fluids`, covers pipes of
    50 to 1000 mm, d >= 12.5 mm, beta of 0.1 to 0.75, Re >= 5000 and dp <= pressure / 4. NaN for an impossible argument.

    Diameters are in m, pressures in Pa, the density in kg/m3 and the viscosity in Pa s. The numbers broadcast, and both
    results have their shape.
    """
    from fluids.flow_meter import C_Reader_Harris_Gallagher, differential_pressure_meter_solver
    from fluids.numerics import NotBoundedError, UnconvergedError

    if taps not in ("d-d/2", "corner", "flange"):
        raise SettingsError(f'taps must be "d-d/2", "corner" or "flange", not {taps!r}')
    tapping = "D" if taps == "d-d/2" else taps

    def solve(pipe: float, throat: float, p: float, dp: float, rho: float, mu: float, k: float) -> tuple[float, float]:
        if not (throat < pipe and dp < p and math.isfinite(rho * mu * k)):
            return math.nan, math.nan
        try:
            flow = differential_pressure_meter_solver(
                D=pipe, D2=throat, P1=p, P2=p - dp, rho=rho, mu=mu, k=k, meter_type="ISO 5167 orifice", taps=tapping
            )
            return flow, C_Reader_Harris_Gallagher(pipe, throat, rho, mu, flow, tapping)
        except (ArithmeticError, TypeError, ValueError, NotBoundedError, UnconvergedError):
            return math.nan, math.nan

    given = pipe_diameter, throat_diameter, pressure, pressure_drop, density, viscosity, isentropic_exponent
    with np.errstate(invalid="ignore"):
        flow, coefficient = np.vectorize(solve, otypes=[float, float])(*map(inside, given))
    return flow, coefficient


def _plate(plate: Calibration, values: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    pipe, throat, p, dp, rho, mu, k = (values[name] for name in _ORIFICE)
    return orifice_flow(pipe / 1000, throat / 1000, p, dp, rho, mu, k, plate.taps)


def _check_plate(plate: Calibration) -> None:
    points, pipe, throat = plate.points, plate.pipe_diameter_mm.value, plate.throat_diameter_mm.value
    if throat >= pipe:
        raise SettingsError(f"{points.source}: [calibration] throat_diameter_mm must be less than pipe_diameter_mm")
    drop, beta = plate.pressure_drop_pa.value / plate.pressure_pa.value, throat / pipe
    points.refuse(drop >= 1, "pressure_drop_pa", "is not below pressure_pa, which must be absolute")
    flow = _plate(plate, {name: points.inputs[name].value for name in _ORIFICE})[0]
    points.refuse(np.isnan(flow) & points.good, "pressure_drop_pa", "gives no solution of the orifice equation")
    if not points.good.any():
        raise SettingsError(f"no point of [calibration] can be used: {points.lines(points.refusals)[0]}")
    reynolds = 4000 * flow / (math.pi * pipe * plate.viscosity_pa_s.value)
    least = max(5000, 170 * beta**2 * pipe if plate.taps == "flange" else 16000 * beta**2 * (beta > 0.56))
    points.warn(reynolds < least, "pipe Reynolds number", f"is below ISO 5167's {least:.0f}", reynolds)
    points.warn(drop > 0.25, "pressure_drop_pa", "is above ISO 5167's quarter of the pressure")
    points.warn(not 50 <= pipe <= 1000, "pipe_diameter_mm", "is outside ISO 5167's 50 to 1000")
    points.warn(throat < 12.5, "throat_diameter_mm", "is below ISO 5167's 12.5")
    points.warn(not 0.1 <= beta <= 0.75, "diameter ratio", "is outside ISO 5167's 0.1 to 0.75", beta)


def _calibrate(plate: Calibration, density: Input) -> tuple[dict[str, Input], Callable[..., np.ndarray], Columns]:
    """The factor's raw inputs, the factor as a function of them, and the calibration's table."""
    _check_plate(plate)
    inputs, spread = shared_errors(plate.points, plate.points.inputs, "plate_")
    inputs["calibration_density_kg_per_m3"] = density
    estimates = {name: each.value for name, each in inputs.items()}
    at = spread(estimates)
    flow, coefficient = _plate(plate, at)
    # The solver takes one point at a time, too slowly for Monte Carlo. Near a point, its flow is a power law.
    powers = {n: np.log(_plate(plate, at | {n: at[n] * 0.99999})[0] / flow) / math.log(0.99999) for n in _ORIFICE}

    def line(values: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        x, rho = spread(values), np.asarray(values["calibration_density_kg_per_m3"])[..., None]
        mass = flow * x["coefficient_ratio"] * math.prod((x[name] / at[name]) ** powers[name] for name in _ORIFICE)
        return x["reading_m3_per_s"], mass / np.sqrt(rho * x.get("meter_density_kg_per_m3", rho))

    reading, true = line(estimates)
    residual, dof = true - calibration_factor(reading, true) * reading, len(true) - 1
    scatter = math.sqrt(np.sum(residual**2) / dof / np.sum(reading**2)) if dof else None
    inputs["calibration_scatter"] = Input(0, scatter, type="A", dof=dof or math.inf)
    table = {
        "row": plate.points.rows[plate.points.good],
        "reading_m3_per_s": reading,
        "true_flow_m3_per_s": true,
        "residual_m3_per_s": residual,
        "discharge_coefficient": coefficient * at["coefficient_ratio"],
    }
    return inputs, lambda **values: calibration_factor(*line(values)) + values["calibration_scatter"], table


def reduce(given: Inputs) -> Reduced:
    points, density = given.points, given.calibration_density_kg_per_m3
    if (given.factor is None) == (given.calibration is None):
        raise SettingsError(f"{points.source}: give either factor (1 for a true scale) or a [calibration] table")
    for name in ("density_kg_per_m3", "calibration_density_kg_per_m3"):
        points.warn(points.inputs[name].value > 100, name, "is too dense to neglect the float's buoyancy")
    inputs, reduced = dict(points.inputs), Reduced()
    if given.calibration:
        if np.ndim(density.value) or np.ndim(density.u):
            raise SettingsError(f"{points.source}: with [calibration], calibration_density_kg_per_m3 is one number")
        raw, factor, table = _calibrate(given.calibration, density)
        fitted = points.propagate(lambda **values: {"factor": factor(**values)}, {}, raw)
        reduced = Reduced(summary=fitted, more_tables={"calibration": table})
        inputs |= {"factor": fitted["factor"].as_input()} if points.method == "independent" else raw

    def model(**v: Any) -> dict[str, Any]:
        c = v["factor"] if "factor" in v else factor(**v)
        meter = v["reading_m3_per_s"], c, v["calibration_density_kg_per_m3"], v["density_kg_per_m3"]
        return {flow.__name__: flow(*meter) for flow in (actual_flow, reference_flow, mass_flow)}

    reduced.table = points.propagate(model, _UNITS, inputs)
    return reduced


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    panels = figure.subplots(2 if given.calibration else 1, squeeze=False, sharex=True)[:, 0]
    if given.calibration:
        table, factor = reduced.more_tables["calibration"], reduced.quantity("factor")
        ends = np.array([0, np.max(np.asarray(table["reading_m3_per_s"]))])
        panels[0].plot(table["reading_m3_per_s"], table["true_flow_m3_per_s"], "o", label="orifice plate")
        panels[0].plot(ends, factor.value * ends, label=f"factor {factor}")
        panels[0].set(ylabel="true flow (m³/s)")
    for name, label in (("actual_flow", "in the meter"), ("reference_flow", "at the calibration density")):
        flow = reduced.quantity(name)
        x, y, bar = np.broadcast_arrays(given.reading_m3_per_s.value, flow.value, flow.U)
        panels[-1].errorbar(x, y, bar, fmt="o", label=label)
    panels[-1].set(xlabel="reading (m³/s)", ylabel="flow (m³/s)")
    for axes in panels:
        axes.legend()
