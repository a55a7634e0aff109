"""A camera writes every TIFF of a folder alike, and parsing one costs ten times as much as reading its pixels."""

from pathlib import Path

import numpy as np
import tifffile

from filmscope.recordings._raw import RawFrames

# The tags that say where the pixels are and what they mean. Others, such as the time, may differ between twins.
_STRUCTURE = {254, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 284, 317, 322, 323, 324, 325, 338, 339, 32997}


class TiffTwins:
    """Reads files that have the size of an uncompressed single picture, and its bytes wherever they matter."""

    def __init__(self, path: Path, offset: int, frame_shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._layout = (offset,), frame_shape, dtype
        with tifffile.TiffFile(path) as tiff:
            page, form = tiff.pages.first, tiff.tiff
            self._size = tiff.filehandle.size
            self._pixels_end = offset + page.nbytes
            table = page.offset + form.tagnosize
            spans = [(0, 2 * form.offsetsize), (page.offset, form.tagnosize)]
            spans.append((table + len(page.tags) * form.tagsize, form.offsetsize))
            for tag in page.tags:
                matters = tag.code in _STRUCTURE
                spans += (
                    [(tag.offset, form.tagsize), (tag.valueoffset, tag.valuebytecount)]
                    if matters
                    else [(tag.offset, 2)]
                )
        places = np.concatenate([np.arange(start, start + length) for start, length in spans])
        self._places = np.where(places < offset, places, places - page.nbytes)
        with RawFrames(path, *self._layout) as raw:
            self._signature = self._signature_of(raw)

    def fill(self, path: Path, top: int, out: np.ndarray) -> bool:
        """Read one frame, if the file is a twin. If not, the full reader takes it, or says what is wrong."""
        try:
            with RawFrames(path, *self._layout) as raw:
                if raw.file_bytes != self._size or self._signature_of(raw) != self._signature:
                    return False
                raw.fill(0, top, out)
        except OSError:
            return False
        return True

    def _signature_of(self, raw: RawFrames) -> bytes:
        (offset,), _, _ = self._layout
        around = np.empty(offset + self._size - self._pixels_end, np.uint8)
        raw.read_into(around.data[:offset], 0)
        raw.read_into(around.data[offset:], self._pixels_end)
        return around.take(self._places, mode="clip").tobytes()
