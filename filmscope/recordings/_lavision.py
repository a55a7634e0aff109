"""LaVision DaVis pictures and sets, through the maker's lvpyio, which is an optional extra."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._choice import NoFrames
from filmscope.recordings._formats import DAVIS_ADVICE, set_files
from filmscope.recordings._recording import Recording
from filmscope.recordings._stamps import seconds_in, timing_of_pictures


class DavisRecording(Recording):
    format = "LaVision DaVis"

    def __init__(self, path: Path, dataset: str | None = None) -> None:
        """`dataset` is a camera's or an exposure's number from 0, where each picture holds several."""
        try:
            import lvpyio
        except ImportError as problem:
            raise RecordingError(f"{path}: {DAVIS_ADVICE} ({problem}).") from None
        self._release: Callable[[], object] = lambda: None
        if path.suffix.lower() != ".set":
            self._buffers = [lvpyio.read_buffer(str(path))]
        elif lvpyio.is_multiset(str(path)):
            raise NoFrames(f"{path}: a set of sets. Give one of those in its folder.")
        else:
            self._buffers = opened = lvpyio.read_set(str(path))
            self._release = opened.close
        try:
            self._open(path, dataset)
        except BaseException:
            self._release()
            raise

    def _open(self, path: Path, dataset: str | None) -> None:
        frames = self._buffers[0].frames if len(self._buffers) else []
        if not (frames and hasattr(frames[0], "images")):
            raise NoFrames(f"{path}: it holds no pictures. Give the set that the camera recorded.")
        if len(frames) > 1 and dataset not in [str(i) for i in range(len(frames))]:
            raise RecordingError(
                f"{path}: each picture holds {len(frames)} cameras or exposures. Choose one with recording.dataset, "
                f'from "0" to "{len(frames) - 1}".'
            )
        self._which = int(dataset) if dataset and len(frames) > 1 else 0
        first = frames[self._which]
        if len(first.images) > 1:
            raise RecordingError(f"{path}: it holds a volume. Export one plane.")
        super().__init__(path, (len(self._buffers), *first.images[0].shape), first.images[0].dtype)
        self._data_files = tuple(set_files(path))
        self.details = {"camera": str(first.attributes.get("CameraName", "not recorded"))}
        if first.scales.x.unit == first.scales.y.unit:
            self._note_pixel_size(abs(first.scales.x.slope), abs(first.scales.y.slope))
        self.exposure_s = _seconds(first, "CCDExposureTime") or None
        self._stamp_s = _seconds(first, "AcqTimeSeries")
        if self._stamp_s is not None and len(self) > 1:
            numbers = np.arange(len(self))
            self._note_timing(timing_of_pictures(numbers, lambda i: _seconds(self._frame(i), "AcqTimeSeries")))

    def _frame(self, index: int) -> Any:
        return self._buffers[index].frames[self._which]

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        for i, frame in enumerate(out, start):
            picture = self._frame(i).images[0]
            if picture.shape != self.shape[1:] or picture.dtype != self.dtype:
                raise RecordingError(f"{self.name}: the picture's size or type changes at frame {i}. Split the set.")
            frame[...] = picture[top : top + len(frame)]

    def close(self) -> None:
        if not self._closed:
            self._release()
        super().close()


def _seconds(frame: Any, attribute: str) -> float | None:
    """DaVis writes a time as text, such as "18040840 µs"."""
    number, _, unit = str(frame.attributes.get(attribute, "")).strip().partition(" ")
    try:
        value, each = float(number), seconds_in(unit or "us")
    except ValueError:
        return None
    return value * each if each and np.isfinite(value) else None
