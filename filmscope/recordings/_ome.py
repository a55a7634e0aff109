"""OME-TIFF, whose description says which pages of which files make a recording, and when each was taken."""

import math
import os
from bisect import bisect_right
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import _tiff_pages as pages
from filmscope.recordings._choice import check_within
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import reading, some
from filmscope.recordings._remember import once_per_file, version_of
from filmscope.recordings._stamps import Timing, seconds_in, timing_of_written
from filmscope.recordings._tiff import Layout, TiffRecording, count_frames, layout_of

_OTHER_KINDS: dict[str, Any] = {"is_shaped": False, "is_mmstack": False, "is_ndtiff": False}  # tifffile prefers these
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "um": 1e-6, "nm": 1e-9}
_MOST_PLANES = 10**7  # tifffile makes a list as long as the description says


class _Description(NamedTuple):
    text: str
    images: list[ElementTree.Element]  # those with pixels in TIFF files
    others: list[str]  # the files that it names, apart from its own
    master: str  # the file that holds the real description, if this is only a pointer
    frames: int


class _Index(NamedTuple):
    runs: list[tuple[Path, Layout]]  # consecutive frames in one file
    frames: int
    promised: int
    timing: Timing | None
    pixels: dict[str, str]  # the attributes of that element
    exposure_s: float | None
    image: str


def open_ome(path: Path, dataset: str | None, within: Path | None) -> Recording | None:
    """None where the description is of no use, and the file's pages are all that there is."""
    master, description = path, _describe(path)
    if description.master:
        master = path.parent / description.master
        if not master.is_file():  # one frame of a folder, or one part, can be measured by itself
            alone = TiffRecording(path)
            alone.warnings.append(f"Its description is in {master.name}, which is missing. It may be only a part.")
            return alone
        check_within(path, master, within)
        description = _describe(master)
    others = [master.parent / name for name in description.others]
    present = [file for file in others if file.is_file()]
    for file in present:
        check_within(path, file, within)
    if any(file.exists() for file in set(others).difference(present)):
        raise RecordingError(f"{path}: its description names something that is not a file. Export it again.")
    # The other files may arrive or grow while this one stays as it is.
    index = _index(path, master, dataset, tuple(map(version_of, [master, *present]))) if description.images else None
    if not (index and index.frames):
        return None
    recording = OmeRecording(index)
    if master not in recording.files:
        recording._data_files += (master,)
    if (absent := [file.name for file in others if not file.exists()]) and index.frames < index.promised:
        recording.warnings.append(f"{len(absent)} of its files are missing: {some(absent)}.")
    return recording


class OmeRecording(Recording):
    format = "TIFF"

    def __init__(self, index: _Index) -> None:
        self._runs = index.runs
        self._starts = [0, *accumulate(layout.frames for _, layout in index.runs)]
        self._run, self._part = 0, TiffRecording(*index.runs[0])
        first = self._part
        super().__init__(first.path, (index.frames, *first.shape[1:], *first._samples), first.dtype)
        self._data_files = tuple(dict.fromkeys(path for path, _ in index.runs))[1:]
        self.details = first.details | {"variant": "OME", "image": index.image}
        self.white_level, self._orientation, self.exposure_s = first.white_level, first._orientation, index.exposure_s
        self._note_pixel_size(*(_metres(index.pixels, f"PhysicalSize{axis}") for axis in "XY"))
        if index.timing:
            self._note_timing(index.timing)
        if not self.fps:
            self.fps, self.fps_source = first.fps, first.fps_source
        self._note_cut_short(index.promised)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        while len(out):
            run = bisect_right(self._starts, start) - 1
            if run != self._run:
                self._part.close()
                self._run = -1
                with reading(str(self._runs[run][0])):
                    self._run, self._part = run, TiffRecording(*self._runs[run])
            count = min(self._starts[run + 1] - start, len(out))
            self._part._guarded(self._part._fill, start - self._starts[run], top, out[:count])
            start, out = start + count, out[count:]

    def close(self) -> None:
        super().close()
        self._part.close()


@once_per_file
def _describe(path: Path) -> _Description:
    if path.suffix.lower() == ".ome":  # a companion, which is the XML alone
        text = path.read_text("utf-8")
    else:
        with tifffile.TiffFile(path) as tiff:
            text = tiff.ome_metadata or ""
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError:
        return _Description("", [], [], "", 0)
    images = [image for image in root.iterfind("{*}Image") if image.find("{*}Pixels/{*}TiffData") is not None]
    counts = [int(size) for data in root.iterfind(".//{*}TiffData") for size in data.attrib.values() if size.isdigit()]
    planes = sum(math.prod(int(_pixels(image).get(f"Size{axis}", 1)) for axis in "ZCT") for image in images)
    if max([planes, *counts]) > _MOST_PLANES:
        raise RecordingError(f"{path}: its description counts over {_MOST_PLANES} planes. Export it in parts.")
    named = (uuid for uuid in root.iterfind(".//{*}TiffData/{*}UUID") if uuid.text != root.get("UUID"))
    others = list(dict.fromkeys(name for uuid in named if (name := uuid.get("FileName", path.name)) != path.name))
    pointer = root.find("{*}BinaryOnly")
    return _Description(text, images, others, "" if pointer is None else pointer.get("MetadataFile", ""), planes)


