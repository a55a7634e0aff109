"""A recording as a Dask array."""

import math
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings._formats import open_recording
from filmscope.recordings._recording import Recording
from filmscope.recordings._remember import version_of

_CHUNK_BYTES = 2**26


def lazy_frames(recording: Recording, chunk_frames: int | None) -> da.Array:
    if chunk_frames is not None and chunk_frames < 1:
        raise SettingsError(f"{recording.name}: chunk_frames must be at least 1.")
    if recording._opened_as is None:
        raise RecordingError(f"{recording.name}: only a recording from open_recording can be opened again by tasks.")
    source, options = recording._opened_as
    count = chunk_frames or max(_CHUNK_BYTES // (math.prod(recording.shape[1:]) * recording.dtype.itemsize), 1)
    versions = [version_of(file) for file in recording.files]
    return da.from_array(
        _Frames(source, options, recording.shape, recording.dtype),
        chunks=(count, -1, -1),
        name=f"filmscope-{tokenize(source, options, versions, count)}",
        fancy=False,
        meta=np.empty((0, 0, 0), recording.dtype),
    )


class _Frames:
    """What a task is sent: how to open the recording, and none of its frames."""

    ndim = 3

    def __init__(
        self, source: Path | np.ndarray, options: dict[str, Any], shape: tuple[int, ...], dtype: np.dtype
    ) -> None:
        self._source, self._options, self.shape, self.dtype = source, options, shape, dtype

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        with open_recording(self._source, **self._options) as recording:
            if (recording.shape, recording.dtype) != (self.shape, self.dtype):
                raise RecordingError(f"{recording.name}: it has changed since to_dask was called. Open it again.")
            frames = recording[index[0]]
        return frames[(slice(None),) * (frames.ndim - 2) + index[1:]]
