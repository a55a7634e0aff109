"""Type A and type B uncertainty from repeated readings and an instrument's class or limit of error."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import positive
from filmscope.reductions._shell._kind import Columns, Given, Reduced, number, option, text
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["class_limit", "pressure_limit", "refrigerant_flow_limit", "type_a", "type_b", "water_flow_limit"]


def class_limit(class_percent: ArrayLike, span: ArrayLike) -> np.ndarray:
    """The limit of error, Z K / 100, of an instrument of class K >= 0 (%) and span Z >= 0, in the span's unit.

    Matysko (2023).

    The arguments broadcast, and the result has their shape.
    """
    return positive("span", span, or_zero=True) * positive("class_percent", class_percent, or_zero=True) / 100


def type_b(limit: ArrayLike) -> np.ndarray:
    """u_B = limit / sqrt(3), for an error anywhere within +-limit (>= 0), in the limit's unit. Matysko (2023).

    The result has the argument's shape.
    """
    return positive("limit", limit, or_zero=True) / math.sqrt(3)


def type_a(readings: ArrayLike) -> np.ndarray:
    """u_A = s / sqrt(n) of n >= 2 independent readings along the last axis, in their unit. Matysko (2023).

    `readings` has the shape (..., n), and the result (...).
    """
    values = np.atleast_1d(np.asarray(readings, float))
    if values.shape[-1] < 2:
        raise SettingsError("a type A uncertainty needs at least 2 readings")
    return np.asarray(values.std(-1, ddof=1) / math.sqrt(values.shape[-1]))


def water_flow_limit(kg_per_s: ArrayLike) -> np.ndarray:
    """The limit of error of the microchannel rig's water meter, 0.1 % + 0.004 kg/h, in kg/s. Mattiello (2014).

    The result has the argument's shape.
    """
    return 0.001 * np.abs(np.asarray(kg_per_s, float)) + 0.004 / 3600


def refrigerant_flow_limit(kg_per_s: ArrayLike) -> np.ndarray:
    """The limit of error of the rig's refrigerant meter, 0.15 % + 0.001 kg/h, in kg/s. Mattiello (2014).

    The result has the argument's shape.
    """
    return 0.0015 * np.abs(np.asarray(kg_per_s, float)) + 0.001 / 3600


def pressure_limit(maximum_pa: ArrayLike, full_scale_pa: ArrayLike) -> np.ndarray:
    """The limit of error, (0.015 p_fs + 0.005 p_max) / 100 in Pa, of a transducer of range p_max set to p_fs.

    Mattiello (2014), eq. 6.21, with the 0.005 of its programs for the printed 0.05.

    The arguments broadcast, and the result has their shape.
    """
    return (
        0.015 * positive("full_scale_pa", full_scale_pa, or_zero=True)
        + 0.005 * positive("maximum_pa", maximum_pa, or_zero=True)
    ) / 100


# The microchannel rig's limits of error (Mattiello, 2014). Divide by sqrt(3) for a standard uncertainty.
THERMOCOUPLE_LIMIT_K = 0.05
THERMOPILE_LIMIT_K = 0.03
LENGTH_LIMIT_M = 0.02e-3
INLET_PRESSURE_LIMIT_PA = math.hypot(float(pressure_limit(275.8e5, 50e5)), 100)  # with the barometer's
DIFFERENTIAL_PRESSURE_LIMIT_PA = float(pressure_limit(20.7e5, 1e5))

EXAMPLE = """\
reading = [21.3, 21.5, 21.2, 21.4, 21.6, 21.3, 21.4, 21.2]   # 2 or more, independent; or a column of the readings
# readings = "log.csv"
# columns = ["supply_c", "exhaust_c"]   # in place of reading; a column called group separates operating points
unit = "degC"                     # of the readings, the span and the limit
class_percent = 0.2               # limit of error = span * class_percent / 100
span = 100
# limit = 0.2                     # or the limit of error itself
# percent_of_reading = 0.1        # added to either, as in "0.1 % of reading + 0.004"
method = "gum"                    # or "monte-carlo", or "independent"
"""


@dataclass(kw_only=True)
class Inputs(Given):
    reading: Input | None = number("repeated readings", default=None, gaps=True)
    columns: list[str] | None = option("the instruments' columns, in place of reading", default=None)
    group: np.ndarray = text("the operating point that a reading belongs to", default="")
    unit: str = option("of the readings, the span and the limit", default="")
    limit: float | list[float] | None = option("limit of error; one, or one a column", default=None)
    class_percent: float | list[float] | None = option("accuracy class; one, or one a column", default=None)
    span: float | list[float] | None = option("measuring range; one, or one a column", default=None)
    percent_of_reading: float | list[float] | None = option("added to the limit; one, or one a column", default=None)


def _series(given: Inputs) -> dict[str, np.ndarray]:
    points = given.points
    if given.reading and not given.columns:
        return {"reading": np.where(points.good, given.reading.value, np.nan)}
    if given.reading or not (points.table and given.columns):
        raise SettingsError(f"{points.source}: give either reading, as a list or a column, or readings and its columns")
    return {heading: points.column(heading) for heading in map(points.table.heading, given.columns)}


def _limits(given: Inputs, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each instrument: the fixed part of its limit of error, and the fraction of the reading."""
    source, parts = given.points.source, {}
    if (given.class_percent is None) != (given.span is None) or None not in (given.limit, given.span):
        raise SettingsError(f"{source}: give either limit, or both class_percent and span")
    for name in ("limit", "class_percent", "span", "percent_of_reading"):
        values = positive(f"{source}: {name}", getattr(given, name) or 0, or_zero=True)
        if values.size not in (1, count):
            raise SettingsError(f"{source}: {name} needs one value, or one for each of the columns")
        parts[name] = np.broadcast_to(values, count)
    return parts["limit"] + class_limit(parts["class_percent"], parts["span"]), parts["percent_of_reading"] / 100


