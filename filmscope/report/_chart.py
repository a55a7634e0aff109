"""A chart as plain data: panels of marks, with their axes and keys.

A report draws a dozen for each recording, and matplotlib takes longer to lay one out than filmscope takes to measure
the recording. So they are laid out here, and `_svg` or `_figures` has only to paint the marks.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from filmscope._gaps import runs

# Okabe and Ito's colours, which colour-blind readers can tell apart.
ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE = "#0072B2", "#D55E00", "#CC79A7"

DASHED, DOTTED, DASH_DOT = (5.0, 3.0), (1.0, 1.7), (6.0, 1.6, 1.0, 1.6)  # on and off, in line widths


@dataclass(frozen=True)
class Pen:
    """Sizes are in points. With no `width` there are only markers."""

    colour: str
    width: float = 0.0
    dashes: tuple[float, ...] = ()
    marker: str = ""  # a key of `_layout.MARKERS`
    size: float = 4.0
    rim: bool = False  # a dark outline, for what crosses both black and white
    opacity: float = 1.0


class Line(NamedTuple):
    """NaN breaks it."""

    points: np.ndarray  # (n, 2)
    pen: Pen
    label: str = ""


class Area(NamedTuple):
    """Polygons, with a row of NaN between one and the next."""

    points: np.ndarray
    pen: Pen
    label: str = ""


class Picture(NamedTuple):
    points: np.ndarray  # the outer corners of its first and last pixels
    pixels: np.ndarray  # uint8: (rows, columns) of grey, or (rows, columns, 3) of red, green and blue
    label: str = ""


class Text(NamedTuple):
    """The point is at half the letters' height."""

    points: np.ndarray  # (1, 2)
    label: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = 9.0
    colour: str = "#000000"
    bold: bool = False
    upright: bool = False  # read from the bottom up


Mark = Line | Area | Picture | Text


class Box(NamedTuple):
    """In inches from the top left corner."""

    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True)
class Axis:
    """It runs from `start`, at the left or the bottom, to `end`."""

    start: float
    end: float
    label: str = ""
    scale: Literal["linear", "whole", "log", "bare"] = "linear"  # "whole" has ticks at whole numbers, and "bare" none

    def share(self, values: np.ndarray) -> np.ndarray:
        """How far along it each value lies."""
        if self.scale != "log":
            return (values - self.start) / (self.end - self.start)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(np.where(values > 0, values, np.nan) / self.start) / math.log(self.end / self.start)


@dataclass
class Panel:
    """Its marks are in the axes' units."""

    box: Box
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    title: str = ""
    grid: bool = False
    ticks_right: bool = False

    def inches(self, points: np.ndarray) -> np.ndarray:
        left, top, width, height = self.box
        across, up = self.x.share(points[:, 0]), self.y.share(points[:, 1])
        return np.column_stack([left + width * across, top + height * (1 - up)])

    @property
    def units_per_inch(self) -> np.ndarray:
        return np.abs([self.x.end - self.x.start, self.y.end - self.y.start]) / self.box[2:]


@dataclass
class Chart:
    """Its own marks are in inches, and lie over the panels."""

    width: float
    height: float
    panels: list[Panel] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)


def pairs(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(np.atleast_1d(x), y)).astype(float)


def apart(parts: list[np.ndarray]) -> np.ndarray:
    """Several lines or polygons as one mark's points."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([each for part in parts for each in (gap, part)][1:] or [gap])


def pieces(points: np.ndarray) -> list[np.ndarray]:
    return [points[start:end] for start, end in runs(np.isfinite(points).all(axis=1))]


def axis_over(values: ArrayLike, label: str, *, margin: float = 0.05, from_zero: bool = False) -> Axis:
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    low = min(low, 0) if from_zero else low
    room = margin * (high - low) if high > low else 0.05 * abs(high) or 1
    return Axis(float(low if from_zero and not low else low - room), float(high + room), label)
