"""TIFF pictures and stacks. tifffile finds the frames, and decodes those that cannot be read raw."""

import logging
import math
import struct
import weakref
from array import array
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording, check_frame
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._tiff_twins import TiffTwins

# Damage is reported in the recording's warnings; without a handler, tifffile's log would go to the terminal too.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "usec": 1e-6}


class _Layout(NamedTuple):
    frame_shape: tuple[int, ...]
    dtype: np.dtype
    raw: bool
    offsets: Sequence[int]  # of the pixels if raw, else of the directories
    promised: int | None  # None where the file breaks off and does not say how long it was
    left_out: int
    imagej: dict[str, Any]
    details: dict[str, Any]

    @property
    def frames(self) -> int:
        return len(self.offsets)


class TiffRecording(Recording):
    format = "TIFF"

    def __init__(self, path: Path) -> None:
        self._layout = layout = _find_layout(path)
        super().__init__(path, (len(layout.offsets), *layout.frame_shape), layout.dtype)
        self.details = dict(layout.details)
        self._note_cut_short(layout.promised)
        if layout.left_out:
            self.warnings.append(f"{layout.left_out} page(s) of another size or type are left out.")
        if self.dtype.kind == "u" and self.details["bits"] < 8 * self.dtype.itemsize:
            self.white_level = 2 ** self.details["bits"] - 1
        interval, playback = layout.imagej.get("finterval"), layout.imagej.get("fps")
        if _is_positive(interval) and (unit := layout.imagej.get("tunit", "sec")) in _SECONDS:
            self.fps, self.fps_source = 1 / (layout.imagej["finterval"] * _SECONDS[unit]), "header"
        elif _is_positive(playback):
            self.fps, self.fps_source = float(layout.imagej["fps"]), "container"
        if layout.raw:
            self._raw = RawFrames(path, layout.offsets, layout.frame_shape, layout.dtype)
            self._release: Callable[[], object] = self._raw.close
        else:
            self._tiff = tifffile.TiffFile(path)
            self._release = weakref.finalize(self, self._tiff.close)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if self._layout.raw:
            self._raw.fill(start, top, out)
            return
        for i, frame in enumerate(out, start):
            frame[...] = _decode(_page_at(self._tiff, self._layout.offsets[i]))[top : top + len(frame)]

    def _twins(self) -> Callable[[Path, int, np.ndarray], bool] | None:
        layout = self._layout
        if not (layout.raw and self.path):
            return None
        return TiffTwins(self.path, layout.offsets[0], layout.frame_shape, layout.dtype).fill

    def close(self) -> None:
        super().close()
        self._release()


@once_per_file
def _find_layout(path: Path) -> _Layout:
    with tifffile.TiffFile(path) as tiff:
        pages = _Chain(tiff)
        first = next(pages, None)
        if first is None or first.dtype is None:
            raise RecordingError(f"{path}: it holds no picture that can be read. Copy or export it again.")
        samples = 3 if _has_palette(first) else first.samplesperpixel
        shape = (first.imagelength, first.imagewidth, *([samples] if samples > 1 else []))
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        check_frame(str(path), shape, dtype)
        promised = _promised_frames(path, tiff, first)
        raw, left_out = _is_raw(first), 0
        offsets: Sequence[int]
        if raw and _lies_in_one_block(first, _next_directory(tiff, first.offset), promised):
            offsets = whole_frames(tiff.filehandle.size, first.dataoffsets[0], first.nbytes, promised)
        else:
            pixels, directories = array("q", first.dataoffsets[:1]), array("q", [first.offset])
            for page in pages:
                if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
                    left_out += 1
                    continue
                raw = raw and _is_raw(page)
                pixels.append(page.dataoffsets[0])
                directories.append(page.offset)
            offsets = pixels if raw else directories
            if not _is_whole(first):
                offsets = []
        details = {
            "variant": "ImageJ" if tiff.is_imagej else "BigTIFF" if tiff.is_bigtiff else "plain",
            "compression": getattr(first.compression, "name", str(first.compression)).lower(),
            "bits": first.bitspersample,
        }
        length = None if pages.broken and promised <= len(offsets) else promised
        return _Layout(shape, dtype, raw, offsets, length, left_out, tiff.imagej_metadata or {}, details)


