"""Where is the wall? The first rigid edge at which the liquid ends: at the stations, and then in every column."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import paths_through
from filmscope.detection._imaging import Imaging
from filmscope.detection._robust import bridged, centre, deviation, filled, grown, median, only, spread
from filmscope.detection._stations import along, evidence, peaks_near
from filmscope.detection._subject import Outline
from filmscope.detection._view import View
from filmscope.detection._wall_fit import Wall, fit_wall
from filmscope_kernels.wall import Tracker, wall_motion, wall_offsets

_REACH = 4  # rows each way, from the place that the stations give


@dataclass(frozen=True)
class RoughWall:
    """A wall as the stations show it, to about a row."""

    wall: Wall
    sign: int  # of its edge
    shifts: np.ndarray  # in each frame
    step: float  # its evidence


@dataclass(frozen=True)
class Following:
    """How a wall is found in each frame, and how it moved in the survey's."""

    tracker: Tracker
    shake: float = 0.0  # the deviation of its position, in rows; 0 for a steady wall
    u: float = 0.0  # of one frame's position
    extremes: tuple[float, float] = (0.0, 0.0)  # of its shift


def modes_of(view: View) -> np.ndarray:
    """The two ways a wall can move, (2, columns): a shift and a tilt, or a ring's two shifts."""
    if view.side == "ring":
        angle = np.radians(view.pixels)
        return np.stack([np.sin(angle), np.cos(angle)]).astype(np.float32)
    return np.stack([np.ones(view.pixels.size), np.linspace(-1, 1, view.pixels.size)]).astype(np.float32)


def rough_wall(outline: Outline) -> RoughWall | None:
    """Beyond glowing liquid it is darker. Beyond dark or clear liquid it may be either, and the nearer edge counts."""
    sign = outline.guide.sign
    found = [wall for way in ((-1,) if sign > 0 else (1, -1)) if (wall := _rigid_edge(outline, way))]
    return min(found, key=lambda rough: float(rough.wall.rows.mean()), default=None)


def _rigid_edge(outline: Outline, sign: int) -> RoughWall | None:
    boundary, stations, depth = outline.boundary, outline.stations, outline.view.depth
    steps = outline.steps * np.float32(sign * outline.guide.sign)
    least = tuned.WALL_STEP * boundary.contrast * (2 if outline.guide.sign > 0 else 1)  # a glow ends outright
    # An edge of the interface's own sign must lie clear of it.
    clear = tuned.SCALES_ROWS[1] * (sign == outline.guide.sign)
    steps *= np.arange(depth, dtype=np.float32) > (boundary.rows * boundary.shown + clear)[..., None]
    rows, step = peaks_near(steps, paths_through(steps, stations, boundary.contrast, tuned.WALL_STIFFNESS))

    # That is the strongest edge. A clear floor's wet face runs beside it, nearer the liquid, and may be the weaker.
    room = int(filled(centre(rows - boundary.seen_rows))) - 2 * tuned.SCALES_ROWS[1]
    if room > 2 * _REACH:
        offsets = np.arange(-room, 1, dtype=np.float32)
        some = spread(len(rows), tuned.GLANCE_FRAMES)
        fine = evidence(outline.levels[some], sign, tuned.SCALES_ROWS[1:2])
        beside = median(along(fine, rows[some, :, None] + offsets).reshape(-1, offsets.size))
        peaks = (beside[1:-1] > least) & (beside[1:-1] >= beside[:-2]) & (beside[1:-1] > beside[2:])
        if peaks[:-_REACH].any():
            rows, step = peaks_near(steps, rows + offsets[1 + np.argmax(peaks)])

    rows = only((step > least) & (np.mean(step > least, axis=1) > tuned.LEAST_SHOWN)[:, None], rows)
    shifts = median(rows - median(rows), axis=1)
    shifts = filled(median(rows - median(rows - shifts[:, None]), axis=1))
    usual = only(np.isfinite(rows).mean(axis=0) >= tuned.WALL_SHARE, median(rows - shifts[:, None]))
    # A line to a station that glare has misled would spoil its neighbour's columns too.
    between, nearest = stations.to_columns(usual), stations.nearest(usual)
    points = np.where(np.abs(between - nearest) < tuned.WALL_ROUGHNESS_ROWS / 2, between, nearest)
    wall = fit_wall(points, outline.view.side == "ring", tuned.WALL_ROUGHNESS_ROWS)
    if wall is None or wall.share < 2 * tuned.WALL_SHARE:
        return None
    step = only(np.isfinite(rows), step)
    found = RoughWall(wall, sign, shifts, centre(step))
    return found if _ends_the_liquid(outline, sign * step, rows, least) else None


