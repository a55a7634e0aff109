"""Private: one reader a format, behind one interface. `open_recording` is public as `filmscope.open_recording`."""

from filmscope.recordings._ahead import advise, is_cached
from filmscope.recordings._choice import NoFrames
from filmscope.recordings._folder import holds_frames
from filmscope.recordings._formats import (
    DAVIS_ADVICE,
    DAVIS_SUFFIXES,
    HDF5_SUFFIXES,
    HEADERLESS_SUFFIXES,
    IMAGE_SUFFIXES,
    READER_SETTINGS,
    SUFFIXES,
    TIFF_SUFFIXES,
    Frames,
    open_recording,
    primary_file,
    set_files,
)
from filmscope.recordings._numbering import numbered_series, usual_step
from filmscope.recordings._raw import InFile
from filmscope.recordings._recording import Recording, file_names, in_file, is_one_picture
from filmscope.recordings._refusals import some
from filmscope.recordings._siblings import HEADER_SUFFIXES
from filmscope.recordings._symptoms import symptoms

__all__ = [
    "DAVIS_ADVICE",
    "DAVIS_SUFFIXES",
    "HDF5_SUFFIXES",
    "HEADERLESS_SUFFIXES",
    "HEADER_SUFFIXES",
    "IMAGE_SUFFIXES",
    "READER_SETTINGS",
    "SUFFIXES",
    "TIFF_SUFFIXES",
    "Frames",
    "InFile",
    "NoFrames",
    "Recording",
    "advise",
    "file_names",
    "holds_frames",
    "in_file",
    "is_cached",
    "is_one_picture",
    "numbered_series",
    "open_recording",
    "primary_file",
    "set_files",
    "some",
    "symptoms",
    "usual_step",
]
