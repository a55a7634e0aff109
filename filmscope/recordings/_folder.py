"""A folder of numbered images."""

import os
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._formats import HEADERLESS_SUFFIXES, IMAGE_SUFFIXES, TIFF_SUFFIXES, open_picture
from filmscope.recordings._numbering import Series, numbered_series
from filmscope.recordings._photron_facts import describe_pictures
from filmscope.recordings._raw import InFile
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import reading, some
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._siblings import HEADER_SUFFIXES
from filmscope.recordings._stamps import UNEVEN, Timing, beats, timing_of_pictures


class _Listing(NamedTuple):
    series: Series
    counted: np.ndarray  # the series' numbers, from 0
    strays: list[str]
    headers: list[str]
    timings: dict[object, Timing]  # from the pictures' own stamps, which are costly to collect

    @property
    def frames(self) -> int:
        return len(self.series.names)


def open_folder(
    path: Path, file_pattern: str | None = None, hyphen: str | None = None, within: Path | None = None, **options: Any
) -> Recording:
    """`options` are for the reader of each picture."""
    suffixes = IMAGE_SUFFIXES | (HEADERLESS_SUFFIXES if options.get("raw_size") else set())
    listing = _list_frames(path, suffixes, file_pattern, hyphen)
    names = listing.series.names
    if names[0].lower().endswith(TIFF_SUFFIXES) and not file_pattern:
        from filmscope.recordings._tiff_kinds import open_tiff

        with reading(str(path / names[0])):
            whole = open_tiff(path / names[0], within=within, dataset=options.get("dataset"))
        if len(whole.files) > 1 and {file.name for file in whole.files}.issuperset(names):  # OME, which orders them
            whole.name = str(path)
            return whole
        whole.close()
    return FolderRecording(path, listing, options)


class FolderRecording(Recording):
    format = "numbered images"

    def __init__(self, path: Path, listing: _Listing, options: dict[str, Any]) -> None:
        self._folder, self._options, self._names = path, options, listing.series.names
        with self._open(0) as first:
            super().__init__(path, (len(self._names), *first.shape[1:], *first._samples), first.dtype)
            self._check(first)
            self._twin_files = first._twins()
            self.white_level, self.exposure_s = first.white_level, first.exposure_s
            self.pixel_aspect, self._orientation = first.pixel_aspect, first._orientation
            self.details = {"first file": self._names[0], "last file": self._names[-1], **first.details}
            self.warnings += [*first.warnings, *listing.series.notes]
        if len(self) > 1 and not self._is_readable(-1):  # as an interrupted copy leaves it
            self.warnings.append(f"The last image, {self._names[-1]}, is cut short or damaged, and is left out.")
            self._names = self._names[:-1]
            self.shape = (len(self._names), *self.shape[1:])
        numbers = self._frame_numbers(listing)
        numbers = describe_pictures(self, [path / name for name in listing.headers], self._names[0], numbers)
        if first._stamp_s is not None and len(self) > 1:
            key = options.get("dataset"), len(self)
            if key not in listing.timings:
                listing.timings[key] = timing_of_pictures(numbers, self._stamp)
            self._note_timing(listing.timings[key])
        else:
            self._note_ticks(numbers)
        if strays := listing.strays:
            self.warnings.append(f"{len(strays)} image(s) outside the numbered series are left out: {some(strays)}.")

    @cached_property
    def files(self) -> tuple[Path, ...]:
        return tuple(map(Path, self._file_names))

    @property
    def _file_names(self) -> Sequence[str]:
        folder = os.path.join(self._folder, "")  # noqa: PTH118
        return [folder + name for name in self._names] + list(map(str, self._data_files))

    def _frame_numbers(self, listing: _Listing) -> np.ndarray:
        """From 0."""
        first, numbers = listing.series.numbers[0], listing.counted[: len(self)].copy()
        if not listing.series.clock:
            self.first_frame_number = first if abs(first) < 2**62 else 0
            return numbers
        ticks = beats(numbers)
        self.warnings.append("The numbers in the names are read as a clock. Give the rate of the saved frames.")
        self.warnings += [UNEVEN] if ticks is None else []
        return np.arange(len(self)) if ticks is None else ticks

    def _stamp(self, index: int) -> float | None:
        with self._open(index) as picture:
            return picture._stamp_s

    def _open(self, index: int) -> Recording:
        return open_picture(self._folder / self._names[index], self._options)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        twins = self._twin_files
        for i in twins.fill(self._folder, self._names, start, top, out) if twins else range(len(out)):
            with self._open(start + i) as image:
                self._check(image)
                image._guarded(image._fill, 0, top, out[i : i + 1])

    def _in_file(self, start: int, top: int, shape: tuple[int, int, int]) -> AbstractContextManager[InFile | None]:
        twins = self._twin_files
        return twins.in_file(self._folder, self._names, start, top, shape) if twins else nullcontext()

    def _check(self, image: Recording) -> None:
        if len(image) > 1:
            raise RecordingError(f"{image.name}: a stack of {len(image)} frames, not one. Give it as its own input.")
        if _kind(image) != _kind(self):
            raise RecordingError(
                f"{image.name}: it is {_kind(image)}, and the folder's first image is {_kind(self)}. "
                "Keep one recording in a folder."
            )

    def _is_readable(self, index: int) -> bool:
        try:
            self._open(index).close()
        except RecordingError:
            return False
        return True


