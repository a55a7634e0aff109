"""A chart's frames, ticks, labels and keys, as marks in inches that any painter can paint."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from filmscope.report._chart import Area, Axis, Box, Chart, Line, Mark, Panel, Pen, Text, apart, pairs

KEY_LINE = 0.2  # inches
_FRAME, _GRID = Pen("#000000", 0.8), Pen("#e6e6e6", 0.6)
_TICK, _TICK_LETTERS = 0.05, 8.0  # inches, points
_LETTER = 0.6 / 72  # inches wide for each point of size, in the widest of the usual fonts
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _polygon(corners: int, turn: float = 0.0, radii: Sequence[float] = (0.55,)) -> np.ndarray:
    angle = 2 * np.pi * (np.arange(corners) + turn) / corners
    return np.column_stack([np.sin(angle), -np.cos(angle)]) * np.resize(radii, corners)[:, None]


# Outlines about one unit across.
MARKERS = {
    "circle": _polygon(12, radii=(0.5,)),
    "square": _polygon(4, 0.5, (0.7,)),
    "diamond": _polygon(4, radii=(0.7,)),
    "needle": _polygon(4, radii=(0.7, 0.42)),
    "triangle": _polygon(3, radii=(0.62,)),
    "pentagon": _polygon(5),
    "hexagon": _polygon(6),
    "star": _polygon(10, radii=(0.55, 0.22)),
    "plus": _polygon(12, radii=(0.56, 0.56, 0.22), turn=-0.5),
    "cross": _polygon(12, radii=(0.6, 0.6, 0.22), turn=1.0),
}


def layers(chart: Chart) -> Iterator[tuple[Box | None, list[Mark]]]:
    """From the bottom up: marks in inches, and the box that cuts them off."""
    for panel in chart.panels:
        ticks = _ticks(panel.x, panel.box.width / 0.75), _ticks(panel.y, panel.box.height / 0.36)
        if panel.grid:
            yield None, [_grid(panel, *ticks)]
        yield panel.box, [mark._replace(points=panel.inches(mark.points)) for mark in panel.marks]
        yield None, list(_furniture(panel, *ticks))
    yield None, chart.marks


def text_width(text: str, size: float = 9.0) -> float:
    return len(text) * size * _LETTER


def key(entries: Sequence[Line | Area], left: float, top: float, columns: int = 0) -> list[Mark]:
    """Each entry's pen beside its label, down each column in turn; by default, in one row."""
    rows = math.ceil(len(entries) / columns) if columns else 1
    marks: list[Mark] = []
    for first in range(0, len(entries), rows or 1):
        for row, entry in enumerate(entries[first : first + rows]):
            y, pen = top + KEY_LINE * (row + 0.5), entry.pen
            if isinstance(entry, Area):
                marks.append(Area(pairs(left + np.array([0, 0.25, 0.25, 0]), y + np.repeat([-0.04, 0.04], 2)), pen))
            elif pen.width:
                marks.append(Line(pairs([left, left + 0.25], y), replace(pen, marker="")))
            else:
                marks.append(Line(pairs(left + 0.125, y), pen))
            marks.append(Text(pairs(left + 0.32, y), entry.label))
        left += 0.45 + 0.9 * max(text_width(entry.label) for entry in entries[first : first + rows])
    return marks


def round_steps(low: float, high: float, most: float, least_step: float = 0.0) -> dict[float, str]:
    """At most about `most` values that are 1, 2 or 5 times a power of ten apart, each with its text."""
    wanted = max((high - low) / max(most, 2), least_step)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= wanted)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = [step * i for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return {value: f"{value:.{decimals}f}".replace("-", "−") for value in values}


def _ticks(axis: Axis, most: float) -> dict[float, str]:
    low, high = sorted((axis.start, axis.end))
    if axis.scale == "bare":
        return {}
    if axis.scale != "log":
        return round_steps(low, high, most * 1.4, float(axis.scale == "whole"))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    factors = (1, 2, 5) if 3 * math.log10(high / low) < most + 1 else (1,)
    ticks = {
        factor * 10.0**power: f"{factor * 10.0**power:g}" if low > 1e-3 else _power_of_ten(factor, power)
        for power in powers[:: math.ceil(len(powers) / (most + 2))]
        for factor in factors
    }
    return {value: text for value, text in ticks.items() if low * 0.999 <= value <= high * 1.001}


def _power_of_ten(factor: int, power: int) -> str:
    return f"{factor}×" * (factor > 1) + "10" + str(power).translate(_RAISED)


def _places(panel: Panel, across: dict[float, str], up: dict[float, str]) -> tuple[list[float], list[float]]:
    left, top, width, height = panel.box
    x, y = panel.x.share(np.array(list(across))), panel.y.share(np.array(list(up)))
    return (left + width * x).tolist(), (top + height * (1 - y)).tolist()


def _strokes(ends: list[tuple[float, float, float, float]], pen: Pen) -> Line:
    return Line(np.array([(*each, np.nan, np.nan) for each in ends]).reshape(-1, 2), pen)


def _grid(panel: Panel, across: dict[float, str], up: dict[float, str]) -> Line:
    (left, top, width, height), (xs, ys) = panel.box, _places(panel, across, up)
    return _strokes([(x, top, x, top + height) for x in xs] + [(left, y, left + width, y) for y in ys], _GRID)


def _furniture(panel: Panel, across: dict[float, str], up: dict[float, str]) -> Iterator[Mark]:
    (left, top, width, height), (xs, ys) = panel.box, _places(panel, across, up)
    right, bottom = left + width, top + height
    edge, out = (right, 1) if panel.ticks_right else (left, -1)

    def text(x: float, y: float, label: str) -> Text:
        return Text(np.array([[x, y]]), label, "middle")

    if across or up:
        ticks = _strokes(
            [(x, bottom, x, bottom + _TICK) for x in xs] + [(edge, y, edge + out * _TICK, y) for y in ys], _FRAME
        )
        frame = np.array([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
        yield Line(apart([frame, ticks.points]), _FRAME)
    for x, label in zip(xs, across.values(), strict=True):
        yield text(x, bottom + 0.14, label)._replace(size=_TICK_LETTERS)
    for y, label in zip(ys, up.values(), strict=True):
        yield text(edge + out * 0.08, y, label)._replace(anchor="start" if out > 0 else "end", size=_TICK_LETTERS)
    if panel.x.label:
        yield text(left + width / 2, bottom + 0.33, panel.x.label)
    if panel.y.label:
        room = 0.2 + max((text_width(label, _TICK_LETTERS) for label in up.values()), default=0)
        yield text(edge + out * room, top + height / 2, panel.y.label)._replace(upright=True)
    if panel.title:
        yield text(left, top - 0.11, panel.title)._replace(anchor="start")
