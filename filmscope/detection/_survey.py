"""The survey: all that the detector needs, learned from frames spread over the recording."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.detection import _ring
from filmscope.detection._checks import check_film, doubts, has_separate_band
from filmscope.detection._filters import blur_of, locate
from filmscope.detection._fixed import fixed_edges, grown
from filmscope.detection._levels import with_levels
from filmscope.detection._look import Look, smoothed_for, with_headroom
from filmscope.detection._marks import find_marks, no_marks
from filmscope.detection._model import plain_model, with_noise, with_shape
from filmscope.detection._sample import sample_frames
from filmscope.detection._sides import Placed, Subject, place_wall
from filmscope.detection._trace import Trace, trace
from filmscope.detection._view import Region, View
from filmscope.detection._wall import Tracker, cut_off
from filmscope.detection._wall_fit import Wall
from filmscope.recordings import Recording, open_recording
from filmscope.settings import Settings
from filmscope_kernels import edges
from filmscope_kernels.interface import Model

_MISLEADING = 0.15  # a fixed edge of this share of the contrast can be taken for the interface
_U_MARKED_WALL = 0.2  # rows
_FRAMES = 32
_MORE_FRAMES = 256  # a thin film's level, and what lies behind a mark, are learned from rare moments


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
    separate_band: bool
    warnings: tuple[str, ...]

    def mean_wall(self, motion: np.ndarray) -> tuple[np.ndarray, _ring.Circle | None]:
        """The wall's time-mean place in the frame, from each frame's motion. For a ring, its radii and its circle."""
        followed = motion[np.isfinite(motion[:, 0])]
        rows = self.wall.rows + (followed.mean(axis=0, dtype=float) @ self.model.modes if followed.size else 0)
        if self.circle:
            return _ring.centred(rows), _ring.recentred(self.circle, rows)
        return self.view.across(rows), None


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
    for most in (_FRAMES, _MORE_FRAMES):
        frames = sample_frames(recording, span, settings.recording.channel, most)[1]
        subject = Subject(recording.name, frames, roi, settings, dry, to_plane, to_pixels)
        last = most == _MORE_FRAMES or len(frames) == len(span)
        try:
            found = [_survey_side(subject, side) for side in settings.wall.sides]
        except RecordingError as failure:
            problem = failure
            if last:
                break
            continue
        if last or not any(more for _, more in found):
            return [film for film, _ in found]
    assert problem is not None
    raise problem


def _dry_picture(recording: Recording, settings: Settings, side: str) -> np.ndarray:
    path = settings.wall.of(side).reference
    assert path is not None
    try:
        with open_recording(path, flip=settings.recording.flip) as reference:
            picture = sample_frames(reference, range(len(reference)), settings.recording.channel, _FRAMES)[1]
    except RecordingError as problem:
        raise SettingsError(f"wall.reference: {problem}") from problem
    if picture.shape[1:] != recording.shape[1:]:
        raise SettingsError(
            f"{recording.name}: its frames are {recording.shape[2]} x {recording.shape[1]}, but wall.reference {path} "
            f"is {picture.shape[2]} x {picture.shape[1]}. Take the dry picture with the same camera settings."
        )
    return picture


@dataclass(frozen=True)
class _Learned:
    placed: Placed
    model: Model
    seen: Trace
    u_shape: float

    def band(self) -> tuple[int, int]:
        placed, limit = self.placed, self.placed.look.optics.thin_limit
        margin = 2 * limit + (placed.tracker.reach if placed.tracker else 0)
        # Without liquid to probe for in its top row, a band cannot tell that the interface has left it.
        top = placed.wall.rows.min() - 1.15 * np.nanmax(self.seen.height) - margin if self.model.filled else 0
        return max(int(top), 0), min(math.ceil(placed.wall.rows.max() + margin), placed.look.view.depth)


def _blur(seen: Trace, thick: np.ndarray, placed: Placed) -> float:
    """The wall shows it best, being straight and alone, unless it is faint or in another focus."""
    optics = placed.look.optics
    of_interface = blur_of(optics, seen.edges[edges.SPREAD][thick])
    both = thick & ~cut_off(placed.wall.rows, placed.look)
    if not both.any():
        return of_interface
    t, x = (index[:: np.count_nonzero(both) // 3000 + 1] for index in np.nonzero(both))
    sign = seen.sign if placed.like_interface else -seen.sign
    columns = np.ascontiguousarray(seen.strips[t, :, x].T)
    wall = locate(columns, optics.filters, sign, np.arange(t.size), np.floor(seen.wall[t, x]))
    of_wall = blur_of(optics, wall[edges.SPREAD])
    strong = np.median(wall[edges.STRENGTH] / seen.strength[t, x]) > 0.5
    # A lopsided interface has a second edge in it, which widens it.
    least = 0.4 if abs(np.median(seen.edges[edges.SKEW][thick])) > 0.1 else 0.75
    return of_wall if strong and least < of_wall / of_interface < 1.5 else of_interface


def _learn(subject: Subject, placed: Placed) -> _Learned:
    """Find the interface by its edges alone. From those take the blur, and then the levels, the shape and the noise."""
    fixed = fixed_edges(placed.strips, placed.look, placed.wall.rows, subject.sign, subject.outermost, _MISLEADING)
    for final in (False, True):
        look = placed.look
        overlap = -2 * look.optics.filters.far if placed.like_interface else look.optics.filters.far
        model = plain_model(look, placed.wall, placed.tracker, fixed, subject.sign, subject.outermost, overlap)
        seen = trace(placed.strips, model, placed.tracker)
        thick = seen.thicker_than(look.optics.thin_limit)
        if final or np.count_nonzero(thick) < 20 or seen.edges[edges.CLIPPED][thick].mean() > 0.1:
            break
        placed = replace(placed, look=look.with_blur(_blur(seen, thick, placed)))
    u_shape = 0.0
    if seen.has_edge.any():
        model, u_shape = with_shape(with_levels(model, seen, look), seen, look.optics)
        model = with_noise(model, seen, look.optics)
        seen = trace(placed.strips, model, placed.tracker)
    return _Learned(placed, model, seen, u_shape)


def _relearn(subject: Subject, placed: Placed, look: Look) -> _Learned:
    """Learn from the strips of another look at the same wall."""
    tracker = placed.tracker
    if tracker:
        least_step = look.view.gain / placed.look.view.gain * tracker.least_step
        tracker = replace(tracker, optics=look.optics, least_step=least_step)
    return _learn(subject, replace(placed, look=look, strips=look.view.strips(subject.frames), tracker=tracker))


def _without_marks(subject: Subject, learned: _Learned) -> _Learned:
    """Learn again from strips that have been cleared of fixed marks, if there are any."""
    placed = learned.placed
    marks = find_marks(learned.seen, learned.model, placed.look, placed.tracker, learned.band()[0])
    if marks is None:
        return learned
    look = with_headroom(placed.look, subject.frames)
    # A level v of the old strips is zero + gain * v in the new.
    gain = look.view.gain / placed.look.view.gain
    zero = look.view.level(0) - gain * placed.look.view.level(0)
    marks = replace(marks, offset=(gain * marks.offset + zero * (1 - 1 / marks.gain)).astype(np.float32))
    cleared = _relearn(subject, placed, replace(look, view=replace(look.view, marks=marks)))
    # Taking out what is really there cannot break the interface up.
    if np.isnan(cleared.seen.height).mean() > np.isnan(learned.seen.height).mean() + 0.02:
        marks = no_marks(*marks.gain.shape)
        cleared = _relearn(subject, placed, replace(look, view=replace(look.view, marks=marks)))
    if cleared.model.fixed.size:
        marks.doubt[grown(cleared.model.fixed, look.optics.filters.far, 2)] = np.inf
    return cleared


def _doubting_marks(wall: Wall, view: View) -> Wall:
    """A mark that ends on the wall moves the wall's edge, and cannot be told from one that crosses it."""
    if view.marks is None or wall.u is None:
        return wall
    rows = np.clip(wall.rows.astype(np.intp) - 1, 0, view.depth - 1)
    u_mark = _U_MARKED_WALL * ((view.marks.doubt[rows, np.arange(rows.size)] > 0) & ~wall.hidden)
    return replace(wall, u=np.hypot(wall.u, u_mark), u_mean=math.hypot(wall.u_mean, u_mark.mean()))


