"""The figures of a film's waves: their statistics, and what their speeds came from."""

import math
from collections.abc import Iterator

import numpy as np

from filmscope._tree import Group
from filmscope.report._chart import BLUE, DASHED, DOTTED, ORANGE, SKY, Axis, Line, Pen, apart, axis_over, pairs
from filmscope.report._figures import Plot
from filmscope.report._panels import CURVE, HALF, edges, histogram, map_chart, plain_chart, rule
from filmscope.report._words import label, pretty_units

_DECADES = 5  # of the frequency-wavenumber spectrum's colours
_MOST_TRACKS = 1000  # drawn as points
_FEW_TRACKS = 3
_FAMILIES = {"wave_speed": Pen(ORANGE, 1.1, DASHED, rim=True), "ripple_speed": Pen("#ffffff", 1.1, DOTTED, rim=True)}


def wave_plots(film: Group) -> Iterator[Plot]:
    for name, draw in (
        ("distribution", _distribution),
        ("spectrum", _spectrum),
        ("correlation", _correlation),
        ("frequency_wavenumber", _frequency_wavenumber),
        ("tracks", _speeds),
        ("tracks", _speed_against_height),
    ):
        if name in film and (plot := draw(film, film.groups[name])):
            yield plot


def track_lines(film: Group, start: float, end: float) -> list[Line]:
    """The waves that were followed between these times, as (time, x) across the whole picture."""
    if "tracks" not in film:
        return []
    tracks, ends = film.groups["tracks"], film.variables["x"].read()[[0, -1]]
    time, speed = (tracks.variables[name].read()[:, None] for name in ("time", "speed"))
    times = time + (ends - tracks.attrs["x_mm"]) / (1000 * speed)
    lines = [pairs(each, ends) for each in times[(times.max(axis=1) > start) & (times.min(axis=1) < end)]]
    return [Line(apart(lines), Pen(ORANGE, 0.7, DASHED), "a large wave, followed")] if lines else []


def _distribution(film: Group, group: Group) -> Plot:
    bounds, density = edges(group.variables["thickness"].read()), group.variables["density"].read()
    up = axis_over(density, "probability density (1/mm)", from_zero=True)
    rules = [
        rule(value, up, dashes, label(name))
        for name, dashes in (("mean_thickness", ()), ("base_film", DASHED), ("wave_height", DOTTED))
        if math.isfinite(value := film.quantities[name].value)
    ]
    chart = plain_chart(axis_over(bounds, "thickness (mm)"), up, [histogram(bounds, density), *rules])
    return Plot(
        "distribution", "Distribution", f"Of {group.attrs['samples']} samples at {_probes(film, group)}.", chart
    )


def _probes(film: Group, group: Group) -> str:
    places = ", ".join(f"{place:g}" for place in np.atleast_1d(group.attrs["probe_pixels"]))
    return f"{places} degrees" if film.variables["x"].units == "degree" else f"pixels {places} along the wall"


def _spectrum(film: Group, group: Group) -> Plot | None:
    frequency, density = group.variables["frequency"].read()[1:], group.variables["density"].read()[1:]
    if np.count_nonzero(density > 0) < 2:
        return None
    low, high = math.floor(math.log10(density[density > 0].min())), math.floor(math.log10(np.nanmax(density))) + 1
    up = Axis(10.0**low, 10.0**high, f"power spectral density ({pretty_units('mm2/Hz')})", "log")
    marks, peak = [Line(pairs(frequency, density), CURVE)], film.quantities["peak_frequency"]
    if math.isfinite(peak.value):
        marks.append(rule(peak.value, up, DOTTED, f"peak: {peak}"))
    caption = f"Welch's method, in segments of {group.attrs['segment_frames']} frames, at {_probes(film, group)}."
    across = Axis(frequency[0], frequency[-1], "frequency (Hz)", "log")
    return Plot("spectrum", "Spectrum", caption, plain_chart(across, up, marks))


