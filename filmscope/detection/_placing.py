"""One side's strips, its boundary and its wall: all that is known before any column is measured."""

from dataclasses import dataclass, field, replace

import numpy as np

from filmscope._errors import SettingsError
from filmscope.detection import _constants as tuned
from filmscope.detection import _ring
from filmscope.detection._given_wall import binned, given_wall
from filmscope.detection._imaging import Imaging, binning_for, imaging_of, saturation_level, smoothed_view
from filmscope.detection._robust import spread
from filmscope.detection._subject import Outline, Subject, outline_of
from filmscope.detection._tube import Tube, tube_in
from filmscope.detection._verdict import NoFilm, NoWall, check_boundary, check_regions
from filmscope.detection._view import View
from filmscope.detection._wall import Following, RoughWall, as_seen_roughly, cut_off, fine_wall, rough_wall
from filmscope.detection._wall_fit import Wall


@dataclass(frozen=True)
class Placed:
    outline: Outline  # of the frames that show the boundary
    imaging: Imaging
    wall: Wall
    given: bool  # the wall is the user's
    rough: RoughWall | None = None  # as the picture shows it
    following: Following | None = None
    warnings: list[str] = field(default_factory=list)
    circle: _ring.Circle | None = None


def outline_in(subject: Subject, view: View, wall: Wall | None) -> Outline:
    weight = subject.weight(view, wall.rows if wall else None)
    return outline_of(view, view.strips(subject.frames), subject.sign, weight).lit()


def place(subject: Subject, side: str, tube: Tube | None = None) -> Placed:
    """Raise `NoFilm` where there is no boundary, and `NoWall` where there is one and no wall."""
    view, circle = _unrolled(subject) if side == "ring" else (subject.view(side), None)
    wall, warnings = given_wall(subject, view)
    if circle and subject.settings.wall.of(side).points:
        wall = Wall(np.full(360, circle[2]), "points", np.zeros(360, bool))
    given, wall = wall is not None, wall or (tube.wall if tube else None)
    outline = unbinned = outline_in(subject, view, wall)
    if subject.sign > 0 and not (tube or subject.outermost) and (tube := tube_in(outline)):
        return place(replace(subject, roi=tube.half), side, tube)
    if outline.boundary.shown.any() and (binning := binning_for(outline)) > 1:
        view = replace(view.with_headroom(subject.frames), binning=binning, smoothing=binning / 2)
        wall = binned(wall, binning) if wall else None
        outline = outline_in(subject, view, wall)
    check_boundary(outline)
    check_regions(unbinned)
    # Saturation moves the wall of a dry picture as it moves the interface, so the two cancel.
    unclip = not subject.settings.wall.of(side).reference
    imaging = imaging_of(outline, saturation_level(subject), unclip=unclip)
    if (view := smoothed_view(imaging, subject.frames)) is not imaging.view:
        outline, imaging = outline_in(subject, view, wall), imaging.in_view(view)

    if wall and not given:
        return Placed(outline, imaging, wall, False)
    rough = rough_wall(outline)
    if wall:
        near = rough and np.abs(rough.wall.rows - wall.rows).mean() < tuned.NEAR_ROWS + np.abs(rough.shifts).max()
        return Placed(outline, imaging, wall, True, rough if near else None, None, warnings, circle)
    if rough is None or cut_off(rough.wall.rows + rough.shifts.max(), imaging).mean() > 1 - tuned.WALL_SHARE:
        raise NoWall(cut_off=rough is not None)
    return Placed(outline, imaging, as_seen_roughly(rough), False, rough, None, warnings, circle)


def with_fine_wall(placed: Placed) -> Placed:
    """With the wall located in every column and followed, where its edge allows. A given wall stays where it is."""
    found = fine_wall(placed.rough, placed.outline.strips, placed.imaging) if placed.rough else None
    if found is None:
        return placed
    wall, following = found
    if not placed.given:
        return replace(placed, wall=wall, following=following)
    # The user marked the wall at one moment of its motion, so only what that cannot explain is a difference.
    apart = float(np.mean(placed.wall.rows - wall.rows))
    moment = float(np.clip(apart, *following.extremes))
    return replace(placed, wall=replace(placed.wall, rows=placed.wall.rows - moment), following=following)


def wall_warnings(subject: Subject, placed: Placed) -> list[str]:
    """What the picture says of a given wall, and of a ring's shape."""
    view, following, warnings = placed.imaging.view, placed.following, list(placed.warnings)
    given = subject.settings.wall.of(view.side)
    if placed.given and following:
        key, tracker = "wall.points" if given.points else "wall.reference", following.tracker
        apart = view.binning * float(np.abs(placed.wall.rows[tracker.columns] - tracker.rows).max())
        if apart > max(2 * (given.u_px or 0), view.binning * placed.imaging.optics.blur):
            warnings.append(
                f"The picture shows a wall up to {apart:.1f} px from the one in {key}, which heights are taken from. "
                f"If that is not meant, leave {key} out."
            )
        if following.shake > tuned.KNOCK_ROWS:
            warnings.append(
                f"The wall moves by {view.binning * np.ptp(following.extremes):.1f} px during the recording. It is "
                f"followed in each frame, so {key} gives its shape, and its place at one moment only."
            )
    if not placed.given and placed.wall.share < tuned.WALL_MOSTLY_FOUND:
        warnings.append(
            f"The wall was found along only {placed.wall.share:.0%} of its length, and continued from there. "
            "Check it with `filmscope preview`, or give wall.points."
        )
    oval = view.binning * float(np.ptp(_ring.centred(placed.wall.rows))) if placed.circle else 0.0
    if placed.circle and oval > max(tuned.ROUND_PX, tuned.ROUND_SHARE * placed.circle[2]):
        warnings.append(
            f"The wall is not round: its radius varies by {oval:.1f} px. If the camera looks at the section obliquely, "
            "give scale.calibration from a target in the plane of the section."
        )
    return warnings


def _unrolled(subject: Subject) -> tuple[View, _ring.Circle]:
    """The view along rays from a ring's centre."""
    view, points = subject.view("ring"), subject.settings.wall.of("ring").points
    if points:
        circle = _ring.circle_from_points(points, subject.to_plane)
        if circle is None:
            raise SettingsError(f"{subject.name}: for a ring, wall.points must be three or more points round the wall.")
        return _ring.unrolled(view, circle, subject.to_pixels), circle
    circle = _ring.rough_circle(subject.dry.get("ring", subject.frames), view, subject.to_plane)
    if circle is None:
        raise NoFilm("no edge runs round a circle")
    few = replace(subject, frames=subject.frames[spread(len(subject.frames), tuned.GLANCE_FRAMES)])
    for _ in range(2):
        rays = _ring.unrolled(view, circle, subject.to_pixels)
        wall = given_wall(few, rays)[0]
        if wall is None and (rough := rough_wall(outline_in(few, rays, None))):
            wall = rough.wall
        circle = _ring.recentred(circle, wall.rows) if wall and wall.rows.min() > 0 else circle
    return _ring.unrolled(view, circle, subject.to_pixels), circle
