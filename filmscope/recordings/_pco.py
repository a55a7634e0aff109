"""pco's .b16 pictures: a header of 32-bit words, then 16-bit pixels. The layout is as in Soehnholz's pco-tools."""

import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import check_frame
from filmscope.recordings._twins import Twins

_HEADER = struct.Struct("<4s4x3I2i")  # mark, header's length, width, height, -1 if extended, 1 if colour
_PIXEL = np.dtype("<u2")
_STAMP_PIXELS = 14


class PcoRecording(Recording):
    format = "pco b16"

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            mark, first, width, height, extended, colour = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
            if mark != b"PCO-" or first < 20:
                raise RecordingError(f"{path}: not a pco picture, or a damaged one. Copy or export it again.")
            check_frame(str(path), (height, width), _PIXEL)
            offsets = whole_frames(path.stat().st_size, first, 2 * width * height, 1)
            super().__init__(path, (len(offsets), height, width), _PIXEL)
            file.seek(first)
            self._stamp_s = _stamp(np.frombuffer(file.read(2 * min(_STAMP_PIXELS, width)), _PIXEL))
        if first >= _HEADER.size and (extended, colour) == (-1, 1):
            self.warnings.append("It is a colour mosaic of an undeclared pattern. Give recording.bayer.")
        self._first = first
        self._raw = RawFrames(path, offsets, (height, width), _PIXEL)

    def _twins(self) -> Twins | None:
        return Twins(self.path, self._first, self.shape[1:], _PIXEL, [(0, 4), (8, 12)]) if self.path else None


def _stamp(pixels: np.ndarray) -> float | None:
    """Seconds since 2000, where the camera has put its binary stamp in the first pixels.

    Each holds two decimal digits: four pixels of counter, then the date and the time to a microsecond. They are shifted
    with the grey levels where those are aligned to the top of the 16 bits.
    """
    for shift in (0, 2, 4):
        digits = "".join(f"{value >> shift:02x}" for value in pixels.tolist())
        if len(digits) == 2 * _STAMP_PIXELS and digits.isdigit() and digits[8:10] == "20":
            try:
                return (datetime.strptime(digits[8:], "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)).total_seconds()
            except ValueError:
                continue
    return None
