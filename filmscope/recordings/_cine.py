"""Phantom cine files."""

from pathlib import Path

import numpy as np

from filmscope._errors import SettingsError
from filmscope.recordings._cine_index import index_cine
from filmscope.recordings._orientation import turned
from filmscope.recordings._packed import P10_WHITE, PackedFrames
from filmscope.recordings._raw import RawFrames
from filmscope.recordings._recording import Recording

_FLIPS = ("none", "horizontal", "vertical", "both")
_FILTERS = {3: "GBRG", 4: "RGGB", 5: "GRBG", 6: "BGGR"}


class CineRecording(Recording):
    format = "Phantom cine"

    def __init__(self, path: Path, flip: str | None = None) -> None:
        """`flip` replaces the file's viewing flags."""
        if flip not in (None, *_FLIPS):
            raise SettingsError(f"{path}: there is no flip {flip!r}. Choose from {', '.join(_FLIPS)}.")
        index = index_cine(path)
        setup, bits = index.setup, index.packed_bits
        super().__init__(path, (index.frames, *index.frame_shape), index.dtype)
        flagged = _FLIPS[bool(setup.get("flip_h")) + 2 * bool(setup.get("flip_v"))]
        flip = flip or flagged
        self._mirrored, upturned = flip in ("horizontal", "both"), flip in ("vertical", "both")

        if index.damaged:
            self.warnings.append(f"{index.damaged} of its {index.promised} frames are damaged, and are left out.")
        if cut_off := index.promised - index.damaged - len(self):
            self.warnings.append(f"The file is cut short: {cut_off} of its {index.promised} frames are missing.")
        self.first_frame_number = index.first_number + int(index.timing.ticks[0])
        self._note_timing(index.timing)
        self.exposure_s = setup.get("exposure_ns", 0) / 1e9 or None
        depth = 12 if bits else min(setup.get("depth") or 16, 8 * self.dtype.itemsize)
        white = P10_WHITE if bits == 10 else setup.get("white", 0)
        self.white_level = white if 0 < white < 2**depth else 2**depth - 1
        if index.mosaic and (code := setup.get("filter")):
            if code in _FILTERS:
                self.bayer = _flipped_pattern(_FILTERS[code], self.shape[1:], upturned, self._mirrored)
            else:
                self.warnings.append(f"Its colour filter (code {code}) is unknown. Give recording.bayer.")
        self._orientation = turned(setup.get("rotation", 0))
        self.details = {
            "camera": setup.get("camera", b"").partition(b"\0")[0].decode("latin-1") or "not recorded",
            "bits": depth,
            "packing": {10: "P10, linearised", 12: "P12L", None: "none"}[bits],
            "flip": flip,
            "flip flags": flagged,
            "header rate": setup.get("rate", 0),
            "decimation": setup["decimation"],
            **({"bayer": self.bayer} if self.bayer else {}),
        }
        # Packed frames are stored top row first, and the others bottom row first.
        self._raw = (
            PackedFrames(path, index.offsets, self.shape[1:], bits, bottom_up=upturned)
            if bits
            else RawFrames(
                path, index.offsets, index.frame_shape, index.dtype, row_stride=index.row_stride, bottom_up=not upturned
            )
        )

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        super()._fill(start, top, out)
        if self._mirrored:
            import cv2  # NumPy reverses rows several times more slowly

            for frame in out:
                cv2.flip(frame, 1, dst=frame)
        if self._samples:
            out[...] = out[..., ::-1]  # from BGR


def _flipped_pattern(pattern: str, shape: tuple[int, int], upturned: bool, mirrored: bool) -> str:
    """The colours that a flip brings to the top-left corner."""
    row, column = (shape[0] - 1) * upturned, (shape[1] - 1) * mirrored
    return "".join(pattern[(row + y) % 2 * 2 + (column + x) % 2] for y in (0, 1) for x in (0, 1))