def holds_frames(folder: Path) -> bool:
    """Whether the folder's own pictures include a numbered series."""
    try:
        return bool(numbered_series(_names_in(folder, IMAGE_SUFFIXES)))
    except OSError:  # opening it will say why
        return False


def _names_in(folder: Path, suffixes: frozenset[str]) -> list[str]:
    endings = tuple(suffixes)
    with os.scandir(folder) as entries:
        return sorted(
            name
            for entry in entries
            if (name := entry.name)[0] != "." and name.lower().endswith(endings) and not entry.is_dir()
        )


@once_per_file
def _list_frames(folder: Path, suffixes: frozenset[str], pattern: str | None, hyphen: str | None) -> _Listing:
    names = _names_in(folder, suffixes.union(HEADER_SUFFIXES))
    headers = [name for name in names if name.lower().endswith(HEADER_SUFFIXES)]
    names = [name for name in names if name not in headers] if headers else names
    if pattern and names:
        example = names[0]
        if not (names := [name for name in names if fnmatchcase(name.lower(), pattern.lower())]):
            raise RecordingError(
                f"{folder}: no image matches recording.file_pattern, {pattern!r}. It must match the whole of a name "
                f"such as {example}, with * for the part that changes."
            )
    candidates = numbered_series(names, hyphen)
    if not candidates:
        raise RecordingError(
            f"{folder}: it holds no numbered images. Give a folder of frames such as 0001.tif, or a file in it."
        )
    series = candidates[0]
    strays = sorted(set(names).difference(series.names))
    rivals = numbered_series(strays, hyphen)
    if rivals and 2 * len(rivals[0].names) > len(series.names):
        raise RecordingError(
            f"{folder}: it holds more than one series of images, such as {series.names[0]} and {rivals[0].names[0]}. "
            f'Choose one with recording.file_pattern, such as "{_pattern_of(series.names)}", or give each a folder.'
        )
    if len(set(series.numbers)) < len(series.numbers):
        i = next(i for i, number in enumerate(series.numbers) if number == series.numbers[i + 1])
        raise RecordingError(f"{folder}: {' and '.join(series.names[i : i + 2])} have the same number. Remove one.")
    if series.numbers[-1] - (first := series.numbers[0]) >= 2**62:
        raise RecordingError(f"{folder}: the numbers in {some(series.names)} do not count frames. Rename the images.")
    return _Listing(series, np.array([number - first for number in series.numbers], np.int64), strays, headers, {})


def _pattern_of(names: list[str]) -> str:
    """With * for the digits that change."""
    pattern = ""
    for first, last in zip(*(re.split(r"([0-9]+)", name) for name in (names[0], names[-1])), strict=False):
        shared = next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), 0)
        pattern += first if first == last else first[: shared * (len(first) == len(last))].rstrip("0") + "*"
    return pattern


def _kind(recording: Recording) -> str:
    samples = "".join(f" x {count}" for count in recording._samples)
    return f"{recording.shape[2]} x {recording.shape[1]}{samples} of {recording.dtype}"
