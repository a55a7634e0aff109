"""Local condensation coefficient and quality along a water-cooled microchannel."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.polynomial.polynomial import polyval

from filmscope._errors import SettingsError
from filmscope.reductions import instrument
from filmscope.reductions._properties._flash import Fluid
from filmscope.reductions._properties._inputs import FluidGiven
from filmscope.reductions._rig._condensation_run import SCATTER, UNITS, Run
from filmscope.reductions._rig._heat_balance import (
    fit_quadratic,
    local_coefficient,
    local_heat_flow,
    pre_section_enthalpy,
    quality_after,
)
from filmscope.reductions._rig._plots import draw_uncertainty_parts
from filmscope.reductions._shell._join import join
from filmscope.reductions._shell._kind import Given, Reduced, celsius, number, option, section, text
from filmscope.reductions._shell._points import Points
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fit_quadratic", "local_coefficient", "local_heat_flow", "pre_section_enthalpy", "quality_after"]

EXAMPLE = """\
# Sizes, room gains and limits of error that are left out are those of Mattiello's (2014) rig.
r32_mass_fraction = 0.46        # of R32/R1234ze(E); or fluid = "R134a"
refrigerant_flow_kg_per_h = 1.044
water_flow_kg_per_h = 10.08
water_cp_j_per_kg_k = 4180
ambient_c = 22
inlet_pressure_bar = 17.5       # absolute
pressure_drop_kpa = 10          # from port to port
quality_method = 2              # 2: equilibrium flash; 1: temperature linear in quality
inlet_quality = 0.9             # or the pre-section's readings:
# pre_temperature_c = 60
# pre_pressure_bar = 17.5
# pre_water_flow_kg_per_h = 5
# pre_water_rise_k = 2
# pre_water_mean_c = 25

[water]                         # positions run with the refrigerant, against the water; or readings = "water.csv"
position_mm = [0, 20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220]
temperature_c = [27, 26.6488, 26.3152, 25.9992, 25.7008, 25.42, 25.1568, 24.9112, 24.6832, 24.4728, 24.28, 24.1048]
# scatter_k = 0.02              # the standard deviation of the samples behind each mean

