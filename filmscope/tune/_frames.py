"""One whole frame with what the detector finds in it, for the page and for a film."""

from dataclasses import dataclass

import numpy as np

from filmscope import detection
from filmscope.recordings import Recording
from filmscope.report import Outline, read_samples

_LEVEL_PIXELS = 100_000  # of a frame, for choosing black and white


class HeldFrame(Recording):
    """A recording that keeps the plane last read. Reading a compressed video's frame again would cost a seek."""

    def __init__(self, recording: Recording, channel: str) -> None:
        super().__init__(recording.path, recording.shape, recording.dtype)
        self.format, self.white_level = recording.format, recording.white_level
        self._recording, self._channel = recording, channel
        self._index, self._plane = -1, np.empty((0, 0))

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        for index, rows in enumerate(out, start):
            if index != self._index:
                self._plane, self._index = self._recording.read(index, index + 1, channel=self._channel)[0], index
            rows[...] = self._plane[top : top + len(rows)]


@dataclass(frozen=True)
class Frame:
    levels: np.ndarray  # (height, width)
    outlines: tuple[Outline, ...]  # each of one frame; none where there is no plan, or the frame is outside it


def frame_of(recording: HeldFrame, plan: detection.Plan | None, index: int) -> Frame:
    if plan is None or index not in plan.header.span:
        return Frame(recording[index], ())
    return Frame(recording[index], read_samples(detection.sample_of(recording, plan, index)).outlines)


def black_and_white(recording: Recording, span: range, roi: detection.Region, channel: str) -> tuple[float, float]:
    """One pair of levels for all frames, so that a change of light shows. A few hot pixels do not count."""
    x0, y0, x1, y1 = roi
    step = max(round(((x1 - x0) * (y1 - y0) / _LEVEL_PIXELS) ** 0.5), 1)
    shown = detection.shown_frames(span).tolist()
    values = np.array([recording.read(i, i + 1, channel=channel)[0, y0:y1:step, x0:x1:step] for i in shown], float)
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [0.2, 99.8]).tolist() if values.size else (0.0, 1.0)
    return low, high if high > low else low + 1
