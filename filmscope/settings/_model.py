"""Every setting, with its limits and its meaning."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from filmscope.settings._flow import FlowSettings
from filmscope.settings._table import Positive, Table, Uncertainty

Side = Literal["bottom", "top", "left", "right"]
Index = Annotated[int, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Points = Annotated[tuple[tuple[float, float], ...], Field(min_length=2)]


class RecordingSettings(Table):
    fps: Positive | None = Field(default=None, description="frames a second; overrides the camera's header")
    u_fps: Uncertainty | None = Field(default=None, description="standard uncertainty of the frame rate")
    roi: tuple[Index, Index, Index, Index] | None = Field(
        default=None, description="x0, y0, x1, y1; the ends are excluded"
    )
    frames: tuple[Index, Index] | None = Field(default=None, description="first frame (from 0) and the excluded end")
    channel: Literal["grey", "red", "green", "blue"] = Field(
        default="grey", description="what to measure in colour frames"
    )
    gamma: Annotated[float, Field(ge=0.2, le=5)] | None = Field(
        default=None, description="how grey levels were encoded: light = level ^ gamma; 1 is linear, most video is 2.2"
    )
    bayer: Literal["RGGB", "GRBG", "GBRG", "BGGR"] | None = Field(
        default=None, description="the top-left 2 x 2 pixels of a colour mosaic that the file does not declare"
    )
    exposure_s: Positive | None = Field(default=None, description="exposure time; overrides the camera's header")
    flip: Literal["none", "horizontal", "vertical", "both"] | None = Field(
        default=None, description="how to flip a Phantom cine's frames; overrides its flags"
    )
    dataset: str | None = Field(default=None, description="the frames' name in a file that holds several recordings")
    axis_order: str | None = Field(
        default=None, description='of an array: t for time, y for rows, x for columns, c for colour, as in "yxt"'
    )
    file_pattern: str | None = Field(default=None, description='which pictures of a folder to read, as in "cam1_*"')
    hyphen: Literal["minus", "separator"] | None = Field(
        default=None, description="what a hyphen before a picture's number is"
    )
    obey_orientation: bool | None = Field(
        default=None, description="whether to mirror and turn the frames as the file's orientation tag says"
    )
    interlaced: bool | None = Field(
        default=None, description="whether to measure the even rows alone; overrides the video's own flag"
    )
    repeated_frames: Literal["extra", "lost", "keep"] | None = Field(
        default=None, description="leave out repeats that were added (extra), or that stand in for frames (lost)"
    )
    raw_size: tuple[Count, Count] | None = Field(default=None, description="width and height of frames with no header")
    raw_type: Literal["uint8", "uint16", "uint16-be", "int16", "uint32", "float32", "float64"] | None = Field(
        default=None, description="their pixels' type; little-endian, but for uint16-be"
    )
    raw_offset: Index = Field(default=0, description="bytes before the first of them")
    raw_gap: Index = Field(default=0, description="bytes between one of them and the next")

    @model_validator(mode="after")
    def _ranges_hold_something(self) -> Self:
        if self.roi and (self.roi[2] <= self.roi[0] or self.roi[3] <= self.roi[1]):
            raise ValueError("roi is [x0, y0, x1, y1], with x1 above x0 and y1 above y0")
        if self.frames and self.frames[1] <= self.frames[0]:
            raise ValueError("frames is [first, end], with end above first")
        if self.axis_order is not None and "".join(sorted(self.axis_order)) not in ("xy", "txy", "cxy", "ctxy"):
            raise ValueError('axis_order has the letters y and x, with t and c if there are such axes, as in "yxt"')
        return self


class ScaleSettings(Table):
    px_per_mm: Positive | None = Field(default=None, description="pixels a millimetre")
    px_per_mm_along: Positive | None = Field(
        default=None, description="pixels a millimetre along the wall, where that differs from px_per_mm across it"
    )
    u_px_per_mm: Uncertainty | None = Field(default=None, description="standard uncertainty of the scale")
    calibration: Path | None = Field(
        default=None, description="a file from `filmscope calibrate`, in place of px_per_mm"
    )


class FilmSettings(Table):
    liquid: Literal["bright", "dark"] = Field(default="bright", description="how the liquid looks beside the gas")
    search_from: Literal["wall", "gas"] = Field(default="wall", description="`gas` takes the outermost edge")
    reflection_radius_mm: Positive | None = Field(
        default=None, description="a round pipe's inner radius; giving it corrects for internal reflection"
    )
    u_reflection: Uncertainty | None = Field(
        default=None, description="relative standard uncertainty of a corrected thickness; by default, from the radius"
    )


class OneWall(Table):
    points: Points | None = Field(default=None, description="[x, y] points on a wall that cannot be seen")
    reference: Path | None = Field(default=None, description="a picture of the dry wall")
    u_px: Uncertainty | None = Field(
        default=None, description="standard uncertainty of the wall; overrides the fit's own"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.points and self.reference:
            raise ValueError("give the wall by points or by reference, not both")
        return self


class WallSettings(OneWall):
    side: Literal["auto", "ring"] | Side | Annotated[tuple[Side, ...], Field(min_length=1)] = Field(
        default="auto", description="the way from film to wall, `ring` for a cross-section, or a list of sides"
    )
    bottom: OneWall | None = None
    top: OneWall | None = None
    left: OneWall | None = None
    right: OneWall | None = None

    @property
    def sides(self) -> tuple[str, ...]:
        return (self.side,) if isinstance(self.side, str) else self.side

    def of(self, side: str) -> OneWall:
        """One side's keys: those of its own table, then those that all sides share."""
        own: OneWall = getattr(self, side, None) or OneWall()
        source = own if own.points or own.reference else self
        return OneWall(
            points=source.points, reference=source.reference, u_px=self.u_px if own.u_px is None else own.u_px
        )

    @model_validator(mode="after")
    def _sides_agree(self) -> Self:
        if len(set(self.sides)) < len(self.sides):
            raise ValueError("side names one wall twice")
        if len(self.sides) > 1 and self.points:
            raise ValueError("with several walls, give each one's points in its own table, such as [wall.top]")
        for side in ("bottom", "top", "left", "right"):
            if getattr(self, side) and side not in self.sides:
                raise ValueError(f'[wall.{side}] is given, but side does not name "{side}"')
        return self


