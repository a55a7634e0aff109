"""The survey: all that the detector needs, learned from frames spread over the recording."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.film import _ring
from filmscope.film._checks import check_film
from filmscope.film._filters import blur_of, optics_for
from filmscope.film._model import Trace, plain_model, thick_samples, trace, with_levels, with_noise
from filmscope.film._sample import sample_frames
from filmscope.film._sides import Placed, Subject, place_wall
from filmscope.film._view import Region, View
from filmscope.film._wall import Tracker
from filmscope.film._wall_fit import Wall
from filmscope.recordings import Recording, open_recording
from filmscope.settings import Settings
from filmscope_kernels import edges
from filmscope_kernels.interface import Model

_FRAMES = 32
_FRAMES_IF_THIN = 256  # a thin film's level and wall are learned from its rare thick moments
_LEAST_SHAPE_PX = 0.01


@dataclass(frozen=True)
class Film:
    """One wall's film, ready to be measured."""

    view: View
    wall: Wall
    tracker: Tracker | None
    model: Model
    band: tuple[int, int]  # the strip rows that are read first; a frame that needs more is read again
    usual: float  # the mean and the greatest height that the survey saw, in rows
    tallest: float
    u_shape: float  # of the edge's place within its blur, which all frames share, in rows
    circle: _ring.Circle | None
    warnings: tuple[str, ...]


def survey(
    recording: Recording, settings: Settings, span: range, roi: Region, to_plane: _ring.Plane, to_pixels: _ring.Plane
) -> list[Film]:
    """A `Film` for each wall. `to_plane` and `to_pixels` undo and redo an oblique view."""
    dry = {
        side: _dry_picture(recording, settings, side)
        for side in settings.wall.sides
        if settings.wall.of(side).reference
    }
    problem = None
    for most in (_FRAMES, _FRAMES_IF_THIN):
        frames = sample_frames(recording, span, settings.recording.channel, most)[1]
        subject = Subject(recording.name, frames, roi, settings, dry, to_plane, to_pixels)
        last = most == _FRAMES_IF_THIN or len(frames) == len(span)
        try:
            found = [_survey_side(subject, side) for side in settings.wall.sides]
        except RecordingError as failure:
            problem = failure
            if last:
                break
            continue
        if last or not any(thin for _, thin in found):
            return [film for film, _ in found]
    assert problem is not None
    raise problem


def _dry_picture(recording: Recording, settings: Settings, side: str) -> np.ndarray:
    path = settings.wall.of(side).reference
    assert path is not None
    try:
        with open_recording(path) as reference:
            picture = sample_frames(reference, range(len(reference)), settings.recording.channel, _FRAMES)[1]
    except RecordingError as problem:
        raise SettingsError(f"wall.reference: {problem}") from problem
    if picture.shape[1:] != recording.shape[1:]:
        raise SettingsError(
            f"{recording.name}: its frames are {recording.shape[2]} x {recording.shape[1]}, but wall.reference {path} "
            f"is {picture.shape[2]} x {picture.shape[1]}. Take the dry picture with the same camera settings."
        )
    return picture


def _learn(subject: Subject, placed: Placed) -> tuple[Placed, Model, Trace]:
    """Find the interface by its edges alone, take the blur from those, then the levels, and then the noise."""
    for final in (False, True):
        look = placed.look
        overlap = -2 * look.optics.filters.far if placed.like_interface else look.optics.filters.far
        model = plain_model(look, placed.wall, placed.tracker, subject.sign, subject.outermost, overlap)
        seen = trace(placed.strips, model, placed.tracker)
        thick = thick_samples(seen, look.optics)
        if not final and np.count_nonzero(thick) > 20:
            blur = blur_of(look.optics, seen.edges[edges.STRENGTH][thick], seen.edges[edges.SHARPNESS][thick])
            placed = replace(placed, look=replace(look, optics=optics_for(blur)))
    if np.any(seen.has_edge):
        model = with_noise(with_levels(model, seen, look), seen, look.optics)
        seen = trace(placed.strips, model, placed.tracker)
    return placed, model, seen


def _survey_side(subject: Subject, side: str) -> tuple[Film, bool]:
    """The film, and whether it is so often thin that more frames would help."""
    placed, model, seen = _learn(subject, place_wall(subject, side))
    view, optics = placed.look.view, placed.look.optics
    warnings = placed.warnings + check_film(subject, placed, model, seen)
    if view.rays is not None:
        model = model._replace(unlit=model.unlit | _ring.outside(view, placed.wall.rows + optics.thin_limit / 2))

    usual, tallest = float(np.nanmean(seen.height)), float(np.nanmax(seen.height))
    shake = placed.tracker.reach if placed.tracker else 0
    # Without liquid to probe for in its top row, a band cannot tell that the interface has left it.
    top = placed.wall.rows.min() - 1.15 * tallest - 2 * optics.thin_limit - shake if model.filled else 0
    bottom = placed.wall.rows.max() + 2 * optics.thin_limit + shake
    band = max(int(top), 0), min(math.ceil(bottom), view.depth)
    u_shape = math.hypot(_LEAST_SHAPE_PX, 1.5 * model.noise.usual_skew)
    film = Film(view, placed.wall, placed.tracker, model, band, usual, tallest, u_shape, placed.circle, tuple(warnings))
    return film, bool(model.thin_limit and np.mean(seen.height < optics.thin_limit) > 0.3)
