"""Mean thickness, wave statistics and wave speed from probes' records of thickness against time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from filmscope._errors import SettingsError
from filmscope._tree import Group, Variable
from filmscope.reductions._shell._kind import Given, Reduced, number, option
from filmscope.reductions._signals._thickness import millimetres_per_unit, probe_columns, white_noise
from filmscope.reductions._signals._timing import SECONDS, timing_of
from filmscope.tables import Table
from filmscope.uncertainty import Input, Quantity, marked_if_unresolved, mean_of_series, propagate, propagate_by
from filmscope.waves import ArraySeries, PatternSpeed, pattern_speed, wave_statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["probe_speed"]

_HEIGHTS = ("base_film", "wave_height")  # from the wall, so they feel the offset

EXAMPLE = """\
readings = "probes.csv"           # CSV or xlsx: time_s (or _ms), and a column a probe, named with _mm, _um, _cm or _m
# columns = ["upstream_mm", "downstream_mm"]   # by default, every column with a unit of length
positions_mm = [0, 40]            # along the flow, in the columns' order
u_positions_mm = 0.1              # u_ before an input's name gives its standard uncertainty
rate_hz = 500                     # needed only where there is no time column
u_rate_hz = 0.05
speed_range_m_per_s = [0.2, 5]    # optional; it settles which peak is meant when the waves are periodic
# gain = [0.2, 0.25]              # for columns in volts: mm a volt. One number, or one for each probe
u_gain = 0.02                     # of the probes' calibration: thickness = gain * reading + offset_mm
u_offset_mm = 0.01
method = "gum"                    # or "monte-carlo", or "independent"
"""


def example_tables() -> dict[str, str]:
    """Waves at 1.25 m/s on a film of 0.5 mm. Steps of irrational size stand in for a generator, which may change."""
    time, order = np.arange(1500) / 500, np.arange(1, 61)
    frequency, phase = 4 + 36 * (order * math.sqrt(2) % 1), order**2 * math.e
    waves = [np.sin(2 * np.pi * frequency * (time[:, None] - delay) + phase).sum(1) for delay in (0, 0.04 / 1.25)]
    noise = (np.arange(3000.0) ** 2 * math.sqrt(3) % 1 - 0.5).reshape(2, -1)
    rows = zip(time, *(0.48 * np.exp(0.05 * np.array(waves)) + 0.03 * noise), strict=True)
    lines = (f"{t:.3f},{a:.3f},{b:.3f}\n" for t, a, b in rows)
    return {"probes.csv": "# Made-up readings\ntime_s,upstream_mm,downstream_mm\n" + "".join(lines)}


@dataclass(kw_only=True)
class Inputs(Given):
    columns: list[str] | None = option("the probes' columns", default=None)
    time_column: str | None = option("the column of times, if it is not called time", default=None)
    thickness_unit: Literal["m", "cm", "mm", "um"] | None = option("of columns that state none", default=None)
    time_unit: Literal["s", "ms", "us", "min"] | None = option("of a time column that states none", default=None)
    speed_range_m_per_s: tuple[float, float] | None = option("least and greatest speed, with signs", default=None)
    positions_mm: Input | None = number("each probe's place along the flow", "mm", shape="list", default=None)
    rate_hz: Input | None = number("samples a second", "Hz", above=0, shape="one", default=None)
    gain: Input = number("thickness = gain * reading + offset_mm", above=0, shape="list", default=1.0)
    offset_mm: Input = number("thickness = gain * reading + offset_mm", "mm", shape="list", default=0.0)

    @classmethod
    def headings(cls, typed: Mapping[str, Any]) -> list[str]:
        clock = [name] if isinstance(name := typed.get("time_column"), str) else []
        return [*(f"time_{unit}" for unit in SECONDS), *clock, *super().headings(typed)]


def probe_speed(
    thickness_mm: np.ndarray,
    positions_mm: Input,
    rate_hz: Input,
    *,
    speed_range_m_per_s: tuple[float, float] | None = None,
    method: str = "gum",
) -> Quantity:
    """The waves' speed, v = spacing * rate / lag, in m/s and positive toward greater positions.

    `thickness_mm` is (time, probe), evenly sampled, with NaN for gaps. The lag is that of the peak of the probes'
    cross-correlation, so the waves must keep their shape well enough between probes. A peak that chance explains, or
    several equal ones inside the range, gives NaN and the reason.

    `positions_mm` has a value for each probe, and `rate_hz` one value. The result is one speed, with its budget.
    """
    pattern, spacing = _pattern(np.asarray(thickness_mm, float), positions_mm, rate_hz, speed_range_m_per_s)
    return _speed(pattern, spacing, rate_hz, method)


def _pattern(
    thickness: np.ndarray, positions: Input, rate: Input, speeds: tuple[float, float] | None
) -> tuple[PatternSpeed, Input]:
    places, u = np.broadcast_arrays(np.atleast_1d(positions.value), positions.u)
    if thickness.ndim != 2 or not places.size == np.unique(places).size == thickness.shape[1]:
        raise SettingsError("positions_mm needs a different position for each probe")
    order = np.argsort(places)
    bounds = speeds and (1000 * speeds[0] / float(rate.value), 1000 * speeds[1] / float(rate.value))
    series = ArraySeries(thickness[:, order], white_noise(thickness)[order])
    pattern = pattern_speed(series, places[order], probes=range(order.size) if order.size > 1 else None, bounds=bounds)
    # The pairs are pooled, so the least certain pair, for its spacing, stands for all.
    pairs = order[pattern.probes]
    relative = np.max(np.hypot(*u[pairs].T) / np.abs(np.diff(places[pairs])[:, 0]), initial=0)
    return pattern, Input(pattern.spacing, pattern.spacing * relative, units="mm", missing=positions.missing)


def _speed(pattern: PatternSpeed, spacing: Input, rate: Input, method: str) -> Quantity:
    if pattern.reason:
        return Quantity.unmeasured(pattern.reason, "m/s")
    lags = pattern.lag_inputs("samples", noise_only=method == "independent")
    return propagate_by(
        method,
        lambda spacing, rate, **lag: spacing / 1000 * rate / sum(lag.values()),
        {"spacing": spacing, "rate": rate, **lags},
        "m/s",
    )


def _thickness(given: Inputs, table: Table, probes: list[str], places: np.ndarray) -> np.ndarray:
    """In mm, as (time, probe)."""
    points = given.points
    for name in ("gain", "offset_mm"):
        if np.size(getattr(given, name).value) not in (1, len(probes)):
            raise SettingsError(f"{points.source}: {name} needs one value, or one for each of {', '.join(probes)}")
    gains, offsets, u_offsets, _ = np.broadcast_arrays(
        given.gain.value, given.offset_mm.value, given.offset_mm.u, probes
    )
    thickness = np.full((places.max() + 1, len(probes)), np.nan)
    for index, heading in enumerate(probes):
        factor = millimetres_per_unit(table, heading, given.thickness_unit, has_gain="gain" not in points.defaults)
        reading = points.column(heading)
        values = gains[index] * factor * reading + offsets[index]
        # A dry wall reads a little below 0, within its noise.
        impossible = values < -max(6 * white_noise(values[:, None])[0], 3 * u_offsets[index], 0.02)
        points.refuse(impossible, f"column {heading}", "is a thickness below 0", reading)
        points.name_wild(f"column {heading}", np.where(impossible, np.nan, reading))
        thickness[places[places >= 0], index] = np.where(impossible, np.nan, values)[places >= 0]
    return thickness


def _calibrated(given: Inputs, record: Quantity, rate: Input, *, height: bool) -> Quantity:
    """A statistic of the record, with the sources that all its samples share."""
    if record.units not in ("mm", "Hz") or not np.isfinite(record.u).any():
        return record
    gain, offset = given.gain, given.offset_mm
    if np.ndim(record.value) == 0:  # of the probes pooled, whose calibrations are taken to err together
        middle = np.mean(gain.value)
        gain = replace(gain, value=middle, u=middle * np.mean(gain.u / gain.value))
        offset = replace(offset, value=np.mean(offset.value), u=np.mean(offset.u))
    shared = {"rate": rate} if record.units == "Hz" else {"gain": gain}
    shared |= {"offset_mm": offset} if height else {}

    def model(record: Any, **v: Any) -> dict[str, Any]:
        scale = v.get("gain", gain.value) / gain.value * v.get("rate", rate.value) / rate.value
        return {"y": (record - offset.value * height) * scale + v.get("offset_mm", 0)}

    result = given.points.propagate(model, {"y": record.units}, {"record": record.as_input(), **shared})["y"]
    return replace(result, notes=record.notes | result.notes)


def reduce(given: Inputs) -> Reduced:
    table, source, method = given.points.table, given.points.source, given.points.method
    if table is None:
        raise SettingsError(
            f'{source}: readings is missing; name the table of thickness, as in readings = "probes.csv"'
        )
    if given.speed_range_m_per_s and given.speed_range_m_per_s[0] >= given.speed_range_m_per_s[1]:
        raise SettingsError(f"{source}: speed_range_m_per_s is [least, greatest]")
    stated = given.rate_hz
    hertz, u_hertz = (float(stated.value), float(stated.u)) if stated else (None, 0)
    timing = timing_of(table, given.time_column, given.time_unit, hertz, u_hertz)
    given.points.refuse(timing.places < 0, f"column {timing.heading}", "has no time")
    rate, warnings = stated or Input(timing.rate, None, units="Hz"), list(timing.warnings)
    probes = probe_columns(table, given.columns, timing.heading, any_unit=bool(given.thickness_unit))
    thickness = _thickness(given, table, probes, timing.places)
    time = np.arange(len(thickness)) / rate.value
    details = Group({"time": Variable(time, ("time",), "s"), "thickness": Variable(thickness, ("time", "point"), "mm")})

    speed = unclocked = Quantity.unmeasured("a speed needs two probes, and their positions_mm", "m/s")
    if given.positions_mm:
        try:
            pattern, spacing = _pattern(thickness, given.positions_mm, rate, given.speed_range_m_per_s)
        except SettingsError as error:
            raise SettingsError(f"{source}: {error}; the probes are {', '.join(probes)}") from None
        speed = _speed(pattern, spacing, rate, method)
        unclocked = _speed(pattern, spacing, Input(rate.value), "gum")  # the rate cancels from the waves' spacing
        warnings += pattern.warnings
        if pattern.curve.size:
            curve = {
                "lag": Variable(pattern.curve_lags / rate.value, ("lag",), "s"),
                "curve": Variable(pattern.curve, ("lag",)),
            }
            details.members["correlation"] = Group({**curve}, {"lag_s": pattern.lag / rate.value})

    summary = {"wave_speed": speed}
    for name, member in wave_statistics(
        thickness, 0, float(rate.value), speed=unclocked, method=method
    ).members.items():
        if not isinstance(member, Quantity):
            details.members[name] = member
        else:
            summary[name] = marked_if_unresolved(
                member if name == "wave_spacing" else _calibrated(given, member, rate, height=name in _HEIGHTS)
            )

    means = [mean_of_series(series, "mm") for series in thickness.T]
    for name, mean in zip(probes, means, strict=True):
        if mean.reason or mean.notes["short_record"]:
            warnings.append(f"{name}: {mean.reason or 'the record is too short to trust the uncertainty of its mean'}")
    value, u, dof = (np.array([getattr(mean, key) for mean in means]) for key in ("value", "u", "dof"))
    if method == "independent" and len(thickness) > 1:
        plain = Input.from_readings(thickness.T)
        u, dof = np.asarray(plain.u), np.asarray(plain.dof)
    record = propagate(lambda record: record, {"record": Input(value, u, type="A", dof=dof)}, units="mm")
    columns: dict[str, Quantity | np.ndarray] = {"probe": np.array(probes)}
    if given.positions_mm:
        columns["position_mm"] = np.atleast_1d(given.positions_mm.value)
    columns["mean_thickness"] = _calibrated(given, record, rate, height=True)
    columns |= {"samples": np.isfinite(thickness).sum(0), "gaps": np.isnan(thickness).sum(0)}
    return Reduced(columns, per_point=False, summary=summary, details=details, warnings=warnings)


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    stored: Any = reduced.details.members
    traces, correlation = figure.subplots(2)
    shown = slice(1000)
    traces.plot(stored["time"].values[shown], stored["thickness"].values[shown], linewidth=0.8)
    traces.legend(np.asarray(reduced.table["probe"]).tolist(), loc="upper right", ncols=3)
    traces.set(xlabel="time from the first sample (s)", ylabel="thickness (mm)", title="The start of the record")
    correlation.set_title(f"Wave speed: {reduced.summary['wave_speed']}", wrap=True)
    if found := stored.get("correlation"):
        lag = found.attrs["lag_s"]
        correlation.plot(found.members["lag"].values, found.members["curve"].values)
        correlation.axvline(lag, color="black", linestyle=":")
        correlation.set(xlabel="lag (s)", ylabel="correlation", xlim=(-4 * abs(lag), 4 * abs(lag)))
    else:
        correlation.set_axis_off()
