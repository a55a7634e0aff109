"""A page of sample frames, laid out to suit their shape."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from filmscope._tree import Group
from filmscope.report import _frame
from filmscope.report._figures import printable, styled
from filmscope.report._samples import Samples, Window, close_up, film_window, read_samples

# In inches. A panel's ticks lie to its left, and its title and the ticks of the one before it above.
_PAGE, _LEFT, _RIGHT, _ABOVE = 12.0, 0.55, 0.25, 0.5
_LINE, _KEY_LINE = 0.18, 0.2
_CLOSE_UP, _LEAST_ACROSS = 1.65, 1.2
_LINE_LETTERS = 160


@dataclass(frozen=True)
class _Panel:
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
) -> Figure:
    """Draw a result's "samples" group under `lines` of text. `points` are those given for the wall.

    `probes` are (pair, 2) pixels along each side's wall. `shares`, by side and flag, replace the samples' own.
    `tallest` is the most inches that a wide frame takes.
    """
    samples, probes = read_samples(group), probes or {}
    region = Window(*roi) if roi else samples.whole
    shown = film_window(samples, region)
    panels = _lay_out(samples, shown, tallest)
    alarm = _wrapped([problem], _LINE_LETTERS - 25)
    text = [*alarm, *_wrapped(lines, _LINE_LETTERS)]
    many = any(map(_frame.many_probes, probes.values()))
    with styled():
        key = _key(samples, shares or {})
        extras = {
            "one pair of probes" if many else "probes": (_frame.PROBE, any(map(len, probes.values()))),
            "where the other probes lie": (_frame.MORE_PROBES, many),
            "close-up": (_frame.CLOSE_UP, any(panel.kind == "close-up" for panel in panels)),
            "recording.roi": (_frame.REGION, region != samples.whole),
            "wall.points": (_frame.POINT, bool(points)),
        }
        key += [Line2D([], [], **style, label=label) for label, (style, used) in extras.items() if used]
        columns = 3 if len(samples.outlines) < 2 else 2
        key_top = (0.55 if title else 0.1) + _LINE * len(text)
        head = key_top + _KEY_LINE * math.ceil(len(key) / columns) - 0.05
        height = head + max(panel.top + panel.size[1] for panel in panels) + 0.55

        figure = Figure((_PAGE, height))
        name = printable(title)
        name = name if len(name) <= 100 else f"…{name[-99:]}"
        figure.text(_LEFT / _PAGE, 1 - 0.33 / height, name, size=12, weight="bold")
        for i, line in enumerate(text):
            colour, weight = ("#A03C00", "bold") if i < len(alarm) else ("black", "normal")
            figure.text(_LEFT / _PAGE, 1 - (0.58 + _LINE * i) / height, line, color=colour, weight=weight)
        if key:
            corner = (_LEFT / _PAGE, 1 - key_top / height)
            figure.legend(handles=key, loc="upper left", bbox_to_anchor=corner, ncols=columns, borderaxespad=0)
        foot = "Axes are x (across) and y (down) in pixels of the whole frame, as recording.roi and wall.points are."
        figure.text(_LEFT / _PAGE, 0.12 / height, foot, color="0.3")

        levels = samples.levels(shown)
        for panel in panels:
            (width, tall), top = panel.size, head + panel.top
            axes = figure.add_axes((panel.left / _PAGE, 1 - (top + tall) / height, width / _PAGE, tall / height))
            axes.set_title(panel.title)
            _frame.draw_frame(axes, samples, panel.index, panel.window, levels if panel.kind == "film" else None)
            for film in samples.outlines:
                _frame.draw_outline(axes, film, panel.index)
                if panel.kind != "whole":
                    _frame.draw_flags(axes, film, panel.index)
                if panel.kind == "film" and film.side in probes:
                    _frame.draw_probes(axes, film, panel.index, probes[film.side])
            if panel.kind == "whole" and region != samples.whole:
                _frame.draw_box(axes, region, _frame.REGION)
            for other in panels if panel.kind == "film" else ():
                if other.kind == "close-up" and other.index == panel.index:
                    _frame.draw_box(axes, other.window, _frame.CLOSE_UP)
            x0, y0, x1, y1 = panel.window
            inside = [(x, y) for x, y in points if x0 - 1 <= x <= x1 and y0 - 1 <= y <= y1]
            if inside:
                axes.plot(*zip(*inside, strict=True), **_frame.POINT)
    return figure


def _wrapped(lines: Sequence[str], letters: int) -> list[str]:
    return [part for line in lines for part in textwrap.wrap(printable(line), letters, subsequent_indent="    ")]


def _key(samples: Samples, shares: Mapping[str, Mapping[str, float]]) -> list[Line2D]:
    if not samples.outlines:
        return []
    return [Line2D([], [], **_frame.WALL, label="wall"), *_frame.flag_key(samples.outlines, shares)]


def _fitted(window: Window, width: float, height: float) -> tuple[float, float]:
    """The largest true shape within these inches; but a sliver is stretched until it can be read."""
    scale = min(width / window.width, height / window.height)
    return max(scale * window.width, _LEAST_ACROSS), max(scale * window.height, _LEAST_ACROSS)


def _panel(index: int, window: Window, title: str, room: tuple[float, float], kind: str) -> _Panel:
    width, height = size = _fitted(window, *room)
    stretch = height / window.height / (width / window.width)
    if max(stretch, 1 / stretch) > 1.05:
        title += f", {'y' if stretch > 1 else 'x'} stretched ×{max(stretch, 1 / stretch):.1f}"
    return _Panel(index, window, title, size, kind=kind)


def _lay_out(samples: Samples, shown: Window, tallest: float) -> list[_Panel]:
    """Wide frames go one below another, with close-ups beside them; others side by side, with close-ups below."""
    full, count, films = _PAGE - _LEFT - _RIGHT, samples.frame.size, samples.outlines
    rows: list[list[_Panel]] = []
    if shown != samples.whole:
        rows.append(
            [_panel(0, samples.whole, f"whole of frame {samples.frame[0]}", (full, 3.0 if films else 5.0), "whole")]
        )

    def frame(index: int, width: float, height: float) -> _Panel:
        return _panel(index, shown, f"frame {samples.frame[index]}", (width, height), "film")

    def close_ups(index: int, side: float) -> list[_Panel]:
        names = ["close-up" if len(films) == 1 else f"close-up, {film.side}" for film in films]
        return [
            _Panel(index, window, name, _fitted(window, side, side), kind="close-up")
            for window, name in zip((close_up(samples, film, index) for film in films), names, strict=True)
        ]

    if count == 1 or shown.width > 1.3 * shown.height:
        side = _CLOSE_UP if count > 1 else 2.2
        room = full - len(films) * (side + _LEFT), 6.5 if count == 1 else tallest
        if not films and count > 1 and shown.width < 3 * shown.height:
            pairs = (range(first, min(first + 2, count)) for first in range(0, count, 2))
            rows += [[frame(i, (full - _LEFT) / 2, 4.0) for i in pair] for pair in pairs]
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
        for panel in row:
            placed.append(replace(panel, left=left, top=top))
            left += pitch or panel.size[0] + _LEFT
        top += max(panel.size[1] for panel in row) + _ABOVE
    return placed
