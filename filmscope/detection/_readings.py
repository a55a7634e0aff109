"""What the survey finds unaided, as settings: for `filmscope init` and the settings page."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._errors import RecordingError
from filmscope.detection import _constants as tuned
from filmscope.detection._plan import subject_of
from filmscope.detection._refusal import NO_SURFACE
from filmscope.detection._sides import candidates
from filmscope.detection._subject import Subject
from filmscope.detection._survey import Film, survey_side
from filmscope.detection._tube import tube_in
from filmscope.detection._verdict import NoFilm, NoWall
from filmscope.detection._view import OPPOSITE, SIDES, View
from filmscope.recordings import Recording
from filmscope.settings import Settings, load_settings


@dataclass(frozen=True)
class Reading:
    """One way to read a picture, which the survey has tried."""

    settings: dict[str, Any]  # by dotted key: film.liquid, film.search_from, wall.side, and wall.points for a datum
    side: str
    datum: bool  # no wall is in view, so heights are from the region's end
    columns: tuple[int, int]  # the first place along the wall that shows the film, and the excluded end
    median_px: float
    measured: float  # the share of the samples, in the columns that show the film
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        clear = self.settings["film.search_from"] == "gas" and self.settings["film.liquid"] == "dark"
        liquid = "clear" if clear else self.settings["film.liquid"]
        where = "round a ring" if self.side == "ring" else f"on the {self.side} {'side' if self.datum else 'wall'}"
        size = f"{self.median_px:.1f} px {'above the datum' if self.datum else 'thick'}"
        return f"{liquid} liquid {where}: median {size}, {self.measured:.0%} measured"


def find_readings(recording: Recording, settings: Settings) -> list[Reading]:
    """The best reading of a recording, and any that are about as good. Keys that `settings` sets are obeyed.

    Raises:
        RecordingError: no reading explains the frames. It says what was seen.
    """
    subject, film = subject_of(recording, settings, tuned.FRAMES), settings.film
    signs = [subject.sign] if "liquid" in film.model_fields_set else [1, -1]
    sides = [side for side in SIDES if settings.wall.side == "auto" or side in settings.wall.sides]
    readings: list[Reading] = []
    problems, least = [], 0.0
    ranked = candidates(subject, sides, signs) if sides else []
    if ranked and 1 in signs and not subject.outermost and tube_in(ranked[0].outline):
        # Its liquid is as bright as its gas, and ends at a bubble's dark rim.
        walls = [side for side in sides if side in (ranked[0].side, OPPOSITE[ranked[0].side])]
        ranked = [replace(ranked[0], side=side, sign=1, line=False) for side in walls]
    for candidate in ranked:
        if candidate.weight < least:
            break
        # A weaker boundary is not the surface just because a stronger one failed, unless it is nearly as strong.
        least = least or tuned.RIVAL * candidate.weight
        if any(reading.side == candidate.side for reading in readings):
            continue
        search_from = film.search_from if "search_from" in film.model_fields_set or not candidate.line else "gas"
        keys = {"film.liquid": candidate.liquid, "film.search_from": search_from, "wall.side": candidate.side}
        try:
            readings.append(_tried(subject, keys))
        except NoFilm as problem:
            problems.append(problem)
    if settings.wall.side in ("auto", "ring") and all(reading.datum for reading in readings):
        readings = list(_rings(subject, signs)) or readings
    if not readings:
        raise RecordingError(
            f"{recording.name}: found no surface: {problems[0] if problems else 'no ring'}. {NO_SURFACE}"
        )
    return readings


def _rings(subject: Subject, signs: list[int]) -> Iterator[Reading]:
    if subject.settings.wall.side == "auto" and subject.settings.wall.points:
        return
    for liquid in ("bright" if sign > 0 else "dark" for sign in signs):
        keys = {"film.liquid": liquid, "film.search_from": subject.settings.film.search_from, "wall.side": "ring"}
        try:
            film = _film(subject, keys)
        except (NoFilm, NoWall, RecordingError):
            continue
        x0, y0, x1, y1 = subject.roi
        fills = film.circle and 4 * film.circle[2] > min(x1 - x0, y1 - y0)  # a smaller one is a bubble or a bead
        if (fills or subject.settings.wall.side == "ring") and min(film.measured, film.wall.share) > 0.5:
            yield _reading(film, keys)
            return


def _film(subject: Subject, keys: dict[str, Any]) -> Film:
    several = len(subject.settings.wall.sides) > 1
    overrides = {key: value for key, value in keys.items() if not (several and key == "wall.side")}
    trial = replace(subject, settings=load_settings(subject.settings, overrides))
    return survey_side(trial, keys["wall.side"], lambda: trial)


def _tried(subject: Subject, keys: dict[str, Any]) -> Reading:
    """With a datum at the region's end, if no wall is in view."""
    side = keys["wall.side"]
    try:
        return _reading(_film(subject, keys), keys)
    except NoWall:
        if "wall.points" in keys or len(subject.settings.wall.sides) > 1:
            raise NoFilm("no fixed edge ends the liquid") from None
    view = View(side, subject.roi)
    x, y = view.points(np.full(view.pixels.size, view.depth - 1))
    return _tried(subject, keys | {"wall.points": [[int(x[end]), int(y[end])] for end in (0, -1)]})


def _reading(film: Film, keys: dict[str, Any]) -> Reading:
    view = film.view
    shown = view.pixels[film.detector.model.masked == 0]
    columns = int(shown[0]), int(shown[-1]) + 1
    datum = "wall.points" in keys
    return Reading(keys, view.side, datum, columns, view.binning * film.median, film.measured, film.warnings)
