"""What the settings and a recording's header say together, before any frame is read."""

import os
from pathlib import Path

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import Header
from filmscope.detection._view import Region
from filmscope.recordings import READER_SETTINGS, Recording, open_recording
from filmscope.settings import Settings

_LEAST_SIDE = 8


def open_with(source: str | os.PathLike[str] | np.ndarray, settings: Settings, within: Path | None = None) -> Recording:
    """`within` is the archive's root, outside which a file may not refer to data: by default, its own folder."""
    return open_recording(source, within=within, **{key: getattr(settings.recording, key) for key in READER_SETTINGS})


def open_reference(path: Path, settings: Settings) -> Recording:
    """A picture of the dry wall, which is laid out and turned as the recordings are."""
    keys = [key for key in READER_SETTINGS if key.startswith(("flip", "obey_orientation", "raw_"))]
    return open_recording(path, **{key: getattr(settings.recording, key) for key in keys})


def header_of(recording: Recording, settings: Settings) -> Header:
    """Raise a `SettingsError` where detection's settings do not fit this recording."""
    frames, height, width = recording.shape
    first, end = settings.recording.frames or (0, frames)
    if first >= frames:
        raise SettingsError(f"{recording.name}: recording.frames starts at {first}, but it has {frames} frames.")
    region_of(recording, settings)
    warnings = list(recording.warnings)
    if end > frames:
        warnings.append(f"recording.frames ends at {end}, but the recording has only {frames} frames.")
    if settings.recording.flip not in (None, "none") and "flip" not in recording.details:
        warnings.append("recording.flip replaces a Phantom cine's flags. This recording has none, and is not flipped.")
    return Header(
        recording.name,
        range(first, min(end, frames)),
        None if recording.ticks is None else recording.ticks[first:end],
        (width, height),
        recording.pixel_aspect,
        recording.fps,
        recording.fps_source or "",
        recording.exposure_s,
        recording.first_frame_number,
        recording.frame_number_step,
        {"format": recording.format, **recording.details},
        tuple(warnings),
    )


def region_of(recording: Recording, settings: Settings) -> Region:
    _, height, width = recording.shape
    roi = x0, y0, x1, y1 = settings.recording.roi or (0, 0, width, height)
    if x1 > width or y1 > height:
        raise SettingsError(
            f"{recording.name}: recording.roi {list(roi)} reaches beyond its frames of {width} x {height} pixels. "
            "It is [x0, y0, x1, y1]."
        )
    if min(x1 - x0, y1 - y0) < _LEAST_SIDE:
        raise SettingsError(
            f"{recording.name}: a region of {x1 - x0} x {y1 - y0} pixels is too small to show a film. "
            f"It needs {_LEAST_SIDE} each way; check recording.roi."
        )
    return roi