def _alike(readings: np.ndarray) -> bool:
    """Whether neighbours correlate beyond chance (one-sided, about 1 %), so that s / sqrt(n) is too small."""
    d = readings - readings.mean()
    return bool(np.ptp(readings) > 0 and d[1:] @ d[:-1] > 2.33 / math.sqrt(d.size) * (d @ d))


def reduce(given: Inputs) -> Reduced:
    points, series = given.points, _series(given)
    fixed, fraction = _limits(given, len(series))
    u_other = np.broadcast_to(given.reading.u if given.reading else 0, len(points))
    rows, warnings = [], []
    for index, (name, values) in enumerate(series.items()):
        for group in dict.fromkeys(given.group.tolist()):
            own = (given.group == group) & np.isfinite(values)
            if (x := values[own]).size < 2:
                points.refuse(own, name, "is the only reading of its group; give 2 or more", values)
                warnings += [] if x.size else [f"{name} {group}".strip() + ": has no readings"]
                continue
            points.name_wild(name if given.reading else f"column {name}", np.where(own, values, np.nan))
            if _alike(x):
                warnings.append(
                    f"{name} {group}".strip() + ": the readings drift or follow each other; type A is too small"
                )
            bound = fixed[index] + fraction[index] * abs(x.mean())
            rows.append((name, group, x.size, x.mean(), type_a(x), bound, u_other[own].mean()))
    if not rows:
        raise SettingsError(f"{points.source}: a type A uncertainty needs 2 or more readings of one instrument")
    names, groups, n, mean, u_a, limit, other = map(np.array, zip(*rows, strict=True))
    stated = any(part is not None for part in (given.limit, given.span, given.percent_of_reading))
    inputs = {
        "readings": Input(mean, u_a, type="A", dof=n - 1, units=given.unit),
        "limit": Input.from_half_width(0, limit if stated else None, units=given.unit),
    }
    if other.any():
        inputs["u_reading"] = Input(0, other, units=given.unit)
    result = points.propagate(lambda **parts: {"mean": sum(parts.values())}, {"mean": given.unit}, inputs)
    labels = {"instrument": names} | ({"group": groups} if any(groups) else {})
    table: Columns = {**labels, "readings": n, **result, "limit": limit, "type_a": u_a, "type_b": type_b(limit)}
    return Reduced(table, per_point=False, warnings=warnings)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    table: Any = reduced.table
    axes, places = figure.subplots(), np.arange(len(table["instrument"]))
    for index, (label, u) in enumerate(
        {"type A": table["type_a"], "type B": table["type_b"], "combined": table["mean"].u}.items()
    ):
        axes.barh(places + 0.27 * (index - 1), u, 0.25, label=label)
    groups = table.get("group", [""] * places.size)
    axes.set_yticks(
        places, [f"{name} {group}".strip() for name, group in zip(table["instrument"], groups, strict=True)]
    )
    axes.invert_yaxis()
    axes.set(xlabel=f"standard uncertainty ({given.unit or 'in the unit of each'})", title="Uncertainty of the mean")
    axes.legend()
