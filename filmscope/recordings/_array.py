"""Frames that are already in memory."""

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._recording import Recording


class ArrayRecording(Recording):
    format = "array"

    def __init__(self, array: np.ndarray) -> None:
        shape = stack_shape("the array", array.shape)
        super().__init__(None, shape, array.dtype)
        self._frames = array.reshape(shape)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        out[...] = self._frames[start : start + len(out), top : top + out.shape[1]]


def stack_shape(name: str, shape: tuple[int, ...]) -> tuple[int, ...]:
    """An array's shape as (frames, height, width[, samples]). No recording is 3 or 4 pixels wide: that is colour."""
    if len(shape) == 2 or (len(shape) == 3 and shape[2] in (3, 4)):
        return (1, *shape)
    if len(shape) == 3 or (len(shape) == 4 and shape[3] == 1):
        return shape[:3]
    if len(shape) == 4 and shape[3] in (3, 4):
        return shape
    raise RecordingError(
        f"{name}: an array of shape {shape} is not a recording. Give (height, width) or (frames, height, width), "
        "with a last axis of 3 or 4 for colour."
    )
