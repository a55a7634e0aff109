"""From a TOML file and its readings to a kind's inputs."""

import math
import operator
from dataclasses import MISSING, Field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from filmscope._errors import SettingsError
from filmscope.reductions._shell._kind import Given, Number
from filmscope.reductions._shell._points import Points
from filmscope.tables import Table, local_path, name_key, read_table, read_toml, unit_key
from filmscope.uncertainty import Input

_TESTS = {"above": operator.gt, "at least": operator.ge, "below": operator.lt, "at most": operator.le}
_TABLE_KEYS = {"readings": str | None, "sheet": str | None, "decimal": Literal[".", ","] | None}


def load_inputs(model: type[Given], typed: dict[str, Any], path: Path) -> Given:
    typed = dict(typed)
    method = _checked(f"{path}: method", typed.pop("method", "gum"), Literal["gum", "monte-carlo", "independent"])
    thermocouples = typed.pop("thermocouples", None)
    given = _load(model, typed, path, f"{path}: ", method)
    if thermocouples is not None:
        vars(given)["thermocouples"] = _corrections(given, thermocouples, path)
    return given


def _corrections(given: Given, typed: Any, path: Path) -> Given:
    from filmscope.reductions import thermocouple
    from filmscope.reductions._shell._corrections import correct

    origin = f"{path}: [thermocouples] "
    if not isinstance(typed, dict) or not isinstance(typed.get("calibration"), str):
        raise SettingsError(f'{origin}needs calibration = "FILE.toml", an input of `filmscope reduce thermocouple`')
    sensors = dict(typed)
    source = local_path(sensors.pop("calibration"), path.parent)
    # The correction is linear in its inputs, so first order is exact whatever method its own file asks for.
    settings = {key: value for key, value in read_toml(source).items() if key not in ("name", "method")}
    return correct(given, sensors, _load(thermocouple.Inputs, settings, source, f"{source}: ", "gum"), origin)


def _load(model: type[Given], typed: dict[str, Any], path: Path, origin: str, method: str) -> Given:
    specs = {spec.name: spec for spec in fields(model) if spec.metadata}
    numbers: dict[str, Number] = {name: s.metadata["number"] for name, s in specs.items() if "number" in s.metadata}
    known = [*specs, *(f"u_{name}" for name in numbers), *_TABLE_KEYS]
    for key in typed:
        if key not in known:
            near = get_close_matches(key, [*known, "method", "name", "thermocouples"], n=1)
            advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(specs)}, readings"
            if near == [key]:
                advice = "put it above the first [table]"
            raise SettingsError(f"{origin}unknown key {key}; {advice}")

    # What may differ from point to point, with its units.
    varying = {name: "" for name, spec in specs.items() if "text" in spec.metadata}
    varying |= {u + name: n.units for name, n in numbers.items() if n.shape == "points" for u in ("", "u_")}
    readings, sheet, decimal = (_checked(origin + key, typed.get(key), kind) for key, kind in _TABLE_KEYS.items())
    table = None
    if readings is not None:
        expect = [*varying, *model.headings(typed)]
        table = read_table(local_path(readings, path.parent), expect=expect, sheet=sheet, decimal=decimal)
    lengths = {key: len(typed[key]) for key in varying if isinstance(typed.get(key), list)}
    lengths |= {"readings": len(table)} if table else {}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        counts = ", ".join(f"{key} has {count}" for key, count in lengths.items())
        raise SettingsError(f"{origin}each list needs one value for each point, but {counts}")
    points = Points(path, method, table.rows if table else np.arange(max(lengths.values(), default=1)) + 1, table)
    if table:
        points.headings = _headings(table, varying, typed, origin)

    values: dict[str, Any] = {}
    for name, spec in specs.items():
        given = name in typed or name in points.headings
        if not given:
            points.defaults.add(name)
        if not given and spec.default is MISSING:
            also = " here or as a column of the readings" if name in varying else ""
            raise SettingsError(f"{origin}{name} is missing ({spec.metadata['meaning']}); give it{also}")
        if name in numbers and (given or spec.default is not None):
            values[name] = points.inputs[name] = _input(
                name, numbers[name], {name: spec.default} | typed, points, origin
            )
        elif f"u_{name}" in typed or f"u_{name}" in points.headings:
            raise SettingsError(f"{origin}u_{name} is given without {name}; give both")
        elif "text" in spec.metadata and (given or spec.default is not None):
            words = table.text(name) if table and name in points.headings else typed.get(name, spec.default)
            values[name] = np.broadcast_to(np.array(words, str), len(points))
        elif given:
            values[name] = _option(model, spec, typed[name], path, origin, method)
    return model(points=points, **values)


