"""The three steps of detection: survey a recording, measure a chunk of its frames, and join the chunks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._trace import CodedNoise, FilmTrace, Header, SharedError, Trace, noise_codes, trace_from
from filmscope._tree import Group, Rows
from filmscope.detection._frames import measure_frames
from filmscope.detection._samples import sample_group
from filmscope.detection._setup import header_of, region_of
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
    header, roi = header_of(recording, settings), region_of(recording, settings)
    header = replace(header, warnings=(*header.warnings, *symptoms(recording, header.span)))
    plane: Scale = UniformScale(1.0, None, (1 / header.pixel_aspect, 1.0))
    if settings.scale.calibration:
        plane = calibration_for(settings.scale.calibration, header.name, header.frame_size)
    c = plane.px_per_mm

    def to_plane(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = plane.to_mm(x, y)
        return c * x, c * y

    films = survey(recording, settings, header.span, roi, to_plane, lambda x, y: plane.to_pixels(x / c, y / c))
    samples = sample_group(recording, films, header.span, roi, settings.recording.channel)
    return Plan(header, settings, tuple(films), samples, plane)


def detect_chunk(recording: Recording, plan: Plan, start: int, stop: int) -> dict[str, np.ndarray]:
    """Frames `start` to `stop` of the plan's, as arrays whose first axis is time."""
    first = plan.header.span.start
    found = measure_frames(recording, plan.films, first + start, first + stop, plan.settings.recording.channel)
    series: dict[str, np.ndarray] = {}
    for film, each in zip(plan.films, found, strict=True):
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
    view = film.view
    height, noise, flag, motion = (series[f"{view.side}/{name}"] for name in ("height", "noise", "flag", "motion"))
    wall, circle = film.mean_wall(motion[:])
    reach = float(np.clip(2 * film.tallest, 8, max(film.wall.rows.min(), 8)))
    ray_heights = np.linspace(0, reach, _RING_RAY_POINTS if circle else 2)
    facts: dict[str, Any] = {"blur_px": float(film.model.filters.blur), "smoothing_px": view.smoothing}
    if circle:
        facts["centre_px"] = np.ravel(plan.plane.to_pixels(*np.array(circle[:2])[:, None] / plan.plane.px_per_mm))
    if film.tracker:
        facts["shake_px"] = film.tracker.deviation
    return FilmTrace(
        view.side,
        height,
        CodedNoise(noise),
        flag,
        view.pixels,
        wall,
        film.wall.shape,
        ray_heights,
        np.array(view.points(film.wall.rows - ray_heights[:, None]), float),
        typical=film.usual,
        tallest=film.tallest,
        shared=_shared_errors(film),
        motion=motion,
        reflection="separate" if film.separate_band else "",
        glows=plan.settings.film.liquid == "bright",
        facts=facts,
        warnings=film.warnings,
    )


def _shared_errors(film: Film) -> dict[str, SharedError]:
    wall, width = film.wall, film.wall.rows.size
    shared = {"wall": SharedError(None, 0.0)}
    if wall.u is not None:
        shared["wall"] = SharedError(wall.u, float(wall.u_mean), "A", float(wall.dof))
        if film.tracker:
            shared["wall motion"] = SharedError(np.full(width, film.tracker.u, float), None, "A")
    return shared | {"edge shape": SharedError(np.full(width, film.u_shape, float), float(film.u_shape))}
