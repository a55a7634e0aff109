"""An array of frames, in memory or in a file, with its axes in any order."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import MAX_FRAMES

_BLOCK_BYTES = 2**25
_USUAL = "tyxc"  # time, row, column, colour
_LABELS = {
    "t": r"t|times?|frames?|images?|time_?(step|stamp|point|index)s?|frame_?(number|index)",
    "y": r"y|rows?|height|lines?",
    "x": r"x|col(umn)?s?|width",
    "c": r"c|s|channels?|colou?rs?|rgba?|samples?|bands?",
}


class Stored(Protocol):
    """An array that gives a range of one axis at a time."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def take(self, axis: int, start: int, stop: int) -> np.ndarray: ...

    def close(self) -> None: ...


class Sliced:
    """What can be sliced as a NumPy array can."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype

    def take(self, axis: int, start: int, stop: int) -> np.ndarray:
        return self._array[(slice(None),) * axis + (slice(start, stop),)]

    def close(self) -> None:
        pass


class RawArray:
    """A C-ordered array at `offset` in a file."""

    def __init__(self, path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.path, self.offset, self.shape, self.dtype = path, offset, shape, dtype
        self._frames: RawFrames | None = None

    def take(self, axis: int, start: int, stop: int) -> np.ndarray:
        outer, length, inner = math.prod(self.shape[:axis]), self.shape[axis], math.prod(self.shape[axis + 1 :])
        if self._frames is None:
            stride = length * inner * self.dtype.itemsize
            offsets = range(self.offset, self.offset + outer * stride, stride)
            self._frames = RawFrames(self.path, offsets, (length, inner), self.dtype)
        out = np.empty((outer, stop - start, inner), self.dtype.newbyteorder("="))
        self._frames.fill(0, start, out)
        return out.reshape(*self.shape[:axis], -1, *self.shape[axis + 1 :])

    def close(self) -> None:
        if self._frames:
            self._frames.close()


class ArrayRecording(Recording):
    format = "array"

    def __init__(self, path: Path | None, stored: Stored, axes: str, frames: int | None = None) -> None:
        """`axes` has a letter for each of the stored array's. `frames` is how many are whole, if not all."""
        self._stored, self._axes = stored, axes
        promised, *frame = frames_shape(stored.shape, axes)
        super().__init__(path, (promised if frames is None else frames, *frame), stored.dtype)
        frame_bytes = math.prod(frame) * self.dtype.itemsize
        if isinstance(stored, RawArray):
            offsets = whole_frames(stored.path.stat().st_size, stored.offset, frame_bytes, promised)
            if not offsets or (len(offsets) < promised and axes[0] != "t"):
                raise RecordingError(f"{path}: it is cut short, and holds no whole frame. Copy it again.")
            self.shape = (min(len(offsets), len(self)), *self.shape[1:])
            if is_usual(axes):
                self._raw = RawFrames(stored.path, offsets, tuple(frame), stored.dtype)
        if len(self) > MAX_FRAMES:
            raise RecordingError(f"{path}: it has over {MAX_FRAMES} frames. If it is damaged, export it again.")
        self._note_cut_short(promised)
        # Unless time is the first axis, each frame is spread over the whole file, so a pass keeps as many as it can.
        self._block_frames = 1 if path is None or axes.find("t") <= 0 else max(_BLOCK_BYTES // frame_bytes, 1)
        self._block: tuple[int, np.ndarray] | None = None
        if self._block_frames > 1 and len(self) > self._block_frames:
            self.random_access = False
            self.warnings.append("Each frame is spread over the file, which is slow to read. Save one after another.")

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if self._raw:
            self._raw.fill(start, top, out)
            return
        for i, frame in enumerate(out, start):
            first = i - i % self._block_frames
            if self._block is None or self._block[0] != first or self.path is None:  # one in memory may have changed
                self._block = first, self._take(first, min(first + self._block_frames, len(self)))
            frame[...] = self._block[1][i - first, top : top + len(frame)]

    def _take(self, start: int, stop: int) -> np.ndarray:
        axes, stored = self._axes, self._stored
        block = stored.take(axes.index("t"), start, stop) if "t" in axes else stored.take(0, 0, stored.shape[0])
        block = block.transpose([axes.index(axis) for axis in _USUAL if axis in axes])
        return block.reshape(stop - start, *self.shape[1:], *self._samples)

    def close(self) -> None:
        super().close()
        self._stored.close()
        self._block = None


def open_array(array: np.ndarray, axis_order: str | None = None) -> Recording:
    return ArrayRecording(None, Sliced(array), axes_of("the array", array.shape, axis_order))


def axes_of(name: str, shape: tuple[int, ...], given: str | None = None, *, matlab: bool = False) -> str:
    """A letter for each axis: those `given`, or the usual ones. No recording is 3 or 4 pixels wide: that is colour."""
    if given and len(given) == len(shape):
        return given
    if given and not (len(shape) == 2 and len(given) == 3):  # a single picture may lie among the recordings
        raise RecordingError(f"{name}: its shape is {shape}, so recording.axis_order = {given!r} does not fit it.")
    if len(shape) == 2:
        return given.replace("t", "") if given and "t" in given else "yx"
    if len(shape) == 3:
        return "yxc" if shape[2] in (3, 4) else "yxt" if matlab else "tyx"
    if len(shape) == 4 and shape[2 if matlab else 3] in (1, 3, 4):
        return "yxct" if matlab else "tyxc"
    raise RecordingError(
        f"{name}: an array of shape {shape} is not a recording. Give (height, width) or (frames, height, width), "
        "with a last axis of 3 or 4 for colour, or give the order of its axes in recording.axis_order."
    )


def axes_from_labels(labels: Sequence[str]) -> str | None:
    """The letters for a file's labels, if those place time or the picture. Other axes keep their usual order."""
    words = [re.sub(r"\s*[\[(].*|_(s|ms|us|mm|px|pixels?)$", "", label.strip().lower()) for label in labels]
    known = [next((axis for axis, names in _LABELS.items() if re.fullmatch(names, word)), "") for word in words]
    letters = "".join(known)
    if not letters or len(set(letters)) < len(letters) or len(labels) < 3:
        return None
    # Writers call a plain stack's axis channels or slices, so a third axis is time whatever its label.
    known = [axis if axis != "c" or len(labels) == 4 else "" for axis in known]
    spare = [axis for axis in _USUAL[: len(labels)] if axis not in known]
    return "".join(axis or spare.pop(0) for axis in known) if len(labels) <= 4 else None


def frames_shape(shape: tuple[int, ...], axes: str) -> tuple[int, ...]:
    """(frames, height, width[, samples])."""
    sizes = dict(zip(axes, shape, strict=True))
    return sizes.get("t", 1), sizes["y"], sizes["x"], *([sizes["c"]] if sizes.get("c", 1) != 1 else [])


def is_usual(axes: str) -> bool:
    return axes in _USUAL
