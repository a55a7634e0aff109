"""The survey: all that the detector needs, learned from frames spread over the recording.

Its steps are a module each: `_boundary` (what moves?), `_sides` (which way is the liquid?), `_wall` (where is the
wall?), `_imaging` and `_levels` (how is the picture formed?) and `_verdict` (does that explain the frames?).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection import _ring
from filmscope.detection._doubts import doubts, reflection_in
from filmscope.detection._findings import Detector
from filmscope.detection._gamma import u_gamma
from filmscope.detection._learning import Learned, learn, smoothed_enough
from filmscope.detection._marks import marked_pixels, without_marks
from filmscope.detection._placing import place, wall_warnings
from filmscope.detection._refusal import refusal
from filmscope.detection._robust import centre
from filmscope.detection._sides import likeliest_sides
from filmscope.detection._subject import Subject
from filmscope.detection._verdict import NoFilm, NoWall, check_findings
from filmscope.detection._view import View
from filmscope.detection._wall import Following
from filmscope.detection._wall_fit import Wall
from filmscope_kernels import flags
from filmscope_kernels.strips import STOREY


@dataclass(frozen=True)
class Film:
    """One wall's film, ready to be measured. Heights and their uncertainties are in strip rows."""

    view: View
    wall: Wall
    following: Following | None
    detector: Detector
    band: tuple[int, int]  # the strip rows that waves are expected in; a frame that needs more is read again
    spare: int  # so many rows at the band's top are read only in a frame whose film comes near them
    usual: float  # the mean, the median and the greatest height that the survey saw
    median: float
    tallest: float
    measured: float  # the share of the survey's samples, in the columns that show the film
    u_shape: float  # of the edge's place within its blur, which all frames share
    u_level: float  # of the mean, from the liquid's level that a thin film is measured by
    u_gamma: float  # of a thickness, from how the grey levels were encoded
    circle: _ring.Circle | None
    reflection: Literal["", "separate", "merged"]
    warnings: tuple[str, ...]

    def mean_wall(self, motion: np.ndarray) -> tuple[np.ndarray, _ring.Circle | None]:
        """The wall's time-mean place in the frame, from each frame's motion. For a ring, its radii and its circle."""
        followed, modes = motion[np.isfinite(motion[:, 0])], self.detector.model.modes
        place = self.view.across(self.wall.rows + (followed.mean(axis=0, dtype=float) @ modes if followed.size else 0))
        return (_ring.centred(place), _ring.recentred(self.circle, place)) if self.circle else (place, None)


def survey(subject: Subject, more: Callable[[], Subject]) -> list[Film]:
    """A `Film` for each wall. `more` gives the subject with more frames, for a film that needs them."""
    films = []
    for side in subject.settings.wall.sides:
        warnings = []
        if side == "auto":
            side, *rivals = likeliest_sides(subject)
            if others := " or ".join(rivals):
                warnings.append(f'The wall could be on the {others} side too; took "{side}". Set wall.side to be sure.')
        try:
            film = survey_side(subject, side, more)
        except (NoFilm, NoWall) as problem:
            raise refusal(subject, side, problem) from problem
        films.append(replace(film, warnings=(*warnings, *film.warnings)))
    return films


def survey_side(subject: Subject, side: str, more: Callable[[], Subject]) -> Film:
    """Raise `NoFilm` or `NoWall` where the settings do not fit the picture."""
    learned = learn(subject, place(subject, side))
    check_findings(learned.placed.outline, learned.seen)
    marked = marked_pixels(learned)
    if (learned.thin or marked is not None) and len((larger := more()).frames) > len(subject.frames):
        subject, learned = larger, learn(larger, place(larger, side))
        marked = marked_pixels(learned) if marked is not None else None
    learned = smoothed_enough(subject, learned)
    if marked is not None:
        learned = without_marks(subject, learned, marked)
    placed, detector, seen = learned.placed, learned.detector, learned.seen
    view, model = placed.imaging.view, detector.model
    if view.rays is not None:
        beyond = view.outside(placed.wall.rows + placed.imaging.optics.thin_limit / 2)
        masked = np.where(beyond, np.uint8(flags.NO_LIGHT), model.masked)
        detector = replace(detector, model=model._replace(masked=masked))
    u_encoding, encoded = u_gamma(subject, learned)
    band, spare = _band(learned)
    return Film(
        view=view,
        wall=_doubting_marks(placed.wall, view),
        following=placed.following,
        detector=detector,
        band=band,
        spare=spare,
        usual=float(np.nanmean(seen.height)),
        median=centre(seen.height),
        tallest=float(np.nanmax(seen.height)),
        measured=float(np.isfinite(seen.height).sum() / max(len(seen.height) * np.sum(model.masked == 0), 1)),
        u_shape=learned.u_shape,
        u_level=tuned.U_LEVEL * float(np.nanmean(seen.height * (seen.flag == flags.THIN))),
        u_gamma=u_encoding,
        circle=placed.circle,
        reflection=reflection_in(learned),
        warnings=(*wall_warnings(subject, placed), *doubts(subject, learned), *encoded),
    )


def _band(learned: Learned) -> tuple[tuple[int, int], int]:
    """`Film.band` and `Film.spare`."""
    imaging, seen, detector = learned.placed.imaging, learned.seen, learned.detector
    if detector.guide:
        return (0, imaging.view.depth), 0
    margin = 2 * imaging.optics.thin_limit + (detector.tracker.reach if detector.tracker else 0)
    bottom = min(math.ceil(seen.wall.max() + margin), imaging.view.depth)
    if not detector.model.filled:  # without liquid to probe for, a band cannot tell that the interface has left it
        return (0, bottom), 0
    top = max(int(seen.wall.min() - tuned.TALLER * np.nanmax(seen.height) - margin), 0)
    if detector.model.outermost:  # such liquid may look like gas inside
        return (top, bottom), 0
    crests = np.fmin.reduce(seen.interface, axis=1, initial=min(float(seen.wall.min()), bottom))
    usual = np.quantile(crests, 1 - tuned.LOW_FRAMES) - margin
    return (top, bottom), max(int(usual) - top, 0) // STOREY * STOREY


def _doubting_marks(wall: Wall, view: View) -> Wall:
    """A mark that ends on the wall moves the wall's edge, and cannot be told from one that crosses it."""
    if view.marks is None or wall.u is None:
        return wall
    rows = np.clip(wall.rows.astype(np.intp) - 1, 0, view.depth - 1)
    u_mark = tuned.U_MARK_ROWS * ((view.marks.doubt[rows, np.arange(rows.size)] > 0) & ~wall.hidden)
    return replace(wall, u=np.hypot(wall.u, u_mark), u_mean=math.hypot(wall.u_mean, u_mark.mean()))