def _ends_the_liquid(outline: Outline, step: np.ndarray, rows: np.ndarray, least: float) -> bool:
    """Whether an edge at `rows` is more rigid than the interface, about as sharp, and more than a stain."""
    boundary, reach = outline.boundary, max(tuned.SCALES_ROWS)

    def across(at: np.ndarray, above: np.ndarray | float, below: float) -> np.ndarray:
        return only(np.isfinite(at), along(outline.levels, at + below) - along(outline.levels, at - above))

    edge = replace(boundary, rows=rows, step=np.isfinite(rows) * boundary.contrast)
    # A dark line's far edge is not rigid.
    rigid = edge.deformation < np.clip(boundary.deformation / 2, tuned.STIRRING_ROWS, tuned.WALL_ROUGHNESS_ROWS)
    own = centre(across(boundary.seen_rows, 2, 2)) * outline.guide.sign / boundary.contrast
    sharp = centre(across(rows, 2, 2) / step) > min(own, 1) / 2
    change = centre(across(rows, (rows - boundary.rows) / 2, reach) * np.sign(step))
    return bool(rigid and sharp and max(change, centre(np.abs(step)) / 2) > least)


def cut_off(rows: np.ndarray, imaging: Imaging) -> np.ndarray:
    """The columns where the region ends too soon after an edge at `rows` to show where that edge is."""
    blur = max(imaging.optics.blur, tuned.SHARPEST_ROWS)  # a narrow line passes for sharper than the wall is
    clipped = imaging.white is not None  # what shows of a saturated edge is its foot
    return imaging.view.outside(rows + blur * tuned.CLEARANCE_BLURS * (tuned.CLIPPED_BLUR if clipped else 1))


def tracker_for(imaging: Imaging, sign: int, rows: np.ndarray, least_step: np.ndarray | float) -> Tracker:
    """One that looks in every column, and lets the wall shift and tilt."""
    optics, width, least = imaging.optics, rows.size, tuned.STIRRING_ROWS if imaging.white is None else 1.0
    return Tracker(
        filters=optics.filters,
        sign=sign,
        columns=np.arange(width, dtype=np.int32),
        rows=rows.astype(np.float32),
        modes=np.ascontiguousarray(modes_of(imaging.view).T, float),
        least_step=np.array(np.broadcast_to(least_step, width), np.float32),
        reach=_REACH,
        clear=math.ceil(optics.thin_limit),
        # Less than a whole column needs, or noise would pick the samples of a wall that is just clear.
        clearance=tuned.LEEWAY * tuned.CLEARANCE_BLURS * optics.blur,
        tolerance=float(np.clip(8 * imaging.noise / imaging.contrast, least, tuned.WALL_ROUGHNESS_ROWS)),
        fewest=0,
        rest=0.0,
    )


