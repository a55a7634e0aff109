"""The steps from frames to strips, each ready for its kernel. All arrays are (frames, rows, columns)."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from filmscope_kernels import strips as kernels

TOP_LEVEL = 65535
Grey = tuple[float, float]  # (zero, gain): a strip's level is (light - zero) * gain
_SHARPNESS = -0.75  # of Keys' cubic kernel; it blurs less than his -0.5
_NO_MARKS = (np.empty((0, 0), np.float32),) * 2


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


def transposed(frames: np.ndarray, rows: range, columns: range, mirrored: bool) -> np.ndarray:
    if not (0 <= rows.start <= rows.stop <= frames.shape[1] and 0 <= columns.start <= columns.stop <= frames.shape[2]):
        raise IndexError("the strip lies outside the frames")  # the kernel does not look
    out = np.empty((len(frames), len(columns), len(rows)), frames.dtype)
    kernels.transpose(_plain(frames), rows.start, columns.start, mirrored, out)
    return out


@dataclass(frozen=True)
class Sampling:
    """Where cubic interpolation takes each strip pixel from, in frames of one size."""

    size: tuple[int, int]  # their height and width
    corners: np.ndarray  # (columns, rows)
    phases: np.ndarray  # (columns, rows, 2)


def sampling(points: np.ndarray, height: int, width: int) -> Sampling:
    """`points` are (x or y, rows, columns). Those within a pixel of the frame's edge, or beyond, are moved in."""
    last = (np.array([width, height])[:, None, None] - 2) * kernels.PHASES - 1
    steps = np.clip(np.rint(np.nan_to_num(points) * kernels.PHASES), kernels.PHASES, last).astype(np.int64)
    (x, y), phases = np.divmod(steps.swapaxes(1, 2), kernels.PHASES)
    corners = np.ascontiguousarray((y - 1) * width + x - 1, np.int32)
    return Sampling((height, width), corners, np.ascontiguousarray(np.moveaxis(phases, 0, -1), np.uint8))


def unrolled(frames: np.ndarray, places: Sampling, rows: slice, grey: Grey) -> np.ndarray:
    if frames.shape[1:] != places.size or min(places.size) < 4:
        raise IndexError("the rays lie outside the frames")  # the kernel does not look
    rays, wanted = len(places.corners), range(places.corners.shape[1])[rows]
    room, out = np.empty((len(wanted), rays), np.float32), np.empty((len(frames), len(wanted), rays), np.uint16)
    kernels.unroll(_plain(frames), places.corners, places.phases, wanted.start, _cubic_weights(), *grey, room, out)
    return out


@functools.cache
def _cubic_weights() -> np.ndarray:
    """Keys (1981), equation 4."""
    s, a = np.abs(np.arange(kernels.PHASES)[:, None] / kernels.PHASES - np.arange(-1, 3)), _SHARPNESS
    return np.where(s < 1, ((a + 2) * s - (a + 3)) * s * s + 1, a * (((s - 5) * s + 8) * s - 4)).astype(np.float32)


def conditioned(
    strips: np.ndarray, binning: int, grey: Grey, marks: tuple[np.ndarray, np.ndarray] | None, smoothing: float
) -> np.ndarray:
    """Binned, levelled, cleared of `marks` (each pixel's offset and gain) and smoothed along the wall."""
    out = np.empty((len(strips), strips.shape[1] // binning, strips.shape[2]), np.uint16)
    gaps, width = _gaps(smoothing), strips.shape[2]
    room = np.empty((2, width + 2 * gaps.max(initial=0)), np.uint16), np.empty(width, np.float32)
    kernels.condition(_plain(strips), *grey, marks or _NO_MARKS, gaps, *room, out)
    return out


def _gaps(deviation: float) -> np.ndarray:
    """Weights of 1/4, 1/2 and 1/4, d apart, have a variance of d²/2. A few in turn are close to a Gaussian."""
    gaps, left = [0], 2 * deviation**2
    while left > max(0.2 * deviation**2, 0.45):  # the deviation is met to a tenth
        gaps.append(min(max(gaps) + 1, round(math.sqrt(left))))
        left -= gaps[-1] ** 2
    return np.array(gaps[1:], np.int64)


def _plain(frames: np.ndarray) -> np.ndarray:
    """Of one kind for each type of pixel, since each kind of array is compiled for anew."""
    view = np.ascontiguousarray(frames).view()
    view.flags.writeable = False
    return view
