"""Single pictures, through OpenCV."""

import struct
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._recording import Recording


class ImageRecording(Recording):
    format = "image"

    def __init__(self, path: Path) -> None:
        # imread cannot open every non-ASCII path, and any other flag drops to 8 bits.
        data = path.read_bytes()
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
        if picture is None:
            raise RecordingError(f"{path}: not a picture, or a damaged one. Copy or export it again.")
        self._picture = picture[..., 2::-1] if picture.ndim == 3 and picture.shape[2] >= 3 else picture  # from BGR(A)
        super().__init__(path, (1, *self._picture.shape), picture.dtype)
        with suppress(struct.error):  # the picture is sound, whatever is wrong with its notes
            self._note_pixel_size(*reversed(_densities(data)))
            self._orientation = _orientation(data)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        out[0] = self._picture[top : top + out.shape[1]]


def _densities(data: bytes) -> tuple[int, int]:
    """Pixels in a unit of length, across and down."""
    if data[6:11] == b"JFIF\0":
        return struct.unpack_from(">HH", data, 14)
    if data[:2] == b"BM" and data[14] >= 40:
        return struct.unpack_from("<ii", data, 38)
    return struct.unpack_from(">II", _png_chunk(data, b"pHYs") or bytes(8))


def _orientation(data: bytes) -> int:
    """From Exif, which is a TIFF directory."""
    at = data.find(b"Exif\0\0", 0, 2**16) if data[:2] == b"\xff\xd8" else -1
    exif = data[at + 6 : at + 2**16] if at >= 0 else _png_chunk(data, b"eXIf")
    if not exif:
        return 1
    order = "<" if exif[:2] == b"II" else ">"
    (directory,) = struct.unpack_from(order + "I", exif, 4)
    (count,) = struct.unpack_from(order + "H", exif, directory)
    tags = dict(struct.unpack_from(order + "H6xH", exif, directory + 2 + 12 * i) for i in range(count))
    return tags.get(274, 1)


def _png_chunk(data: bytes, wanted: bytes) -> bytes:
    place = 8 if data[1:4] == b"PNG" else len(data)
    while place + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, place)
        if kind == wanted:
            return data[place + 8 : place + 8 + size]
        place += 12 + size
    return b""
