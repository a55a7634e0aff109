"""From a recording's frames to strips: pictures of integers with the wall at the bottom."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Region = tuple[int, int, int, int]
SIDES = ("bottom", "top", "left", "right")
OPPOSITE = {"bottom": "top", "top": "bottom", "left": "right", "right": "left"}
_TOP_LEVEL = 65535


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
        return replace(self, grey=(low - span / 2, _TOP_LEVEL / (2.5 * span)))

    def strips(self, frames: np.ndarray, first_row: int = 0, rows: tuple[int, int] | None = None) -> np.ndarray:
        """Strip `rows` (all, by default) of `frames`, which begin at the frame's row `first_row`."""
        top, bottom = rows or (0, self.depth)
        (x0, _, x1, _), near, far = self.roi, self.binning * top, self.binning * bottom
        start, end = self.frame_rows(top, bottom)
        left, right = {"right": (x0 + near, x0 + far), "left": (x1 - far, x1 - near)}.get(self.side, (x0, x1))
        cut = frames[:, start - first_row : end - first_row, left:right]
        if self.grey is None and not self.upright:
            return np.ascontiguousarray(cut[:, ::-1] if self.side == "top" else cut)
        out = np.empty((len(cut), bottom - top, self.pixels.size), cut.dtype if self.grey is None else np.uint16)
        for picture, strip in zip(cut, out, strict=True):
            strip[...] = self._process(picture, top, bottom)
        return out

    def _process(self, picture: np.ndarray, top: int, bottom: int) -> np.ndarray:
        cv2 = opencv()
        if picture.dtype not in (np.uint8, np.uint16):
            picture = np.nan_to_num(picture.astype(np.float32), copy=False, posinf=0, neginf=0)
        if self.gamma != 1:
            picture = _linear(picture, self.gamma, self.black)
        if self.rays is not None:
            rays = self.rays[:, self.binning * top : self.binning * bottom]
            x, y = rays[0] - self.roi[0], rays[1] - self.roi[1]
            picture = cv2.remap(picture.astype(np.float32), x, y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        if self.upright:
            picture = cv2.transpose(picture)
        if self.side in ("top", "left"):
            picture = picture[::-1]
        if self.grey is None:
            return picture
        strip = picture.astype(np.float32)
        if self.binning > 1:
            strip = strip.reshape(bottom - top, self.binning, -1).mean(axis=1)
        strip -= np.float32(self.grey[0])
        strip *= np.float32(self.grey[1])
        if self.marks is not None:
            strip -= self.marks.offset[top:bottom]
            strip *= self.marks.gain[top:bottom]
        if self.smoothing:
            size = 2 * int(3 * self.smoothing + 0.5) + 1
            strip = cv2.GaussianBlur(strip, (size, 1), self.smoothing, borderType=cv2.BORDER_REFLECT)
        return np.clip(np.rint(strip, out=strip), 0, _TOP_LEVEL, out=strip)


def _linear(picture: np.ndarray, gamma: float, black: float) -> np.ndarray:
    levels = np.arange(256) if picture.dtype == np.uint8 else picture
    light = np.maximum(levels.astype(np.float32) - np.float32(black), 0) ** np.float32(gamma)
    return np.asarray(opencv().LUT(picture, light) if picture.dtype == np.uint8 else light)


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
