"""The figures of one recording. Where a result lacks what one would show, it is left out."""

import math
from collections.abc import Iterator

import numpy as np

from filmscope._tree import Group
from filmscope.report import _series
from filmscope.report._cells import digits
from filmscope.report._chart import (
    ORANGE,
    VERMILION,
    Area,
    Axis,
    Box,
    Chart,
    Line,
    Mark,
    Panel,
    Pen,
    Text,
    apart,
    axis_over,
    pairs,
)
from filmscope.report._figures import Plot
from filmscope.report._layout import round_steps
from filmscope.report._panels import CURVE, HALF, WIDE, band, even_cells, key_above, map_chart, plain_chart
from filmscope.report._series import Excerpt
from filmscope.report._sheet import sample_sheet
from filmscope.report._wave_plots import track_lines, wave_plots

_MOST_COLUMNS, _MOST_ROWS = 1000, 320  # of a map's picture
_WAVES_IN_TRACE = 8
_THICKNESS = "thickness (mm)"


def frames_plot(tree: Group) -> Plot:
    films = tree.groups["films"].groups
    shares = {side: _series.flag_shares(film, _series.spread(film)) for side, film in films.items()}
    probes = {
        side: film.groups["correlation"].variables["probes"].read()
        for side, film in films.items()
        if "correlation" in film
    }
    chart = sample_sheet(tree.groups["samples"], probes=probes, shares=shares, tallest=2.0)
    frames = next(iter(films.values())).variables["time"].values.shape[0]
    basis = "the whole record" if frames <= _series.MOST_FRAMES else "frames spread evenly over the record"
    caption = f"The dashed line should lie on the wall, and the yellow one on the interface. Shares are of {basis}."
    return Plot("frames", "Frames", caption, chart)


def film_plots(film: Group) -> Iterator[Plot]:
    excerpt, frames = _series.middle(film), film.variables["time"].values.shape[0]
    if frames > 1:
        yield _space_time(film, excerpt, frames)
        if frames > excerpt.time.size:
            yield _overview(film, _series.spread(film))
        yield _trace(film, excerpt)
    if excerpt.thickness.shape[1] > 1:
        yield _profile(film, excerpt)
    yield from wave_plots(film)


def _is_ring(film: Group) -> bool:
    return film.variables["x"].units == "degree"


def _place_label(film: Group) -> str:
    return "angle from the top (°)" if _is_ring(film) else "distance along the wall (mm)"


