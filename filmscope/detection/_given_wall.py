"""A wall that the user gave: as points, or as a picture of it dry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.detection._imaging import imaging_of
from filmscope.detection._robust import only
from filmscope.detection._subject import Subject, outline_of
from filmscope.detection._view import OPPOSITE, View
from filmscope.detection._wall import cut_off, tracker_for
from filmscope.detection._wall_fit import Wall, fit_wall
from filmscope_kernels.wall import wall_offsets


def given_wall(subject: Subject, view: View) -> tuple[Wall | None, list[str]]:
    """The wall in the view's strips, if the settings give one, and any warning."""
    given = subject.settings.wall.of(view.side)
    if given.points and view.rays is None:
        wall, miss = wall_from_points(given.points, view)
        if not np.all((wall.rows > 1) & (wall.rows < 2 * view.depth)):
            raise SettingsError(
                f'{subject.name}: wall.points leave no room for a film with wall.side = "{view.side}" in the region '
                f"{list(view.roi)}. Points are [x, y] in pixels of the whole frame; check them, and recording.roi."
            )
        return wall, [f"wall.points lie up to {miss:.1f} px from the gentle curve through them."] * (miss > 1)
    if not given.reference:
        return None, []
    dry = subject.dry.get(view.side, subject.dry.get("auto"))
    assert dry is not None
    found = _wall_from_picture(subject, dry, replace(subject.view(view.side, dry), rays=view.rays))
    if found is None:
        raise RecordingError(
            f"{subject.name}: found no wall in the reference picture {given.reference}. Looked for a sharp, smooth "
            f'edge for wall.side = "{view.side}". Set recording.roi to the wall\'s straight part, or give wall.points.'
        )
    return found, []


def binned(wall: Wall, binning: int) -> Wall:
    """The same wall in strips whose rows are so many of its own."""
    u = None if wall.u is None else wall.u / binning
    return replace(wall, rows=(wall.rows - (binning - 1) / 2) / binning, u=u, u_mean=wall.u_mean / binning)


def wall_from_points(points: Sequence[tuple[float, float]], view: View) -> tuple[Wall, float]:
    """The line through two points, or the least-squares parabola through more; and their greatest distance from it."""
    x, y = np.array(points, float).T
    along, across = (y, x) if view.upright else (x, y)
    if np.ptp(along) <= np.ptp(across):
        way = "down" if view.upright else "across"
        raise SettingsError(
            f'wall.points do not run {way} the picture, as a wall with side = "{view.side}" does. '
            "Points are [x, y]; check them and wall.side."
        )
    curve = np.polynomial.Polynomial.fit(along, view.rows_of(across), min(np.unique(along).size - 1, 2))
    rows = curve(view.pixels)
    miss = float(np.abs(curve(along) - view.rows_of(across)).max())
    return Wall(rows, "points", np.zeros(rows.size, bool)), miss


def _wall_from_picture(subject: Subject, dry: np.ndarray, view: View) -> Wall | None:
    """The wall in a picture without liquid, where it is a step or a line."""
    strips, sign, ring = view.strips(dry), subject.sign, view.side == "ring"
    fine = 256 if dry.dtype == np.uint8 and view.grey is None else 1
    picture = np.rint(strips.mean(axis=0, keepdims=True, dtype=np.float32) * fine).astype(np.uint16)
    # A silhouette's two faces differ in sign. The two lit walls of a pipe may not, but each has its own half.
    halved = sign > 0 and OPPOSITE.get(view.side) in subject.settings.wall.sides
    weight = subject.weight(view, None)
    fits = {}
    for way in (sign, -sign):
        outline = outline_of(view, picture, way, np.floor(weight) if halved else np.ones_like(weight))
        if not outline.boundary.shown.any():
            continue
        imaging = imaging_of(outline, None)
        tracker = tracker_for(imaging, way, outline.interface[0], 3 * imaging.noise)._replace(clear=0)
        points = tracker.rows + wall_offsets(picture, tracker, np.zeros(1))[0]
        points = only(~cut_off(points, imaging), points)
        if wall := fit_wall(points, ring):
            fits[way] = wall, imaging, points
    if len(fits) < 2:
        return next((wall for wall, *_ in fits.values()), None)
    (outer, of_outer, outer_rows), (inner, of_inner, inner_rows) = fits[sign], fits[-sign]
    if min(of_outer.contrast, of_inner.contrast) < 0.5 * max(of_outer.contrast, of_inner.contrast):
        return outer if of_outer.contrast > of_inner.contrast else inner
    if np.mean(np.abs(inner.rows - outer.rows)) < of_outer.optics.thin_limit and not subject.outermost:
        return fit_wall((outer_rows + inner_rows) / 2, ring)
    return outer if sign < 0 else min(outer, inner, key=lambda wall: float(np.mean(wall.rows)))
