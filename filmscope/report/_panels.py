"""The kinds of chart that a film's figures are made of."""

from collections.abc import Sequence

import cv2
import numpy as np

from filmscope._gaps import runs
from filmscope.report._chart import (
    BLUE,
    SKY,
    Area,
    Axis,
    Box,
    Chart,
    Line,
    Mark,
    Panel,
    Pen,
    Picture,
    apart,
    pairs,
)
from filmscope.report._layout import KEY_LINE, key

WIDE, HALF = 10.0, 5.0  # inches
CURVE = Pen(BLUE, 0.9)
_LEFT, _TOP, _BOTTOM = 0.75, 0.3, 0.5
_BAR = 1.0  # room for a colour bar


def plain_chart(x: Axis, y: Axis, marks: Sequence[Mark], width: float = HALF, height: float = 3.0) -> Chart:
    """One panel, under a key to the marks that have labels. A wide one lines up with the maps."""
    box = Box(_LEFT, _TOP, width - _LEFT - (_BAR if width == WIDE else 0.2), height - _TOP - _BOTTOM)
    return Chart(width, height, [Panel(box, x, y, list(marks), grid=True)], key_above(box, marks))


def key_above(box: Box, marks: Sequence[Mark], columns: int = 0) -> list[Mark]:
    entries = [mark for mark in marks if isinstance(mark, Line | Area) and mark.label]
    return key(entries, box.left, box.top - KEY_LINE * (len(entries) if columns == 1 else 1) - 0.02, columns)


def map_chart(
    x: Axis, y: Axis, values: np.ndarray, bar: Axis, marks: Sequence[Mark] = (), width: float = WIDE
) -> Chart:
    """`values`, (y, x), fill the axes in the colours of `bar`, under the marks. NaN is white."""
    corners = pairs([x.start, x.end], [y.start, y.end])
    top = _TOP if width == WIDE else _TOP + KEY_LINE
    box = Box(_LEFT, top, width - _LEFT - _BAR, 3.3 - top - _BOTTOM)
    ramp = Picture(pairs([0, 1], [bar.start, bar.end]), _colours(np.linspace(0, 1, 64)[:, None]))
    panels = [
        Panel(box, x, y, [Picture(corners, _colours(bar.share(values))), *marks]),
        Panel(
            box._replace(left=box.left + box.width + 0.1, width=0.15),
            Axis(0, 1, scale="bare"),
            bar,
            [ramp],
            ticks_right=True,
        ),
    ]
    return Chart(width, 3.3, panels, key_above(box, marks, columns=int(width != WIDE)))


def _colours(shares: np.ndarray) -> np.ndarray:
    missing = np.isnan(shares)
    levels = np.ascontiguousarray(np.where(missing, 0, shares).clip(0, 1) * 255 + 0.5, np.uint8)
    colours = cv2.applyColorMap(levels, cv2.COLORMAP_VIRIDIS)[..., ::-1]
    colours[missing] = 255
    return colours


def edges(centres: np.ndarray) -> np.ndarray:
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def even_cells(centres: np.ndarray, label: str, most: int) -> tuple[Axis, np.ndarray]:
    """An axis over cells that may be uneven, and which cell each of at most `most` even steps along it falls in."""
    bounds = edges(centres)
    count = min(round((bounds[-1] - bounds[0]) / np.diff(bounds).min()), most)
    middles = bounds[0] + (np.arange(count) + 0.5) * (bounds[-1] - bounds[0]) / count
    return Axis(bounds[0], bounds[-1], label), np.searchsorted(bounds, middles) - 1


def band(x: np.ndarray, y: np.ndarray, half: np.ndarray, line_label: str, band_label: str) -> tuple[Area, Line]:
    low, high = pairs(x, np.maximum(y - half, 0)), pairs(x, y + half)
    outlines = [np.vstack([low[a:b], high[a:b][::-1]]) for a, b in runs(np.isfinite(y + half))]
    return Area(apart(outlines), Pen(SKY, opacity=0.5), band_label), Line(pairs(x, y), CURVE, line_label)


def histogram(bounds: np.ndarray, heights: np.ndarray) -> Area:
    return Area(pairs(np.repeat(bounds, 2), np.pad(np.repeat(heights, 2), 1)), Pen(SKY))


def rule(x: float, y: Axis, dashes: tuple[float, ...], label: str) -> Line:
    """An upright line across the panel."""
    return Line(pairs(x, [y.start, y.end]), Pen("#000000", 1, dashes), label)
