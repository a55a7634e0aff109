"""Which wall each film lies on, and where that wall is."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.detection import _ring
from filmscope.detection._look import Look, first_look, spread
from filmscope.detection._view import OPPOSITE, SIDES, Region, View, view_of
from filmscope.detection._wall import Sighting, Tracker, sight_wall, wall_from_picture, wall_from_points
from filmscope.detection._wall_fit import Wall
from filmscope.settings import Settings
from filmscope_kernels.wall import wall_edges

_ROUND_PX = 0.5


@dataclass(frozen=True)
class Subject:
    """What the survey is given."""

    name: str
    frames: np.ndarray
    roi: Region
    settings: Settings
    dry: dict[str, np.ndarray]  # pictures of the dry wall, by side
    to_plane: _ring.Plane  # from pixels to a plane in which circles are round, at about the same scale
    to_pixels: _ring.Plane

    @property
    def sign(self) -> int:
        return 1 if self.settings.film.liquid == "bright" else -1

    @property
    def outermost(self) -> bool:
        return self.settings.film.search_from == "gas"


@dataclass(frozen=True)
class Placed:
    """A wall, and the strips that it lies in."""

    look: Look
    strips: np.ndarray
    wall: Wall
    tracker: Tracker | None = None
    like_interface: bool = False  # the wall's edge has the interface's sign, and must not be taken for it
    warnings: list[str] = field(default_factory=list)
    circle: _ring.Circle | None = None


def no_wall(subject: Subject, side: str) -> RecordingError:
    liquid = subject.settings.film.liquid
    other = "dark" if liquid == "bright" else "bright"
    shape = "circular" if side == "ring" else "straight or gently curved"
    where = "on any side" if side == "auto" else "round the film" if side == "ring" else f"on the {side} side"
    return RecordingError(
        f"{subject.name}: found no wall {where}. Looked for a fixed, {shape} edge beside {liquid} liquid that is "
        f'at times 7 px thick or more. Try film.liquid = "{other}", or another '
        "wall.side or recording.roi; give a wall that cannot be seen as wall.points or wall.reference."
    )


def _sight(subject: Subject, strips: np.ndarray, look: Look) -> tuple[Sighting | None, bool]:
    """The calmest wall, and whether its edge has the interface's sign, as where the light ends behind clear liquid."""
    depth = look.view.depth
    # With two opposite films, each one's interface looks like the other's wall, and lies in the other half.
    paired = OPPOSITE.get(look.view.side) in subject.settings.wall.sides
    parts = [(depth // 2, depth), (0, depth // 2)] if paired else [None]
    signs = [-subject.sign, subject.sign] if subject.outermost and subject.sign < 0 else [-subject.sign]
    best: tuple[Sighting | None, bool] = None, False
    for within, sign in itertools.product(parts, signs):
        sighting = sight_wall(strips, look, sign, within)
        if sighting and (best[0] is None or sighting.unrest < (0.6 if paired else 1) * best[0].unrest):
            best = sighting, sign == subject.sign
    return best


def _place(subject: Subject, view: View, frames: np.ndarray) -> Placed | None:
    given = subject.settings.wall.of(view.side)
    # Saturation moves the wall of a dry picture as it moves the interface, so the two cancel.
    look = first_look(frames, view, unclip=not given.reference)
    strips = look.view.strips(frames)
    if given.points:
        wall, miss = wall_from_points(given.points, view)
        if not np.all((wall.rows > 1) & (wall.rows < 2 * view.depth)):
            raise SettingsError(
                f'{subject.name}: wall.points leave no room for a film with wall.side = "{view.side}" in the region '
                f"{list(view.roi)}. Points are [x, y] in pixels of the whole frame; check them, and recording.roi."
            )
        warning = f"wall.points lie up to {miss:.1f} px from the gentle curve through them."
        return Placed(look, strips, wall, warnings=[warning] if miss > 1 else [])
    if given.reference:
        dry = subject.dry[view.side]
        dry_look = first_look(dry, replace(view_of(dry, view.side, view.roi), rays=view.rays), unclip=False)
        # A silhouette's two faces differ in sign. The two lit walls of a pipe may not, but each has its own half.
        halved = subject.sign > 0 and OPPOSITE.get(view.side) in subject.settings.wall.sides
        within = (view.depth // 2, view.depth) if halved else None
        found = wall_from_picture(dry_look.view.strips(dry), dry_look, subject.sign, subject.outermost, within)
        return Placed(look, strips, found) if found else None
    sighting, like_interface = _sight(subject, strips, look)
    if not sighting and view.side != "ring" and _sight(subject, strips, replace(look, lenient=True))[0]:
        raise RecordingError(
            f"{subject.name}: the wall on the {view.side} side lies too near the end of the region to be located. "
            "Leave 4 px or more beyond it, and more if it is blurred or shakes: widen recording.roi, or give its "
            "place as wall.points."
        )
    return Placed(look, strips, sighting.wall, sighting.tracker, like_interface) if sighting else None


def _place_ring(subject: Subject) -> Placed | None:
    view, given = view_of(subject.frames, "ring", subject.roi), subject.settings.wall.of("ring")
    if given.points:
        circle = _ring.circle_from_points(given.points, subject.to_plane)
        if circle is None:
            raise SettingsError(f"{subject.name}: for a ring, wall.points must be three or more points round the wall.")
        look = first_look(subject.frames, _ring.unrolled(view, circle, subject.to_pixels))
        wall = Wall(np.full(360, circle[2]), "points", np.zeros(360, bool))
        return Placed(look, look.view.strips(subject.frames), wall, circle=circle)
    circle = _ring.rough_circle(subject.dry.get("ring", subject.frames), view, subject.to_plane)
    placed = None
    for frames in (subject.frames[spread(len(subject.frames), 8)],) * 2 + (subject.frames,):
        if circle is None:
            return None
        placed = _place(subject, _ring.unrolled(view, circle, subject.to_pixels), frames)
        used, circle = circle, _ring.recentred(circle, placed.wall.rows) if placed else None
    if placed is None:
        return None
    oval = float(np.ptp(_ring.centred(placed.wall.rows)))
    warning = (
        f"The wall is not round: its radius varies by {oval:.1f} px. If the camera looks at the section obliquely, "
        "give scale.calibration from a target in the plane of the section."
    )
    return replace(placed, circle=used, warnings=[warning] if oval > max(_ROUND_PX, 0.005 * used[2]) else [])


def place_wall(subject: Subject, side: str) -> Placed:
    warnings: list[str] = []
    if side == "auto":
        side, warnings = _find_side(subject)
        subject = replace(subject, dry=dict.fromkeys([side], subject.dry["auto"]) if subject.dry else {})
    if side == "ring":
        placed = _place_ring(subject)
    else:
        placed = _place(subject, view_of(subject.frames, side, subject.roi), subject.frames)
    if placed is None:
        reference = subject.settings.wall.of(side).reference
        if reference:
            raise RecordingError(
                f"{subject.name}: found no wall in the reference picture {reference}. Looked for a sharp, smooth edge "
                f'for wall.side = "{side}". Set recording.roi to the wall\'s straight part, or give wall.points.'
            )
        raise no_wall(subject, side)
    return replace(placed, warnings=warnings + placed.warnings)


def _likely_pairs(frames: np.ndarray, roi: Region) -> list[tuple[str, ...]]:
    """Bottom and top, left and right, or both: one way is left out if the picture's long edges are far weaker there."""
    x0, y0, x1, y1 = roi
    picture = np.nan_to_num(frames[:, y0:y1, x0:x1].mean(axis=0, dtype=np.float32))
    steps = [np.median(np.abs(turned[4:] - turned[:-4]).max(axis=0)) for turned in (picture, picture.T)]
    return [pair for pair, step in zip((SIDES[:2], SIDES[2:]), steps, strict=True) if step >= 0.35 * max(steps)]


def _find_side(subject: Subject) -> tuple[str, list[str]]:
    few = subject.frames[spread(len(subject.frames), 16)]
    given = subject.settings.wall
    if given.points or given.reference:
        return _side_of_known_wall(subject, few), []
    sightings, contrast, beside = {}, {}, {}
    for pair in _likely_pairs(few, subject.roi):
        look = first_look(few, view_of(few, pair[0], subject.roi))
        for side in pair:
            contrast[side] = float(np.median(look.contrast)) / look.view.gain
            turned = replace(look, view=replace(look.view, side=side), lenient=True)
            strips = turned.view.strips(few)
            sighting, _ = _sight(subject, strips, turned)
            if sighting:
                sightings[side] = sighting
                beside[side] = _edge_above(subject, strips, turned, sighting.wall)
    weight = {side: s.step * s.wall.share * contrast[side] for side, s in sightings.items()}
    if not weight:
        raise no_wall(subject, "auto")
    # Both edges of a film may be straight, but the wall is the one that keeps still.
    likely = [side for side in sightings if weight[side] > 0.3 * max(weight.values())]
    likely = [side for side in likely if beside[side] >= 0.4 * max(beside[other] for other in likely)]
    calmest = min(sightings[side].unrest for side in likely)
    best, *others = [side for side in likely if sightings[side].unrest <= 1.5 * calmest]
    warning = f'The wall could be on the {" or ".join(others)} side too; took "{best}". Set wall.side to be sure.'
    return best, [warning] if others else []


def _edge_above(subject: Subject, strips: np.ndarray, look: Look, wall: Wall) -> float:
    """How strong an interface there is on this side of a wall, and clear of it, in the frames' own levels."""
    columns = spread(wall.rows.size, 64)
    end = wall.rows[columns] - 2 * look.optics.filters.far
    reach = int(max(np.median(end) / 2, 0))
    steps = wall_edges(strips, look.optics.filters, subject.sign, columns, (end - reach).astype(np.float32), reach, 0)[
        1
    ]
    return max(float(np.mean(steps)) - 2 * look.noise, 0.0) / look.view.gain


def _side_of_known_wall(subject: Subject, frames: np.ndarray) -> str:
    """The side on which the picture shows the strongest interface before the given wall."""
    strength = {}
    for side in SIDES:
        try:
            placed = _place(
                replace(subject, dry={side: subject.dry["auto"]} if subject.dry else {}),
                view_of(frames, side, subject.roi),
                frames,
            )
        except SettingsError:
            continue
        if placed:
            strength[side] = _edge_above(subject, placed.strips, placed.look, placed.wall)
    ranked = sorted(strength, key=lambda side: -strength[side])
    if not ranked or (len(ranked) > 1 and strength[ranked[1]] > 0.6 * strength[ranked[0]]):
        raise RecordingError(
            f"{subject.name}: cannot tell on which side of the given wall the film lies. "
            f"Set wall.side to the way from film to wall ({', '.join(SIDES)}), and check film.liquid."
        )
    return ranked[0]
