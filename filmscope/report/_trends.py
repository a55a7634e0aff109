"""Mean thickness and wave speed against a campaign's test conditions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from filmscope.report._chart import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from filmscope.report._doubts import Verdict
from filmscope.report._figures import Plot, new_axes, printable
from filmscope.report._words import HEADLINES, label, with_units
from filmscope.tables import name_key
from filmscope.uncertainty import Quantity

_SERIES = ((BLUE, "o"), (VERMILION, "s"), (GREEN, "^"), (PURPLE, "D"), (ORANGE, "v"), (SKY, "P"))
_FLOWS = ("gas_superficial_velocity", "liquid_superficial_velocity", "film_reynolds")
_MOST_CATEGORIES = 20  # a column with more different words holds remarks
_MOST_PLOTS = 12

_Axis = dict[int, Any]  # a condition's value for each film that has one, by the film's place in the list


@dataclass(frozen=True)
class _Film:
    name: str
    side: str
    conditions: dict[str, Any]
    quantities: dict[str, Quantity]
    doubtful: bool


def trend_plots(verdicts: Sequence[Verdict]) -> Iterator[Plot]:
    """A figure for each condition that varies; where none does, one against the recordings. Use within `styled`."""
    films = [
        _Film(each.entry.name, side, each.entry.conditions, film, each.standing == "doubtful")
        for each in sorted(verdicts, key=lambda each: each.entry.name)
        for side, film in each.entry.films.items()
    ]
    varying = {title: axis for title, axis in _conditions(films) if _suits_an_axis(axis)}
    if not varying and len(films) > 1:
        names = list(dict.fromkeys(film.name for film in films))
        places = {name: name if len(names) <= _MOST_CATEGORIES else i + 1.0 for i, name in enumerate(names)}
        varying = {"recording, in order of name": {i: places[film.name] for i, film in enumerate(films)}}
    # Numbers first: they are what a test varies, and words mostly say how it was done.
    titles = sorted(varying, key=lambda title: _is_words(varying[title]))[:_MOST_PLOTS]
    for number, title in enumerate(titles, 1):
        others = {other: axis for other, axis in varying.items() if other != title}
        figure, caption = _draw(films, title, varying[title], _series(films, varying[title], others))
        yield Plot(f"trend{number}-{name_key(title)[:40]}", f"Against {title}", caption, figure)


def _conditions(films: Sequence[_Film]) -> Iterator[tuple[str, _Axis]]:
    for title in dict.fromkeys(title for film in films for title in film.conditions):
        cells = {i: cell for i, film in enumerate(films) if (cell := film.conditions.get(title, "")) not in ("", None)}
        numbers = {i: float(cell) for i, cell in cells.items() if isinstance(cell, int | float) and math.isfinite(cell)}
        yield title, numbers if 2 * len(numbers) > len(cells) else {i: str(cell) for i, cell in cells.items()}
    for name in _FLOWS:
        if found := {i: film.quantities[name] for i, film in enumerate(films) if name in film.quantities}:
            title = with_units(label(name), next(iter(found.values())).units)
            yield title, {i: each.value for i, each in found.items() if math.isfinite(each.value)}


def _is_words(axis: _Axis) -> bool:
    return isinstance(next(iter(axis.values())), str)


def _suits_an_axis(axis: _Axis) -> bool:
    levels = len(set(axis.values()))
    return levels > 1 and (levels <= _MOST_CATEGORIES or not _is_words(axis))


def _series(films: Sequence[_Film], axis: _Axis, others: dict[str, _Axis]) -> dict[str, list[int]]:
    """The films by the side, and by a second condition if one takes a few values and repeats them."""
    several_sides = len({films[i].side for i in axis}) > 1
    for title, other in [*others.items(), ("", {})]:
        series: dict[tuple[Any, str], list[int]] = {}
        if title and not axis.keys() <= other.keys():
            continue
        for i in axis:
            series.setdefault((other.get(i, ""), films[i].side * several_sides), []).append(i)
        crossed = all(len({axis[i] for i in members}) > 1 for members in series.values())
        if not title or (crossed and 1 < len(series) <= len(_SERIES)):
            break
    names = {}
    for (level, side), members in sorted(series.items()):
        words = f"{title} = {level if isinstance(level, str) else format(level, 'g')}" if title else ""
        names[", ".join(filter(None, [words, side]))] = members
    return names


def _short(text: str, letters: int) -> str:
    text = printable(text)
    return text if len(text) <= letters else f"{text[: letters // 2]}…{text[-(letters // 2 - 1) :]}"


def _draw(films: Sequence[_Film], title: str, axis: _Axis, series: dict[str, list[int]]) -> tuple[Any, str]:
    words = sorted(set(axis.values())) if _is_words(axis) else []
    ticks = [_short(word, 24) for word in words]
    slanted = sum(map(len, ticks)) > 45
    size = 2.5 if len(axis) > 200 else 5
    key = [
        Line2D([], [], color=colour, marker=marker, linestyle="", label=_short(name, 34))
        for name, (colour, marker) in zip(series, _SERIES, strict=False)
        if name
    ]
    if any(films[i].doubtful for i in axis):
        key.append(Line2D([], [], color="0.3", marker="o", markerfacecolor="white", linestyle="", label="doubtful"))
    top, bottom = 0.15 + 0.22 * math.ceil(len(key) / 4), 0.55 + (0.045 * max(map(len, ticks)) if slanted else 0)
    figure, panels = new_axes(10.0, 2.7 + top + bottom, columns=2, top=top, bottom=bottom)
    place = {i: words.index(cell) for i, cell in axis.items()} if words else axis
    for axes, (name, units) in zip(panels, HEADLINES.items(), strict=True):
        for members, (colour, marker) in zip(series.values(), _SERIES, strict=False):
            for doubtful in (False, True):
                shown = [i for i in members if films[i].doubtful == doubtful and name in films[i].quantities]
                style = {"color": colour, "marker": marker, "markerfacecolor": "white" if doubtful else colour}
                _draw_points(axes, [place[i] for i in shown], [films[i].quantities[name] for i in shown], size, style)
        if not axes.containers:
            axes.text(0.5, 0.5, "not measured in any of these", transform=axes.transAxes, ha="center")
            axes.set(xticks=[], yticks=[])
        elif words:
            slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            axes.set_xticks(range(len(words)), ticks, **slant)
            axes.set_xlim(-0.5, len(words) - 0.5)
        axes.set(xlabel=_short(title, 60), ylabel=with_units(label(name), units))
    if key:
        figure.legend(handles=key, loc="upper left", bbox_to_anchor=(0.06, 1), ncols=4, frameon=False)
    left_out = len(films) - len(axis)
    return figure, "Error bars are ± U." + f" Films with no such value, and so not shown: {left_out}." * bool(left_out)


def _draw_points(axes: Axes, x: list[float], quantities: list[Quantity], size: float, style: dict[str, Any]) -> None:
    value, expanded = (np.array([getattr(each, part) for each in quantities], float) for part in ("value", "U"))
    if (known := np.isfinite(value)).any():
        bars = np.where(np.isfinite(expanded), expanded, np.nan)[known]
        look: dict[str, Any] = {"markersize": size, "elinewidth": size / 5, "capsize": 3 if size > 3 else 0}
        axes.errorbar(np.array(x)[known], value[known], bars, linestyle="", **look, **style)
