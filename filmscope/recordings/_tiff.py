"""TIFF pictures and stacks. tifffile finds the frames, and decodes those that cannot be read raw."""

import logging
import math
import weakref
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import _tiff_pages as pages
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import check_frame
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._stamps import seconds_in
from filmscope.recordings._twins import Twins

# Damage is reported in the recording's warnings; without a handler, tifffile's log would go to the terminal too.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class Layout(NamedTuple):
    frame_shape: tuple[int, ...]
    dtype: np.dtype
    raw: bool
    offsets: Sequence[int]  # of the pixels if raw, else of the directories
    promised: int | None  # None where the file breaks off and does not say how long it was
    imagej: dict[str, Any]
    pixel_size: tuple[float, float]
    orientation: int
    details: dict[str, Any]
    left_out: int = 0

    @property
    def frames(self) -> int:
        return len(self.offsets)


class TiffRecording(Recording):
    format = "TIFF"

    def __init__(self, path: Path, layout: Layout | None = None) -> None:
        self._path = path
        self._layout = layout = layout or _find_layout(path)
        super().__init__(path, (len(layout.offsets), *layout.frame_shape), layout.dtype)
        self.details, self._orientation = dict(layout.details), layout.orientation
        self._note_pixel_size(*layout.pixel_size)
        self._note_cut_short(layout.promised)
        if layout.left_out:
            self.warnings.append(f"{layout.left_out} page(s) of another size or type are left out.")
        if self.dtype.kind == "u" and self.details["bits"] < 8 * self.dtype.itemsize:
            self.white_level = 2 ** self.details["bits"] - 1
        self._note_imagej_rate(layout.imagej)
        if layout.raw:
            self._raw = RawFrames(path, layout.offsets, layout.frame_shape, layout.dtype)
        else:
            self._tiff = tifffile.TiffFile(path)
            self._release = weakref.finalize(self, self._tiff.close)

    def _note_imagej_rate(self, imagej: dict[str, Any]) -> None:
        unit = str(imagej.get("tunit", "sec"))
        if _is_positive(imagej.get("finterval")):
            if seconds := seconds_in(unit):
                self.fps, self.fps_source = 1 / (imagej["finterval"] * seconds), "header"
                return
            self.warnings.append(f"Its frame interval is ignored, since {unit!r} is no known unit of time.")
        if _is_positive(imagej.get("fps")):
            self.fps, self.fps_source = float(imagej["fps"]), "container"

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if self._raw:
            self._raw.fill(start, top, out)
            return
        for i, frame in enumerate(out, start):
            frame[...] = pages.decode(pages.page_at(self._tiff, self._layout.offsets[i]))[top : top + len(frame)]

    def _twins(self) -> Twins | None:
        layout = self._layout
        if not layout.raw:
            return None
        with tifffile.TiffFile(self._path) as tiff:
            spans = pages.structure_spans(tiff.pages.first)
        return Twins(self._path, layout.offsets[0], layout.frame_shape, layout.dtype, spans)

    def close(self) -> None:
        super().close()
        if not self._raw:
            self._release()


def layout_of(page: tifffile.TiffPage, raw: bool, offsets: Sequence[int], promised: int | None) -> Layout:
    """Of frames that are all like `page`."""
    tiff = page.parent
    name = tiff.filehandle.path
    if page.dtype is None or page.photometric in pages.NOT_LIGHT:
        raise RecordingError(f"{name}: its pixels are of a kind that is not read. Export it in grey or RGB.")
    samples = 3 if pages.has_palette(page) else page.samplesperpixel
    shape = (page.imagelength, page.imagewidth, *([samples] if samples > 1 else []))
    dtype = page.dtype.newbyteorder(tiff.byteorder)
    check_frame(name, shape, dtype)
    details = {
        "variant": "ImageJ" if page.is_imagej else "BigTIFF" if tiff.is_bigtiff else "plain",
        "compression": getattr(page.compression, "name", str(page.compression)).lower(),
        "bits": page.bitspersample,
    }
    imagej = (tiff.imagej_metadata or {}) if page.is_imagej else {}
    orientation = page.tags.valueof(274)
    orientation = int(orientation) if isinstance(orientation, int) else 1
    return Layout(shape, dtype, raw, offsets, promised, imagej, pages.pixel_size(page), orientation, details)


def count_frames(path: Path, sizes: Sequence[int]) -> int:
    """A lone axis is time whatever its label: writers call a plain stack channels or slices."""
    if sum(size > 1 for size in sizes) > 1:
        raise RecordingError(
            f"{path}: its pages mix channels or slices with time, as {tuple(sizes)}. Export one channel of one slice."
        )
    return int(math.prod(sizes))


@once_per_file
def _find_layout(path: Path) -> Layout:
    with tifffile.TiffFile(path) as tiff:
        chain = pages.Chain(tiff)
        first = next(chain, None)
        if first is None:
            raise RecordingError(f"{path}: it holds no picture that can be read. Copy or export it again.")
        layout = layout_of(first, False, (), None)
        promised = count_frames(path, _described_sizes(tiff, first))
        raw, left_out = pages.is_raw(first), 0
        offsets: Sequence[int]
        if raw and _lies_in_one_block(first, pages.next_directory(tiff, first.offset), promised):
            offsets = whole_frames(pages.room_for_pixels(first), first.dataoffsets[0], first.nbytes, promised)
        else:
            pixels, directories = array("q", first.dataoffsets[:1]), array("q", [first.offset])
            for page in chain:
                if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
                    left_out += 1
                    continue
                raw = raw and pages.is_raw(page)
                pixels.append(page.dataoffsets[0])
                directories.append(page.offset)
            offsets = pixels if raw else directories
            if not pages.is_whole(first):
                offsets = []
        length = None if chain.broken and promised <= len(offsets) else promised
        return layout._replace(raw=raw, offsets=offsets, promised=length, left_out=left_out)


def _described_sizes(tiff: tifffile.TiffFile, first: tifffile.TiffPage) -> Sequence[int]:
    """The axes beyond a page's own, since a stack may have one directory for all its frames."""
    if tiff.is_imagej and (imagej := tiff.imagej_metadata):
        channels = imagej.get("channels", 1) if first.samplesperpixel == 1 else 1
        sizes = (channels, imagej.get("slices", 1), imagej.get("frames", 1))
        return sizes if math.prod(sizes) > 1 else (imagej.get("images", 1),)
    if described := [size for size in pages.shaped(first).get("shape", ()) if size != 1]:
        return described[: max(len(described) - sum(size != 1 for size in first.shape), 0)]
    if tiff.is_stk:
        series = tiff.series[0]
        return [size for size, axis in zip(series.shape, series.axes, strict=True) if axis not in "YXS"]
    return ()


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


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf
