"""Frames with no header, whose layout the settings give."""

import math
from pathlib import Path

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import MAX_FRAMES, check_frame
from filmscope.recordings._twins import Twins


class HeaderlessRecording(Recording):
    format = "headerless raw"

    def __init__(
        self,
        path: Path,
        raw_size: tuple[int, int] | None = None,
        raw_type: str | None = None,
        raw_offset: int = 0,
        raw_gap: int = 0,
    ) -> None:
        if not (raw_size and raw_type):
            raise RecordingError(
                f"{path}: it has no header. Describe its frames with recording.raw_size = [width, height] and "
                'recording.raw_type, such as "uint16".'
            )
        dtype = np.dtype(raw_type.removesuffix("-be")).newbyteorder(">" if raw_type.endswith("-be") else "<")
        frame = raw_size[1], raw_size[0]
        check_frame(str(path), frame, dtype)
        file_bytes, size = path.stat().st_size, math.prod(frame) * dtype.itemsize
        offsets = whole_frames(file_bytes, raw_offset, size, MAX_FRAMES, size + raw_gap)
        super().__init__(path, (len(offsets), *frame), dtype)
        if (spare := file_bytes - offsets[-1] - size) not in (0, raw_gap):
            self.warnings.append(
                f"{spare} bytes are left over after the last whole frame. Either the file is cut short, or the "
                "recording.raw_ settings are wrong and so is every number: look at `filmscope preview`."
            )
        self.details = {"stored type": raw_type}
        self._layout = offsets[0], frame, dtype
        self._raw = RawFrames(path, offsets, frame, dtype)

    def _twins(self) -> Twins | None:
        return Twins(self.path, *self._layout, ()) if self.path else None
