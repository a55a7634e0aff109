"""What the settings and a recording's header say together, before any frame is read."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.detection import Region
from filmscope.optics import Scale, UniformScale, read_calibration
from filmscope.recordings import Recording, open_recording
from filmscope.settings import Settings

_LEAST_SIDE = 8
_SAME_RATE = 0.005


@dataclass(frozen=True)
class Setup:
    settings: Settings
    span: range
    ticks: np.ndarray | None  # each frame's time in frame periods, where some were dropped
    roi: Region
    scale: Scale
    fps: float  # NaN for a single picture that has none
    fps_source: str
    exposure_s: float | None
    first_frame_number: int
    warnings: tuple[str, ...]
    frame_number_step: int
    details: dict[str, Any]  # the format, and what its reader found and did


def open_with(source: str | os.PathLike[str] | np.ndarray, settings: Settings) -> Recording:
    recording = open_recording(source, flip=settings.recording.flip, dataset=settings.recording.dataset)
    if settings.recording.bayer and not recording.colour:
        recording.bayer = settings.recording.bayer
    return recording


def check_settings(recording: Recording, settings: Settings) -> Setup:
    """Raise a `SettingsError` where the settings lack something or do not fit this recording."""
    frames, height, width = recording.shape
    first, end = settings.recording.frames or (0, frames)
    if first >= frames:
        raise SettingsError(f"{recording.name}: recording.frames starts at {first}, but it has {frames} frames.")
    warnings = list(recording.warnings)
    if end > frames:
        warnings.append(f"recording.frames ends at {end}, but the recording has only {frames} frames.")
    if settings.recording.flip not in (None, "none") and "flip" not in recording.details:
        warnings.append("recording.flip replaces a Phantom cine's flags. This recording has none, and is not flipped.")
    span = range(first, min(end, frames))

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
    if lacking := settings.flow.lacking():
        raise SettingsError(f"{recording.name}: its flows cannot be worked out without {' and '.join(lacking)}.")
    fps, source = _frame_rate(recording, settings, len(span), warnings)
    return Setup(
        settings,
        span,
        None if recording.ticks is None else recording.ticks[span.start : span.stop],
        roi,
        _scale(recording, settings, warnings),
        fps,
        source,
        settings.recording.exposure_s or recording.exposure_s,
        recording.first_frame_number,
        tuple(warnings),
        recording.frame_number_step,
        {"format": recording.format, **recording.details},
    )


def _frame_rate(recording: Recording, settings: Settings, frames: int, warnings: list[str]) -> tuple[float, str]:
    given, own = settings.recording.fps, recording.fps
    if given:
        if own and recording.fps_source != "container" and abs(given / own - 1) > _SAME_RATE:
            warnings.append(f"recording.fps = {given:g} overrides the {own:g} frames a second in the camera's file.")
        return given, "settings"
    if own:
        if recording.fps_source == "container":
            warnings.append(
                f"The frame rate, {own:g} a second, is the video container's, which is often a playback rate. "
                "Times and speeds are wrong if the camera ran at another: give recording.fps (--fps)."
            )
        return own, str(recording.fps_source)
    if frames == 1:
        return np.nan, "none"
    raise SettingsError(f"{recording.name}: the file gives no frame rate. Give recording.fps (--fps).")


def _scale(recording: Recording, settings: Settings, warnings: list[str]) -> Scale:
    scale = settings.scale
    if scale.calibration:
        if scale.px_per_mm is not None:  # from different layers, only the higher one's is left
            raise SettingsError(f"{recording.name}: give scale.px_per_mm or scale.calibration, not both.")
        calibrated, (width, height) = read_calibration(scale.calibration)
        if (height, width) != recording.shape[1:]:
            raise SettingsError(
                f"{recording.name}: its frames are {recording.shape[2]} x {recording.shape[1]} pixels, but "
                f"{scale.calibration} was made for {width} x {height}. Calibrate with a picture of the target taken "
                "at the recording's frame size."
            )
        if scale.u_px_per_mm is None:
            return calibrated
        if calibrated.u_px_per_mm is not None:
            warnings.append(
                f"scale.u_px_per_mm = {scale.u_px_per_mm:g} overrides the calibration's {calibrated.u_px_per_mm:.2g}."
            )
        return replace(calibrated, u_px_per_mm=scale.u_px_per_mm)
    if scale.px_per_mm is None:
        raise SettingsError(
            f"{recording.name}: the scale is missing. Give scale.px_per_mm (--px-per-mm) or scale.calibration."
        )
    return UniformScale(scale.px_per_mm, scale.u_px_per_mm)
