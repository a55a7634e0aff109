"""A first look at a recording, at a cost that does not grow with its length."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from filmscope import analysis, detection
from filmscope._errors import RecordingError
from filmscope._trace import FilmTrace, Trace
from filmscope._tree import Group, Rows, Variable
from filmscope.recordings import Recording
from filmscope.settings import Settings, load_settings
from filmscope.uncertainty import Quantity
from filmscope_kernels import flags

_SPREAD = 32  # frames behind the shares and the typical thickness
_LONGEST_STRETCH, _SHORTEST_STRETCH = 400, 24
_STRETCH_PIXELS = 150_000_000
_HEADLINES = ("mean_thickness", "wave_speed", "ripple_speed")
_NO_FILM = Quantity.unmeasured("a film is missing from the frames that were tried")


@dataclass(frozen=True)
class FilmPreview:
    side: str
    wall_shape: str
    blur_px: float
    smoothing_px: float
    shake_px: float | None  # None for a wall that is not followed from frame to frame
    shares: dict[str, float]  # of the samples, by the meaning of their flag
    measured: float
    thickness: tuple[float, float, float]  # 5th, 50th and 95th percentiles
    u: float  # a sample's median standard uncertainty
    # The rest is of the stretch alone.
    mean: Quantity
    speed: Quantity
    ripple_speed: Quantity
    probes: np.ndarray  # (pair, 2) pixel positions along the wall
    pixels: np.ndarray  # (x,)
    stretch: Rows  # (time, x) thickness


@dataclass(frozen=True)
class Preview:
    roi: detection.Region
    setup: analysis.Setup  # with stand-ins for a scale or a frame rate that is not given
    units: str  # of thickness: "px" where there is no scale
    warnings: tuple[str, ...]
    plan: detection.Plan | None = None
    films: tuple[FilmPreview, ...] = ()
    spread: int = 0  # how many frames the shares and thicknesses come from
    stretch: range = range(0)  # the consecutive frames that the mean, the probes and the speeds come from
    problem: str = ""  # why there are no films


def preview(
    recording: Recording, settings: Settings, plan: detection.Plan | None = None, around: int | None = None
) -> Preview:
    """Survey the recording as a run would, and measure a little of it. It needs no frame rate and no scale.

    `plan` is the survey, if it has been made already. The stretch is centred on the frame `around`, or on the middle.
    """
    scaled = bool(settings.scale.px_per_mm or settings.scale.calibration)
    timed = bool(settings.recording.fps or recording.fps)
    complete, roi = _with_stand_ins(settings, scaled, timed), detection.region_of(recording, settings)
    setup = analysis.check_settings(detection.header_of(recording, settings), complete)
    units, span = "mm" if scaled else "px", setup.header.span
    warnings = [*_what_is_lacking(settings, scaled, timed or len(span) == 1), *setup.warnings]
    try:
        plan = plan or detection.plan(recording, settings)
    except RecordingError as problem:
        return Preview(roi, setup, units, tuple(warnings), problem=str(problem))

    def in_given_units(quantity: Quantity) -> Quantity:
        if quantity.units != "m/s":
            return replace(quantity, units=units)
        if scaled and timed:
            return quantity
        value, u, expanded = (number * 1000 / setup.fps for number in (quantity.value, quantity.u, quantity.U))
        return Quantity(value, u, quantity.dof, quantity.k, expanded, f"{units}/frame", reason=quantity.reason)

    spread, stretch = _detect_spread(recording, plan), _stretch(recording, span, around)
    trace, results, said = _measure_stretch(recording, plan, stretch, complete)
    films = []
    for side, film in spread.films.items():
        result = results.groups.get(side, Group())
        quantities = [in_given_units(result.quantities.get(name, _NO_FILM)) for name in _HEADLINES]
        films.append(_film_preview(setup, film, trace.films[side], quantities, _probes(result, settings)))
    # What the survey says holds for the recording. The rest is known of the stretch, whose shortness is our doing.
    surveys = tuple(text for film in spread.films.values() for text in film.warnings)
    for text in (text for text in said if text not in warnings):
        if stretch == span or text.endswith(surveys):
            warnings.append(text)
        elif "record for longer" not in text.lower():
            warnings.append(f"In frames {stretch[0]} to {stretch[-1]}: {text}")
    count = spread.films[films[0].side].flag.shape[0]
    return Preview(roi, setup, units, tuple(warnings), plan, tuple(films), count, stretch)


def whole_samples(recording: Recording, found: Preview) -> Group:
    """A result's `samples`, but with whole frames: what lies outside the region helps to choose it."""
    _, height, width = recording.shape
    shown, channel = detection.shown_frames(found.setup.header.span), found.setup.settings.recording.channel
    pictures = [recording.read(i, i + 1, channel=channel)[0] for i in shown.tolist()]
    whole = {
        "frame": Variable(shown, ("frame",)),
        "row": Variable(np.arange(height), ("row",), "px"),
        "column": Variable(np.arange(width), ("column",), "px"),
        "image": Variable(np.array(pictures), ("frame", "row", "column"), "counts"),
    }
    return Group({**(found.plan.samples.members if found.plan else {}), **whole})


