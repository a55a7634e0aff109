"""Frames and the steps that make strips of them, as the kernels take them. Arrays are (frames, rows, columns)."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from filmscope.recordings import InFile
from filmscope_kernels.packing import GROUP, Packing
from filmscope_kernels.pixels import Windows
from filmscope_kernels.strips import STOREY, UNIT_WEIGHT, Cut, Rays, cut_strips

TOP_LEVEL = 65535
Grey = tuple[float, float]  # (zero, gain): a strip's level is (light - zero) * gain
PHASES = 32  # of a pixel, to which a ray's samples are placed
_SHARPNESS = -0.75  # of Keys' cubic kernel; it blurs less than his -0.5
_NO_MARKS = np.empty((0, 0), np.float32)
_NO_RAYS = Rays(np.empty(0, np.uint32), np.empty(0, np.uint16), np.empty(0, np.uint32), np.empty((0, 0), np.int16))


class Unread(Exception):
    """A kernel could not read the frames from their file. The recording's own reader will say why."""


@dataclass(frozen=True)
class Cutting:
    """Some frames, and how their strips are cut."""

    windows: Windows
    cut: Cut

    @classmethod
    def of(cls, strips: np.ndarray) -> "Cutting":
        """Of strips that are made already."""
        _, depth, width = strips.shape
        return cls(windows_of(strips, range(depth), range(width)), plain_cut(depth, width))

    def strips(self, times: slice = slice(None)) -> np.ndarray:
        windows = self.windows._replace(files=self.windows.files[times], offsets=self.windows.offsets[times])
        out = np.empty((windows.offsets.size, self.cut.depth, self.cut.width), np.uint16)
        if not cut_strips(windows, self.cut, out):
            raise Unread
        return out


def plain_cut(depth: int, width: int) -> Cut:
    return Cut(depth, width, 0, 0, _NO_RAYS, 1, 0.0, 1.0, _NO_MARKS, _NO_MARKS, np.empty(0, np.int64))


def windows_of(frames: np.ndarray | InFile, rows: range, columns: range) -> Windows:
    """Frames in memory have 8 or 16 bits. `rows` may run backward."""
    count, height, width = frames.shape
    ends = (rows[0], height), (rows[-1], height), (columns[0], width), (columns[-1], width)
    if not all(0 <= end < length for end, length in ends):
        raise IndexError("the strip lies outside the frames")  # the kernel does not look
    if isinstance(frames, InFile):
        memory, (files, offsets, stride, _, packing) = np.empty(0, np.uint8), frames
    else:  # of one kind, since each kind of array is compiled for anew
        memory = np.require(frames, requirements=["C", "A", "W"]).reshape(-1).view(np.uint8)
        stride, packing = width * frames.itemsize, Packing(8 * frames.itemsize)
        files, offsets = np.full(count, -1, np.int64), height * stride * np.arange(count, dtype=np.int64)
    skip = columns.start % GROUP if packing.bits % 8 else 0
    corner = rows.start * stride + (columns.start - skip) * packing.bits // 8
    return Windows(memory, files, offsets + corner, rows.step * stride, packing, skip, len(rows), len(columns))


def as_levels(frames: np.ndarray, gamma: float, black: float, grey: Grey) -> np.ndarray:
    """Any frames as 16-bit levels that are linear in the light, which is (level - black) ^ gamma."""
    if frames.dtype in (np.uint8, np.uint16):
        return _level_table(np.iinfo(frames.dtype).max + 1, gamma, black, grey).take(frames)
    light = np.nan_to_num(frames.astype(np.float32), copy=False, posinf=0, neginf=0)
    if gamma != 1:
        light = np.maximum(light - np.float32(black), 0) ** np.float32(gamma)
    light -= np.float32(grey[0])
    light *= np.float32(grey[1])
    return np.clip(np.rint(light, out=light), 0, TOP_LEVEL, out=light).astype(np.uint16)


@functools.lru_cache(maxsize=8)
def _level_table(size: int, gamma: float, black: float, grey: Grey) -> np.ndarray:
    return as_levels(np.arange(size), gamma, black, grey)


def rays_through(points: np.ndarray, height: int, width: int, binning: int) -> Rays:
    """`points` are (x or y, rows, columns). Those within a pixel of the window's edge, or beyond, are moved in."""
    if min(height, width) < 4:
        raise IndexError("the rays lie outside the frames")  # the kernel does not look
    last = (np.array([width, height])[:, None, None] - 2) * PHASES - 1
    steps = np.clip(np.rint(np.nan_to_num(points) * PHASES), PHASES, last).astype(np.int64)
    (x, y), phases = np.divmod(steps.reshape(2, -1), PHASES)
    corners = ((y - 1) * width + x - 1).astype(np.uint32)
    storeys = np.arange(corners.size) // (STOREY * binning * points.shape[2])
    order = np.argsort(storeys * (height * width) + corners).astype(np.uint32)
    return Rays(corners[order], (phases[1] * PHASES + phases[0]).astype(np.uint16)[order], order, _cubic_weights())


@functools.cache
def _cubic_weights() -> np.ndarray:
    """Keys (1981), equation 4, for each phase down and each across."""
    s, a = np.abs(np.arange(PHASES)[:, None] / PHASES - np.arange(-1, 3)), _SHARPNESS
    one_way = np.where(s < 1, ((a + 2) * s - (a + 3)) * s * s + 1, a * (((s - 5) * s + 8) * s - 4))
    weights = np.rint(UNIT_WEIGHT * np.einsum("yi,xj->yxij", one_way, one_way).reshape(-1, 16)).astype(np.int16)
    weights[np.arange(len(weights)), weights.argmax(axis=1)] += UNIT_WEIGHT - weights.sum(axis=1)
    return weights


def smoothing_gaps(deviation: float) -> np.ndarray:
    """Weights of 1/4, 1/2 and 1/4, d apart, have a variance of d²/2. A few in turn are close to a Gaussian."""
    gaps, left = [0], 2 * deviation**2
    while left > max(0.2 * deviation**2, 0.45):  # the deviation is met to a tenth
        gaps.append(min(max(gaps) + 1, round(math.sqrt(left))))
        left -= gaps[-1] ** 2
    return np.array(gaps[1:], np.int64)