[wall]
position_mm = [10, 30, 50, 70, 90, 110, 130, 150, 170, 190, 210]
temperature_c = [29.762, 29.298, 28.85, 28.418, 28.002, 27.602, 27.218, 26.85, 26.498, 26.162, 25.842]
"""

_PRE_SECTION = (
    "pre_temperature_c",
    "pre_pressure_bar",
    "pre_water_flow_kg_per_h",
    "pre_water_rise_k",
    "pre_water_mean_c",
)
_MISFIT_CHANCE = 0.001


@dataclass(kw_only=True)
class Sensors(Given):
    run: np.ndarray | None = text("the run of each reading, if there are several", default=None)
    position_mm: Input = number("along the refrigerant's flow", "mm", at_least=0)
    temperature_c: Input = celsius("the mean of the samples")
    scatter_k: Input | None = number("the samples' standard deviation", "K", default=None, at_least=0)


@dataclass(kw_only=True)
class Inputs(FluidGiven):
    run: np.ndarray | None = text("a name for each run; by default 1, 2...", default=None)
    refrigerant_flow_kg_per_h: Input = number("through the channel", "kg/h", above=0)
    water_flow_kg_per_h: Input = number("through the measuring section", "kg/h", above=0)
    water_cp_j_per_kg_k: Input = number("the water's specific heat", "J/(kg K)", default=4180, above=500)
    ambient_c: Input = celsius("the room's temperature")
    inlet_pressure_bar: Input = number("absolute, at the inlet port", "bar", above=0)
    pressure_drop_kpa: Input = number("from port to port", "kPa", at_least=0)
    inlet_quality: Input | None = number("in place of the pre-section", default=None, above=0, at_most=1)
    pre_temperature_c: Input | None = celsius("of the refrigerant that enters the pre-section", default=None)
    pre_pressure_bar: Input | None = number("absolute, at the pre-section's inlet", "bar", default=None, above=0)
    pre_water_flow_kg_per_h: Input | None = number("through the pre-section", "kg/h", default=None, above=0)
    pre_water_rise_k: Input | None = number("the water's warming in the pre-section", "K", default=None)
    pre_water_mean_c: Input | None = celsius("the water's mean in the pre-section", default=None)
    diameter_mm: Input = number("inner", "mm", default=0.96, above=0)
    outer_diameter_mm: Input = number("of the wall that conducts axially", "mm", default=2.8, above=0)
    length_mm: Input = number("of the measuring section", "mm", default=227.5, above=0)
    sensor_depth_mm: Input = number("from the inner surface to the wall's sensors", "mm", default=0.5, at_least=0)
    wall_conductivity_w_per_m_k: Input = number("of the wall", "W/(m K)", default=350, above=0)
    inlet_port_mm: Input = number("the inlet port's position", "mm", default=-23, at_most=0)
    outlet_port_mm: Input = number("the outlet port's position", "mm", default=253.5, above=0)
    room_gain_w_per_k: Input = number("the room's heat, by its excess over the water", "W/K", default=0.1772)
    room_gain_w: Input = number("the room's heat at no excess", "W", default=0.1253)
    pre_room_gain_w_per_k: Input = number("as room_gain_w_per_k, for the pre-section", "W/K", default=0.1611)
    pre_room_gain_w: Input = number("as room_gain_w, for the pre-section", "W", default=-0.0765)
    quality_method: Literal[1, 2] = option("2: equilibrium flash; 1: temperature linear in quality", default=2)
    samples: int = option("the number of samples behind each mean", default=50)
    scatter: dict[str, float | list[float]] | None = option("the samples' standard deviation, by key", default=None)
    water: Sensors = section("the water's temperatures", Sensors)
    wall: Sensors = section("the wall's temperatures", Sensors)
    assumed: set[str] = field(default_factory=set)  # the keys that took the rig's limit of error


def reduce(given: Inputs) -> Reduced:
    points, wall = given.points, given.wall.points
    _check(given)
    names = np.arange(1, len(points) + 1).astype(str) if given.run is None else given.run
    of_run = {side: _run_names(given, side, names) for side in ("water", "wall")}
    parts, warnings = [], []
    fits = {name: np.full(len(points), np.nan) for name in ("water_r2", "wall_r2")}
    for fluid, mask in given.fluids.items():
        for index in np.flatnonzero(mask & points.good).tolist():
            rows = {side: _rows(given, side, runs == names[index], index) for side, runs in of_run.items()}
            try:
                run = _run(given, fluid, index, rows)
                _refuse_stations(given, run, rows["wall"])
                parts.append((rows["wall"], run.results(points.method)))
            except SettingsError as error:
                points.refuse_cell(index, f"run {names[index]}", str(error))
                continue
            for side in rows:
                u = run.water_u if side == "water" and run.water_u.any() else 1.0
                fits[f"{side}_r2"][index] = fit_quadratic(*run.along(side, run.values), u)[2]
            warnings += [f"run {names[index]}: {doubt}" for doubt in _doubts(run)]
    results = join(parts, len(wall), UNITS)
    for name in ("alpha", "wall_subcooling"):  # the station's other results stand
        results[name] = replace(results[name], reason=results[name].reason and "see the refusals")
    stations = {"position_mm": np.broadcast_to(given.wall.position_mm.value, len(wall))}
    summary = {"quality_method": ("1, temperature linear in quality", "2, equilibrium flash")[given.quality_method - 1]}
    if given.assumed:
        summary["limits_of_error"] = "the published rig's, wherever a reading or a size has no u_"
    if points.method == "independent":
        warnings.append(
            "the source's recursion for u(h) ignores correlation, and overstates the quality's U downstream"
        )
    table: dict[str, Any] = {"run": of_run["wall"], **stations, **results}
    return Reduced(table, False, summary, {"fits": {"run": names, **fits}}, warnings=warnings)


def _check(given: Inputs) -> None:
    points = given.points
    absent = [name for name in _PRE_SECTION if name not in points.inputs]
    if len(absent) != (len(_PRE_SECTION) if given.inlet_quality else 0):
        raise SettingsError(f"{points.source}: give either inlet_quality, or all of {', '.join(_PRE_SECTION)}")
    if given.samples < 2:
        raise SettingsError(f"{points.source}: samples must be 2 or more")
    for name, scatter in (given.scatter or {}).items():
        if name not in points.inputs or name == "r32_mass_fraction":
            raise SettingsError(f"{points.source}: [scatter] {name} is not one of the readings; use a reading's key")
        if np.size(scatter) not in (1, len(points)) or np.any(np.asarray(scatter) < 0):
            raise SettingsError(f"{points.source}: [scatter] {name} needs one value, or one for each run, 0 or more")
    points.refuse(given.outer_diameter_mm.value <= given.diameter_mm.value, "outer_diameter_mm", "is within the bore")
    points.refuse(given.outlet_port_mm.value < given.length_mm.value, "outlet_port_mm", "is within the section")
    drop, inlet = given.pressure_drop_kpa.value, given.inlet_pressure_bar.value
    points.refuse(drop >= 100 * inlet, "pressure_drop_kpa", "leaves no pressure at the outlet")


def _run_names(given: Inputs, side: str, names: np.ndarray) -> np.ndarray:
    sensors: Sensors = getattr(given, side)
    if len(set(names)) < len(names):
        raise SettingsError(f"{given.points.source}: two runs have one name; give each its own")
    if sensors.run is None and len(names) > 1:
        raise SettingsError(f"{given.points.source}: [{side}] run is missing; with several runs, each reading needs it")
    runs = np.broadcast_to(names if sensors.run is None else sensors.run, len(sensors.points))
    for index in np.flatnonzero(~np.isin(runs, names)).tolist():
        sensors.points.refuse_cell(index, "run", f"{runs[index]} is not one of the runs")
    return runs


def _rows(given: Inputs, side: str, mask: np.ndarray, index: int) -> np.ndarray:
    """The usable sensors of a run, in order along the channel."""
    sensors: Sensors = getattr(given, side)
    z = np.broadcast_to(sensors.position_mm.value, mask.shape)
    length = _one(given.length_mm, index).value
    sensors.points.refuse(mask & (z > length), "position_mm", f"is beyond the {side}'s length_mm of {length:g}")
    rows = np.flatnonzero(mask & sensors.points.good)
    return rows[np.argsort(z[rows], kind="stable")]


def _one(given: Input, index: int) -> Input:
    value, u, dof = (x[index] if np.ndim(x) else x for x in (given.value, given.u, given.dof))
    return replace(given, value=value, u=u, dof=dof)


def _rig_limit(name: str, value: float) -> Any:
    """In the key's own unit; None for what the rig does not measure."""
    if name.endswith("flow_kg_per_h"):
        limit = instrument.water_flow_limit if "water" in name else instrument.refrigerant_flow_limit
        return limit(value / 3600) * 3600
    return {
        "c": instrument.THERMOCOUPLE_LIMIT_K,
        "mm": None if name == "position_mm" else instrument.LENGTH_LIMIT_M * 1e3,
        "bar": instrument.INLET_PRESSURE_LIMIT_PA / 1e5,
        "kpa": instrument.DIFFERENTIAL_PRESSURE_LIMIT_PA / 1e3,
        "k": instrument.THERMOPILE_LIMIT_K if name == "pre_water_rise_k" else None,
    }.get(name.rpartition("_")[2])


