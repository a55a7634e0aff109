"""The eight ways in which a file may ask to be shown, numbered as in TIFF's and Exif's orientation tag."""

from typing import NamedTuple

import numpy as np


class Orientation(NamedTuple):
    """The stored rows and columns are reversed first, and then exchanged."""

    words: str
    rows: int  # 1, or -1 to reverse them
    columns: int
    exchanged: bool

    def shown(self, frames: np.ndarray) -> np.ndarray:
        frames = frames[:, :: self.rows, :: self.columns]
        return frames.swapaxes(1, 2) if self.exchanged else frames


ORIENTATIONS = {
    2: Orientation("mirror it left to right", 1, -1, False),
    3: Orientation("turn it by 180°", -1, -1, False),
    4: Orientation("flip it upside down", -1, 1, False),
    5: Orientation("mirror it, and turn it by 90° anticlockwise", 1, 1, True),
    6: Orientation("turn it by 90° clockwise", -1, 1, True),
    7: Orientation("mirror it, and turn it by 90° clockwise", -1, -1, True),
    8: Orientation("turn it by 90° anticlockwise", 1, -1, True),
}


def turned(anticlockwise_deg: float) -> int:
    return (1, 8, 3, 6)[round(anticlockwise_deg / 90) % 4]


def from_matrix(a: int, b: int, c: int, d: int) -> int:
    """From a video's display matrix, which takes the stored (x, y) to (a x + c y, b x + d y)."""
    exchanged = abs(b) > abs(a)
    rows, columns = (c, b) if exchanged else (d, a)
    wanted = -1 if rows < 0 else 1, -1 if columns < 0 else 1, exchanged
    return next((code for code, way in ORIENTATIONS.items() if way[1:] == wanted), 1)