def _survey_side(subject: Subject, side: str) -> tuple[Film, bool]:
    """The film, and whether more frames would help."""
    learned = _learn(subject, place_wall(subject, side))
    # The interface need not be the strongest edge, which the smoothing was chosen for.
    thick = learned.seen.thicker_than(learned.placed.look.optics.thin_limit)
    if thick.any():
        look = smoothed_for(learned.placed.look, subject.frames, float(np.quantile(learned.seen.strength[thick], 0.2)))
        if look is not learned.placed.look:
            learned = _relearn(subject, learned.placed, look)
    check_film(subject, learned.placed, learned.model, learned.seen)
    learned = _without_marks(subject, learned)
    placed, model, seen = learned.placed, learned.model, learned.seen
    view, limit = placed.look.view, placed.look.optics.thin_limit
    if view.rays is not None:
        model = model._replace(unlit=model.unlit | view.outside(placed.wall.rows + limit / 2))
    film = Film(
        view=view,
        wall=_doubting_marks(placed.wall, view),
        tracker=placed.tracker,
        model=model,
        band=learned.band(),
        usual=float(np.nanmean(seen.height)),
        tallest=float(np.nanmax(seen.height)),
        u_shape=learned.u_shape,
        circle=placed.circle,
        separate_band=has_separate_band(placed, model, seen),
        warnings=(*placed.warnings, *doubts(subject, placed, model, seen)),
    )
    return film, bool(view.marks or (model.thin_limit and np.mean(seen.height < limit) > 0.3))