def _option(model: type[Given], spec: Field[Any], value: Any, path: Path, origin: str, method: str) -> Any:
    if "section" in spec.metadata:
        if not isinstance(value, dict):
            raise SettingsError(f"{origin}{spec.name} is a table: write [{spec.name}] above its keys")
        return _load(spec.metadata["section"], value, path, f"{origin}[{spec.name}] ", method)
    checked = _checked(origin + spec.name, value, get_type_hints(model)[spec.name], f" ({spec.metadata['meaning']})")
    return local_path(checked, path.parent) if isinstance(checked, Path) else checked


def _checked(place: str, value: Any, annotation: Any, meaning: str = "") -> Any:
    adapter = TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))
    for spelling in (value, value.strip().lower() if isinstance(value, str) else value):
        try:
            checked = adapter.validate_python(spelling)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = "has too few values" if fault["type"] == "missing" else fault["msg"].removeprefix("Input ")
        else:
            if isinstance(value, bool) and not isinstance(checked, bool):
                raise SettingsError(f"{place} cannot be true or false{meaning}")
            return checked
    raise SettingsError(f"{place} = {value!r} {cause.replace('tuple', 'list')}{meaning}")


def _headings(table: Table, varying: dict[str, str], typed: dict[str, Any], origin: str) -> dict[str, str]:
    """The inputs that are columns. One that is nearly a column would silently take its default, and is an error."""
    found = {name: heading for name in varying if (heading := table.find(name))}
    for name, heading in found.items():
        if name in typed:
            raise SettingsError(f"{origin}{name} is given here and as a column of {table.path}; keep one")
        stated = table.units.get(heading, "")
        if table.key(heading) != name and unit_key(stated) not in ("", unit_key(varying[name])):
            raise SettingsError(f"{table.path}: column {heading} is said to be in {stated}; convert it to {name}")
    absent = [name for name in varying if name not in found and name not in typed]
    for heading in (heading for heading in table.columns if heading not in found.values()):
        key = table.key(heading)
        alike = [name for name in absent if name.startswith("u_") == key.startswith("u_")]
        stems = [name for name in alike if f"{key}_".startswith(name.removesuffix(f"_{name_key(varying[name])}") + "_")]
        for name in stems or get_close_matches(key, alike, n=1, cutoff=0.85):
            raise SettingsError(
                f"{table.path}: column {heading} is not an input; did you mean {name}? Convert its units, or rename it"
            )
    return found


def _input(name: str, spec: Number, typed: dict[str, Any], points: Points, origin: str) -> Input:
    value = _values(name, spec, spec.limits, typed, points, origin)
    u = None
    if f"u_{name}" in typed or f"u_{name}" in points.headings:
        u = _values(f"u_{name}", spec, {"at least": 0}, typed, points, origin)
        if spec.shape == "list" and u.ndim and u.shape != value.shape:
            raise SettingsError(f"{origin}u_{name} needs one value, or one for each of {name}")
    return Input(value, u, units=spec.units)


def _values(
    name: str, spec: Number, limits: dict[str, float], typed: dict[str, Any], points: Points, origin: str
) -> np.ndarray:
    """The numbers, with NaN for any that refuses its point."""
    problems: dict[int, str] = {}
    if points.table and name in points.headings:
        # 2 % of an uncertainty could be of the value or of the whole, so only a value may be written so.
        is_fraction = 1 in (limits.get("below"), limits.get("at most"))
        values, problems = points.readings(points.headings[name], one_percent=0.01 if is_fraction else None)
    else:
        given = typed[name]
        items = given if isinstance(given, list) and spec.shape != "one" else [given]
        if not all(type(item) in (int, float) and not abs(item) > 1e300 for item in items):
            wanted = "one number" if spec.shape == "one" else "a number or a list of numbers"
            raise SettingsError(f"{origin}{name} = {given!r} should be {wanted} ({spec.meaning})")
        values = np.array(given, float)
    flat = values.reshape(-1)
    if not (spec.gaps and values.ndim):
        problems = dict.fromkeys(np.flatnonzero(np.isnan(flat)).tolist(), "has no value") | problems
    for word, limit in limits.items():
        for index in np.flatnonzero(~_TESTS[word](flat, limit) & ~np.isnan(flat)).tolist():
            problems[index] = f"{flat[index]:g} is impossible: it must be {word} {limit:g}"
    for index, problem in problems.items():
        if spec.shape != "points" or not values.ndim:
            raise SettingsError(f"{origin}{name}: {problem} ({spec.meaning})")
        points.refuse_cell(index, name, problem)
        flat[index] = math.nan
    if name in points.headings and not name.startswith("u_"):
        points.name_wild(name, values)
    return values