def in_columns(tracker: Tracker, usable: np.ndarray, most: int, terms: int) -> Tracker:
    some = np.flatnonzero(usable).astype(np.int32)
    some = some[spread(some.size, most)]
    fewest = max(min(math.ceil(tuned.WALL_SHOWN_PX / np.median(np.diff(some))), some.size // 3), 4)
    modes = np.ascontiguousarray(tracker.modes[some, :terms])
    return tracker._replace(
        columns=some, rows=tracker.rows[some], modes=modes, least_step=tracker.least_step[some], fewest=fewest
    )


def _motion(offsets: np.ndarray, tracker: Tracker, usable: np.ndarray, ring: bool) -> tuple[np.ndarray, int]:
    """Each frame's wall, (frames, columns), about its mean, and the modes needed: a tilt only if it is above noise."""
    for terms in (2, 1):
        few = in_columns(tracker._replace(tolerance=max(tracker.tolerance, 1.0)), usable, tuned.TRACKED_COLUMNS, terms)
        motion = wall_motion(np.ascontiguousarray(offsets[:, few.columns]), few)
        moves = motion @ tracker.modes.T.astype(np.float32)
        whole = np.isfinite(offsets + moves)[:, usable].mean(axis=1) > 0.5
        noise = deviation((offsets - moves)[whole]) * math.sqrt(3 / few.columns.size)
        if ring or (
            np.count_nonzero(whole) > 3 and motion[whole, 1].std() > max(3 * noise, 2 * tuned.LEAST_SHAKE_ROWS)
        ):
            break
    followed = np.isfinite(motion[:, 0])
    return (moves - moves[followed].mean(axis=0) if followed.any() else moves), terms


def fine_wall(rough: RoughWall, strips: np.ndarray, imaging: Imaging) -> tuple[Wall, Following] | None:
    """The wall from its edge in every column, at the moments when the film is thick there; None if too few are."""
    ring, usable = imaging.view.side == "ring", ~(rough.wall.hidden | cut_off(rough.wall.rows, imaging))
    if usable.mean() < tuned.WALL_SHARE or np.count_nonzero(usable) < 4:
        return None
    least_step = max(tuned.EDGE_SHARE * min(imaging.contrast, rough.step), 3 * imaging.noise)
    tracker = tracker_for(imaging, rough.sign, rough.wall.rows, np.where(usable, least_step, np.inf))
    offsets = wall_offsets(strips, tracker, rough.shifts.astype(float))
    # An error in the rough wall's shape would pass for motion, as waves show first one part of it and then another.
    patchy = np.isfinite(offsets[:, usable]).mean() < 1 - tuned.SELDOM
    shape = (fit_wall(rough.wall.rows + median(offsets), ring) if patchy else None) or rough.wall
    moves, terms = _motion(offsets + (rough.wall.rows - shape.rows).astype(np.float32), tracker, usable, ring)
    seen, shake, jitter = np.isfinite(offsets + moves), 0.0, 0.0
    if np.count_nonzero(followed := seen.any(axis=1)) > 1:
        shake, steady = float(np.sqrt(np.mean(moves[seen] ** 2))), offsets - moves
        columns = min(tuned.TRACKED_COLUMNS, usable.size) * seen[followed].mean()
        jitter = deviation(steady - median(steady)) * math.sqrt(terms / columns)
    if shake > max(tuned.LEAST_SHAKE_ROWS * max(imaging.optics.blur, 1), 3 * jitter):
        offsets = offsets - moves
    else:
        shake = 0.0
    points = rough.wall.rows + median(offsets)
    # The frames that swing the wall out of view would be missing from its mean.
    wall = fit_wall(only(~cut_off(points + 2 * min(shake, _REACH / 2), imaging), points), ring)
    if wall is None:
        return None
    wall = replace(wall, hidden=grown(wall.hidden | rough.wall.hidden, 3))
    usable &= ~wall.hidden
    strays = deviation((offsets + rough.wall.rows - wall.rows)[:, usable])
    if usable.mean() < tuned.WALL_SHARE or np.count_nonzero(usable) < 4 or not strays <= tracker.tolerance:
        return None
    tracker = tracker._replace(rows=wall.rows.astype(np.float32), reach=min(math.ceil(4 * shake) + 2, 2 * _REACH))
    if shake:
        extremes = float(np.nanmin(moves)), float(np.nanmax(moves))
        return wall, Following(in_columns(tracker, usable, tuned.TRACKED_COLUMNS, terms), shake, jitter, extremes)
    tracker = tracker._replace(rest=max(tuned.KNOCK_ROWS, 3 * strays))
    return wall, Following(in_columns(tracker, usable, tuned.TRACKED_COLUMNS // 4, 2))


def as_seen_roughly(rough: RoughWall) -> Wall:
    """A wall whose edge no column can locate, such as a clear floor's with its lines: it lies within that edge."""
    u = math.hypot(tuned.WALL_ROUGHNESS_ROWS, deviation(rough.shifts))
    rows = rough.wall.rows + float(rough.shifts.mean())
    assert rough.wall.u is not None
    return replace(rough.wall, rows=rows, u=np.hypot(bridged(rough.wall.u), u), u_mean=u, dof=math.inf)


def has_edge_like_interface(outline: Outline, wall: np.ndarray) -> bool:
    """Whether the wall has an edge of the interface's sign, as a tube's dark line has, which is not to be measured."""
    rows = np.broadcast_to(outline.stations.at_stations(wall), outline.boundary.rows.shape)
    apart = ~outline.boundary.shown | (rows - outline.boundary.rows > 2 * tuned.SCALES_ROWS[1])
    levels = outline.guide.sign * along(outline.levels, rows[..., None] + np.arange(-3, 6))
    rise = (levels[..., 3:] - levels[..., :-3]).max(axis=2)
    return bool(centre(only(apart, rise)) > tuned.WALL_STEP * outline.boundary.contrast)
