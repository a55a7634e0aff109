"""The frame rate and the scale, as the settings and a recording's header give them together."""

from dataclasses import dataclass, replace

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import Header
from filmscope.optics import Scale, UniformScale, calibration_for
from filmscope.settings import Settings

_SAME_RATE = 0.005


@dataclass(frozen=True)
class Setup:
    settings: Settings
    header: Header
    scale: Scale
    fps: float  # NaN for a single picture that has none
    fps_source: str
    exposure_s: float | None
    warnings: tuple[str, ...]

    @property
    def ticks(self) -> np.ndarray:
        """Each measured frame's time in frame periods, from the recording's first frame."""
        span = self.header.span
        return np.arange(span.start, span.stop) if self.header.ticks is None else self.header.ticks

    def scale_at(self, side: str) -> Scale:
        """`px_per_mm` holds across the wall (for a ring, down the picture). Along it, the scale may differ."""
        if not isinstance(self.scale, UniformScale):
            return self.scale
        upright, aspect = side in ("left", "right"), self.header.pixel_aspect
        along = aspect if upright else 1 / aspect
        if given := self.settings.scale.px_per_mm_along:
            along = given / self.scale.px_per_mm
        return replace(self.scale, stretch=(1.0, along) if upright else (along, 1.0))


def check_settings(header: Header, settings: Settings) -> Setup:
    """Raise a `SettingsError` where the analysis's settings lack something or do not fit this recording."""
    if lacking := settings.flow.lacking():
        raise SettingsError(f"{header.name}: its flows cannot be worked out without {' and '.join(lacking)}.")
    if settings.flow.liquid or settings.flow.gas:
        from filmscope.analysis._fluids import named_properties  # most runs need not load CoolProp

        named_properties(settings.flow)
    warnings = list(header.warnings)
    fps, source = _frame_rate(header, settings, warnings)
    scale = _scale(header, settings, warnings)
    return Setup(settings, header, scale, fps, source, settings.recording.exposure_s or header.exposure_s, (*warnings,))


def _frame_rate(header: Header, settings: Settings, warnings: list[str]) -> tuple[float, str]:
    given, own = settings.recording.fps, header.fps
    if given:
        if own and header.fps_source not in ("container", "trace") and abs(given / own - 1) > _SAME_RATE:
            warnings.append(f"recording.fps = {given:g} overrides the {own:g} frames a second in the camera's file.")
        return given, "settings"
    if own:
        if header.fps_source == "container":
            warnings.append(
                f"The frame rate, {own:g} a second, is the video container's, which is often a playback rate. "
                "Times and speeds are wrong if the camera ran at another: give recording.fps (--fps)."
            )
        return own, header.fps_source
    if len(header.span) == 1:
        return np.nan, "none"
    raise SettingsError(f"{header.name}: the file gives no frame rate. Give recording.fps (--fps).")


def _scale(header: Header, settings: Settings, warnings: list[str]) -> Scale:
    scale = settings.scale
    if scale.calibration:
        if scale.px_per_mm is not None:  # from different layers, only the higher one's is left
            raise SettingsError(f"{header.name}: give scale.px_per_mm or scale.calibration, not both.")
        calibrated = calibration_for(scale.calibration, header.name, header.frame_size)
        if scale.u_px_per_mm is None:
            return calibrated
        if calibrated.u_px_per_mm is not None:
            warnings.append(
                f"scale.u_px_per_mm = {scale.u_px_per_mm:g} overrides the calibration's {calibrated.u_px_per_mm:.2g}."
            )
        return replace(calibrated, u_px_per_mm=scale.u_px_per_mm)
    if scale.px_per_mm is None:
        raise SettingsError(
            f"{header.name}: the scale is missing. Give scale.px_per_mm (--px-per-mm) or scale.calibration."
        )
    return UniformScale(scale.px_per_mm, scale.u_px_per_mm)
