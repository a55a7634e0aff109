"""Thermocouple calibration: corrections with budgets, relative errors, and differences between pairs."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._shell._kind import Columns, Given, Reduced, number, option
from filmscope.reductions.instrument import type_a
from filmscope.tables import name_key
from filmscope.uncertainty import Input, Quantity, propagate_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["correction", "error_curve", "pair_difference", "relative_error"]

_CALIBRATOR_K, _RESOLUTION_K = 0.5, 0.1  # the source's instruments
_SUSPECT_K = 10  # beyond any thermocouple's tolerance class below 1000 °C

EXAMPLE = """\
readings = "thermocouple.csv"     # set_point_c, and a column a sensor, named with _c; 2 or more rows a set point
# columns = ["t1_c", "t2_c"]      # by default, every other column in degrees Celsius
calibrator_expanded_k = 0.5       # U from the calibrator's certificate,
calibrator_coverage = 2           # and its coverage factor
resolution_k = 0.1                # the readings' last digit
# u_resolution_k = 0.1            # in place of resolution_k / sqrt(12)
# known_correction_k = 0          # of the instruments, added to every correction; it may be a column
# pairs = [["t1_c", "t2_c"]]      # by default, every pair
method = "gum"                    # or "monte-carlo", or "independent"
"""


def example_tables() -> dict[str, str]:
    lines = ["# Made-up readings", "set_point_c,t1_c,t2_c"]
    for t in range(0, 101, 20):
        for i in range(t, t + 12):
            first = t - 0.05 - 0.018 * t + 1.4e-4 * t**2 + 0.16 * (i * math.sqrt(2) % 1 - 0.5)
            second = t + 0.10 - 0.015 * t + 1.2e-4 * t**2 + 0.16 * (i * math.sqrt(3) % 1 - 0.5)
            lines.append(f"{t},{round(first, 1) + 0:.1f},{round(second, 1) + 0:.1f}")
    return {"thermocouple.csv": "\n".join(lines) + "\n"}


@dataclass(kw_only=True)
class Inputs(Given):
    set_point_c: Input = number("the calibrator's temperature", "degC", above=-ZERO_C)
    known_correction_k: Input | None = number("known instrument corrections", "K", default=None)
    resolution_k: Input = number("the readings' last digit", "K", at_least=0, shape="one", default=_RESOLUTION_K)
    calibrator_expanded_k: float | None = option("U of the calibrator's certificate", default=None)
    calibrator_coverage: float = option("the coverage factor of that U", default=2.0)
    columns: list[str] | None = option("the sensors' columns", default=None)
    pairs: list[tuple[str, str]] | None = option("the sensors whose differences are wanted", default=None)


def correction(
    readings_c: ArrayLike,
    set_point_c: ArrayLike,
    *,
    u_calibrator_k: ArrayLike = _CALIBRATOR_K / 2,
    u_resolution_k: float = _RESOLUTION_K / math.sqrt(12),
    known_correction_k: ArrayLike = 0.0,
    method: str = "gum",
) -> Quantity:
    """What to add to a reading, in K: T_ref - mean(T) + known, with u = rss(U_ref / k, s / sqrt(n), a / sqrt(12)).

    n >= 2 readings, in °C, run along the last axis. Michalski, Strąk and Piasecka (2019), for 0 to 100 °C; their
    eq. 2 subtracts u_A², but variances add.

    `readings_c` has the shape (..., n). The other numbers are in °C or K and broadcast to (...), as the result does.
    """
    inputs = {
        "calibrator": Input(_celsius(set_point_c), u_calibrator_k, units="degC"),
        "readings": Input.from_readings(_celsius(readings_c), units="degC"),
        "resolution": _rounding(u_resolution_k),
        "known": Input(known_correction_k, units="K"),
    }
    return propagate_by(method, _correction, inputs, "K")


def relative_error(readings_c: ArrayLike, set_point_c: ArrayLike) -> dict[str, np.ndarray]:
    """Statistics of EME = (T - T_ref) / T_ref, in °C, over n >= 2 readings along the last axis; NaN at 0 °C.

    `mean`, `s`, `min`, `median`, `max`; `low` and `high` are mean -+ 2 s; `accuracy_percent` is
    MA = 100 (|mean| + 2 s). Michalski, Strąk and Piasecka (2019), for 0 to 100 °C.

    `readings_c` has the shape (..., n). `set_point_c` broadcasts to (...), which is the shape of each result.
    """
    readings, reference = _celsius(readings_c), _celsius(set_point_c)[..., None]
    errors = (readings - reference) / np.where(reference == 0, np.nan, reference)
    mean, s = errors.mean(-1), _scatter(errors)
    spread = {"min": errors.min(-1), "median": np.median(errors, -1), "max": errors.max(-1)}
    interval = {"low": mean - 2 * s, "high": mean + 2 * s, "accuracy_percent": 100 * (np.abs(mean) + 2 * s)}
    return {"mean": mean, "s": s, **spread, **interval}


def pair_difference(
    first_c: ArrayLike,
    second_c: ArrayLike,
    *,
    u_resolution_k: float = _RESOLUTION_K / math.sqrt(12),
    method: str = "gum",
) -> Quantity:
    """The mean of dT = T1 - T2 in K, with the uncertainty of one such difference: u = rss(s(dT), u_res).

    n >= 2 simultaneous readings, in °C, run along the last axis. Michalski, Strąk and Piasecka (2019).

    Both series have the shape (..., n), and the result (...). `u_resolution_k` is in K.
    """
    differences = _celsius(first_c) - _celsius(second_c)
    scatter = _scatter(differences)
    return _difference(differences.mean(-1), scatter, differences.shape[-1], u_resolution_k, method)


def error_curve(set_point_c: ArrayLike, mean_error: ArrayLike) -> tuple[np.ndarray, float]:
    """(a, b, c) of the least-squares EME = a T² + b T + c, with T in °C, and R² = 1 - SS_res / SS_tot.

    It needs 3 different set points whose error is not NaN. Michalski, Strąk and Piasecka (2019).

    Both arguments have the shape (set points,), and the errors are fractions. The coefficients have the shape (3,).
    """
    t, error = np.broadcast_arrays(_celsius(set_point_c), np.asarray(mean_error, float))
    known = np.isfinite(t + error)
    t, error = t[known], error[known]
    if np.unique(t).size < 3:
        raise SettingsError("a quadratic needs 3 or more set points other than 0 °C")
    coefficients = np.polyfit(t, error, 2)
    residual, total = np.sum((error - np.polyval(coefficients, t)) ** 2), np.sum((error - error.mean()) ** 2)
    return coefficients, float(1 - residual / total) if np.ptp(error) > 1e-12 else math.nan


def _celsius(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    if np.any(array <= -ZERO_C):
        raise SettingsError(f"a temperature must be above {-ZERO_C} °C")
    return array


def _scatter(values: np.ndarray) -> np.ndarray:
    return type_a(values) * math.sqrt(values.shape[-1])


def _rounding(u: float) -> Input:
    return Input(0, u, distribution="rectangular", units="K")


def _correction(calibrator: Any, readings: Any, resolution: Any, known: Any = 0) -> Any:
    return calibrator - readings - resolution + known


def _difference(mean: ArrayLike, s: ArrayLike, n: ArrayLike, u_resolution: float, method: str) -> Quantity:
    scatter = Input(mean, s, type="A", dof=np.asarray(n) - 1, units="K")
    inputs = {"scatter": scatter, "resolution": _rounding(u_resolution)}
    return propagate_by(method, lambda scatter, resolution: scatter + resolution, inputs, "K")


def _sensors(given: Inputs) -> dict[str, np.ndarray]:
    """Each sensor's readings, with NaN in gaps and refused cells. One bad cell does not cost the others their row."""
    points, table = given.points, given.points.table
    if table is None:
        raise SettingsError(f'{points.source}: readings is missing; name the table, as in readings = "bath.csv"')
    others = [heading for heading in table.columns if heading not in points.headings.values()]
    celsius = [heading for heading in others if table.key(heading).endswith(("_c", "_degc"))]
    headings = [table.heading(name) for name in given.columns] if given.columns else celsius
    if not headings:
        raise SettingsError(f"{table.path}: has no sensor; end each sensor's heading with _c, or list them as columns")
    good, sensors = points.good, {}
    for heading in dict.fromkeys(headings):
        values = points.column(heading)
        error, place = values - given.set_point_c.value, f"column {heading}"
        impossible = (values <= -ZERO_C) | (np.abs(error) > 100)
        points.refuse(impossible, place, "is over 100 K from the set point or below 0 K: is it in °C?", values)
        points.warn(np.abs(error) > _SUSPECT_K, place, f"is over {_SUSPECT_K} K from the set point", values)
        sensors[table.key(heading)] = np.where(good & ~impossible, values, np.nan)
    return sensors


