"""Private: one reader a format, behind one interface. `open_recording` is public as `filmscope.open_recording`."""

from filmscope.recordings._folder import holds_frames, numbered_series
from filmscope.recordings._formats import FORMATS, IMAGE_SUFFIXES, READER_SETTINGS, open_recording, primary_file
from filmscope.recordings._recording import Recording

__all__ = [
    "FORMATS",
    "IMAGE_SUFFIXES",
    "READER_SETTINGS",
    "Recording",
    "holds_frames",
    "numbered_series",
    "open_recording",
    "primary_file",
]
