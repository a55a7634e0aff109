"""The table of formats, and the choice of a reader."""

import os
import stat
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings._array import open_array
from filmscope.recordings._corrections import corrected
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import reading
from filmscope.recordings._siblings import DATA_SUFFIXES, HEADER_SUFFIXES, sibling

Frames = str | os.PathLike[str] | np.ndarray | Recording  # what a caller may give as a recording


class Format(NamedTuple):
    """A reader is named and not imported, so that only the library of the file in hand is loaded."""

    reader: str  # module.Class, or module.function
    suffixes: tuple[str, ...] = ()
    still: bool = False  # may be one frame of a numbered folder
    options: tuple[str, ...] = ()  # keywords that the reader takes


TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".nxs")
DAVIS_SUFFIXES = (".im7", ".imx", ".set")
DAVIS_ADVICE = "LaVision's files need the maker's reader: pip install lvpyio"
HEADERLESS_SUFFIXES = frozenset((".raw", ".bin"))

_DATASET = ("dataset", "axis_order", "within")
_LAYOUT = ("raw_size", "raw_type", "raw_offset", "raw_gap")
_VIDEO_SUFFIXES = (".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".mts", ".m2ts", ".wmv", ".mpg", ".mpeg")
_TIFF = Format("_tiff_kinds.open_tiff", TIFF_SUFFIXES, still=True, options=_DATASET)
_PHOTRON = Format("_photron.open_photron", (*HEADER_SUFFIXES, ".mraw"), options=("hyphen",))
FORMATS = (
    Format("_npy.NpyRecording", (".npy",), options=("axis_order",)),
    _TIFF,
    Format("_image.ImageRecording", (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".pnm"), still=True),
    Format("_video.VideoRecording", _VIDEO_SUFFIXES),
    Format("_cine.CineRecording", (".cine",), options=("flip",)),
    _PHOTRON,
    Format("_seq.SeqRecording", (".seq",)),
    Format("_hdf5.Hdf5Recording", HDF5_SUFFIXES, options=_DATASET),
    Format("_matlab.open_matlab", (".mat",), options=_DATASET),
    Format("_pco.PcoRecording", (".b16",), still=True),
    Format("_lavision.DavisRecording", DAVIS_SUFFIXES[:2], still=True, options=("dataset",)),
    Format("_lavision.DavisRecording", DAVIS_SUFFIXES[2:], options=("dataset",)),
)
SUFFIXES = frozenset(suffix for entry in FORMATS for suffix in entry.suffixes)
IMAGE_SUFFIXES = frozenset(suffix for entry in FORMATS if entry.still for suffix in entry.suffixes)
_HEADERLESS = Format("_headerless.HeaderlessRecording", options=_LAYOUT)
_FOLDER = Format("_folder.open_folder", options=("file_pattern", "hyphen", "dataset", "within", *_LAYOUT))
_CORRECTIONS = ("bayer", "obey_orientation", "interlaced", "repeated_frames")
# The keys of the settings' [recording] table that are options of `open_recording`.
READER_SETTINGS = ("flip", "dataset", "axis_order", "file_pattern", "hyphen", *_LAYOUT, *_CORRECTIONS)


def open_recording(source: str | os.PathLike[str] | np.ndarray, **options: Any) -> Recording:
    """Open a file, a folder of numbered images, or an array of frames. No frame is held in memory.

    An array is (height, width), (frames, height, width), or either with a last axis of 3 (RGB) or 4 (RGBA).
    The options are the `[recording]` settings that say how to read a file, such as `dataset` and `axis_order`. Each is
    passed to the formats that take it, so that one set of options serves a mixed archive. `within` is the folder
    outside which a file may not refer to data; by default it is the file's own.
    """
    options = {key: value for key, value in _checked(options).items() if value is not None}
    origin: Path | np.ndarray
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        with reading(str(path)):
            recording, origin = _read(_format_of(path, options), path, options), path.absolute()
    else:
        with reading("the array"):
            origin = np.asarray(source)
            recording = open_array(origin, options.get("axis_order"))
    try:
        recording = corrected(recording, **{key: options[key] for key in _CORRECTIONS if key in options})
    except BaseException:
        recording.close()
        raise
    recording._opened_as = origin, options
    return recording


def open_picture(path: Path, options: dict[str, Any]) -> Recording:
    """One file of a numbered folder, as stored, and apart from any other files that it speaks of."""
    with reading(str(path)):
        entry = _format_of(path, options)
        return _read(Format("_tiff.TiffRecording") if entry is _TIFF else entry, path, options)


def set_files(path: Path) -> list[Path]:
    """The files of a DaVis set, which lie in the folder of its name."""
    folder = path.with_suffix("")
    return sorted(filter(Path.is_file, folder.iterdir())) if path.suffix.lower() == ".set" and folder.is_dir() else []


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    if unknown := options.keys() - {*READER_SETTINGS, "within"}:
        raise SettingsError(f"open_recording has no option {min(unknown)!r}. Leave it out.")
    given = {key: value for key, value in options.items() if key not in ("within", "flip") and value not in (None, 0)}
    if given:
        from filmscope.settings import load_settings

        load_settings({"recording": given})
    return options


def _read(entry: Format, path: Path, options: dict[str, Any]) -> Recording:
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
    return path if suffix in SUFFIXES else None


def _format_of(path: Path, options: dict[str, Any]) -> Format:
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
    if options.get("raw_size") or path.suffix.lower() in HEADERLESS_SUFFIXES:
        return _HEADERLESS
    known = ", ".join(suffix for entry in FORMATS for suffix in entry.suffixes)
    raise RecordingError(f"{path}: not a known kind of recording. Give a folder of numbered images, or one of {known}.")