def _run(given: Inputs, fluid: Fluid, index: int, rows: dict[str, np.ndarray]) -> Run:
    inputs: dict[str, Input] = {}

    shared: dict[str, float] = {}

    def add(prefix: str, name: str, points: Points, row: int, scatter: Any) -> None:
        reading = _one(points.inputs[name], row)
        share = np.broadcast_to(points.calibrator_share.get(name, 0.0), len(points))[row]
        if share and points.method != "independent":  # one error in every sensor, which cancels from the gradient
            shared[prefix + name], inputs["calibrator"] = float(share * reading.u), Input(0, 1)
            own = max(1 - share**2, 1e-12)
            reading = replace(reading, u=reading.u * own**0.5, dof=max(reading.dof * own**2, 1))
        if reading.missing and (limit := _rig_limit(name, float(reading.value))) is not None:
            reading = Input.from_half_width(reading.value, limit, units=reading.units)
            given.assumed.add(name)
        inputs[prefix + name] = reading
        if scatter is not None:
            u = scatter / np.sqrt(given.samples)
            inputs[prefix + name + SCATTER] = Input(0, u, type="A", dof=given.samples - 1, units=reading.units)

    scatters = {name: np.broadcast_to(s, len(given.points))[index] for name, s in (given.scatter or {}).items()}
    for name in given.points.inputs:
        if name != "r32_mass_fraction" and not (given.inlet_quality and name.startswith("pre_")):
            add("", name, given.points, index, scatters.get(name))
    sensors: dict[str, list[str]] = {}
    for side, chosen in rows.items():
        readings: Sensors = getattr(given, side)
        sensors[side] = [f"{side} {number}" for number in range(1, len(chosen) + 1)]
        if np.unique(np.broadcast_to(readings.position_mm.value, len(readings.points))[chosen]).size < 3:
            raise SettingsError(f"the {side} needs usable temperatures at 3 or more positions")
        for sensor, row in zip(sensors[side], chosen.tolist(), strict=True):
            scatter = _one(readings.scatter_k, row).value if readings.scatter_k else None
            add(f"{sensor} ", "position_mm", readings.points, row, None)
            add(f"{sensor} ", "temperature_c", readings.points, row, scatter)
    run = Run(fluid, given.quality_method, inputs, sensors, shared)
    if not given.inlet_quality and not np.isfinite(run.pre_inlet).all():
        raise SettingsError("pre_temperature_c and pre_pressure_bar give no single-phase state, so no enthalpy")
    return run


