"""One page of a TIFF file: where it is, what its tags say, and its pixels."""

import math
import struct
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

# The tags that say where the pixels are and what they mean. Others, such as the time, may differ between twins.
_STRUCTURE = {254, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 284, 317, 322, 323, 324, 325, 338, 339, 32997}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
NOT_LIGHT = (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)


class Chain:
    """The full-size pages in order, as far as the chain of directories is sound."""

    def __init__(self, tiff: tifffile.TiffFile) -> None:
        self._tiff = tiff
        self._next = tiff.pages.first.offset if tiff.pages else 0
        self._seen: set[int] = set()
        self._started = False
        self.broken = False

    def __iter__(self) -> "Chain":
        return self

    def __next__(self) -> tifffile.TiffPage:
        while self._next and not self.broken:
            try:
                if self._next in self._seen:
                    raise ValueError("the directories form a loop")
                self._seen.add(self._next)
                page = page_at(self._tiff, self._next) if len(self._seen) > 1 else self._tiff.pages.first
                if page.is_reduced:
                    self._next = next_directory(self._tiff, page.offset)
                    continue
                if self._started and not is_whole(page):
                    raise ValueError("the pixels lie beyond the end")
                self._next, self._started = next_directory(self._tiff, page.offset), True
                return page
            except (ValueError, TypeError, IndexError, struct.error, tifffile.TiffFileError):
                self.broken = True
        raise StopIteration


def page_at(tiff: tifffile.TiffFile, offset: int) -> tifffile.TiffPage:
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=0)


def next_directory(tiff: tifffile.TiffFile, offset: int) -> int:
    form, file = tiff.tiff, tiff.filehandle
    file.seek(offset)
    (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(offset + form.tagnosize + tags * form.tagsize)
    return struct.unpack(form.offsetformat, file.read(form.offsetsize))[0]


def structure_spans(page: tifffile.TiffPage) -> list[tuple[int, int]]:
    """The offsets and lengths of the bytes that a file must share with this one to be read as it is."""
    form = page.parent.tiff
    spans = [(0, 2 * form.offsetsize), (page.offset, form.tagnosize)]
    spans.append((page.offset + form.tagnosize + len(page.tags) * form.tagsize, form.offsetsize))
    for tag in page.tags:
        whole = [(tag.offset, form.tagsize), (tag.valueoffset, tag.valuebytecount)]
        spans += whole if tag.code in _STRUCTURE else [(tag.offset, 2)]
    return spans


def room_for_pixels(page: tifffile.TiffPage) -> int:
    """Where the file ends, or else the first tag value after the page's pixels begins."""
    later = [tag.valueoffset for tag in page.tags if tag.valueoffset > page.dataoffsets[0]]
    return min([page.parent.filehandle.size, *later])


def pixel_size(page: tifffile.TiffPage) -> tuple[float, float]:
    """Width and height, in any one unit."""
    try:
        across, down = (page.tags[code].value for code in (282, 283))
        return across[1] / across[0], down[1] / down[0]
    except (KeyError, TypeError, IndexError, ZeroDivisionError):
        return 1.0, 1.0


def is_whole(page: tifffile.TiffPage | tifffile.TiffFrame) -> bool:
    ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)]
    return bool(ends) and max(ends) <= page.parent.filehandle.size and min(page.databytecounts) > 0


def is_raw(page: tifffile.TiffPage) -> bool:
    plain = page.photometric not in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.YCBCR) and not has_palette(page)
    return bool(plain and page.is_final and page.shaped[:2] == (1, 1) and sum(page.databytecounts) >= page.nbytes)


def has_palette(page: tifffile.TiffPage) -> bool:
    """ImageJ's palette is only a way of viewing: its indices are the camera's grey levels."""
    return page.photometric == PHOTOMETRIC.PALETTE and not page.parent.is_imagej


def decode(page: tifffile.TiffPage) -> np.ndarray:
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG and page.samplesperpixel == 3:
        return _rgb_of(_luma_and_chroma(page))
    picture = _samples(page)
    picture = picture[..., 0] if picture.shape[2] == 1 else picture
    if has_palette(page) and page.colormap is not None:
        palette = page.colormap.T
        return (palette >> 8 if picture.itemsize == 1 and palette.max() > 255 else palette)[picture.astype(np.intp)]
    if page.photometric == PHOTOMETRIC.MINISWHITE and picture.dtype.kind in "bu":
        return 2**page.bitspersample - 1 - picture
    return picture


def _samples(page: tifffile.TiffPage) -> np.ndarray:
    picture = page.asarray(squeeze=False, maxworkers=1)  # (separate samples, depth, height, width, samples)
    if picture.shape[1] != 1:
        raise ValueError("a page holds a volume")
    return picture[0, 0] if len(picture) == 1 else np.moveaxis(picture[:, 0, ..., 0], 0, -1)


def _luma_and_chroma(page: tifffile.TiffPage) -> np.ndarray:
    """(height, width, 3). TIFF 6.0, section 21, stores a block's luma and then its one Cb and Cr; tifffile does not."""
    across, down = page.subsampling or ((2, 2) if page.planarconfig == 1 else (1, 1))
    if (across, down) == (1, 1):
        return _samples(page)
    if page.is_tiled or page.planarconfig != 1 or page.bitspersample != 8 or page.predictor != 1:
        raise ValueError("subsampled colour is read only in plain strips of 8 bits")
    height, width, area = page.imagelength, page.imagewidth, across * down
    columns, decompress = math.ceil(width / across), tifffile.TIFF.DECOMPRESSORS[page.compression]
    strips = []
    for top, offset, count in zip(
        range(0, height, page.rowsperstrip), page.dataoffsets, page.databytecounts, strict=True
    ):
        page.parent.filehandle.seek(offset)
        size = math.ceil(min(page.rowsperstrip, height - top) / down) * columns * (area + 2)
        data = decompress(page.parent.filehandle.read(min(count, page.parent.filehandle.size)), out=size)
        strips.append(np.frombuffer(data, np.uint8, size))
    blocks = np.concatenate(strips).reshape(-1, columns, area + 2)
    luma = blocks[..., :area].reshape(-1, columns, down, across).swapaxes(1, 2).reshape(-1, columns * across)
    return np.dstack([luma, blocks[..., area:].repeat(down, axis=0).repeat(across, axis=1)])[:height, :width]


def _rgb_of(picture: np.ndarray) -> np.ndarray:
    """With no change of range, so that its grey is the luma as stored."""
    import cv2

    return cv2.cvtColor(np.ascontiguousarray(picture[..., [0, 2, 1]]), cv2.COLOR_YCrCb2RGB)


def shaped(page: tifffile.TiffPage) -> dict[str, Any]:
    """What tifffile wrote of the array that it saved."""
    text = page.shaped_description
    return {} if text is None else tifffile.tifffile.shaped_description_metadata(text)
