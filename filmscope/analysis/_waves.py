"""A film's speeds, with their budgets and what they came from: the correlation, the spectrum and the tracks."""

from dataclasses import fields
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import FilmTrace
from filmscope._tree import Group, Variable
from filmscope.analysis._budgets import is_independent, propagate_by_method, rate_input, scale_input
from filmscope.analysis._geometry import Geometry
from filmscope.analysis._record import Record
from filmscope.analysis._setup import Setup
from filmscope.uncertainty import Input, Quantity, marked_if_unresolved
from filmscope.waves import (
    PatternSpeed,
    Speeds,
    Tracks,
    WaveRule,
    change_of_speed,
    find_speeds,
    frequency_wavenumber,
)

_SHARED = ("frame rate", "scale", "distortion")  # the rows of the speed's budget that every track feels too
_FEWEST_FRAMES_A_WAVE = 3
_FASTEST_M_PER_S = 5.0  # of disturbance waves in annular flow (Farias 2010)


def film_speeds(setup: Setup, record: Record) -> tuple[Group, list[str]]:
    """The film's members that concern speed, `wave_speed` and `ripple_speed` among them; and warnings."""
    speeds, geometry = _speeds(setup, record), record.gauge.geometry
    picture, found = speeds.picture, speeds.found
    speed = marked_if_unresolved(wave_speed(setup, geometry, speeds.waves, record.rate))
    ripples = wave_speed(setup, geometry, speeds.ripples, record.rate)
    group, warnings = Group({"wave_speed": speed, "ripple_speed": ripples}), list(speeds.waves.warnings)
    if not speeds.waves.reason:
        group.members["correlation"] = _correlation_group(speeds.waves, record.gauge.film.pixels)
    if picture and (spectrum := frequency_wavenumber(picture, record.rate, found.speed if found else None)):
        group.members["frequency_wavenumber"] = spectrum
    if picture and speeds.waves.outrun:
        warnings.append(_outrun_advice(setup, picture.bins * picture.pitch, record.rate))
    if tracks := speeds.tracks:
        group.members["tracks"] = _tracks_group(tracks, record, speed)
        if np.median(tracks.length / np.abs(tracks.speed)) < _FEWEST_FRAMES_A_WAVE:
            warnings.append(
                f"most large waves pass one place in under {_FEWEST_FRAMES_A_WAVE} frames, so wave_frequency and "
                "wave_height read low and wave_spacing high. The tracks count the waves, and give their heights"
            )
        if change := change_of_speed(tracks):
            time, (early, late) = record.start + change[0] / record.rate, np.multiply(change[1:], record.rate / 1000)
            warnings.append(
                f"the waves' speed changes, from about {early:.3g} m/s before {time:.3g} s to {late:.3g} m/s after it: "
                "one wave_speed describes this record poorly. See its tracks, or measure a part with recording.frames"
            )
    return group, [f"{text[0].upper()}{text[1:]}." for text in warnings]


def wave_rule(setup: Setup) -> WaveRule:
    return WaveRule(**setup.settings.waves.model_dump(include={field.name for field in fields(WaveRule)}))


def _outrun_advice(setup: Setup, length_mm: float, rate: float) -> str:
    """A wave should cross at most half of the picture from one frame to the next."""
    limit = length_mm * rate / 1000
    given = setup.settings.waves.speed_range
    fastest = max(max(map(abs, given)) if given else min(_FASTEST_M_PER_S, 10 * limit), 2 * limit)
    return (
        "the large waves are too fast for the frame rate, so they have no speed: from one frame to the next they "
        f"change completely or cross most of the picture's {length_mm:.3g} mm, which takes {limit:.2g} m/s. "
        f"For waves of up to {fastest:.2g} m/s, film at {2000 * fastest / length_mm:.0f} frames a second, "
        f"or show {2000 * fastest / rate:.0f} mm of the wall"
    )


def _tracks_group(tracks: Tracks, record: Record, speed: Quantity) -> Group:
    shared = sum((row.contribution / speed.value) ** 2 for row in speed.budget if row.name in _SHARED)
    u = np.sqrt(tracks.u_speed**2 + shared * tracks.speed**2)
    columns = {
        "time": (record.start + tracks.time / record.rate, "s"),
        "speed": (tracks.speed * record.rate / 1000, "m/s"),
        "u_speed": (u * record.rate / 1000, "m/s"),
        "height": (tracks.height, "mm"),
        "length": (tracks.length, "mm"),
    }
    return Group(
        {name: Variable(values, ("track",), units) for name, (values, units) in columns.items()},
        {"x_mm": tracks.place, "base_mm": tracks.base},
    )


def _probe_columns(setup: Setup, film: FilmTrace) -> list[int] | None:
    """The column nearest to each of the user's probes."""
    probes, pixels = sorted(setup.settings.waves.probes or ()), film.pixels
    for probe in probes:
        if not pixels[0] <= probe <= pixels[-1]:
            raise SettingsError(
                f"{setup.header.name}: waves.probes has {probe}, but the wall runs from {pixels[0]} to {pixels[-1]}."
            )
    return [int(np.abs(pixels - probe).argmin()) for probe in probes] or None


def _speeds(setup: Setup, record: Record) -> Speeds:
    gauge, speed_range = record.gauge, setup.settings.waves.speed_range
    probes = _probe_columns(setup, gauge.film)
    if gauge.film.side == "ring":
        return Speeds.none("a cross-section does not show the waves travel along the pipe")
    if record.shape[0] == 1:
        return Speeds.none("a single picture shows no motion")
    if record.shape[1] == 1:
        return Speeds.none("a single probe shows no motion")
    bounds = speed_range and (1000 * speed_range[0] / record.rate, 1000 * speed_range[1] / record.rate)
    return find_speeds(record, gauge.geometry.along, probes, bounds, wave_rule(setup))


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