@once_per_file
def _index(path: Path, master: Path, dataset: str | None, _versions: object) -> _Index:
    description, is_companion = _describe(master), master.suffix.lower() == ".ome"
    with tifffile.TiffFile(path if is_companion else master, omexml=description.text, **_OTHER_KINDS) as tiff:
        found = [series for series in tiff.series if series.kind == "ome"]
        # A writer that saves a frame at a time may make an image of each.
        if not found or (len(found) > 1 and all(len(series) == 1 for series in found) and not description.others):
            return _Index([], 0, 0, None, {}, None, "")
        series = _choose(path, found, dataset)
        images = description.images
        image = (
            images[found.index(series)]
            if len(images) == len(found)
            else next(image for image in images if image.get("Name", "") == series.name)
        )
        sizes = {axis: size for axis, size in zip(series.axes, series.shape, strict=True) if axis not in "YXS"}
        promised = count_frames(path, list(sizes.values()))
        whole = [
            (number, page) for number, page in enumerate(series.pages) if page is not None and pages.is_whole(page)
        ]
        folder = os.path.dirname(tiff.filehandle.path)  # noqa: PTH120
        runs = [
            (master.parent / os.path.relpath(file, folder), _layout(series.keyframe, [page for _, page in run]))
            for file, run in groupby(whole, lambda item: item[1].parent.filehandle.path)
        ]
    pixels, numbers = _pixels(image), np.array([number for number, _ in whole])
    planes = list(pixels.iterfind("{*}Plane"))
    timing = _timing(pixels, planes, numbers, max(sizes, key=sizes.__getitem__, default="T")) if whole else None
    exposure = _seconds(planes[0], "ExposureTime") if planes else None
    return _Index(runs, len(whole), promised, timing, pixels.attrib, exposure or None, series.name)


def _choose(path: Path, found: list[tifffile.TiffPageSeries], dataset: str | None) -> tifffile.TiffPageSeries:
    """Of the images that have pages in this file."""
    real = os.path.realpath(path)
    own = [each for each in found if any(page is not None and page.parent.filehandle.path == real for page in each)]
    stacks = [series for series in own if len(series) > 1] or own or found
    if len(stacks) == 1:
        return stacks[0]
    names = [series.name for series in stacks]
    names = names if len(set(names) - {""}) == len(names) else [str(found.index(series)) for series in stacks]
    if dataset not in names:
        raise RecordingError(
            f"{path}: it holds more than one recording ({len(stacks)} OME images, or series), which are not joined. "
            f"Set recording.dataset to one of {some(names)}."
        )
    return stacks[names.index(dataset)]


def _layout(key: tifffile.TiffPage, run: list[tifffile.TiffPage | tifffile.TiffFrame]) -> Layout:
    own = run[0].keyframe
    if own is None or (own.shape, own.dtype) != (key.shape, key.dtype):
        raise RecordingError(f"{run[0].parent.filehandle.path}: its frames differ in size or type from the first's.")
    starts = (list(accumulate(page.databytecounts[:-1], initial=page.dataoffsets[0])) for page in run)
    raw = pages.is_raw(own) and all(each == list(page.dataoffsets) for each, page in zip(starts, run, strict=True))
    return layout_of(own, raw, [page.dataoffsets[0] if raw else page.offset for page in run], len(run))


def _timing(pixels: ElementTree.Element, planes: list[ElementTree.Element], numbers: np.ndarray, axis: str) -> Timing:
    interval = _seconds(pixels, "TimeIncrement")
    stated = 1 / interval if interval and interval > 0 else None
    times = {plane.get(f"The{axis}"): _seconds(plane, "DeltaT") for plane in planes}
    seconds = np.array([times.get(str(number)) for number in numbers.tolist()], float)
    if np.isfinite(seconds).all() and np.ptp(seconds) > 0:
        return timing_of_written(numbers, seconds, stated)
    return Timing(stated, "header" if stated else None, numbers)


def _pixels(image: ElementTree.Element) -> ElementTree.Element:
    return next(image.iterfind("{*}Pixels"))


def _seconds(element: ElementTree.Element, name: str) -> float | None:
    unit = seconds_in(element.get(f"{name}Unit", "s"))
    value = _number(element.get(name, ""))
    return value * unit if unit and math.isfinite(value) else None


def _metres(attributes: dict[str, str], name: str) -> float:
    return _number(attributes.get(name, "")) * _METRES.get(attributes.get(f"{name}Unit", "µm"), 1.0)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
