"""What to tell a user whose picture was not measured: what was seen, and one thing to do."""

from filmscope._errors import FilmscopeError, RecordingError
from filmscope.detection._sides import Candidate, candidates
from filmscope.detection._subject import Subject
from filmscope.detection._verdict import NoFilm, NoWall, check_boundary, check_regions

NO_SURFACE = (
    "If it does show a surface, set recording.roi to a region that holds only that surface, the liquid and the gas."
)


def refusal(subject: Subject, side: str, problem: NoFilm | NoWall) -> RecordingError:
    other, liquid = _other_reading(subject, side), subject.settings.film.liquid
    where = "round a ring" if side == "ring" else f"on the {side} side"
    if other:
        keys = [f'film.liquid = "{other.liquid}"'] * (other.liquid != liquid)
        keys += ['film.search_from = "gas"'] * (other.line and not subject.outermost)
        keys += [f'wall.side = "{other.side}"'] * (subject.settings.wall.side not in ("auto", other.side))
        step = (
            f"Set {' and '.join(keys)}." if other.walled and keys else "`filmscope init` writes the settings for that."
        )
        return RecordingError(
            f"{subject.name}: found no film of {liquid} liquid. The picture shows {other.liquid} liquid on the "
            f"{other.side} side{'' if other.walled else ', with no wall in view'}. {step}"
        )
    if isinstance(problem, NoFilm):
        return RecordingError(f"{subject.name}: found no surface of {liquid} liquid: {problem}. {NO_SURFACE}")
    if problem.cut_off:
        return RecordingError(
            f"{subject.name}: the wall {where} lies too near the end of the region to be located: it needs 4 px beyond "
            "it, and more if it is blurred or shakes. Give its place as wall.points."
        )
    if problem.thin:
        return RecordingError(
            f"{subject.name}: the film {where} is so thin that its edge merges with the wall's, and too even to tell "
            "the two apart. Give the wall's place as wall.points."
        )
    return RecordingError(
        f"{subject.name}: found the surface of {liquid} liquid {where}, but no wall: no fixed, smooth edge ends the "
        "liquid, or it lies too near the end of the region. Give the wall, or a line to measure from, as wall.points."
    )


def _other_reading(subject: Subject, side: str) -> Candidate | None:
    """The likeliest reading of the picture, whatever the settings say, if it is sound and is not theirs."""
    try:
        best = candidates(subject)[0]
        check_boundary(best.outline)
        check_regions(best.outline)
    except (NoFilm, FilmscopeError):
        return None
    return best if (best.side, best.sign) != (side, subject.sign) and side != "ring" else None