def _refuse_stations(given: Inputs, run: Run, rows: np.ndarray) -> None:
    state = run.state(**run.values)
    if np.all(state["heat_flow"] <= 0):
        raise SettingsError("the water takes no heat: it must be warmest at position 0, where the refrigerant enters")
    for row, x, q, difference in zip(
        rows.tolist(), state["quality"], state["heat_flow"], state["wall_subcooling"], strict=True
    ):
        if np.isnan(x):
            given.wall.points.refuse_cell(row, "position_mm", "the quality at this wall sensor is outside 0..1")
        elif q <= 0:
            given.wall.points.refuse_cell(row, "position_mm", "the water's fit takes no heat at this wall sensor")
        elif difference <= 0:
            given.wall.points.refuse_cell(row, "temperature_c", f"the wall is {-difference:.3g} K above saturation")


def _doubts(run: Run) -> list[str]:
    """The budget holds the sensors' errors only, so it is too small if a quadratic does not fit within them."""
    from scipy.special import chdtrc

    z, t = run.along("water", run.values)
    doubts = []
    if z.size > 3 and run.water_u.any():
        misfit = (t - polyval(z, fit_quadratic(z, t, run.water_u)[0])) / run.water_u
        if chdtrc(z.size - 3, misfit @ misfit) < _MISFIT_CHANCE:
            worst = np.abs(misfit).argmax()
            doubts.append(
                f"the water at {z[worst] * 1e3:g} mm is {abs(misfit[worst]):.1f} u off the quadratic, so U is too small"
            )
    stations = run.along("wall", run.values)[0]
    if stations[0] < z[0] or stations[-1] > z[-1]:
        doubts.append("the water's fit is extrapolated to wall sensors beyond the water's own")
    return doubts


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    table: Any = reduced.table
    panels = figure.subplot_mosaic([["profile", "coefficient"], ["parts", "parts"]])
    profile, coefficient = panels["profile"], panels["coefficient"]
    for count, name in enumerate(dict.fromkeys(table["run"].tolist())):
        rows = np.flatnonzero(table["run"] == name)
        rows = rows[np.argsort(table["position_mm"][rows])]
        x, alpha = table["quality"], table["alpha"]
        coefficient.errorbar(x.value[rows], alpha.value[rows], alpha.U[rows], x.U[rows], "o", label=f"run {name}")
        if count == 0:
            profile.plot(table["position_mm"][rows], table["t_sat"].value[rows], ".-", label="saturation")
            for side, sensors in (("wall", given.wall), ("water", given.water)):
                mine = np.full(len(sensors.points), True) if sensors.run is None else sensors.run == name
                z, t, _ = np.broadcast_arrays(sensors.position_mm.value, sensors.temperature_c.value, mine)
                profile.plot(z[mine], t[mine], "o", label=side)
            profile.set(xlabel="position (mm)", ylabel="temperature (°C)", title=f"Run {name}")
            draw_uncertainty_parts(panels["parts"], x, alpha, rows)
            panels["parts"].set_title(f"The parts of U in run {name}")
    coefficient.set(xlabel="quality", ylabel="coefficient (W/(m² K))", title="Local coefficient, with U")
    profile.legend()
    coefficient.legend(loc="upper left")
