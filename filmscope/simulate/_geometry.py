"""From heights above a wall to pixels."""

import math
from abc import ABC, abstractmethod

import numpy as np

from filmscope.simulate._film import frame_numbers, thickness_px
from filmscope.simulate._scene import Scene
from filmscope.simulate._wall import secant, shake_px, side_of, toward_wall, wall_px


def apparent_px(scene: Scene, height: np.ndarray) -> np.ndarray:
    """How far from the wall a true height appears. The magnification falls from 1 + `stretch` at the wall to 1."""
    fade = scene.across_px / 4
    return height - scene.stretch * fade * np.expm1(-height / fade) if scene.stretch else height


def interface_px(scene: Scene, start: int = 0, stop: int | None = None, *, side: str | None = None) -> np.ndarray:
    """Where the interface is drawn, (time, x), with shake and stretch. For a ring, its radius."""
    side = side_of(scene, side)
    position = wall_px(scene, side) - toward_wall(side) * drawn_height(scene, start, stop, side)
    return position if side == "ring" else position + shake_px(scene, frame_numbers(scene, start, stop))[:, None]


def drawn_height(scene: Scene, start: int, stop: int | None, side: str) -> np.ndarray:
    """The film's height within each column, (time, x)."""
    return apparent_px(scene, thickness_px(scene, start, stop, side=side)) * secant(scene)


class View(ABC):
    """One wall as one frame shows it. Pictures are (across, along): transposed for left and right."""

    length_px: float  # of the wall
    room_px: float  # how far from the wall the gas reaches

    @abstractmethod
    def under(self, height: np.ndarray) -> np.ndarray:
        """The share of each pixel that is on the wall's side of `height`, (x,)."""

    @abstractmethod
    def heights(self) -> np.ndarray:
        """Each pixel's height above the wall."""

    @abstractmethod
    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values along the wall, (x,), in a form that broadcasts against the picture."""

    @abstractmethod
    def locate(self, x: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column of points."""


def view_of(scene: Scene, side: str, shift: float) -> View:
    return _Ring(scene, shift) if side == "ring" else _Flat(scene, side, shift)


class _Flat(View):
    def __init__(self, scene: Scene, side: str, shift: float) -> None:
        self._wall = wall_px(scene, side) + shift
        self._sign = toward_wall(side)
        self._rows = scene.across_px
        self.length_px = scene.along_px
        self.room_px = scene.across_px / len(scene.sides) - scene.margin_px

    def under(self, height: np.ndarray) -> np.ndarray:
        edge = self._wall - self._sign * height
        return share_below(edge, self._rows) if self._sign > 0 else share_below(self._rows - 1 - edge, self._rows)[::-1]

    def heights(self) -> np.ndarray:
        return self._sign * (self._wall.astype(np.float32) - np.arange(self._rows, dtype=np.float32)[:, None])

    def spread(self, values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)

    def locate(self, x: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.interp(x, np.arange(len(self._wall)), self._wall) - self._sign * height, x


class _Ring(View):
    def __init__(self, scene: Scene, shift: float) -> None:
        self._radius = float(wall_px(scene)[0])
        self._row = (scene.height - 1) / 2 + scene.centre_offset_px[1] + shift
        self._column = (scene.width - 1) / 2 + scene.centre_offset_px[0]
        down, right = np.arange(scene.height)[:, None] - self._row, np.arange(scene.width) - self._column
        self._heights = (self._radius - np.hypot(down, right)).astype(np.float32)
        degrees = np.degrees(np.arctan2(right, -down))
        self._degree = np.floor(degrees).astype(np.intp) % 360
        self._fraction = (degrees % 1).astype(np.float32)
        self.length_px = 2 * math.pi * self._radius
        self.room_px = self._radius

    def under(self, height: np.ndarray) -> np.ndarray:
        # A ramp one pixel wide: not each pixel's exact share, but right on average at every angle.
        return np.clip(self.spread(height) - self._heights + 0.5, 0, 1)

    def heights(self) -> np.ndarray:
        return self._heights

    def spread(self, values: np.ndarray) -> np.ndarray:
        values = values.astype(np.float32)
        return values[self._degree] + self._fraction * (np.roll(values, -1) - values)[self._degree]

    def locate(self, x: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        radius, angle = self._radius - height, np.radians(x)
        return self._row - radius * np.cos(angle), self._column + radius * np.sin(angle)


def share_below(edge: np.ndarray, rows: int) -> np.ndarray:
    """The exact share of each pixel, (rows, x), at higher rows than an edge that is straight within each column."""
    share = (np.arange(rows, dtype=np.float32)[:, None] > edge.astype(np.float32)).astype(np.float32)
    rise = np.maximum(np.abs(np.gradient(edge)), 1e-6)
    crossed = np.floor(edge - rise / 2 + 0.5) + np.arange(math.ceil(rise.max()) + 1)[:, None]
    crossed = np.clip(crossed, 0, rows - 1)
    depth = crossed + 0.5 - edge
    exact = (_ramp_integral(depth + rise / 2) - _ramp_integral(depth - rise / 2)) / rise
    np.put_along_axis(share, crossed.astype(np.intp), exact, axis=0)
    return share


def _ramp_integral(depth: np.ndarray) -> np.ndarray:
    """The integral of clip(depth, 0, 1)."""
    return np.clip(depth, 0, 1) ** 2 / 2 + np.maximum(depth - 1, 0)