def _map(film: Group, excerpt: Excerpt, marks: list[Line]) -> Chart:
    place, columns = even_cells(film.variables["x"].read(), _place_label(film), _MOST_ROWS)
    time, thickness = _series.with_gaps(excerpt.time, excerpt.thickness[:, columns])
    clock, rows = even_cells(time, "time (s)", _MOST_COLUMNS)
    known = thickness[np.isfinite(thickness)]
    low, high = np.percentile(known[:: max(known.size // 50_000, 1)], [0.1, 99.9]) if known.size else (0, 1)
    return map_chart(clock, place, thickness[rows].T, axis_over([low, high], _THICKNESS, margin=0), marks)


def _space_time(film: Group, excerpt: Excerpt, frames: int) -> Plot:
    tracks = track_lines(film, excerpt.time[0], excerpt.time[-1])
    part = f"The middle {excerpt.time.size} of {frames} frames. " * (frames > excerpt.time.size)
    slope = "" if _is_ring(film) else "Waves are slanted stripes, whose slope is their speed. "
    followed = "Each dashed line should lie on a crest. " * bool(tracks)
    caption = f"{part}{slope}{followed}White is not measured."
    return Plot("space-time", "Space-time map", caption, _map(film, excerpt, tracks))


def _overview(film: Group, excerpt: Excerpt) -> Plot:
    chart = _map(film, excerpt, [])
    known = np.isfinite(excerpt.thickness)
    counts = known.sum(axis=1)
    means = np.where(known, excerpt.thickness, 0).sum(axis=1) / np.where(counts, counts, np.nan)
    line, above = Line(pairs(*_series.with_gaps(excerpt.time, means)), CURVE), chart.panels[0]
    box = above.box._replace(top=chart.height + 0.1, height=1.3)
    chart.panels.append(Panel(box, above.x, axis_over(means, "frame's mean (mm)"), [line], grid=True))
    chart.height += 1.9
    caption = (
        f"One frame in {excerpt.rows.step}. Look here for drift and for stretches that were not measured; "
        "patterns at this step need not be waves."
    )
    return Plot("whole-record", "The whole record", caption, chart)


def _trace(film: Group, excerpt: Excerpt) -> Plot:
    measured = np.isfinite(excerpt.thickness).mean(axis=0)
    # The usual column, not the best: the trace is to show how well this film was measured.
    usual = np.flatnonzero(measured >= max(np.median(measured), measured.max() / 2))
    column = int(usual[np.abs(usual - measured.size // 2).argmin()])
    frequency = film.quantities["wave_frequency"].value
    passing = np.searchsorted(excerpt.time - excerpt.time[0], _WAVES_IN_TRACE / frequency) if frequency > 0 else 400
    count = min(max(int(passing), 100), excerpt.time.size)
    u = film.variables["u_thickness"].values[excerpt.rows.start : excerpt.rows.start + count][:, column]
    time, h, u, flag = _series.with_gaps(
        excerpt.time[:count], excerpt.thickness[:count, column], u, excerpt.flag[:count, column]
    )
    area, line = band(time, h, 2 * u, "thickness", _band_words(u))
    up = axis_over(area.points[:, 1], _THICKNESS, from_zero=True)
    marks: list[Mark] = [area, line]
    if (doubtful := (flag > 0) & np.isfinite(h)).any():
        marks.append(Line(line.points[doubtful], Pen(ORANGE, marker="circle", size=3), "flagged"))
    if (missing := np.isnan(h)).any():
        marks.append(Line(pairs(time[missing], 0.03 * up.end), Pen(VERMILION, marker="cross", size=5), "not measured"))
    x = film.variables["x"].read()[column]
    place = f"{x:.0f}° from the top" if _is_ring(film) else f"{x:.3g} mm along the wall"
    caption = f"{count} frames at {place}. The band is twice each sample's standard uncertainty."
    return Plot("trace", "Thickness trace", caption, plain_chart(Axis(time[0], time[-1], "time (s)"), up, marks, WIDE))


def _band_words(u: np.ndarray) -> str:
    """The band is often thinner than its line."""
    known = u[np.isfinite(u)]
    return f"± 2u, typically {digits(2 * float(np.median(known)))} mm" if known.size else "± 2u"


def _profile(film: Group, excerpt: Excerpt) -> Plot:
    x, single = film.variables["x"].read(), excerpt.time.size == 1
    if single:
        u = film.variables["u_thickness"].read()[0]
        h, half, names = excerpt.thickness[0], 2 * u, ("thickness", _band_words(u))
        caption = "The band is twice each sample's standard uncertainty."
    else:
        h, half, names = (
            film.variables["mean_profile"].read(),
            film.variables["std_profile"].read(),
            ("mean", "± standard deviation"),
        )
        caption = "Over the whole record. The band is how much the film varies, and not an uncertainty."
    if _is_ring(film):
        closed = np.arange(x.size + 1) % x.size
        chart = _polar(*band(np.append(x, x[0] + 360), h[closed], half[closed], *names))
        return Plot("polar", "Round the pipe", f"Thickness against the angle, clockwise from the top. {caption}", chart)
    shown = slice(None, None, math.ceil(x.size / (2 * _MOST_COLUMNS)))
    area, line = band(x[shown], h[shown], half[shown], *names)
    axes = Axis(x[0], x[-1], _place_label(film)), axis_over(area.points[:, 1], _THICKNESS, from_zero=True)
    return Plot("profile", "Along the wall", caption, plain_chart(*axes, [area, line], WIDE if single else HALF))


def _polar(area: Area, line: Line) -> Chart:
    """The marks' points are degrees and millimetres."""

    def turned(points: np.ndarray) -> np.ndarray:
        angle = np.radians(points[:, 0])
        return pairs(np.sin(angle), np.cos(angle)) * points[:, 1:]

    rim = axis_over(area.points[:, 1], "", from_zero=True).end
    radii = {radius: text for radius, text in round_steps(0, rim, 4).items() if radius}
    circles = [pairs(np.linspace(0, 360, 91), radius) for radius in (*radii, rim)]
    spokes = [pairs(angle, [0, rim]) for angle in range(0, 360, 45)]
    marks: list[Mark] = [Line(apart(circles + spokes), Pen("#cccccc", 0.6)), area, line]
    marks += [Text(pairs(22.5, radius), f"{text} mm", size=8) for radius, text in radii.items()]
    marks += [Text(pairs(angle, 1.12 * rim), f"{angle}°", "middle", 8) for angle in range(0, 360, 45)]
    box, axis = Box(0.55, 0.35, 3.9, 3.9), Axis(-1.25 * rim, 1.25 * rim, scale="bare")
    panel = Panel(box, axis, axis, [mark._replace(points=turned(mark.points)) for mark in marks])
    return Chart(HALF, 4.3, [panel], key_above(box, marks))
