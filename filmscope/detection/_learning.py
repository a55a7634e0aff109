"""From a placed wall to a detector: measure the survey's strips, learn from that, and measure them again."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import obstructed
from filmscope.detection._filters import blur_of
from filmscope.detection._findings import Detector, Findings, push_on_wall
from filmscope.detection._imaging import absorption_of, edges_at, smoothed_view
from filmscope.detection._levels import with_levels
from filmscope.detection._model import plain_model, with_noise, with_shape
from filmscope.detection._placing import Placed, with_fine_wall
from filmscope.detection._robust import centre, deviation, filled, median, only, quantile, spread
from filmscope.detection._stations import along
from filmscope.detection._subject import Subject, outline_of
from filmscope.detection._thin import seldom_thick, thin_film
from filmscope.detection._verdict import NoWall
from filmscope.detection._view import View
from filmscope.detection._wall import Following, cut_off, has_edge_like_interface, in_columns, tracker_for
from filmscope.detection._wall_fit import Wall
from filmscope_kernels import edges, flags
from filmscope_kernels.wall import wall_offsets


@dataclass(frozen=True)
class Learned:
    placed: Placed
    detector: Detector
    seen: Findings
    u_shape: float  # of the edge's place within its blur, which all frames share, in rows
    thin: bool  # the film is often too thin for two edges


def learn(subject: Subject, placed: Placed, wall: Wall | None = None) -> Learned:
    """Search each column alone. Where that strays from the boundary, see whether following the boundary does better.

    A `wall` that is already known is kept.
    """
    plain = _learn(subject, placed, wall, guided=False)
    faults, rivals = _compared_with_boundary(plain)
    if faults < tuned.FEW_FAULTS:
        return plain
    guided = _learn(subject, placed, wall, guided=True)
    # A guide takes time, so it must halve the faults, unless there is something in the picture to be kept out of.
    margin = 1 if obstructed(placed.outline.boundary).any() else 2
    return guided if _compared_with_boundary(guided)[0] + rivals < faults / margin else plain


def relearn(subject: Subject, learned: Learned, view: View, wall: Wall | None = None) -> Learned:
    """From the same frames in another view of the same rows."""
    placed = learned.placed
    strips = view.strips(subject.frames)[placed.outline.kept]
    outline = outline_of(view, strips, subject.sign, subject.weight(view, placed.wall.rows if placed.given else None))
    rough = placed.rough and replace(placed.rough, step=placed.rough.step * view.gain / placed.imaging.view.gain)
    outline, imaging = replace(outline, kept=placed.outline.kept), placed.imaging.in_view(view)
    return learn(subject, replace(placed, outline=outline, imaging=imaging, rough=rough), wall)


def smoothed_enough(subject: Subject, learned: Learned) -> Learned:
    """The interface need not be the strongest edge, which the smoothing along the wall was chosen for."""
    imaging, seen = learned.placed.imaging, learned.seen
    contrast = quantile(only(seen.thicker_than(imaging.optics.thin_limit), seen.strength), 0.25)
    view = smoothed_view(replace(imaging, contrast=contrast), subject.frames) if contrast > 0 else imaging.view
    return learned if view is imaging.view else relearn(subject, learned, view)


def _compared_with_boundary(learned: Learned) -> tuple[float, float]:
    """The share of the stations at which the findings are at fault, and of those at which they are as good as it.

    An edge beside the boundary is as good if it is strong and moves, as a film's does under its reflection.
    """
    outline, seen = learned.placed.outline, learned.seen
    boundary, at = outline.boundary, outline.stations.at_stations
    rows, flag = at(seen.interface), at(seen.flag)
    apart = np.abs(rows - boundary.rows) > 2 * learned.detector.model.filters.far
    blocked = obstructed(boundary)
    fixed = along(boundary.lasting, rows) > along(outline.steps, rows) / 2
    # A mark may show only when a wave is behind it. Whenever it is taken, it is in the same place.
    own, beside = (only(apart, each) for each in (rows, boundary.rows))
    own, beside = (median(np.abs(each - median(each))) for each in (own, beside))
    fixed |= (own < beside / 4) & (np.count_nonzero(apart, axis=0) > 2)
    # Nor is an edge as good that is reached by a jump, where the boundary runs on.
    jumps = np.abs(np.diff(rows - boundary.seen_rows, axis=1)) > 2 * tuned.SCALES_ROWS[1]
    jumps &= np.abs(np.diff(rows, axis=1)) > np.abs(np.diff(boundary.rows, axis=1))
    credible = (at(seen.strength) > tuned.SHOWN * boundary.step) & ~fixed & ~jumps.any(axis=1)[:, None]
    broken = np.isin(flag, (flags.NO_EDGE, flags.STRAY, flags.STEEP, flags.HIDDEN))
    broken &= at(learned.detector.model.masked) == 0
    faults = np.where(blocked, at(seen.has_edge) & (fixed | apart), boundary.shown & (broken | (apart & ~credible)))
    return float(faults.mean()), float(np.mean(boundary.shown & ~blocked & apart & credible))


def _learn(subject: Subject, rough: Placed, wall: Wall | None, *, guided: bool) -> Learned:
    """Find the interface by its edges alone. From those take the blur, and then the levels, the shape and the noise."""
    outline, strips = rough.outline, rough.outline.strips
    shifts = rough.rough.shifts - rough.rough.shifts.mean() if rough.rough else np.zeros(len(strips))
    walls, at = outline.stations.at_stations(rough.wall.rows) + shifts[:, None], outline.stations.at_stations
    absorption = absorption_of(outline, walls, walls - outline.boundary.seen_rows, rough.imaging.optics.blur)
    rough, thinly = _with_first_blur(subject, rough, walls)
    like_interface, first_blur = has_edge_like_interface(outline, rough.wall.rows), rough.imaging.optics.blur

    shaken = shifts * (deviation(shifts) > tuned.KNOCK_ROWS or np.ptp(shifts) > rough.imaging.optics.width)

    def detector_for(placed: Placed) -> Detector:
        model = plain_model(placed, subject.outermost, like_interface, absorption, guided)
        tracker = placed.following.tracker if placed.following else None
        return Detector(model, tracker, outline.guide if guided else None)

    for last in (False, False, True):
        placed = _behind_its_edge(with_fine_wall(rough), absorption)
        placed = replace(placed, wall=wall or placed.wall)
        if thinly and not placed.following:
            placed = replace(placed, following=_watching(placed, shaken))
        detector = detector_for(placed)
        seen, optics = detector.findings(strips), placed.imaging.optics
        blur = _blur(seen, placed, like_interface, absorption, first_blur)
        again = absorption_of(outline, at(seen.wall), at(only(seen.has_edge, seen.height)), blur)
        moved = abs(again - absorption) * optics.width**2
        if last or (abs(blur / optics.blur - 1) < tuned.SETTLED and moved < tuned.LEAST_U_SHAPE_ROWS):
            break
        rough, absorption = replace(rough, imaging=rough.imaging.with_blur(blur)), again

    liquid, thin = None, bool(np.mean(seen.height < optics.thin_limit) > tuned.SHOWN)
    if not subject.outermost and seldom_thick(seen, optics.thin_limit):
        located = placed.given or with_fine_wall(rough) is not rough
        if film := thin_film(seen, placed.imaging, placed.wall, shaken, absorption, given=located):
            imaging, liquid = placed.imaging.with_blur(film.blur), film.liquid
            placed = replace(placed, wall=film.wall, imaging=imaging)
            placed = replace(placed, following=_watching(placed, shaken))
            detector = detector_for(placed)
            seen, optics = detector.findings(strips), imaging.optics
        elif thin and not located:
            raise NoWall(thin=True)
    if not seen.has_edge.any():
        return Learned(placed, detector, seen, 0.0, thin)
    model = with_levels(detector.model, seen, placed, guided, liquid)
    model, u_shape = with_shape(model, seen, optics, fit=not guided)
    u_shape = math.hypot(u_shape, tuned.U_ABSORPTION * absorption * optics.width**2)
    detector = replace(detector, model=with_noise(model, seen, optics))
    return Learned(placed, detector, detector.findings(strips), u_shape, thin and bool(model.thin_limit))


def _with_first_blur(subject: Subject, placed: Placed, walls: np.ndarray) -> tuple[Placed, bool]:
    """The blur to start from, and whether the film may be thin. `walls` is (frames, stations).

    A reflection widens the interface's edge and leaves the wall's. The two edges of a thin film sharpen each other, so
    that it would pass for a thick one under less blur.
    """
    outline, imaging = placed.outline, placed.imaging
    if placed.rough is None or placed.rough.sign == subject.sign or subject.outermost:
        return placed, False
    height = centre(walls - outline.boundary.seen_rows)
    if not height < tuned.SHARPENED * imaging.optics.thin_limit:
        return placed, False
    t, n = np.nonzero(outline.boundary.shown)
    found = edges_at(
        outline.strips, imaging.optics, -subject.sign, t, outline.stations.centres[n].astype(int), walls[t, n]
    )
    blur = min(blur_of(imaging.optics, found[edges.SPREAD]), imaging.optics.blur)
    thin = height < tuned.SHARPENED * imaging.with_blur(blur).optics.thin_limit
    return replace(placed, imaging=imaging.with_blur(tuned.SHARPENED * blur if thin else blur)), thin


def _watching(placed: Placed, shifts: np.ndarray) -> Following | None:
    """Under a thin film one frame cannot locate the wall. It can show that it has left, and its shake is noise."""
    if placed.rough is None:
        return None
    least_step = max(tuned.EDGE_SHARE * placed.rough.step, 3 * placed.imaging.noise)
    tracker, shake = tracker_for(placed.imaging, placed.rough.sign, placed.wall.rows, least_step), float(shifts.std())
    offsets = wall_offsets(placed.outline.strips, tracker._replace(clear=0), shifts.astype(float)) - shifts[:, None]
    tracker = tracker._replace(rows=tracker.rows + np.float32(filled(centre(offsets)) - push_on_wall(tracker.filters)))
    tracker = in_columns(tracker, np.ones(tracker.columns.size, bool), tuned.TRACKED_COLUMNS // 4, 1)
    rest = 0.0 if shake else placed.imaging.optics.width
    return Following(tracker._replace(rest=rest), shake, 0.0, (float(shifts.min()), float(shifts.max())))


def _behind_its_edge(placed: Placed, absorption: float) -> Placed:
    """Light that falls as exp(-a h) moves both edges of the liquid by a w² from the gas, for a filter of width w."""
    if placed.given or not absorption:
        return placed
    return replace(
        placed, wall=replace(placed.wall, rows=placed.wall.rows - absorption * placed.imaging.optics.width**2)
    )


def _blur(seen: Findings, placed: Placed, like_interface: bool, absorption: float, first: float) -> float:
    """The wall shows it best, being straight and alone, unless it is faint or in another focus."""
    optics = placed.imaging.optics
    thick = seen.thicker_than(optics.thin_limit)
    if np.count_nonzero(thick) < tuned.LEAST_SAMPLES or seen.edges[edges.CLIPPED][thick].mean() > tuned.SELDOM:
        return optics.blur
    depth = centre(seen.height[thick]) if seen.sign > 0 and not like_interface else math.inf
    of_interface = blur_of(optics, seen.edges[edges.SPREAD][thick], absorption, depth)
    # An edge with a long tail seems the softer the wider the filter is, and is best located by its sharp part.
    bounded = min(of_interface, tuned.SAME * first)
    t, x = np.nonzero(thick & ~cut_off(placed.wall.rows, placed.imaging))
    if not t.size:
        return bounded
    t, x = (index[spread(index.size, tuned.MANY_SAMPLES)] for index in (t, x))
    wall = edges_at(seen.strips, optics, seen.sign if like_interface else -seen.sign, t, x, seen.wall[t, x])
    of_wall = blur_of(optics, wall[edges.SPREAD], -absorption, depth)
    strong = centre(wall[edges.STRENGTH] / seen.strength[t, x]) > 0.5
    # A lopsided interface has a second edge in it, which widens it.
    lopsided = abs(centre(seen.edges[edges.SKEW][thick])) > tuned.LOPSIDED_ROWS
    least = 1 / tuned.OTHER_FOCUS / (2 if lopsided else 1)
    return of_wall if strong and least < of_wall / of_interface < tuned.OTHER_FOCUS else bounded
