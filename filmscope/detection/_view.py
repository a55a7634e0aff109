"""From a recording's frames to strips: pictures of integers with the wall at the bottom."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from filmscope.detection import _strips
from filmscope.recordings import InFile
from filmscope_kernels.strips import Rays

Region = tuple[int, int, int, int]
SIDES = ("bottom", "top", "left", "right")
OPPOSITE = {"bottom": "top", "top": "bottom", "left": "right", "right": "left"}
_AS_THEY_ARE = (0.0, 1.0)


@dataclass(frozen=True)
class Marks:
    """Things that do not move: a strip is cleared of them by `(strip - offset) * gain`."""

    offset: np.ndarray
    gain: np.ndarray
    doubt: np.ndarray  # the factor on the uncertainty of an edge at each pixel: 0 off the marks


@dataclass(frozen=True)
class View:
    """How one wall's strips are cut. A strip's row 0 is the region's edge farthest from the wall."""

    side: str
    roi: Region
    grey: tuple[float, float] | None = None  # (zero, gain) that bring the levels to 16 bits; None leaves them be
    smoothing: float = 0.0  # along the wall: a Gaussian's deviation, in columns
    binning: int = 1  # so many of the frame's rows make one of the strip's
    gamma: float = 1.0  # light = (level - black) ^ gamma
    black: float = 0.0
    marks: Marks | None = None
    rays: np.ndarray | None = None  # of a ring: (2, rows, 360), x and y in the frame of each strip pixel

    @property
    def upright(self) -> bool:
        """Whether the wall runs down the picture."""
        return self.side in ("left", "right")

    @property
    def depth(self) -> int:
        x0, y0, x1, y1 = self.roi
        rows = int(self.rays.shape[1]) if self.rays is not None else x1 - x0 if self.upright else y1 - y0
        return rows // self.binning

    @property
    def pixels(self) -> np.ndarray:
        """The frame's column (or row, or the angle in degrees) of each strip column."""
        x0, y0, x1, y1 = self.roi
        return np.arange(360) if self.side == "ring" else np.arange(y0, y1) if self.upright else np.arange(x0, x1)

    def across(self, rows: Any) -> Any:
        """The frame's row (or column, or the radius) of strip rows."""
        x0, y0, x1, y1 = self.roi
        origin = {"bottom": y0, "top": y1 - 1, "right": x0, "left": x1 - 1, "ring": 0}[self.side]
        rows = self.binning * rows + (self.binning - 1) / 2
        return origin - rows if self.side in ("top", "left") else origin + rows

    def rows_of(self, across: Any) -> Any:
        """The inverse of `across`."""
        return (across - self.across(0)) / (self.across(1) - self.across(0))

    def points(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y in the frame of one row in each column; `rows` is (..., columns), and NaN stays NaN."""
        if self.rays is None:
            along = np.broadcast_to(self.pixels, np.shape(rows)).astype(float)
            return (self.across(rows), along) if self.upright else (along, self.across(rows))
        rows = self.across(rows)
        inner = np.clip(np.nan_to_num(rows).astype(int), 0, self.rays.shape[1] - 2)
        start, end = self.rays[:, inner, self.pixels], self.rays[:, inner + 1, self.pixels]
        x, y = start + (rows - inner) * (end - start)
        return x, y

    def outside(self, rows: np.ndarray) -> np.ndarray:
        """The columns in which `rows` are beyond the region."""
        x, y = self.points(rows)
        x0, y0, x1, y1 = self.roi
        return np.asarray((x < x0) | (x > x1 - 1) | (y < y0) | (y > y1 - 1))

    def frame_rows(self, top: int, bottom: int) -> tuple[int, int]:
        """The frame's rows that strip rows `top` to `bottom` come from."""
        _, y0, _, y1 = self.roi
        top, bottom = self.binning * top, self.binning * bottom
        return {"bottom": (y0 + top, y0 + bottom), "top": (y1 - bottom, y1 - top)}.get(self.side, (y0, y1))

    @property
    def gain(self) -> float:
        return 1.0 if self.grey is None else self.grey[1]

    def level(self, value: float) -> float:
        """A frame's grey level as it is in the strips."""
        return value if self.grey is None else (self._light(value) - self.grey[0]) * self.grey[1]

    def _light(self, value: float) -> float:
        return value if self.gamma == 1 else float(max(value - self.black, 0) ** self.gamma)

    def with_headroom(self, frames: np.ndarray) -> "View":
        """This view with levels spread over 16 bits, so that processing loses nothing to rounding."""
        if self.grey is not None:
            return self
        x0, y0, x1, y1 = self.roi
        region = frames[:, y0:y1, x0:x1]
        low, high = float(region.min()), float(region.max())
        if not np.isfinite(low + high):
            finite = region[np.isfinite(region)]
            low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        low, high = self._light(low), self._light(high)
        span = high - low or 1.0
        zero, gain = low - span / 2, _strips.TOP_LEVEL / (2.5 * span)
        if frames.dtype.kind == "u" and self.gamma == 1 and gain > 1:
            zero, gain = float(math.floor(zero)), float(math.floor(gain))  # whole numbers are quicker
        return replace(self, grey=(zero, gain))

    def strips(self, frames: np.ndarray) -> np.ndarray:
        """Of whole frames."""
        whole = self.side == "bottom" and self.roi == (0, 0, *frames.shape[:0:-1]) and frames.dtype == np.uint16
        as_they_are = self.grey is None and self.marks is None and self.binning == 1 and not self.smoothing
        return frames if whole and as_they_are else self.cutting(frames).strips()

    def cutting(
        self, frames: np.ndarray | InFile, first_row: int = 0, rows: tuple[int, int] | None = None, spare: int = 0
    ) -> _strips.Cutting:
        """For strip `rows` (all, by default) of `frames`, which begin at the frame's row `first_row`.

        The top `spare` of those are seldom needed. Frames that are still in their file must be linear in the light.
        """
        top, bottom = rows or (0, self.depth)
        (x0, _, x1, _), near, far = self.roi, self.binning * top, self.binning * bottom
        start, end = (row - first_row for row in self.frame_rows(top, bottom))
        left, right = {"right": (x0 + near, x0 + far), "left": (x1 - far, x1 - near)}.get(self.side, (x0, x1))
        zero, gain = self.grey or _AS_THEY_ARE
        if isinstance(frames, np.ndarray) and (frames.dtype not in (np.uint8, np.uint16) or self.gamma != 1):
            frames = _strips.as_levels(frames[:, start:end, left:right], self.gamma, self.black, (zero, gain))
            start, end, left, right, (zero, gain) = 0, end - start, 0, right - left, _AS_THEY_ARE
        turn, gaps = {"right": 1, "left": -1}.get(self.side, 0), _strips.smoothing_gaps(self.smoothing)
        cut = _strips.plain_cut(int(bottom - top), self.pixels.size)._replace(
            spare=spare, turn=turn, binning=int(self.binning), zero=float(zero), gain=float(gain), gaps=gaps
        )
        if self.rays is not None:
            cut = cut._replace(rays=self._rays_between(near, far))
        if self.marks:
            cut = cut._replace(mark_offset=self.marks.offset[top:bottom], mark_gain=self.marks.gain[top:bottom])
        down = range(start, end)[:: -1 if self.side == "top" else 1]
        return _strips.Cutting(_strips.windows_of(frames, down, range(left, right)), cut)

    def _rays_between(self, near: int, far: int) -> Rays:
        assert self.rays is not None
        if (near, far) not in self._known_rays:
            x0, y0, x1, y1 = self.roi
            points = self.rays[:, near:far] - np.array([x0, y0])[:, None, None]
            self._known_rays[near, far] = _strips.rays_through(points, y1 - y0, x1 - x0, self.binning)
        return self._known_rays[near, far]

    @cached_property
    def _known_rays(self) -> dict[tuple[int, int], Rays]:
        return {}


def turned(frames: np.ndarray, side: str, roi: Region) -> np.ndarray:
    """The region of `frames` with that side's wall at the bottom, without a copy."""
    x0, y0, x1, y1 = roi
    region = frames[:, y0:y1, x0:x1]
    region = region.swapaxes(1, 2) if side in ("left", "right") else region
    return region[:, ::-1] if side in ("top", "left") else region


def view_of(frames: np.ndarray, side: str, roi: Region, gamma: float = 1.0, black: float = 0.0) -> View:
    """The plainest view that gives the kernels integers that they can take."""
    view = View(side, roi, gamma=gamma, black=black)
    plain = frames.dtype in (np.uint8, np.uint16) and side != "ring" and gamma == 1
    return view if plain else view.with_headroom(frames)


def opencv() -> Any:
    import cv2

    # Dask's workers are the parallelism; OpenCV would size a pool of its own from the whole node.
    if cv2.getNumThreads() > 1:
        cv2.setNumThreads(1)
    return cv2
