"""Single pictures, through OpenCV."""

from pathlib import Path

import cv2
import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._recording import Recording


class ImageRecording(Recording):
    format = "image"

    def __init__(self, path: Path) -> None:
        # imread cannot open every non-ASCII path, and any other flag drops to 8 bits.
        picture = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), cv2.IMREAD_UNCHANGED)
        if picture is None:
            raise RecordingError(f"{path}: not a picture, or a damaged one. Copy or export it again.")
        self._picture = picture[..., 2::-1] if picture.ndim == 3 and picture.shape[2] >= 3 else picture  # from BGR(A)
        super().__init__(path, (1, *self._picture.shape), picture.dtype)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        out[0] = self._picture[top : top + out.shape[1]]
