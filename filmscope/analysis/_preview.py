"""A first look at a recording, at a cost that does not grow with its length."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from filmscope._errors import RecordingError
from filmscope._tree import Group, Variable
from filmscope.analysis._conclude import conclude
from filmscope.analysis._plan import Gauge, Plan, measure_chunk, plan
from filmscope.analysis._samples import shown_frames
from filmscope.analysis._setup import Setup, check_settings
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
    setup: Setup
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
    setup = check_settings(recording, _with_stand_ins(settings, scaled, timed))
    units, span = "mm" if scaled else "px", setup.span
    warnings = [*_what_is_lacking(settings, scaled, timed or len(span) == 1), *setup.warnings]
    try:
        surveyed = plan(recording, setup.settings)
    except RecordingError as problem:
        samples = _with_whole_frames(recording, setup, Group({"frame": Variable(shown_frames(span), ("frame",))}))
        return Preview(setup, samples, units, tuple(warnings), problem=str(problem))

    samples = _with_whole_frames(recording, setup, surveyed.samples)
    spread = _measure_spread(recording, surveyed)
    run = _middle_run(recording, span)
    results, said = _measure_run(recording, surveyed, run)
    films = []
    for gauge in surveyed.gauges:
        speed, probes = _speed_and_probes(results.members.get(gauge.side), settings)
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
        films.append(_film_preview(gauge, spread, speed, probes))
    # What the survey says holds for the recording. The rest is known of the run alone, whose shortness is our doing.
    surveys = tuple(text for gauge in surveyed.gauges for text in gauge.film.warnings)
    for text in (text for text in said if text not in warnings):
        if run == span or text.endswith(surveys):
            warnings.append(text)
        elif "record for longer" not in text.lower():
            warnings.append(f"In frames {run[0]} to {run[-1]}: {text}")
    count = len(spread[f"{films[0].side}/flag"])
    return Preview(setup, samples, units, tuple(warnings), tuple(films), count, run)


def _with_stand_ins(settings: Settings, scaled: bool, timed: bool) -> Settings:
    """At one pixel a millimetre and one frame a second, lengths come out in pixels and times in frames."""
    recording, scale, film, waves = settings.recording, settings.scale, settings.film, settings.waves
    if not timed:
        recording = recording.model_copy(update={"fps": 1.0, "u_fps": 0.0})
    if not scaled:
        scale = scale.model_copy(update={"px_per_mm": 1.0, "u_px_per_mm": 0.0})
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


def _with_whole_frames(recording: Recording, setup: Setup, samples: Group) -> Group:
    """What lies outside the region helps to choose it, and a close-up needs every pixel."""
    _, height, width = recording.shape
    channel = setup.settings.recording.channel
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


def _measure_spread(recording: Recording, surveyed: Plan) -> dict[str, np.ndarray]:
    """The frames that are shown, and more: singly, or straight after those where a seek is dear."""
    span = surveyed.setup.span
    shown = _values(surveyed.samples, "frame")
    each = _SPREAD // shown.size
    offsets = (np.arange(each) - each // 2) * len(span) // _SPREAD if recording.random_access else np.arange(each)
    indices = np.unique(np.clip(shown[:, None] - span.start + offsets, 0, len(span) - 1))
    parts = [measure_chunk(recording, surveyed, i, i + 1) for i in indices.tolist()]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _middle_run(recording: Recording, span: range) -> range:
    affordable = _RUN_PIXELS // (recording.shape[1] * recording.shape[2])
    length = min(max(affordable, _SHORTEST_RUN), _LONGEST_RUN, len(span))
    return span[(len(span) - length) // 2 :][:length]


def _measure_run(recording: Recording, surveyed: Plan, run: range) -> tuple[Group, list[str]]:
    """The films of a result of these frames alone, and its warnings."""
    settings = load_settings(surveyed.setup.settings, {"recording.frames": (run.start, run.stop)})
    short = replace(surveyed, setup=check_settings(recording, settings))
    series = measure_chunk(recording, short, 0, len(run))
    if not all(series[f"{gauge.side}/count"].any() for gauge in short.gauges):
        return Group(), [text for gauge in short.gauges for text in gauge.film.warnings]
    tree = conclude(short, series)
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


def _film_preview(gauge: Gauge, spread: dict[str, np.ndarray], speed: Quantity, probes: np.ndarray) -> FilmPreview:
    film = gauge.film
    thickness, u, flag = (spread[f"{gauge.side}/{name}"] for name in ("thickness", "u_thickness", "flag"))
    counts, measured = np.bincount(flag.ravel(), minlength=256), np.isfinite(thickness)
    low, middle, high = np.percentile(thickness[measured], [5, 50, 95]).tolist() if measured.any() else [np.nan] * 3
    return FilmPreview(
        side=gauge.side,
        wall_shape=film.wall.shape,
        blur_px=float(film.model.filters.blur),
        smoothing_px=film.view.smoothing,
        shake_px=film.tracker.deviation if film.tracker else None,
        shares={name: float(counts[value] / flag.size) for value, name in flags.MEANINGS.items() if counts[value]},
        measured=float(measured.mean()),
        thickness=(low, middle, high),
        u=float(np.median(u[measured])) if measured.any() else np.nan,
        speed=speed,
        probes=probes,
    )
