"""From a trace to the whole result."""

import math
from collections.abc import Callable

import numpy as np

from filmscope._errors import RecordingError
from filmscope._trace import FLAG_ATTRS, Trace
from filmscope._trace_tree import TRACE, trace_group
from filmscope._tree import Group, Rows, Variable
from filmscope.analysis import _budgets
from filmscope.analysis._gauge import Gauge, gauge_of
from filmscope.analysis._record import record_of
from filmscope.analysis._setup import Setup, check_settings
from filmscope.analysis._statistics import film_statistics
from filmscope.analysis._warnings import film_warnings
from filmscope.analysis._waves import film_speeds
from filmscope.settings import Settings
from filmscope.uncertainty import Quantity, marked_if_unresolved


def analyse(trace: Trace, settings: Settings, early: Callable[[Rows], None] = lambda _: None) -> Group:
    """The result, with the trace in it. Its long arrays are worked out from the trace when they are sliced.

    `early` is given each of those before the slow part of the analysis begins.
    """
    setup = check_settings(trace.header, settings)
    films, warnings = Group(), list(setup.warnings)
    flows: dict[str, Quantity] = {}
    if settings.flow.model_dump(exclude_defaults=True):
        from filmscope.analysis._flow import flow_quantities  # most runs need not load the reductions

        flows, said = flow_quantities(setup)
        warnings += said
    traced = trace_group(trace)
    for side, film in trace.films.items():
        gauge, own = gauge_of(setup, film), traced.groups[side].variables
        thickness, u_thickness = gauge.thickness, gauge.u_thickness
        for rows in thickness, u_thickness, film.flag, own["height"].values, own["noise"].values:
            early(rows)
        group, said = _film_group(setup, gauge, thickness, u_thickness)
        films.members[side] = Group(group.members | flows, group.attrs)
        warnings += [f"{side}: {text}" if len(trace.films) > 1 else text for text in said]
    result = Group({"films": films, "samples": trace.samples, TRACE: traced})
    if not trace.samples.members:
        del result.members["samples"]
    details = trace.header.details
    result.attrs = {
        "warnings": warnings,
        "fps": setup.fps,
        "fps_source": setup.fps_source,
        "recording_details": details,
    }
    return result


def _film_group(setup: Setup, gauge: Gauge, thickness: Rows, u_thickness: Rows) -> tuple[Group, list[str]]:
    header, film, geometry, record = setup.header, gauge.film, gauge.geometry, record_of(setup, gauge)
    means, measured, noise = record.totals.means, record.totals.measured, record.totals.noise_px
    if not measured:
        raise RecordingError(
            f"{header.name}: no sample could be measured. Check the settings with `filmscope preview`."
        )
    mean = marked_if_unresolved(_budgets.mean_thickness(setup, film, geometry, means, noise))
    speeds, said = film_speeds(setup, record)
    speed = speeds.quantities["wave_speed"]
    ring, dims, ticks = film.side == "ring", ("time", "x"), setup.ticks
    sample = _budgets.thickness_budget(setup, film, geometry, mean.value, noise)
    group = Group(
        {
            "time": Variable(ticks / setup.fps if math.isfinite(setup.fps) else np.zeros(1), ("time",), "s"),
            "frame_number": Variable(ticks * header.frame_number_step + header.first_frame_number, ("time",)),
            "x": Variable(film.pixels.astype(float) if ring else geometry.along, ("x",), "degree" if ring else "mm"),
            "pixel": Variable(film.pixels, ("x",), "degree" if ring else "px"),
            "thickness": Variable(thickness, dims, "mm", budget=sample.budget),
            "u_thickness": Variable(u_thickness, dims, "mm"),
            "flag": Variable(film.flag, dims, attrs=FLAG_ATTRS),
            "wall": Variable(film.wall, ("x",), "px", {"shape": film.wall_shape}),
            "mean_thickness": mean,
            **speeds.members,
            **film_statistics(setup, record, speeds).members,
        },
        {"measured_share": measured, **film.facts},
    )
    return group, [*film.warnings, *film_warnings(setup, gauge, measured, mean, speed), *said]
