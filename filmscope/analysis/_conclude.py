"""From the measured samples to the whole result."""

import math
from collections.abc import Mapping

import numpy as np

from filmscope._errors import RecordingError
from filmscope._tree import Group, Rows, Variable
from filmscope.analysis import _budgets
from filmscope.analysis._plan import Gauge, Plan
from filmscope.analysis._record import Record, record_of
from filmscope.analysis._samples import FLAG_ATTRS
from filmscope.analysis._setup import Setup
from filmscope.analysis._statistics import film_statistics
from filmscope.analysis._warnings import film_warnings
from filmscope.uncertainty import Quantity
from filmscope.waves import PatternSpeed, pattern_speed


def stored_whole(series: Mapping[str, Rows]) -> list[Rows]:
    """Those of the series that go into the result as they are."""
    return [rows for name, rows in series.items() if name.endswith(("/thickness", "/u_thickness", "/flag"))]


def conclude(plan: Plan, series: Mapping[str, Rows]) -> Group:
    """`series` holds `measure_chunk`'s arrays, joined over all the frames."""
    setup = plan.setup
    films, warnings = Group(), list(setup.warnings)
    flows: dict[str, Quantity] = {}
    if setup.settings.flow.model_dump(exclude_defaults=True):
        from filmscope.analysis._flow import flow_quantities  # most runs need not load the reductions

        flows, said = flow_quantities(setup)
        warnings += said
    for gauge in plan.gauges:
        own = {name.partition("/")[2]: rows for name, rows in series.items() if name.startswith(f"{gauge.side}/")}
        if not np.any(own["count"][:]):
            raise RecordingError(
                f"{plan.name}: no sample could be measured. Check the settings with `filmscope preview`."
            )
        film, said = _film_group(setup, gauge, own)
        films.members[gauge.side] = Group(film.members | flows, film.attrs)
        warnings += [f"{gauge.side}: {text}" if len(plan.gauges) > 1 else text for text in said]
    attrs = {"warnings": warnings, "fps": setup.fps, "fps_source": setup.fps_source, "recording_details": setup.details}
    return Group({"films": films, "samples": plan.samples}, attrs)


def _film_group(setup: Setup, gauge: Gauge, series: Mapping[str, Rows]) -> tuple[Group, list[str]]:
    film, geometry, view = gauge.film, gauge.geometry, gauge.film.view
    record = record_of(setup, gauge, series["thickness"], series["u_thickness"])
    counts, frames = series["count"][:], np.array(setup.span)
    ticks = frames if setup.ticks is None else setup.ticks
    wall, circle = film.mean_wall(series["motion"][:])

    noise = math.sqrt(np.nansum(series["noise"][:] * counts, dtype=float) / counts.sum())
    mean = _budgets.mean_thickness(setup, film, geometry, record.on_grid(series["mean"][:]), noise)
    pattern = _pattern(setup, gauge, record)
    speed = _budgets.wave_speed(setup, geometry, pattern, record.rate)
    measured = float(counts.sum() / counts.size / view.pixels.size)
    ring, dims = gauge.side == "ring", ("time", "x")
    sample = _budgets.thickness_budget(setup, film, geometry, mean.value, noise)
    group = Group(
        {
            "time": Variable(ticks / setup.fps if math.isfinite(setup.fps) else np.zeros(1), ("time",), "s"),
            "frame_number": Variable(ticks * setup.frame_number_step + setup.first_frame_number, ("time",)),
            "x": Variable(view.pixels.astype(float) if ring else geometry.along, ("x",), "degree" if ring else "mm"),
            "pixel": Variable(view.pixels, ("x",), "degree" if ring else "px"),
            "thickness": Variable(series["thickness"], dims, "mm", budget=sample.budget),
            "u_thickness": Variable(series["u_thickness"], dims, "mm"),
            "flag": Variable(series["flag"], dims, attrs=FLAG_ATTRS),
            "wall": Variable(wall, ("x",), "px", {"shape": film.wall.shape}),
            "mean_thickness": mean,
            "wave_speed": speed,
            **film_statistics(setup, record, speed).members,
        },
        {"measured_share": measured, "blur_px": film.model.filters.blur, "smoothing_px": view.smoothing},
    )
    if circle:
        c = setup.scale.px_per_mm
        group.attrs["centre_px"] = np.ravel(setup.scale.to_pixels(*np.array(circle[:2])[:, None] / c))
    if film.tracker:
        group.attrs["shake_px"] = film.tracker.deviation
    if not pattern.reason:
        group.members["correlation"] = _correlation_group(pattern, view.pixels)
    warnings = [*film.warnings, *film_warnings(setup, film, series["flag"], measured, mean, speed)]
    return group, warnings + [f"{text[0].upper()}{text[1:]}." for text in pattern.warnings]


def _pattern(setup: Setup, gauge: Gauge, record: Record) -> PatternSpeed:
    if gauge.side == "ring":
        return PatternSpeed(reason="a cross-section does not show the waves travel along the pipe")
    if record.shape[0] == 1:
        return PatternSpeed(reason="a single picture shows no motion")
    waves = setup.settings.waves
    probes = [probe - int(gauge.film.view.pixels[0]) for probe in sorted(waves.probes)] if waves.probes else None
    low, high = (1000 * speed / record.rate for speed in waves.speed_range or (0, 0))
    return pattern_speed(record, gauge.geometry.along, probes=probes, bounds=(low, high) if waves.speed_range else None)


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
