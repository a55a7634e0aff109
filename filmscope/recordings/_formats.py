"""The table of formats, and the choice of a reader."""

import os
import stat
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings._array import ArrayRecording
from filmscope.recordings._recording import Recording, reading
from filmscope.recordings._siblings import DATA_SUFFIXES, HEADER_SUFFIXES, sibling


class Format(NamedTuple):
    """A reader is named and not imported, so that only the library of the file in hand is loaded."""

    reader: str  # module.Class, or module.function
    suffixes: tuple[str, ...] = ()
    still: bool = False  # may be one frame of a numbered folder
    options: tuple[str, ...] = ()  # keywords that the reader takes


_PHOTRON = Format("_photron.open_photron", (*HEADER_SUFFIXES, ".mraw"))
FORMATS = (
    Format("_npy.NpyRecording", (".npy",)),
    Format("_tiff.TiffRecording", (".tif", ".tiff", ".btf", ".tf8"), still=True),
    Format("_image.ImageRecording", (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".pnm"), still=True),
    Format("_video.VideoRecording", (".avi", ".mp4", ".m4v", ".mov", ".mkv")),
    Format("_cine.CineRecording", (".cine",), options=("flip",)),
    _PHOTRON,
    Format("_seq.SeqRecording", (".seq",)),
    Format("_hdf5.Hdf5Recording", (".h5", ".hdf5", ".hdf", ".he5", ".nxs"), options=("dataset",)),
)
IMAGE_SUFFIXES = frozenset(suffix for entry in FORMATS if entry.still for suffix in entry.suffixes)
READER_SETTINGS = ("flip", "dataset")  # the keys of [recording] that are options of `open_recording`
_FOLDER = Format("_folder.FolderRecording")


def open_recording(source: str | os.PathLike[str] | np.ndarray, **options: Any) -> Recording:
    """Open a file, a folder of numbered images, or an array of frames. No frame is held in memory.

    An array is (height, width), (frames, height, width), or either with a last axis of 3 (RGB) or 4 (RGBA).
    An option is passed to the formats that take it, so that one set of options serves a mixed archive.
    """
    unknown = options.keys() - {*READER_SETTINGS, "within"}
    if unknown:
        raise SettingsError(f"open_recording has no option {min(unknown)!r}. Leave it out.")
    if not isinstance(source, str | os.PathLike):
        with reading("the array"):
            return ArrayRecording(np.asarray(source))
    path = Path(source)
    with reading(str(path)):
        entry = _format_of(path)
        module, name = entry.reader.split(".")
        reader = getattr(import_module(f"{__package__}.{module}"), name)
        return reader(path, **{key: value for key, value in options.items() if key in entry.options})


def primary_file(path: Path) -> Path | None:
    """The file by which a recording is named and opened, or None for no known format. Only names are looked at.

    That is the Photron header for its data, a .cihx before a .cih, and otherwise `path` itself.
    """
    suffix = path.suffix.lower()
    if suffix in (*DATA_SUFFIXES, ".cih"):
        return sibling(path, HEADER_SUFFIXES) or path
    return path if any(suffix in entry.suffixes for entry in FORMATS) else None


def _format_of(path: Path) -> Format:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        return _FOLDER
    if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
        raise RecordingError(f"{path}: not an ordinary file. Save the recording to a file first.")
    if status.st_size == 0:
        raise RecordingError(f"{path}: the file is empty. Copy or export the recording again.")
    if path.suffix.lower() in DATA_SUFFIXES and sibling(path, HEADER_SUFFIXES):
        return _PHOTRON
    for entry in FORMATS:
        if path.suffix.lower() in entry.suffixes:
            return entry
    known = ", ".join(suffix for entry in FORMATS for suffix in entry.suffixes)
    raise RecordingError(f"{path}: not a known kind of recording. Give a folder of numbered images, or one of {known}.")
