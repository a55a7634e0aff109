"""Frames to heights above the wall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filmscope.detection._survey import Film
from filmscope.recordings import Recording
from filmscope_kernels import flags
from filmscope_kernels.interface import detect

# Read at a time: enough to spread the cost of calling a kernel, and little enough to stay in the processor's cache.
_BATCH_BYTES = 2_000_000
_CACHE_LINE = 64
_U_MARK = 0.15  # rows, for what is left of a mark
_NO_EDGES = np.empty((0, 0, 0), np.float32)


@dataclass(frozen=True)
class Heights:
    """One film's findings, in strip rows. The first axis is time."""

    height: np.ndarray
    u: np.ndarray  # its noise
    flag: np.ndarray
    motion: np.ndarray  # of the wall, in the model's two modes; NaN where it was lost


def _empty(frames: int, width: int) -> Heights:
    height, u = np.empty((2, frames, width), np.float32)
    return Heights(height, u, np.empty((frames, width), np.uint8), np.zeros((frames, 2), np.float32))


def measure_frames(recording: Recording, films: Sequence[Film], start: int, stop: int, channel: str) -> list[Heights]:
    """Measure every film in one pass. A frame's numbers owe nothing to the frames that it is read with."""
    count = stop - start
    results = [_empty(count, film.wall.rows.size) for film in films]
    # Going back for a whole frame would cost a compressed video a seek, and save it no decoding.
    spans = (
        [film.view.frame_rows(*film.band) for film in films] if recording.random_access else [(0, recording.shape[1])]
    )
    top, bottom = min(span[0] for span in spans), max(span[1] for span in spans)
    pixels = (bottom - top) * recording.shape[2]
    batch = min(max(_BATCH_BYTES // (pixels * recording.dtype.itemsize), 1), count)
    # A vector load that straddles two cache lines costs double.
    room = np.empty(batch * pixels * recording.dtype.itemsize + _CACHE_LINE, np.uint8)
    buffer = room[-room.ctypes.data % _CACHE_LINE :][: room.size - _CACHE_LINE].view(recording.dtype)
    for first in range(0, count, batch):
        last = min(first + batch, count)
        frames = recording.read(start + first, start + last, rows=slice(top, bottom), channel=channel, out=buffer)
        for film, result in zip(films, results, strict=True):
            cramped = _measure(film, frames, top, film.band, result, slice(first, last))
            for t in cramped.nonzero()[0].tolist() if film.band[0] else ():
                whole = frames[t : t + 1]
                if whole.shape[1] < recording.shape[1]:
                    whole = recording.read(start + first + t, start + first + t + 1, channel=channel)
                _measure(film, whole, 0, (0, film.band[1]), result, slice(first + t, first + t + 1))
    return results


def _measure(
    film: Film, frames: np.ndarray, first_row: int, band: tuple[int, int], into: Heights, times: slice
) -> np.ndarray:
    strips = film.view.strips(frames, first_row, band)
    if film.tracker:
        into.motion[times] = film.tracker.motion(film.tracker.offsets(strips, band[0]))
    motion, height, u, flag = into.motion[times], into.height[times], into.u[times], into.flag[times]
    cramped = detect(strips, band[0], film.model, motion, height, u, flag, _NO_EDGES)
    if film.view.marks is not None:
        _doubt_marks(film.view.marks.doubt, film.model.wall - height, height, u, flag)
    return cramped


def _doubt_marks(doubt: np.ndarray, rows: np.ndarray, height: np.ndarray, u: np.ndarray, flag: np.ndarray) -> None:
    nearest = np.fmin(np.fmax(rows + 0.5, 0), len(doubt) - 1).astype(np.intp)
    factor = doubt[nearest, np.arange(rows.shape[1])]
    marked = (factor > 0) & (flag < flags.MISSING)
    u[marked] = np.hypot(u[marked] * factor[marked], _U_MARK)
    flag[marked & (flag != flags.DRY)] = flags.MARKED
    blind = marked & np.isinf(factor)
    height[blind], u[blind], flag[blind] = np.nan, np.nan, flags.HIDDEN
