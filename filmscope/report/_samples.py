"""A result's "samples" group as arrays, and the parts of its frames that are worth showing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from filmscope._tree import Group, Variable

_OUTWARD = {"bottom": (0, 1), "top": (0, -1), "left": (-1, 0), "right": (1, 0)}
_LEAST_CLOSE_UP, _MOST_CLOSE_UP = 32, 80  # pixels


class Window(NamedTuple):
    """In pixels of the whole frame. The ends are excluded."""

    x0: int
    y0: int
    x1: int
    y1: int

    @property
    def width(self) -> int:
        return self.x1 - self.x0

    @property
    def height(self) -> int:
        return self.y1 - self.y0


@dataclass(frozen=True)
class Outline:
    """One film in each frame. Points are (frame, pixel, 2): x and y."""

    side: str
    pixel: np.ndarray
    wall: np.ndarray
    interface: np.ndarray  # NaN where it is missing
    flag: np.ndarray
    meanings: dict[int, str]

    @property
    def outward(self) -> np.ndarray:
        """Unit vectors from the film into the wall."""
        if self.side in _OUTWARD:
            return np.broadcast_to(_OUTWARD[self.side], self.wall.shape)
        radial = self.wall - self.wall.mean(axis=1, keepdims=True)
        return radial / np.linalg.norm(radial, axis=2, keepdims=True)

    @property
    def height(self) -> np.ndarray:
        return np.linalg.norm(self.interface - self.wall, axis=2)

    @property
    def tallest(self) -> float:
        return float(np.nan_to_num(self.height).max())


@dataclass(frozen=True)
class Samples:
    frame: np.ndarray
    row: np.ndarray
    column: np.ndarray
    image: np.ndarray
    outlines: tuple[Outline, ...]

    @property
    def whole(self) -> Window:
        return Window(int(self.column[0]), int(self.row[0]), int(self.column[-1]) + 1, int(self.row[-1]) + 1)

    def cut(self, window: Window, most: int) -> tuple[np.ndarray, tuple[float, float, float, float]]:
        """Every frame's part in the window, thinned to about `most` pixels a side, and its extent for `imshow`."""
        parts, edges = [], []
        for places, start, end in ((self.column, window.x0, window.x1), (self.row, window.y0, window.y1)):
            first, last = max(int(np.searchsorted(places, start, "right")) - 1, 0), int(np.searchsorted(places, end))
            stride = math.ceil((last - first) / most)
            parts.append(slice(first, last, stride))
            half = stride * (places[1] - places[0] if places.size > 1 else 1) / 2
            edges.append((places[first] - half, places[parts[-1]][-1] + half))
        (left, right), (top, bottom) = edges
        return self.image[:, parts[1], parts[0]], (left, right, bottom, top)

    def levels(self, window: Window) -> tuple[float, float]:
        """Black and white for this part of every frame, so that dim frames show and hot pixels do not count."""
        values = self.cut(window, 400)[0].astype(np.float64)
        values = values[np.isfinite(values)]
        if not values.size:
            return 0.0, 1.0
        low, high = np.percentile(values, [0.2, 99.8])
        if low == high:
            low, high = values.min(), values.max()
        return float(low), float(high if high > low else low + 1)


def read_samples(group: Group) -> Samples:
    frame, row, column, image = (group.variables[name].read() for name in ("frame", "row", "column", "image"))
    return Samples(frame, row, column, image, tuple(_outline(side, film) for side, film in group.groups.items()))


def flag_meanings(flag: Variable) -> dict[int, str]:
    return dict(zip(map(int, flag.attrs["flag_values"]), flag.attrs["flag_meanings"].split(), strict=True))


def _outline(side: str, group: Group) -> Outline:
    wall, interface = (
        np.stack([group.variables[f"{name}_{axis}"].read() for axis in "xy"], axis=2) for name in ("wall", "interface")
    )
    interface[np.isnan(interface).any(axis=2)] = np.nan  # a missing sample keeps its place along the wall
    flag = group.variables["flag"]
    return Outline(side, group.variables["pixel"].read(), wall, interface, flag.read(), flag_meanings(flag))


def film_window(samples: Samples, region: Window) -> Window:
    """The part of the region that holds the films, with room to see an edge that was passed over."""
    if not samples.outlines:
        return region
    points = np.concatenate([part.reshape(-1, 2) for film in samples.outlines for part in (film.wall, film.interface)])
    margin = 16 + max(film.tallest for film in samples.outlines) / 2
    low, high = np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin
    start, end = np.array(region[:2]), np.array(region[2:])
    low, high = np.clip(low, start, end - 1).astype(int), np.clip(high, start + 1, end).astype(int)
    # A trim that gains little would only cost the reader the region's own edges.
    little = high - low > 0.6 * (end - start)
    return Window(*np.where(little, start, low).tolist(), *np.where(little, end, high).tolist())


def close_up(samples: Samples, film: Outline, index: int) -> Window:
    """A square on the interface: where the flags are densest, or else at the highest crest."""
    whole, height = samples.whole, np.nan_to_num(film.height[index])
    reach = np.hanning(min(_LEAST_CLOSE_UP, height.size))
    trouble = np.convolve((film.flag[index] != 0) + 3.0 * np.isnan(film.height[index]), reach, "same")
    # Half in trouble shows more than wholly so: the reader sees where the interface is lost.
    lost = np.convolve(np.isnan(film.height[index]), reach / reach.sum(), "same")
    at = int(np.argmax(np.round(trouble * (lost < 0.5)) + height / (height.max() + 1)))
    local = height[at] or height[max(at - reach.size, 0) : at + reach.size].max()
    size = int(np.clip(1.8 * local, _LEAST_CLOSE_UP, _MOST_CLOSE_UP))
    centre = film.wall[index, at] - film.outward[index, at] * (local / 2 if local < 0.8 * size else local)
    width, tall = min(size, whole.width), min(size, whole.height)
    x0 = int(np.clip(centre[0] - width / 2, whole.x0, whole.x1 - width))
    y0 = int(np.clip(centre[1] - tall / 2, whole.y0, whole.y1 - tall))
    return Window(x0, y0, x0 + width, y0 + tall)
