"""A folder of numbered images."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._formats import IMAGE_SUFFIXES, open_recording
from filmscope.recordings._recording import Recording
from filmscope.recordings._remember import once_per_file

_Series = list[tuple[int, str]]  # number, name


class _Listing(NamedTuple):
    names: tuple[str, ...]
    numbers: np.ndarray
    strays: tuple[str, ...]

    @property
    def frames(self) -> int:
        return len(self.names)


class FolderRecording(Recording):
    format = "numbered images"

    def __init__(self, path: Path) -> None:
        self._folder = path
        self._names, numbers, strays = _list_frames(path)
        with open_recording(path / self._names[0]) as first:
            super().__init__(path, (len(self._names), *first.shape[1:], *first._samples), first.dtype)
            self._check(first)
            self._fill_twin = first._twins()
            self.white_level = first.white_level
            self.details = {"first file": self._names[0], "last file": self._names[-1], **first.details}
        if len(self) > 1 and not self._is_readable(self._names[-1]):  # as an interrupted copy leaves it
            self.warnings.append(f"The last image, {self._names[-1]}, is cut short or damaged, and is left out.")
            self._names, numbers = self._names[:-1], numbers[:-1]
            self.shape = (len(self._names), *self.shape[1:])
        self.first_frame_number = int(numbers[0])
        self._note_ticks(numbers)
        if strays:
            self.warnings.append(f"{len(strays)} image(s) outside the numbered series are left out: {_some(strays)}.")

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(self._folder / name for name in self._names)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        for i, name in enumerate(self._names[start : start + len(out)]):
            path = self._folder / name
            if self._fill_twin and self._fill_twin(path, top, out[i : i + 1]):
                continue
            with open_recording(path) as image:
                self._check(image)
                image._guarded(image._fill, 0, top, out[i : i + 1])

    def _check(self, image: Recording) -> None:
        if len(image) > 1:
            raise RecordingError(f"{image.name}: a stack of {len(image)} frames, not one. Give it as its own input.")
        if _kind(image) != _kind(self):
            raise RecordingError(
                f"{image.name}: it is {_kind(image)}, and the folder's first image is {_kind(self)}. "
                "Keep one recording in a folder."
            )

    def _is_readable(self, name: str) -> bool:
        try:
            open_recording(self._folder / name).close()
        except RecordingError:
            return False
        return True


def holds_frames(folder: Path) -> bool:
    """Whether the folder's own pictures include a numbered series."""
    try:
        return bool(numbered_series(_image_names(folder)))
    except OSError:  # opening it will say why
        return False


def _image_names(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        return sorted(
            entry.name
            for entry in entries
            if not entry.name.startswith(".")
            and entry.name[entry.name.rfind(".") :].lower() in IMAGE_SUFFIXES
            and not entry.is_dir()
        )


@once_per_file
def _list_frames(folder: Path) -> _Listing:
    names = _image_names(folder)
    candidates = numbered_series(names)
    if not candidates:
        raise RecordingError(
            f"{folder}: it holds no numbered images. Give a folder of frames such as 0001.tif, or a file in it."
        )
    numbers, frames = zip(*candidates[0], strict=True)
    strays = sorted(set(names) - set(frames))
    rivals = numbered_series(strays)
    if rivals and 2 * len(rivals[0]) > len(frames):
        raise RecordingError(
            f"{folder}: it holds more than one series of images, such as {frames[0]} and {rivals[0][0][1]}. "
            "Give each series a folder of its own."
        )
    for (number, name), (following, other) in zip(candidates[0], candidates[0][1:], strict=False):
        if number == following:
            raise RecordingError(f"{folder}: {name} and {other} have the same number. Remove one of them.")
    return _Listing(frames, np.array(numbers, np.int64), tuple(strays))


def numbered_series(names: list[str]) -> list[_Series]:
    """Sets of names that differ only in one number: the longest first, each in numeric order."""
    series: dict[tuple[str, str], _Series] = defaultdict(list)
    for name in names:
        for digits in reversed(list(re.finditer(r"[0-9]+(?=.*\.)", name))):
            series[name[: digits.start()], name[digits.end() :].lower()].append((int(digits[0]), name))
    # A hyphen is a minus sign, as before a camera's trigger, only where the series goes on without it.
    for before, after in list(series):
        if before.endswith("-") and 0 in dict(series.get((before[:-1], after), [])):
            series[before[:-1], after] += [(-number, name) for number, name in series.pop((before, after))]
    return sorted((sorted(members) for members in series.values()), key=len, reverse=True)


def _kind(recording: Recording) -> str:
    samples = "".join(f" x {count}" for count in recording._samples)
    return f"{recording.shape[2]} x {recording.shape[1]}{samples} of {recording.dtype}"


def _some(names: tuple[str, ...]) -> str:
    return ", ".join(names[:3]) + (" and others" if len(names) > 3 else "")