def _correlation(film: Group, group: Group) -> Plot:
    shift, curve, lag = (group.variables[name].read() for name in ("shift", "curve", "lag"))
    near = np.abs(shift - lag) <= max(4 * abs(lag), 10)
    up = axis_over(curve[near], "correlation coefficient")
    marks = [
        Line(pairs(shift[near], curve[near]), Pen(BLUE, 0.9, marker="circle" if near.sum() < 120 else "", size=2.5)),
        rule(float(lag), up, DOTTED, f"wave speed: {film.quantities['wave_speed']}"),
    ]
    probes = group.variables["probes"]
    count = probes.values.shape[0]
    caption = (
        f"{count} pair{'s' * (count != 1)} of probes, {probes.attrs['spacing_mm']:.3g} mm apart. "
        "One clear peak at the dotted line makes a sound speed."
    )
    chart = plain_chart(axis_over(shift[near], "lag (frames)"), up, marks)
    return Plot("correlation", "Correlation peak", caption, chart)


def _frequency_wavenumber(film: Group, group: Group) -> Plot | None:
    frequency, wavenumber, density = (group.variables[name].read() for name in ("frequency", "wavenumber", "density"))
    if not (density > 0).any():
        return None
    left, right, bottom, top = np.append(edges(wavenumber)[[0, -1]], edges(frequency)[[0, -1]])
    across, up = Axis(left, right, "wavenumber (1/mm)"), Axis(bottom, top, "frequency (Hz)")
    lines = []
    for name, pen in _FAMILIES.items():
        if name in film and (speed := film.quantities[name].value) and math.isfinite(speed):
            ends = np.array([0, up.end])  # f = v k
            lines.append(Line(pairs(ends / (1000 * speed), ends), pen, f"{label(name)}: {film.quantities[name]}"))
    decibels = 10 * np.log10(np.maximum(density / np.nanmax(density), 10.0**-_DECADES))
    chart = map_chart(across, up, decibels, Axis(-10 * _DECADES, 0, "density (dB from its peak)"), lines, HALF)
    caption = (
        "Each family of waves is a bright ridge from the origin, whose slope is its speed. Each line should lie on one."
    )
    return Plot("frequency-wavenumber", "Frequency-wavenumber spectrum", caption, chart)


def _speeds(film: Group, group: Group) -> Plot | None:
    speed = group.variables["speed"].read()
    if speed.size < _FEW_TRACKS:
        return None
    counts, bounds = np.histogram(speed, int(np.clip(math.sqrt(speed.size) + 2, 5, 50)))
    up, whole = axis_over(counts, "waves", from_zero=True), film.quantities["wave_speed"]
    rules = [rule(whole.value, up, DOTTED, f"wave speed: {whole}")] if math.isfinite(whole.value) else []
    up = Axis(up.start, up.end, up.label, "whole")
    chart = plain_chart(axis_over([*bounds, whole.value], "speed (m/s)"), up, [histogram(bounds, counts), *rules])
    return Plot("speeds", "Speeds of the large waves", f"Of the {speed.size} waves that were followed.", chart)


def _speed_against_height(film: Group, group: Group) -> Plot | None:
    count = group.variables["speed"].values.shape[0]
    if count < _FEW_TRACKS:
        return None
    step = math.ceil(count / _MOST_TRACKS)
    height, speed, u = (group.variables[name].read()[::step] for name in ("height", "speed", "u_speed"))
    bars = pairs(np.repeat(height, 3), (speed[:, None] + u[:, None] * [-2, 2, np.nan]).ravel())
    marks = [
        Line(bars, Pen(SKY, 0.8), "± 2u"),
        Line(pairs(height, speed), Pen(BLUE, marker="circle", size=3.5), "a wave"),
    ]
    chart = plain_chart(
        axis_over(height, "height of the crest (mm)"), axis_over([*speed, *bars[:, 1]], "speed (m/s)"), marks
    )
    caption = "Each wave that was followed." if step == 1 else f"One in {step} of the waves that were followed."
    return Plot("speed-height", "Speed against height", caption, chart)
