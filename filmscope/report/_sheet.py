"""A page of sample frames, laid out to suit their shape."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from filmscope._tree import Group
from filmscope.report import _frame
from filmscope.report._chart import Box, Chart, Line, Text, pairs
from filmscope.report._figures import printable
from filmscope.report._layout import KEY_LINE, key
from filmscope.report._samples import Samples, Window, close_up, film_window, read_samples

# In inches. A panel's ticks lie to its left, and its title and the ticks of the one before it above.
_PAGE, _LEFT, _RIGHT, _ABOVE = 12.0, 0.55, 0.25, 0.5
_LINE = 0.18
_CLOSE_UP, _LEAST_ACROSS = 1.65, 1.2
_LINE_LETTERS = 160


@dataclass(frozen=True)
class _Place:
    index: int
    window: Window
    title: str
    size: tuple[float, float]
    left: float = _LEFT
    top: float = 0.0
    kind: str = "film"  # or "whole", or "close-up"


def sample_sheet(
    group: Group,
    title: str = "",
    lines: Sequence[str] = (),
    *,
    problem: str = "",
    roi: tuple[int, int, int, int] | None = None,
    points: Sequence[tuple[float, float]] = (),
    probes: Mapping[str, np.ndarray] | None = None,
    shares: Mapping[str, Mapping[str, float]] | None = None,
    tallest: float = 3.0,
) -> Chart:
    """Draw a result's "samples" group under `lines` of text. `points` are those given for the wall.

    `probes` are (pair, 2) pixels along each side's wall. `shares`, by side and flag, replace the samples' own.
    `tallest` is the most inches that a wide frame takes.
    """
    samples, probes = read_samples(group), probes or {}
    region = Window(*roi) if roi else samples.whole
    shown = film_window(samples, region)
    places = _lay_out(samples, shown, tallest)
    alarm = _wrapped([problem], _LINE_LETTERS - 25)
    text = [*alarm, *_wrapped(lines, _LINE_LETTERS)]
    many = any(map(_frame.many_probes, probes.values()))
    extras = {
        "one pair of probes" if many else "probes": (_frame.PROBE, any(map(len, probes.values()))),
        "where the other probes lie": (_frame.MORE_PROBES, many),
        "close-up": (_frame.CLOSE_UP, any(place.kind == "close-up" for place in places)),
        "recording.roi": (_frame.REGION, region != samples.whole),
        "wall.points": (_frame.POINT, bool(points)),
    }
    entries = _key(samples, shares or {}) + [_frame.entry(pen, label) for label, (pen, used) in extras.items() if used]
    columns = 3 if len(samples.outlines) < 2 else 2
    key_top = (0.55 if title else 0.1) + _LINE * len(text)
    head = key_top + KEY_LINE * math.ceil(len(entries) / columns) - 0.05
    chart = Chart(_PAGE, head + max(place.top + place.size[1] for place in places) + 0.55)

    name = printable(title)
    chart.marks.append(Text(pairs(_LEFT, 0.28), name if len(name) <= 100 else f"…{name[-99:]}", size=12, bold=True))
    for i, line in enumerate(text):
        colour = "#A03C00" if i < len(alarm) else "#000000"
        chart.marks.append(Text(pairs(_LEFT, 0.54 + _LINE * i), line, colour=colour, bold=i < len(alarm)))
    foot = "Axes are x (across) and y (down) in pixels of the whole frame, as recording.roi and wall.points are."
    chart.marks += [
        *key(entries, _LEFT, key_top, columns),
        Text(pairs(_LEFT, chart.height - 0.16), foot, colour="#4d4d4d"),
    ]

    levels = samples.levels(shown)
    for place in places:
        box = Box(place.left, head + place.top, *place.size)
        panel = _frame.frame_panel(box, samples, place.index, place.window, levels if place.kind == "film" else None)
        panel.title = place.title
        chart.panels.append(panel)
        for film in samples.outlines:
            _frame.draw_outline(panel, film, place.index)
            if place.kind != "whole":
                _frame.draw_flags(panel, film, place.index)
            if place.kind == "film" and film.side in probes:
                _frame.draw_probes(panel, film, place.index, probes[film.side])
        if place.kind == "whole" and region != samples.whole:
            _frame.draw_box(panel, region, _frame.REGION)
        for other in places if place.kind == "film" else ():
            if other.kind == "close-up" and other.index == place.index:
                _frame.draw_box(panel, other.window, _frame.CLOSE_UP)
        x0, y0, x1, y1 = place.window
        if inside := [(x, y) for x, y in points if x0 - 1 <= x <= x1 and y0 - 1 <= y <= y1]:
            chart.marks.append(Line(panel.inches(np.array(inside)), _frame.POINT))  # not cut off at the panel's edge
    return chart


def _wrapped(lines: Sequence[str], letters: int) -> list[str]:
    return [part for line in lines for part in textwrap.wrap(printable(line), letters, subsequent_indent="    ")]


def _key(samples: Samples, shares: Mapping[str, Mapping[str, float]]) -> list[Line]:
    if not samples.outlines:
        return []
    return [_frame.entry(_frame.WALL, "wall"), *_frame.flag_key(samples.outlines, shares)]


def _fitted(window: Window, width: float, height: float) -> tuple[float, float]:
    """The largest true shape within these inches; but a sliver is stretched until it can be read."""
    scale = min(width / window.width, height / window.height)
    return max(scale * window.width, _LEAST_ACROSS), max(scale * window.height, _LEAST_ACROSS)


def _place(index: int, window: Window, title: str, room: tuple[float, float], kind: str) -> _Place:
    width, height = size = _fitted(window, *room)
    stretch = height / window.height / (width / window.width)
    if max(stretch, 1 / stretch) > 1.05:
        title += f", {'y' if stretch > 1 else 'x'} stretched ×{max(stretch, 1 / stretch):.1f}"
    return _Place(index, window, title, size, kind=kind)


def _lay_out(samples: Samples, shown: Window, tallest: float) -> list[_Place]:
    """Wide frames go one below another, with close-ups beside them; others side by side, with close-ups below."""
    full, count, films = _PAGE - _LEFT - _RIGHT, samples.frame.size, samples.outlines
    rows: list[list[_Place]] = []
    if shown != samples.whole:
        rows.append(
            [_place(0, samples.whole, f"whole of frame {samples.frame[0]}", (full, 3.0 if films else 5.0), "whole")]
        )

    def frame(index: int, width: float, height: float) -> _Place:
        return _place(index, shown, f"frame {samples.frame[index]}", (width, height), "film")

    def close_ups(index: int, side: float) -> list[_Place]:
        names = ["close-up" if len(films) == 1 else f"close-up, {film.side}" for film in films]
        return [
            _Place(index, window, name, _fitted(window, side, side), kind="close-up")
            for window, name in zip((close_up(samples, film, index) for film in films), names, strict=True)
        ]

    if count == 1 or shown.width > 1.3 * shown.height:
        side = _CLOSE_UP if count > 1 else 2.2
        room = full - len(films) * (side + _LEFT), 6.5 if count == 1 else tallest
        if not films and count > 1 and shown.width < 3 * shown.height:
            couples = (range(first, min(first + 2, count)) for first in range(0, count, 2))
            rows += [[frame(i, (full - _LEFT) / 2, 4.0) for i in couple] for couple in couples]
        else:
            rows += [[frame(i, *room), *close_ups(i, side)] for i in range(count)]
        pitch = 0.0
    else:
        pitch = (full + _LEFT) / count
        rows.append([frame(i, pitch - _LEFT, 6.5) for i in range(count)])
        rows += map(list, zip(*(close_ups(i, min(pitch - _LEFT, 2.4)) for i in range(count)), strict=True))

    placed, top = [], _ABOVE
    for row in rows:
        left = _LEFT
        for place in row:
            placed.append(replace(place, left=left, top=top))
            left += pitch or place.size[0] + _LEFT
        top += max(place.size[1] for place in row) + _ABOVE
    return placed
