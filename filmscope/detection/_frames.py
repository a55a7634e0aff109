"""Frames to heights above the wall."""

from collections.abc import Sequence

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._findings import Heights
from filmscope.detection._survey import Film
from filmscope.recordings import Recording
from filmscope_kernels import flags

# Read at a time: enough to spread the cost of calling a kernel, and little enough for the processor's last cache.
_BATCH_BYTES = 8_000_000
_CACHE_LINE = 64


def measure_frames(recording: Recording, films: Sequence[Film], start: int, stop: int, channel: str) -> list[Heights]:
    """Measure every film in one pass. A frame's numbers owe nothing to the frames that it is read with."""
    count = stop - start
    results = [Heights.empty(count, film.wall.rows.size) for film in films]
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
            cramped = _measure(film, frames, top, film.band, result[first:last])
            for t in cramped.nonzero()[0].tolist() if film.band != (0, film.view.depth) else ():
                whole = frames[t : t + 1]
                if whole.shape[1] < recording.shape[1]:
                    whole = recording.read(start + first + t, start + first + t + 1, channel=channel)
                _measure(film, whole, 0, (0, film.view.depth), result[first + t : first + t + 1])
    return results


def _measure(film: Film, frames: np.ndarray, first_row: int, band: tuple[int, int], into: Heights) -> np.ndarray:
    cramped = film.detector.measure(film.view.strips(frames, first_row, band), band[0], into)
    if film.view.marks is not None:
        _doubt_marks(film.view.marks.doubt, film.detector.model.wall - into.height, into.u, into.flag)
    return cramped


def _doubt_marks(doubt: np.ndarray, rows: np.ndarray, u: np.ndarray, flag: np.ndarray) -> None:
    nearest = np.fmin(np.fmax(rows + 0.5, 0), len(doubt) - 1).astype(np.intp)
    factor = doubt[nearest, np.arange(rows.shape[1])]
    marked = (factor > 0) & (flag < flags.MISSING)
    u[marked] = np.hypot(u[marked] * factor[marked], tuned.U_MARK_ROWS)
    flag[marked & (flag != flags.DRY)] = flags.MARKED
