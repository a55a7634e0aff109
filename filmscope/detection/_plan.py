"""The three steps of detection: survey a recording, measure a chunk of its frames, and join the chunks."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._trace import CodedNoise, FilmTrace, Header, SharedError, Trace, noise_codes, trace_from
from filmscope._tree import Group, Rows
from filmscope.detection import _constants as tuned
from filmscope.detection._ahead import begin_compiling
from filmscope.detection._frames import measure_frames
from filmscope.detection._sample import dry_picture, sample_frames
from filmscope.detection._samples import sample_group
from filmscope.detection._setup import header_of, region_of
from filmscope.detection._subject import Subject
from filmscope.detection._survey import Film, survey
from filmscope.optics import Scale, UniformScale, calibration_for
from filmscope.recordings import Recording, symptoms
from filmscope.settings import Settings, detection_only

_RING_RAY_POINTS = 13  # a calibration bends a ring's rays; any other ray is straight


@dataclass(frozen=True)
class Plan:
    header: Header
    settings: Settings  # detection's alone
    films: tuple[Film, ...]
    samples: Group
    plane: Scale  # in which a ring is round

    @property
    def frames(self) -> int:
        return len(self.header.span)


def plan(recording: Recording, settings: Settings) -> Plan:
    """Survey the recording. The plan depends on the recording and detection's settings alone."""
    settings = detection_only(settings)
    header, subject = header_of(recording, settings), subject_of(recording, settings, tuned.FRAMES)
    header = replace(header, warnings=(*header.warnings, *symptoms(recording, header.span)))

    def more() -> Subject:
        whole = len(subject.frames) == len(header.span) or 4 * subject.frames.size > tuned.SURVEY_BYTES
        return subject if whole else subject_of(recording, settings, tuned.MORE_FRAMES)

    films = survey(subject, functools.cache(more))
    samples = sample_group(recording, films, header.span, subject.roi, settings.recording.channel)
    return Plan(header, settings, tuple(films), samples, _plane(header, settings))


def _plane(header: Header, settings: Settings) -> Scale:
    if settings.scale.calibration and settings.wall.side == "ring":
        return calibration_for(settings.scale.calibration, header.name, header.frame_size)
    return UniformScale(1.0, None, (1 / header.pixel_aspect, 1.0))


def subject_of(recording: Recording, settings: Settings, most: int) -> Subject:
    """What the survey is given, with at most so many frames."""
    begin_compiling()
    header = header_of(recording, settings)
    plane = _plane(header, settings)
    c = plane.px_per_mm

    def to_plane(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = plane.to_mm(x, y)
        return c * x, c * y

    sides = [side for side in settings.wall.sides if settings.wall.of(side).reference]
    return Subject(
        recording.name,
        sample_frames(recording, header.span, settings.recording.channel, most)[1],
        region_of(recording, settings),
        settings,
        recording.black_level * (settings.recording.channel == "grey" or not recording.colour),
        recording.white_level,
        to_plane,
        lambda x, y: plane.to_pixels(x / c, y / c),
        {side: dry_picture(recording, settings, side) for side in sides},
    )


def detect_chunk(recording: Recording, plan: Plan, start: int, stop: int) -> dict[str, np.ndarray]:
    """Frames `start` to `stop` of the plan's, as arrays whose first axis is time."""
    first = plan.header.span.start
    found = measure_frames(recording, plan.films, first + start, first + stop, plan.settings.recording.channel)
    series: dict[str, np.ndarray] = {}
    for film, each in zip(plan.films, found, strict=True):
        if film.view.binning > 1:
            for rows in (each.height, each.u, each.motion):
                rows *= film.view.binning
        arrays = {"height": each.height, "noise": noise_codes(each.u), "flag": each.flag, "motion": each.motion}
        series |= {f"{film.view.side}/{name}": array for name, array in arrays.items()}
    return series


def sample_of(recording: Recording, plan: Plan, index: int) -> Group:
    """Like `plan.samples`, for the recording's frame `index` alone."""
    roi, channel = region_of(recording, plan.settings), plan.settings.recording.channel
    return sample_group(recording, plan.films, range(index, index + 1), roi, channel)


def trace_of(plan: Plan, series: Mapping[str, Rows]) -> Trace:
    """`series` holds `detect_chunk`'s arrays, joined over all the frames."""
    return trace_from(plan.header, (_film_trace(plan, film, series) for film in plan.films), plan.samples)


def _film_trace(plan: Plan, film: Film, series: Mapping[str, Rows]) -> FilmTrace:
    view, px = film.view, film.view.binning
    height, noise, flag, motion = (series[f"{view.side}/{name}"] for name in ("height", "noise", "flag", "motion"))
    wall, circle = film.mean_wall(motion[:] / px)
    reach = px * float(np.clip(2 * film.tallest, 8, max(film.wall.rows.min(), 8)))
    ray_heights = np.linspace(0, reach, _RING_RAY_POINTS if circle else 2)
    facts: dict[str, Any] = {"blur_px": px * float(film.detector.model.filters.blur), "smoothing_px": view.smoothing}
    if circle:
        facts["centre_px"] = np.ravel(plan.plane.to_pixels(*np.array(circle[:2])[:, None] / plan.plane.px_per_mm))
    if film.following and film.following.shake:
        facts["shake_px"] = px * film.following.shake
    return FilmTrace(
        view.side,
        height,
        CodedNoise(noise),
        flag,
        view.pixels,
        wall,
        film.wall.shape,
        ray_heights,
        np.array(view.points(film.wall.rows - ray_heights[:, None] / px), float),
        typical=px * film.usual,
        tallest=px * film.tallest,
        shared=_shared_errors(film),
        motion=motion,
        reflection=film.reflection,
        glows=plan.settings.film.liquid == "bright",
        facts=facts,
        warnings=film.warnings,
    )


def _shared_errors(film: Film) -> dict[str, SharedError]:
    wall, px, every = film.wall, film.view.binning, np.ones(film.wall.rows.size)
    shared = {"wall": SharedError(None, 0.0)}
    if wall.u is not None:
        shared["wall"] = SharedError(px * wall.u, px * float(wall.u_mean), "A", float(wall.dof))
        if film.following and film.following.shake:
            shared["wall motion"] = SharedError(px * film.following.u * every, None, "A")
    shared["edge shape"] = SharedError(px * film.u_shape * every, px * math.hypot(film.u_shape, film.u_level))
    if film.u_gamma:
        shared["gamma"] = SharedError(px * film.u_gamma * every, px * film.u_gamma)
    return shared
