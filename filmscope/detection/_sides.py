"""Which way is the liquid, and how does it look? Each side and each sign of edge is weighed on a few frames."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import prominence
from filmscope.detection._given_wall import given_wall
from filmscope.detection._imaging import is_line
from filmscope.detection._robust import centre, filled, only
from filmscope.detection._stations import along, reduced
from filmscope.detection._subject import Outline, Subject, outline_of
from filmscope.detection._view import OPPOSITE, SIDES, View, turned
from filmscope.detection._wall import rough_wall


@dataclass(frozen=True)
class Candidate:
    side: str
    sign: int
    weight: float
    outline: Outline
    walled: bool  # a wall is given, or in view
    line: bool  # the interface is a dark line between two bright fluids

    @property
    def liquid(self) -> str:
        return "bright" if self.sign > 0 else "dark"


def candidates(subject: Subject, sides: Iterable[str] = SIDES, signs: Iterable[int] = (1, -1)) -> list[Candidate]:
    """The likelier readings of the picture among these, the best first."""
    return _ranked(_contenders(subject, sides, signs))


def likeliest_sides(subject: Subject) -> list[str]:
    """The side on which the settings' liquid lies, and after it any others that are about as likely."""
    contenders = _contenders(subject, SIDES, [subject.sign])
    if len(contenders) == 1:
        return [contenders[0][1].view.side]
    ranked = _ranked(contenders)
    return [each.side for each in ranked if each.weight >= tuned.RIVAL * ranked[0].weight]


def _ranked(contenders: list[tuple[float, Outline, bool]]) -> list[Candidate]:
    weighed = [_weighed(*each) for each in contenders]
    # A line with no wall in view reads as well from either side, so gravity decides.
    lines = {
        each.side: each.weight / tuned.GRAVITY_ODDS[each.side] for each in weighed if each.line and not each.walled
    }
    for i, each in enumerate(weighed):
        if each.line and not each.walled:
            weighed[i] = replace(
                each, weight=max(each.weight, lines.get(OPPOSITE[each.side], 0) * tuned.GRAVITY_ODDS[each.side])
            )
    return sorted(weighed, key=lambda candidate: -candidate.weight)


def _contenders(subject: Subject, sides: Iterable[str], signs: Iterable[int]) -> list[tuple[float, Outline, bool]]:
    """The more prominent boundaries: each one's prominence and outline, and whether its wall is given."""
    few = subject.frames[:: max(len(subject.frames) // tuned.GLANCE_FRAMES, 1)]
    outlines, problem = [], None
    for side in _with_long_edges(few, subject, list(sides)):
        view = View(side, subject.roi)
        try:
            wall = given_wall(subject, view)[0]
        except (SettingsError, RecordingError) as failure:
            problem = failure
            continue
        weight, strips = subject.weight(view, wall.rows if wall else None), turned(few, side, subject.roi)
        for sign in signs:
            outline = outline_of(view, strips, sign, weight, hasty=sign > 0)  # nothing outshines a glow
            length = math.sqrt(view.pixels.size)
            outlines.append(
                (length * float(filled(prominence(outline.boundary, outline.steps))), outline, wall is not None)
            )
    if problem and not outlines:
        raise problem
    least = tuned.RIVAL / tuned.WALL_ODDS * max(weight for weight, *_ in outlines)
    return [each for each in outlines if each[0] >= least]


def _with_long_edges(frames: np.ndarray, subject: Subject, sides: list[str]) -> list[str]:
    """Less the sides of a direction in which the picture's edges are far weaker than in the other."""
    strength = {}
    for upright in {side in ("left", "right") for side in sides}:
        levels = reduced(turned(frames[::3], "right" if upright else "bottom", subject.roi))
        steps = np.abs(levels[..., 4:] - levels[..., :-4]).max(axis=2)
        strength[upright] = float(np.median(steps, axis=1).max())
    return [side for side in sides if strength[side in ("left", "right")] >= tuned.EDGE_SHARE * max(strength.values())]


def _weighed(weight: float, outline: Outline, given: bool) -> Candidate:
    outline = outline.lit()
    side, sign, rows, clear = outline.view.side, outline.guide.sign, outline.boundary.seen_rows, tuned.SCALES_ROWS[1]
    rough = rough_wall(outline) if weight and not given else None

    def level(at: np.ndarray) -> np.ndarray:
        return only(np.isfinite(rows), along(outline.levels, at))

    wall = outline.stations.at_stations(rough.wall.rows) + rough.shifts[:, None] if rough else rows + 4 * clear
    gas, liquid = level(rows - 2 * clear), level((rows + wall) / 2)
    if rough:
        ending = centre(np.abs(level(wall + 2 * clear) - liquid) / np.maximum(np.abs(liquid - gas), 1e-9))
        odds = tuned.WALL_ODDS if rough.sign != sign else 1
        weight *= 1 + odds * rough.wall.share * min(ending, 1) ** 2 * (2 if wall.mean() < 2 * centre(rows) else 1)
    if sign > 0 and weight:  # the gas beside a glow is nearly black
        darkness = 1 - centre(gas) / max(centre(liquid), 1e-9)
        weight *= tuned.GLOWING_ODDS * float(np.clip(darkness / (1 - tuned.BLACK_GAS), 0.5, 1))
    line = sign < 0 and not (rough and rough.sign > 0) and is_line(outline)
    return Candidate(side, sign, float(filled(weight)) * tuned.GRAVITY_ODDS[side], outline, given or bool(rough), line)
