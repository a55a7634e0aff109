"""One frame with what was found in it, and the key to those marks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from filmscope.report._figures import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, YELLOW
from filmscope.report._samples import Outline, Samples, Window
from filmscope.report._words import flag_words, percent

# Each flag has a shape of its own, as well as a colour.
_DOUBTFUL = {
    "dry": ("white", "s"),
    "thin": (GREEN, "o"),
    "crowded": (PURPLE, "D"),
    "saturated": (BLUE, "p"),
    "steep": (GREEN, "^"),
    "wall_lost": (SKY, "h"),
    "marked": (BLUE, "s"),
}
_MISSING = {"no_edge": "X", "out_of_picture": "^", "stray_edge": "P", "no_light": "o", "hidden": "s"}
_RIM = [withStroke(linewidth=2.1, foreground="black", alpha=0.55)]  # lines cross both black and white
_MARKER: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.4}
_MARKER_GAP = 0.1  # inches
_FEW_PROBES = 12
_MOST_SHOWN = 2000  # pixels a side

WALL: dict[str, Any] = {"color": SKY, "linewidth": 1, "linestyle": (0, (5, 3)), "path_effects": _RIM}
INTERFACE: dict[str, Any] = {"color": YELLOW, "linewidth": 1.2, "path_effects": _RIM}
PROBE: dict[str, Any] = _MARKER | {"marker": "d", "color": "white", "markersize": 7, "markeredgewidth": 0.7}
MORE_PROBES: dict[str, Any] = _MARKER | {"marker": "o", "color": "white", "markersize": 2.4}
REGION: dict[str, Any] = {"color": ORANGE, "linewidth": 1.2, "linestyle": "-.", "clip_on": False}
POINT: dict[str, Any] = _MARKER | {"marker": "*", "color": SKY, "markersize": 11, "clip_on": False}
CLOSE_UP: dict[str, Any] = {"color": "white", "linewidth": 0.8, "linestyle": ":", "path_effects": _RIM}


def _flag_style(meaning: str) -> dict[str, Any]:
    if meaning in _MISSING:
        return _MARKER | {"color": VERMILION, "marker": _MISSING[meaning], "markersize": 5.5}
    colour, marker = _DOUBTFUL.get(meaning, (ORANGE, "o"))
    return _MARKER | {"color": colour, "marker": marker, "markersize": 5.5 if marker == "^" else 3.8}


def flag_colour(meaning: str) -> str:
    return to_hex(INTERFACE["color"] if meaning == "good" else _flag_style(meaning)["color"])


def draw_frame(
    axes: Axes, samples: Samples, index: int, window: Window, levels: tuple[float, float] | None = None
) -> None:
    """The picture alone, filling the axes, which are in pixels of the whole frame."""
    pictures, extent = samples.cut(window, _MOST_SHOWN)
    black, white = levels or samples.levels(window)
    axes.imshow(pictures[index].astype(np.float32), "gray", vmin=black, vmax=white, extent=extent, aspect="auto")
    axes.set(xlim=(window.x0 - 0.5, window.x1 - 0.5), ylim=(window.y1 - 0.5, window.y0 - 0.5), autoscale_on=False)
    for axis, inches in zip((axes.xaxis, axes.yaxis), _inches(axes) / [0.55, 0.25], strict=True):
        axis.set_major_locator(MaxNLocator(int(np.clip(inches, 2, 14)), integer=True, steps=[1, 2, 5, 10]))


def _inches(axes: Axes) -> np.ndarray:
    return np.array(axes.bbox.size) / axes.figure.dpi


def _pixels_per_inch(axes: Axes) -> np.ndarray:
    return np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) / _inches(axes)


def _thinned(axes: Axes, wall: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """One marked column in each short stretch of the wall: a lone one shows, and a long run is no blot."""
    stretch = np.cumsum(np.linalg.norm(np.gradient(wall, axis=0) / _pixels_per_inch(axes), axis=1)) // _MARKER_GAP
    return np.flatnonzero(marked)[np.unique(stretch[marked], return_index=True)[1]]


def draw_outline(axes: Axes, film: Outline, index: int) -> None:
    """Wall and interface, on axes that `draw_frame` has filled."""
    wall, interface = film.wall[index], film.interface[index]
    order = np.arange(len(wall) + (film.side == "ring")) % len(wall)
    axes.plot(*wall[order].T, **WALL, label="wall")
    axes.plot(*interface[order].T, **INTERFACE, label="interface")


def draw_flags(axes: Axes, film: Outline, index: int) -> None:
    """Doubtful samples are marked on the interface. Missing columns are shaded, with their reason on the wall."""
    wall, interface, outward, flag = film.wall[index], film.interface[index], film.outward[index], film.flag[index]
    missing = np.isnan(interface[:, 0])
    half = np.gradient(wall, axis=0) / 2
    top = wall - outward * max(film.tallest, 6)
    changes = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    bands = [
        np.vstack([wall[a] - half[a], wall[a:b] + half[a:b], (top + half)[a:b][::-1], top[a] - half[a]])
        for a, b in changes
    ]
    axes.add_collection(PolyCollection(bands, color=VERMILION, alpha=0.4, linewidth=0.5, label="missing"), False)

    places = np.where(missing[:, None], wall, interface)
    for value in np.unique(flag[flag != 0]).tolist():
        columns = _thinned(axes, wall, flag == value)
        axes.plot(*places[columns].T, **_flag_style(film.meanings[value]), label=film.meanings[value])


def draw_probes(axes: Axes, film: Outline, index: int, pairs: np.ndarray) -> None:
    """Behind the wall. Of many pairs, the middle one stands for their spacing and dots show where the rest lie."""
    per_inch, outward = _pixels_per_inch(axes), film.outward[index]
    limits = np.sort([axes.get_xlim(), axes.get_ylim()]).T + np.outer([0.04, -0.04], per_inch)
    behind = film.wall[index] + outward * per_inch * 0.09
    behind = np.where(outward != 0, np.clip(behind, *limits), behind)  # the wall may be at the picture's very edge
    if many_probes(pairs):
        rest = _thinned(axes, film.wall[index], np.isin(film.pixel, pairs))
        axes.plot(*behind[rest].T, **MORE_PROBES, label="more probes")
        pairs = pairs[np.argsort(pairs[:, 0])[len(pairs) // 2]]
    axes.plot(*behind[np.isin(film.pixel, pairs)].T, **PROBE, label="probes")


def many_probes(pairs: np.ndarray) -> bool:
    return np.unique(pairs).size > _FEW_PROBES


def draw_box(axes: Axes, window: Window, style: Mapping[str, Any]) -> None:
    x0, y0, x1, y1 = np.array(window) - 0.5
    axes.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], **style)


def flag_key(films: Sequence[Outline], shares: Mapping[str, Mapping[str, float]]) -> list[Line2D]:
    """Legend entries for the flags that occur. `shares` is by side and meaning; by default, that in these frames."""
    by_side = {
        film.side: shares.get(film.side) or {name: np.mean(film.flag == value) for value, name in film.meanings.items()}
        for film in films
    }
    entries = []
    for meaning in films[0].meanings.values():
        own = {side: float(of_side.get(meaning, 0)) for side, of_side in by_side.items()}
        if any(own.values()) or meaning == "good":
            told = ", ".join(f"{side} " * (len(own) > 1) + percent(share) for side, share in own.items())
            style = INTERFACE if meaning == "good" else _flag_style(meaning) | {"markersize": 6.5}
            entries.append(Line2D([], [], **style, label=f"{flag_words(meaning)} ({told})"))
    return entries