def _with_stand_ins(settings: Settings, scaled: bool, timed: bool) -> Settings:
    """At one pixel a millimetre and one frame a second, lengths come out in pixels and times in frames."""
    recording, scale, film, waves = settings.recording, settings.scale, settings.film, settings.waves
    if not timed:
        recording = recording.model_copy(update={"fps": 1.0, "u_fps": 0.0})
    if not scaled:
        scale = scale.model_copy(update={"px_per_mm": 1.0, "px_per_mm_along": None, "u_px_per_mm": 0.0})
        film = film.model_copy(update={"reflection_radius_mm": None})
    if not (scaled and timed):
        waves = waves.model_copy(update={"speed_range": None})
    return settings.model_copy(update={"recording": recording, "scale": scale, "film": film, "waves": waves})


def _what_is_lacking(settings: Settings, scaled: bool, timed: bool) -> Iterable[str]:
    if not scaled:
        yield "No scale is given, so lengths are in pixels. A run needs scale.px_per_mm (--px-per-mm) or a calibration."
        if settings.film.reflection_radius_mm:
            yield "film.reflection_radius_mm is not applied without a scale."
    if not timed:
        yield "No frame rate is given, so times are in frames. A run needs recording.fps (--fps)."
    if settings.waves.speed_range and not (scaled and timed):
        yield "waves.speed_range is not applied without a scale and a frame rate."


def _detect_spread(recording: Recording, plan: detection.Plan) -> Trace:
    """The frames that are shown, and more: singly, or straight after those where a seek is dear."""
    span = plan.header.span
    shown = detection.shown_frames(span)
    each = _SPREAD // shown.size
    offsets = (np.arange(each) - each // 2) * len(span) // _SPREAD if recording.random_access else np.arange(each)
    indices = np.unique(np.clip(shown[:, None] - span.start + offsets, 0, len(span) - 1))
    parts = [detection.detect_chunk(recording, plan, i, i + 1) for i in indices.tolist()]
    return detection.trace_of(plan, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _stretch(recording: Recording, span: range, around: int | None) -> range:
    affordable = _STRETCH_PIXELS // (recording.shape[1] * recording.shape[2])
    length = min(max(affordable, _SHORTEST_STRETCH), _LONGEST_STRETCH, len(span))
    first = (len(span) - length) // 2 if around is None else around - span.start - length // 2
    return span[min(max(first, 0), len(span) - length) :][:length]


def _measure_stretch(
    recording: Recording, plan: detection.Plan, stretch: range, settings: Settings
) -> tuple[Trace, Group, list[str]]:
    """The trace of these frames alone, the films of their result, and its warnings."""
    first = stretch.start - plan.header.span.start
    series = detection.detect_chunk(recording, plan, first, first + len(stretch))
    settings = load_settings(settings, {"recording.frames": (stretch.start, stretch.stop)})
    trace = detection.trace_of(replace(plan, header=detection.header_of(recording, settings)), series)
    if any(np.isnan(film.height[:]).all() for film in trace.films.values()):
        return trace, Group(), [text for film in trace.films.values() for text in film.warnings]
    tree = analysis.analyse(trace, settings)
    return trace, tree.groups["films"], tree.attrs["warnings"]


def _probes(film: Group, settings: Settings) -> np.ndarray:
    """Probes that the user gave are shown even where they yield no speed."""
    if "correlation" in film:
        return film.groups["correlation"].variables["probes"].read()
    return np.array(list(pairwise(sorted(settings.waves.probes or ()))), np.int64).reshape(-1, 2)


def _film_preview(
    setup: analysis.Setup, film: FilmTrace, stretch: FilmTrace, quantities: list[Quantity], probes: np.ndarray
) -> FilmPreview:
    gauge = analysis.gauge_of(setup, film)
    thickness, u, flag = gauge.thickness[:], gauge.u_thickness[:], film.flag[:]
    counts, measured = np.bincount(flag.ravel(), minlength=256), np.isfinite(thickness)
    low, middle, high = np.percentile(thickness[measured], [5, 50, 95]).tolist() if measured.any() else [np.nan] * 3
    return FilmPreview(
        side=film.side,
        wall_shape=film.wall_shape,
        blur_px=film.facts["blur_px"],
        smoothing_px=film.facts["smoothing_px"],
        shake_px=film.facts.get("shake_px"),
        shares={name: float(counts[value] / flag.size) for value, name in flags.MEANINGS.items() if counts[value]},
        measured=float(measured.mean()),
        thickness=(low, middle, high),
        u=float(np.median(u[measured])) if measured.any() else np.nan,
        mean=quantities[0],
        speed=quantities[1],
        ripple_speed=quantities[2],
        probes=probes,
        pixels=film.pixels,
        stretch=analysis.gauge_of(setup, stretch).thickness,
    )
