"""Frames to heights above the wall."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._findings import Heights
from filmscope.detection._strips import Unread
from filmscope.detection._survey import Film
from filmscope.recordings import InFile, Recording, in_file
from filmscope_kernels import flags

BATCH_BYTES = 16_000_000  # of frames that are held in memory for one call of the kernel
_MOST_FRAMES = 128  # to a call: enough to spread its cost, and few enough for each to be an open file


def measure_frames(recording: Recording, films: Sequence[Film], start: int, stop: int, channel: str) -> list[Heights]:
    """Measure every film in one pass. A frame's numbers owe nothing to the frames that it is read with."""
    results = [Heights.empty(stop - start, film.wall.rows.size) for film in films]
    # Going back for a whole frame would cost a compressed video a seek, and save it no decoding.
    spans = (
        [film.view.frame_rows(*film.band) for film in films] if recording.random_access else [(0, recording.shape[1])]
    )
    rows = slice(min(span[0] for span in spans), max(span[1] for span in spans))
    pixels = (rows.stop - rows.start) * recording.shape[2]
    held = min(max(BATCH_BYTES // (pixels * recording.dtype.itemsize), 1), stop - start, _MOST_FRAMES)
    buffer = np.empty(held * pixels, recording.dtype)
    direct = all(film.view.gamma == 1 and not film.detector.guide for film in films)

    def measure(frames: np.ndarray | InFile, first: int) -> None:
        into = [result[first - start : first - start + frames.shape[0]] for result in results]
        _measure_batch(recording, films, frames, first, rows.start, channel, into)

    for first in range(start, stop, _MOST_FRAMES):
        end = min(first + _MOST_FRAMES, stop)
        with suppress(Unread), in_file(recording, first, end, rows) if direct else nullcontext() as stored:
            if stored:
                measure(stored, first)
                continue
        for part in range(first, end, held):
            measure(recording.read(part, min(part + held, end), rows=rows, channel=channel, out=buffer), part)
    return results


def _measure_batch(
    recording: Recording,
    films: Sequence[Film],
    frames: np.ndarray | InFile,
    start: int,
    top: int,
    channel: str,
    results: Sequence[Heights],
) -> None:
    """`frames` are the recording's from `start` and row `top` on. One that needs more rows is measured again."""
    for film, result in zip(films, results, strict=True):
        cramped = _measure(film, frames, top, film.band, film.spare, result)
        for t in cramped.nonzero()[0].tolist() if film.spare or film.band != (0, film.view.depth) else ():
            if isinstance(frames, np.ndarray) and frames.shape[1] == recording.shape[1]:
                whole = frames[t : t + 1]
            else:
                whole = recording.read(start + t, start + t + 1, channel=channel)
            _measure(film, whole, 0, (0, film.view.depth), 0, result[t : t + 1])


def _measure(
    film: Film, frames: np.ndarray | InFile, top: int, band: tuple[int, int], spare: int, into: Heights
) -> np.ndarray:
    cramped = film.detector.measure(film.view.cutting(frames, top, band, spare), band[0], into)
    if film.view.marks is not None:
        _doubt_marks(film.view.marks.doubt, film.detector.model.wall - into.height, into.u, into.flag)
    return cramped


def _doubt_marks(doubt: np.ndarray, rows: np.ndarray, u: np.ndarray, flag: np.ndarray) -> None:
    nearest = np.fmin(np.fmax(rows + 0.5, 0), len(doubt) - 1).astype(np.intp)
    factor = doubt[nearest, np.arange(rows.shape[1])]
    marked = (factor > 0) & (flag < flags.MISSING)
    u[marked] = np.hypot(u[marked] * factor[marked], tuned.U_MARK_ROWS)
    flag[marked & (flag != flags.DRY)] = flags.MARKED