def _u_calibrator(given: Inputs, warnings: list[str]) -> np.ndarray:
    expanded = given.calibrator_expanded_k
    if (expanded or 0) < 0 or given.calibrator_coverage <= 0:
        raise SettingsError(f"{given.points.source}: calibrator_expanded_k and calibrator_coverage must be above 0")
    if expanded is None and given.set_point_c.missing:
        expanded = _CALIBRATOR_K
        warnings.append(f"{given.points.source}: calibrator_expanded_k is not given; {expanded} K is assumed")
    return np.asarray(np.hypot((expanded or 0) / given.calibrator_coverage, given.set_point_c.u))


def _pairs(given: Inputs, sensors: dict[str, np.ndarray], set_points: np.ndarray, u_resolution: float) -> Columns:
    rows = []
    for pair in combinations(sensors, 2) if given.pairs is None else given.pairs:
        first, second = (find_sensor(name, list(sensors), f"{given.points.source}: pairs") for name in pair)
        differences = sensors[first] - sensors[second]
        for t in np.unique(set_points[np.isfinite(differences)]):
            if (d := differences[np.isfinite(differences) & (set_points == t)]).size > 1:
                rows.append((f"{first} - {second}", t, d.size, d.mean(), _scatter(d)))
    if not rows:
        return {}
    name, t, n, mean, s = map(np.array, zip(*rows, strict=True))
    difference = _difference(mean, s, n, u_resolution, given.points.method)
    return {"pair": name, "set_point_c": t, "readings": n, "difference": difference, "s_k": s}


