"""A first look at a recording, at a cost that does not grow with its length."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from filmscope import analysis, detection
from filmscope._errors import RecordingError
from filmscope._trace import FilmTrace, Trace
from filmscope._tree import Group, Variable
from filmscope.recordings import Recording
from filmscope.settings import Settings, load_settings
from filmscope.uncertainty import Quantity
from filmscope_kernels import flags

_SPREAD = 32  # frames behind the shares and the typical thickness
_LONGEST_RUN, _SHORTEST_RUN = 400, 24
_RUN_PIXELS = 150_000_000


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
    speed: Quantity
    probes: np.ndarray  # (pair, 2) pixel positions along the wall


@dataclass(frozen=True)
class Preview:
    roi: detection.Region
    samples: Group  # as in a result, but the frames are whole and not reduced
    units: str  # of thickness: "px" where there is no scale
    warnings: tuple[str, ...]
    films: tuple[FilmPreview, ...] = ()
    spread: int = 0  # how many frames the shares and thicknesses come from
    run: range = range(0)  # the consecutive frames that the probes and speeds come from
    problem: str = ""  # why there are no films


def preview(recording: Recording, settings: Settings) -> Preview:
    """Survey the recording as a run would, and measure a little of it. It needs no frame rate and no scale."""
    scaled = bool(settings.scale.px_per_mm or settings.scale.calibration)
    timed = bool(settings.recording.fps or recording.fps)
    complete, roi = _with_stand_ins(settings, scaled, timed), detection.region_of(recording, settings)
    setup = analysis.check_settings(detection.header_of(recording, settings), complete)
    units, span = "mm" if scaled else "px", setup.header.span
    warnings = [*_what_is_lacking(settings, scaled, timed or len(span) == 1), *setup.warnings]
    try:
        surveyed = detection.plan(recording, settings)
    except RecordingError as problem:
        samples = Group({"frame": Variable(detection.shown_frames(span), ("frame",))})
        return Preview(roi, _with_whole_frames(recording, settings, samples), units, (*warnings,), problem=str(problem))

    samples = _with_whole_frames(recording, settings, surveyed.samples)
    spread = _detect_spread(recording, surveyed)
    run = _middle_run(recording, span)
    results, said = _measure_run(recording, surveyed, run, complete)
    films = []
    for side, film in spread.films.items():
        speed, probes = _speed_and_probes(results.members.get(side), settings)
        if not (scaled and timed):
            factor = 1000 / setup.fps
            speed = Quantity(
                speed.value * factor,
                speed.u * factor,
                speed.dof,
                speed.k,
                speed.U * factor,
                f"{units}/frame",
                reason=speed.reason,
            )
        films.append(_film_preview(setup, film, speed, probes))
    # What the survey says holds for the recording. The rest is known of the run alone, whose shortness is our doing.
    surveys = tuple(text for film in spread.films.values() for text in film.warnings)
    for text in (text for text in said if text not in warnings):
        if run == span or text.endswith(surveys):
            warnings.append(text)
        elif "record for longer" not in text.lower():
            warnings.append(f"In frames {run[0]} to {run[-1]}: {text}")
    count = spread.films[films[0].side].flag.shape[0]
    return Preview(roi, samples, units, tuple(warnings), tuple(films), count, run)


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


def _with_whole_frames(recording: Recording, settings: Settings, samples: Group) -> Group:
    """What lies outside the region helps to choose it, and a close-up needs every pixel."""
    _, height, width = recording.shape
    channel = settings.recording.channel
    pictures = [recording.read(i, i + 1, channel=channel)[0] for i in _values(samples, "frame").tolist()]
    whole = {
        "row": Variable(np.arange(height), ("row",), "px"),
        "column": Variable(np.arange(width), ("column",), "px"),
        "image": Variable(np.array(pictures), ("frame", "row", "column"), "counts"),
    }
    return Group({**samples.members, **whole})


def _values(group: Group, name: str) -> np.ndarray:
    variable = group.members[name]
    assert isinstance(variable, Variable)
    return variable.values[:]


def _detect_spread(recording: Recording, surveyed: detection.Plan) -> Trace:
    """The frames that are shown, and more: singly, or straight after those where a seek is dear."""
    span = surveyed.header.span
    shown = _values(surveyed.samples, "frame")
    each = _SPREAD // shown.size
    offsets = (np.arange(each) - each // 2) * len(span) // _SPREAD if recording.random_access else np.arange(each)
    indices = np.unique(np.clip(shown[:, None] - span.start + offsets, 0, len(span) - 1))
    parts = [detection.detect_chunk(recording, surveyed, i, i + 1) for i in indices.tolist()]
    return detection.trace_of(surveyed, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _middle_run(recording: Recording, span: range) -> range:
    affordable = _RUN_PIXELS // (recording.shape[1] * recording.shape[2])
    length = min(max(affordable, _SHORTEST_RUN), _LONGEST_RUN, len(span))
    return span[(len(span) - length) // 2 :][:length]


def _measure_run(
    recording: Recording, surveyed: detection.Plan, run: range, settings: Settings
) -> tuple[Group, list[str]]:
    """The films of a result of these frames alone, and its warnings."""
    settings = load_settings(settings, {"recording.frames": (run.start, run.stop)})
    short = replace(surveyed, header=detection.header_of(recording, settings))
    trace = detection.trace_of(short, detection.detect_chunk(recording, short, 0, len(run)))
    if any(np.isnan(film.height[:]).all() for film in trace.films.values()):
        return Group(), [text for film in trace.films.values() for text in film.warnings]
    tree = analysis.analyse(trace, settings)
    films = tree.members["films"]
    assert isinstance(films, Group)
    return films, tree.attrs["warnings"]


def _speed_and_probes(film: object, settings: Settings) -> tuple[Quantity, np.ndarray]:
    """Probes that the user gave are shown even where they yield no speed."""
    given = np.array(list(pairwise(sorted(settings.waves.probes or ()))), np.int64).reshape(-1, 2)
    if not isinstance(film, Group):
        return Quantity.unmeasured("a film is missing from the frames that were tried"), given
    speed, correlation = film.members["wave_speed"], film.members.get("correlation")
    assert isinstance(speed, Quantity)
    return speed, _values(correlation, "probes") if isinstance(correlation, Group) else given


def _film_preview(setup: analysis.Setup, film: FilmTrace, speed: Quantity, probes: np.ndarray) -> FilmPreview:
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
        speed=speed,
        probes=probes,
    )