class _Chain:
    """The full-size pages in order, as far as the chain of directories is sound."""

    def __init__(self, tiff: tifffile.TiffFile) -> None:
        self._tiff = tiff
        self._next = tiff.pages.first.offset if tiff.pages else 0
        self._seen: set[int] = set()
        self._started = False
        self.broken = False

    def __iter__(self) -> "_Chain":
        return self

    def __next__(self) -> tifffile.TiffPage:
        while self._next and not self.broken:
            try:
                if self._next in self._seen:
                    raise ValueError("the directories form a loop")
                self._seen.add(self._next)
                page = _page_at(self._tiff, self._next) if len(self._seen) > 1 else self._tiff.pages.first
                if page.is_reduced:
                    self._next = _next_directory(self._tiff, page.offset)
                    continue
                if self._started and not _is_whole(page):
                    raise ValueError("the pixels lie beyond the end")
                self._next, self._started = _next_directory(self._tiff, page.offset), True
                return page
            except (ValueError, TypeError, IndexError, struct.error, tifffile.TiffFileError):
                self.broken = True
        raise StopIteration


def _page_at(tiff: tifffile.TiffFile, offset: int) -> tifffile.TiffPage:
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=0)


def _next_directory(tiff: tifffile.TiffFile, offset: int) -> int:
    form, file = tiff.tiff, tiff.filehandle
    file.seek(offset)
    (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(offset + form.tagnosize + tags * form.tagsize)
    return struct.unpack(form.offsetformat, file.read(form.offsetsize))[0]


def _promised_frames(path: Path, tiff: tifffile.TiffFile, first: tifffile.TiffPage) -> int:
    """The count in the description, since a stack may have one directory for all its frames."""
    axes: Sequence[int] = ()
    if tiff.is_imagej and (imagej := tiff.imagej_metadata):
        channels = imagej.get("channels", 1) if first.samplesperpixel == 1 else 1
        axes = (channels, imagej.get("slices", 1), imagej.get("frames", 1))
        axes = axes if math.prod(axes) > 1 else (imagej.get("images", 1),)
    elif first.shaped_description is not None and not tiff.is_ome:
        described = tifffile.tifffile.shaped_description_metadata(first.shaped_description)["shape"]
        axes = [size for size in described if size != 1]
        axes = axes[: max(len(axes) - sum(size != 1 for size in first.shape), 0)]
    elif tiff.is_ome or tiff.is_stk:
        series = tiff.series[0]
        axes = [size for size, axis in zip(series.shape, series.axes, strict=True) if axis not in "YXS"]
    # A lone axis is time whatever its label: writers call a plain stack channels or slices.
    if sum(size > 1 for size in axes) > 1:
        raise RecordingError(
            f"{path}: its pages mix channels or slices with time, as {tuple(axes)}. Export one channel of one slice."
        )
    return int(math.prod(axes))


def _lies_in_one_block(first: tifffile.TiffPage, next_directory: int, frames: int) -> bool:
    """Whether the frames follow each other with no directory among them, which spares reading every directory."""
    start = first.dataoffsets[0]
    end = start + frames * first.nbytes
    tiff = first.parent
    if frames < 2 or start < first.offset < end:
        return False
    if next_directory == 0:
        return True
    if next_directory < end:
        return False
    # More may have been appended to the series that the description counts, and then the file is longer.
    return tiff.is_imagej or tiff.filehandle.size <= end or len(tiff.pages) <= frames


def _is_whole(page: tifffile.TiffPage) -> bool:
    ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)]
    return bool(ends) and max(ends) <= page.parent.filehandle.size and min(page.databytecounts) > 0


def _is_raw(page: tifffile.TiffPage) -> bool:
    plain = page.photometric != tifffile.PHOTOMETRIC.MINISWHITE and not _has_palette(page)
    interleaved = page.shaped[:2] == (1, 1) and page.photometric != tifffile.PHOTOMETRIC.YCBCR
    return bool(page.is_final and plain and interleaved and sum(page.databytecounts) >= page.nbytes)


def _has_palette(page: tifffile.TiffPage) -> bool:
    """ImageJ's palette is only a way of viewing: its indices are the camera's grey levels."""
    return page.photometric == tifffile.PHOTOMETRIC.PALETTE and not page.parent.is_imagej


def _decode(page: tifffile.TiffPage) -> np.ndarray:
    picture = page.asarray(squeeze=False, maxworkers=1)  # (separate samples, depth, height, width, samples)
    if picture.shape[1] != 1:
        raise ValueError("a page holds a volume")
    picture = picture[0, 0] if len(picture) == 1 else np.moveaxis(picture[:, 0, ..., 0], 0, -1)
    picture = picture[..., 0] if picture.shape[2] == 1 else picture
    if _has_palette(page) and page.colormap is not None:
        palette = page.colormap.T
        return (palette >> 8 if picture.itemsize == 1 and palette.max() > 255 else palette)[picture.astype(np.intp)]
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and picture.dtype.kind in "bu":
        return 2**page.bitspersample - 1 - picture
    return picture


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf
