"""One frame with what was found in it, and the key to those marks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from filmscope._gaps import runs
from filmscope.report._chart import (
    BLUE,
    DASH_DOT,
    DASHED,
    DOTTED,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    Area,
    Axis,
    Box,
    Line,
    Panel,
    Pen,
    Picture,
    apart,
    pairs,
)
from filmscope.report._samples import Outline, Samples, Window
from filmscope.report._words import flag_words, percent

_WHITE = "#ffffff"
# Each flag has a shape of its own, as well as a colour.
_DOUBTFUL = {
    "dry": (_WHITE, "square"),
    "thin": (GREEN, "circle"),
    "crowded": (PURPLE, "diamond"),
    "saturated": (BLUE, "pentagon"),
    "steep": (GREEN, "triangle"),
    "wall_lost": (SKY, "hexagon"),
    "marked": (BLUE, "square"),
}
_MISSING = {
    "no_edge": "cross",
    "out_of_picture": "triangle",
    "stray_edge": "plus",
    "no_light": "circle",
    "hidden": "square",
    "unexplained": "diamond",
}
_MARKER_GAP = 0.1  # inches
_FEW_PROBES = 12
_MOST_SHOWN = 2000  # pixels a side

WALL = Pen(SKY, 1, DASHED, rim=True)
INTERFACE = Pen(YELLOW, 1.2, rim=True)
PROBE = Pen(_WHITE, marker="needle", size=7, rim=True)
MORE_PROBES = Pen(_WHITE, marker="circle", size=2.4, rim=True)
REGION = Pen(ORANGE, 1.8, DASH_DOT)
POINT = Pen(SKY, marker="star", size=11, rim=True)
CLOSE_UP = Pen(_WHITE, 0.8, DOTTED, rim=True)


def _flag_pen(meaning: str) -> Pen:
    colour, marker = (
        (VERMILION, _MISSING[meaning]) if meaning in _MISSING else _DOUBTFUL.get(meaning, (ORANGE, "circle"))
    )
    return Pen(colour, marker=marker, size=5.5 if meaning in _MISSING or marker == "triangle" else 3.8, rim=True)


def flag_colour(meaning: str) -> str:
    return (INTERFACE if meaning == "good" else _flag_pen(meaning)).colour.lower()


def frame_panel(box: Box, samples: Samples, index: int, window: Window, levels: tuple[float, float] | None) -> Panel:
    """The picture alone, filling the panel, whose axes are in pixels of the whole frame."""
    pictures, (left, right, bottom, top) = samples.cut(window, _MOST_SHOWN)
    black, white = levels or samples.levels(window)
    grey = np.nan_to_num((pictures[index].astype(np.float32) - black) * (255 / (white - black)))
    picture = Picture(pairs([left, right], [top, bottom]), np.rint(grey.clip(0, 255)).astype(np.uint8))
    x0, y0, x1, y1 = (edge - 0.5 for edge in window)
    return Panel(box, Axis(x0, x1, scale="whole"), Axis(y1, y0, scale="whole"), [picture])


def _limits(panel: Panel, margin: float) -> np.ndarray:
    """(2, 2): the least x and y, and the greatest, widened by so many inches."""
    limits = np.array([[panel.x.start, panel.y.end], [panel.x.end, panel.y.start]])
    return limits + np.outer([-margin, margin], panel.units_per_inch)


def _thinned(panel: Panel, wall: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """One marked column in each short stretch of the wall: a lone one shows, and a long run is no blot."""
    stretch = np.cumsum(np.linalg.norm(np.gradient(wall, axis=0) / panel.units_per_inch, axis=1)) // _MARKER_GAP
    return np.flatnonzero(marked)[np.unique(stretch[marked], return_index=True)[1]]


def draw_outline(panel: Panel, film: Outline, index: int) -> None:
    """Wall and interface, on a `frame_panel`."""
    order = np.arange(film.pixel.size + (film.side == "ring")) % film.pixel.size
    low, high = _limits(panel, 0.5)
    for line, pen, name in ((film.wall, WALL, "wall"), (film.interface, INTERFACE, "interface")):
        points = line[index, order].astype(float)
        near = np.flatnonzero(((low < points) & (points < high)).all(axis=1))
        panel.marks.append(Line(points[max(near[0] - 1, 0) : near[-1] + 2] if near.size else points[:0], pen, name))


def draw_flags(panel: Panel, film: Outline, index: int) -> None:
    """Doubtful samples are marked on the interface. Missing columns are shaded, with their reason on the wall."""
    wall, interface, flag = film.wall[index], film.interface[index], film.flag[index]
    missing = np.isnan(interface[:, 0])
    if missing.any():
        half = np.gradient(wall, axis=0) / 2
        top = wall - film.outward[index] * max(film.tallest, 6)
        bands = [
            np.vstack([wall[a] - half[a], wall[a:b] + half[a:b], (top + half)[a:b][::-1], top[a] - half[a]])
            for a, b in runs(missing)
        ]
        panel.marks.append(Area(apart(bands), Pen(VERMILION, opacity=0.4), "missing"))

    places = np.where(missing[:, None], wall, interface)
    for value in np.unique(flag[flag != 0]).tolist():
        columns = _thinned(panel, wall, flag == value)
        panel.marks.append(Line(places[columns], _flag_pen(film.meanings[value]), film.meanings[value]))


def draw_probes(panel: Panel, film: Outline, index: int, probes: np.ndarray) -> None:
    """Behind the wall. Of many pairs, the middle one stands for their spacing and dots show where the rest lie."""
    outward = film.outward[index]
    behind = film.wall[index] + outward * panel.units_per_inch * 0.09
    behind = np.where(outward != 0, np.clip(behind, *_limits(panel, -0.04)), behind)  # the wall may be at the very edge
    if many_probes(probes):
        rest = _thinned(panel, film.wall[index], np.isin(film.pixel, probes))
        panel.marks.append(Line(behind[rest], MORE_PROBES, "more probes"))
        probes = probes[np.argsort(probes[:, 0])[len(probes) // 2]]
    panel.marks.append(Line(behind[np.isin(film.pixel, probes)], PROBE, "probes"))


def many_probes(probes: np.ndarray) -> bool:
    return np.unique(probes).size > _FEW_PROBES


def draw_box(panel: Panel, window: Window, pen: Pen) -> None:
    x0, y0, x1, y1 = np.array(window) - 0.5
    panel.marks.append(Line(pairs([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0]), pen))


def entry(pen: Pen, label: str) -> Line:
    """A line of a key."""
    return Line(np.empty((0, 2)), pen, label)


def flag_key(films: Sequence[Outline], shares: Mapping[str, Mapping[str, float]]) -> list[Line]:
    """The key's entries for the flags that occur. `shares` is by side and meaning; by default, that in these frames."""
    by_side = {
        film.side: shares.get(film.side) or {name: np.mean(film.flag == value) for value, name in film.meanings.items()}
        for film in films
    }
    entries = []
    for meaning in films[0].meanings.values():
        own = {side: float(of_side.get(meaning, 0)) for side, of_side in by_side.items()}
        if any(own.values()) or meaning == "good":
            told = ", ".join(f"{side} " * (len(own) > 1) + percent(share) for side, share in own.items())
            pen = INTERFACE if meaning == "good" else replace(_flag_pen(meaning), size=6.5)
            entries.append(entry(pen, f"{flag_words(meaning)} ({told})"))
    return entries