def find_sensor(name: str, sensors: list[str], place: str) -> str:
    """The sensor that `name` means, with or without its unit."""
    for key in (name_key(name) + unit for unit in ("", "_c", "_degc")):
        if key in sensors:
            return key
    raise SettingsError(f"{place}: no sensor {name} is calibrated; the sensors are {', '.join(dict.fromkeys(sensors))}")


def _fits(sensor: np.ndarray, set_point: np.ndarray, error: np.ndarray) -> Columns:
    rows = []
    for name in dict.fromkeys(sensor.tolist()):
        if np.count_nonzero(own := (sensor == name) & np.isfinite(error)) >= 3:
            coefficients, r2 = error_curve(set_point[own], error[own])
            rows.append((name, *coefficients, r2))
    names = ("sensor", "a_per_c2", "b_per_c", "c", "r2")
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}


def reduce(given: Inputs) -> Reduced:
    points, sensors = given.points, _sensors(given)
    set_points = np.broadcast_to(given.set_point_c.value, len(points))
    samples = []
    for name, values in sensors.items():
        for t in np.unique(set_points[np.isfinite(values)]):
            if np.count_nonzero(rows := np.isfinite(values) & (set_points == t)) > 1:
                samples.append((name, t, np.flatnonzero(rows)))
            else:
                points.refuse(rows, name, f"is the only reading at {t:g} °C; give 2 or more", values)
    if not samples:
        cause = "".join(f" ({line})" for line in points.lines(points.refusals)[:1])
        raise SettingsError(f"{points.source}: no sensor has 2 or more usable readings at one set point{cause}")

    def means(values: ArrayLike) -> np.ndarray:
        return np.array([np.broadcast_to(values, len(points))[rows].mean() for _, _, rows in samples])

    warnings: list[str] = []
    sensor, set_point = np.array([name for name, _, _ in samples]), np.array([t for _, t, _ in samples])
    readings = [sensors[name][rows] for name, _, rows in samples]
    n, mean = np.array([len(x) for x in readings]), np.array([x.mean() for x in readings])
    u_a, resolution = np.array([type_a(x) for x in readings]), given.resolution_k
    u_resolution = float(resolution.value / math.sqrt(12) if resolution.missing else resolution.u)
    inputs = {
        "calibrator": Input(set_point, means(_u_calibrator(given, warnings)), units="degC"),
        "readings": Input(mean, u_a, type="A", dof=n - 1, units="degC"),
        "resolution": _rounding(u_resolution),
    }
    if known := given.known_correction_k:
        inputs["known"] = Input(means(known.value), means(known.u), units="K", missing=known.missing)
    if outside := [f"{t:g}" for t in np.unique(set_point) if not 0 <= t <= 100]:
        warnings.append(f"set points outside the 0 to 100 °C of the method's source: {', '.join(outside)}")

    labels = {"sensor": sensor, "set_point_c": set_point}
    corrections = propagate_by(points.method, _correction, inputs, "K")
    each = [relative_error(x, t) for x, t in zip(readings, set_point, strict=True)]
    errors = {key: np.array([statistics[key] for statistics in each]) for key in each[0]}
    more = {
        "relative_error": labels | errors,
        "error_fit": _fits(sensor, set_point, errors["mean"]),
        "pairs": _pairs(given, sensors, set_points, u_resolution),
    }
    table: Columns = {**labels, "readings": n, "mean_c": mean, "type_a_k": u_a, "correction": corrections}
    return Reduced(table, per_point=False, more_tables={k: v for k, v in more.items() if v}, warnings=warnings)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    table: Any = reduced.table
    more: Any = reduced.more_tables
    errors, fits = more["relative_error"], more.get("error_fit", {"sensor": []})
    top, bottom = figure.subplots(2, sharex=True)
    for name in dict.fromkeys(table["sensor"].tolist()):
        own = table["sensor"] == name
        t, found = table["set_point_c"][own], table["correction"]
        colour = top.errorbar(t, found.value[own], found.U[own], fmt="o-", capsize=3, label=name)[0].get_color()
        bottom.errorbar(t, 100 * errors["mean"][own], 200 * errors["s"][own], fmt="o", capsize=3, color=colour)
        for row in np.flatnonzero([name == fitted for fitted in fits["sensor"]]):
            x = np.linspace(t[t != 0].min(), t[t != 0].max())
            bottom.plot(x, 100 * np.polyval([fits[k][row] for k in ("a_per_c2", "b_per_c", "c")], x), color=colour)
    top.set(ylabel="correction ± U (K)", title="Calibration curve")
    top.legend(ncols=4)
    bottom.set(xlabel="set point (°C)", ylabel="mean ± 2 s (%)", title="Relative error, with its quadratic")
