"""A film's wave speed, with its budget and the correlation that it came from."""

from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import FilmTrace
from filmscope._tree import Group, Variable
from filmscope.analysis._budgets import is_independent, propagate_by_method, rate_input, scale_input
from filmscope.analysis._geometry import Geometry
from filmscope.analysis._record import Record
from filmscope.analysis._setup import Setup
from filmscope.uncertainty import Input, Quantity
from filmscope.waves import PatternSpeed, pattern_speed


def film_speeds(setup: Setup, record: Record) -> tuple[Group, list[str]]:
    """The film's members that concern speed, `wave_speed` among them; and warnings."""
    pattern = _pattern(setup, record)
    group = Group({"wave_speed": wave_speed(setup, record.gauge.geometry, pattern, record.rate)})
    if not pattern.reason:
        group.members["correlation"] = _correlation_group(pattern, record.gauge.film.pixels)
    return group, [f"{text[0].upper()}{text[1:]}." for text in pattern.warnings]


def _probe_columns(setup: Setup, film: FilmTrace) -> list[int] | None:
    """The column nearest to each of the user's probes."""
    probes, pixels = sorted(setup.settings.waves.probes or ()), film.pixels
    for probe in probes:
        if not pixels[0] <= probe <= pixels[-1]:
            raise SettingsError(
                f"{setup.header.name}: waves.probes has {probe}, but the wall runs from {pixels[0]} to {pixels[-1]}."
            )
    return [int(np.abs(pixels - probe).argmin()) for probe in probes] or None


def _pattern(setup: Setup, record: Record) -> PatternSpeed:
    gauge, waves = record.gauge, setup.settings.waves
    probes = _probe_columns(setup, gauge.film)
    if gauge.film.side == "ring":
        return PatternSpeed(reason="a cross-section does not show the waves travel along the pipe")
    if record.shape[0] == 1:
        return PatternSpeed(reason="a single picture shows no motion")
    if record.shape[1] == 1:
        return PatternSpeed(reason="a single probe shows no motion")
    low, high = (1000 * speed / record.rate for speed in waves.speed_range or (0, 0))
    return pattern_speed(record, gauge.geometry.along, probes=probes, bounds=(low, high) if waves.speed_range else None)


def wave_speed(setup: Setup, geometry: Geometry, pattern: PatternSpeed, rate: float) -> Quantity:
    """v = L f / (c n), in m/s. The lag counts samples that come `rate` times a second."""
    if pattern.reason:
        return Quantity.unmeasured(pattern.reason, "m/s")
    scale = scale_input(setup)
    lags = pattern.lag_inputs("frames", noise_only=is_independent(setup))
    # Probes are columns of one sensor, so their spacing in pixels is exact unless the user knows better.
    spacing = Input(pattern.spacing * scale.value, setup.settings.waves.u_spacing_px or 0, units="px")
    inputs = lags | {"probe spacing": spacing, "frame rate": rate_input(setup), "scale": scale}
    if geometry.u_along:
        inputs["distortion"] = Input(1, geometry.u_along, type="A")

    def model(**v: Any) -> Any:
        metres = v["probe spacing"] / v["scale"] * v.get("distortion", 1) / 1000
        return metres * v["frame rate"] * (rate / setup.fps) / sum(v[name] for name in lags)

    return propagate_by_method(setup, model, inputs, "m/s")


def _correlation_group(pattern: PatternSpeed, pixels: np.ndarray) -> Group:
    parts = {"u": pattern.u_lag, "u_noise": pattern.u_noise, "u_record": pattern.u_record, "dof": pattern.dof}
    return Group(
        {
            "probes": Variable(pixels[pattern.probes], ("pair", "end"), "px", {"spacing_mm": pattern.spacing}),
            "shift": Variable(pattern.curve_lags, ("shift",), "frames"),
            "curve": Variable(pattern.curve, ("shift",), attrs={"peak": pattern.peak}),
            "lag": Variable(np.array(pattern.lag), (), "frames", parts),
            "sensitivity_a": Variable(pattern.sensitivity_a, ("sample",), "frames/mm"),
            "sensitivity_b": Variable(pattern.sensitivity_b, ("sample",), "frames/mm"),
        }
    )