class WaveSettings(Table):
    probes: Annotated[tuple[Index, ...], Field(min_length=2)] | None = Field(
        default=None, description="pixel positions of the probes along the wall; by default the program places them"
    )
    u_spacing_px: Uncertainty | None = Field(default=None, description="standard uncertainty of the probes' spacing")
    speed_range: tuple[float, float] | None = Field(
        default=None, description="least and greatest wave speed, m/s, with signs"
    )
    threshold: Positive = Field(
        default=3.0, description="a wave rises this many base-film scatters above the base level"
    )
    threshold_mm: Positive | None = Field(
        default=None, description="a fixed height from the wall, in place of threshold"
    )
    hysteresis: Annotated[float, Field(ge=0, lt=1)] = Field(
        default=0.5, description="a wave ends this share of the way back from the threshold to the base level"
    )
    min_frames: Annotated[int, Field(ge=1)] = Field(default=2, description="the shortest wave")
    bridge_frames: Index = Field(
        default=2, description="the longest gap that waves and spectra are interpolated across"
    )
    segment_frames: Annotated[int, Field(ge=16)] | None = Field(
        default=None, description="length of the spectrum's segments"
    )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.probes and len(set(self.probes)) < len(self.probes):
            raise ValueError("probes names one position twice")
        if self.speed_range and self.speed_range[1] <= self.speed_range[0]:
            raise ValueError("speed_range is [least, greatest]")
        return self


class UncertaintySettings(Table):
    method: Literal["gum", "monte-carlo", "independent"] = Field(
        default="gum", description="how uncertainty is propagated"
    )
    interface_px: Uncertainty | None = Field(default=None, description="overrides the interface's measured uncertainty")


class OutputSettings(Table):
    compression: Annotated[int, Field(ge=0, le=9)] = Field(default=0, description="gzip level of the series; 0 is none")


class Settings(Table):
    """All the settings, checked. Only the frame rate and the scale are needed.

    Each table of a settings file is an argument and an attribute: `Settings(recording={"fps": 3000})` has
    `.recording.fps`. The manual's page on settings gives every key with its units.
    """

    recording: RecordingSettings = RecordingSettings()
    scale: ScaleSettings = ScaleSettings()
    film: FilmSettings = FilmSettings()
    wall: WallSettings = WallSettings()
    waves: WaveSettings = WaveSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    flow: FlowSettings = FlowSettings()
    output: OutputSettings = OutputSettings()

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.film.reflection_radius_mm and self.wall.side == "ring":
            raise ValueError("film.reflection_radius_mm corrects a view from the side, not a cross-section")
        if self.recording.obey_orientation and self.scale.calibration:
            raise ValueError("scale.calibration is of the picture as stored, so leave out recording.obey_orientation")
        if self.scale.px_per_mm_along and (self.wall.side == "ring" or self.scale.calibration):
            raise ValueError("scale.px_per_mm_along is for a straight wall with px_per_mm; a calibration has its own")
        return self
