"""A thermocouple calibration, applied to the temperatures of any kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions import thermocouple
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._shell._kind import Given, Number
from filmscope.reductions._shell._points import Points
from filmscope.tables import Table
from filmscope.uncertainty import Input, propagate


@dataclass(kw_only=True)
class Corrections(Given):
    """It joins a kind's inputs as a section does, so that its files, notes and values are recorded with them."""

    calibration: Given


def correct(given: Given, sensors: dict[str, Any], calibration: Given, origin: str) -> Corrections:
    """Correct in place the inputs that `sensors` names."""
    assert isinstance(calibration, thermocouple.Inputs)
    with np.errstate(all="ignore"):
        reduced = thermocouple.reduce(calibration)
    source, rows = calibration.points.source, np.array([1])
    # The corrections are a table whose file is the calibration's TOML.
    applied = Points(source, given.points.method, rows, Table(source, {}, {}, rows, warnings=tuple(reduced.warnings)))
    temperatures = {key: rest for key, *rest in _temperatures(given, "")}
    choices = f"the temperatures given are {', '.join(temperatures) or 'none'}"
    for key, sensor in _flat(sensors, ""):
        if key not in temperatures:
            raise SettingsError(f"{origin}{key} is not a temperature input; {choices}")
        if (stored := f"correction_of_{key.replace('.', '_')}") in applied.inputs:
            raise SettingsError(f"{origin}{key} is given twice; keep one")
        owner, name, spec = temperatures[key]
        applied.inputs[stored] = _correct(owner, name, spec, sensor, reduced.table, applied, origin + key)
    if not applied.inputs:
        raise SettingsError(f'{origin}corrects nothing; give a temperature its sensor, as in NAME = "t1"; {choices}')
    return Corrections(points=applied, calibration=calibration)


def _flat(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _temperatures(given: Given, prefix: str) -> Iterator[tuple[Any, ...]]:
    for name, field in given.__dataclass_fields__.items():
        value, spec = getattr(given, name), field.metadata.get("number")
        if isinstance(value, Given):
            yield from _temperatures(value, f"{prefix}{name}.")
        elif spec and value and "_per_" not in name and (name.endswith("_c") or spec.units == "K"):
            yield prefix + name, given, name, spec


def _curve(table: Any, sensor: str, source: Path) -> tuple[np.ndarray, ...]:
    """Against what the sensor shows, as it must be in use: its correction, u, 1 / dof and calibrator's u."""
    own, found = table["sensor"] == sensor, table["correction"].as_input()
    shown = table["mean_c"][own]
    if np.any(np.diff(shown) <= 0):
        raise SettingsError(f"{source}: the readings of {sensor} do not rise with the set point; calibrate it again")
    calibrator = next(row.contribution for row in table["correction"].budget if row.name == "calibrator")
    curves = (found.value, found.u, 1 / found.dof, calibrator)
    return shown, *(np.broadcast_to(curve, own.shape)[own] for curve in curves)


def _correct(given: Given, name: str, spec: Number, sensors: Any, table: Any, applied: Points, place: str) -> Input:
    points, reading = given.points, given.points.inputs[name]
    celsius = np.asarray(reading.value - (0 if name.endswith("_c") else ZERO_C))
    names = sensors if isinstance(sensors, list) else [sensors]
    if not all(isinstance(each, str) for each in names) or len(names) not in (1, celsius.size):
        raise SettingsError(f"{place} should be a sensor's name in quotes, or a list with one for each value")
    names = [thermocouple.find_sensor(each, table["sensor"].tolist(), place) for each in names]
    read_by = np.array(names).reshape(celsius.shape if len(names) > 1 else ())
    shift, u, per_dof, shared = (np.zeros(celsius.shape) for _ in range(4))
    for sensor in dict.fromkeys(names):
        own = read_by == sensor
        shown, *curves = _curve(table, sensor, applied.source)
        shift, u, per_dof, shared = (
            np.where(own, np.interp(celsius, shown, curve), old)
            for curve, old in zip(curves, (shift, u, per_dof, shared), strict=True)
        )
        set_points = table["set_point_c"][table["sensor"] == sensor]
        low, high = min(shown[0], set_points[0]), max(shown[-1], set_points[-1])
        outside = own & ((celsius < low - 1e-9) | (celsius > high + 1e-9))
        why = f"is outside the calibrated {low:.4g} to {high:.4g} °C of {sensor}; the nearest correction is used"
        # So small a number of kelvins, far from any set point, is not this sensor's reading.
        wrong = outside & (celsius < min(-150, low - 50)) & (not name.endswith("_c"))
        why_wrong = "is no temperature in kelvin; a difference, or degrees Celsius, cannot take a correction here"
        if spec.shape == "points":
            points.refuse(wrong & points.good, name, why_wrong)
            points.warn(outside, name, why)
        elif wrong.any():
            raise SettingsError(f"{place} {why_wrong}")
        elif outside.any():
            listed = ", ".join(f"{value:g}" for value in np.asarray(reading.value)[outside])
            points.warn(True, f"{name} = {listed}", why)
    with np.errstate(divide="ignore"):
        correction = Input(shift, u, dof=1 / per_dof, units="K")
    total = propagate(lambda reading, correction: reading + correction, {"reading": reading, "correction": correction})
    points.inputs[name] = Input(total.value, total.u, dof=total.dof, units=reading.units)
    if spec.shape != "list":
        points.calibrator_share[name] = np.nan_to_num(shared / np.maximum(total.u, 1e-30))
    setattr(given, name, points.inputs[name])
    return correction
