"""Finding a wall: in the frames themselves, in a picture of it dry, or from the user's points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filmscope._errors import SettingsError
from filmscope.detection._filters import Optics
from filmscope.detection._fixed import grown
from filmscope.detection._look import Look, spread, strongest_edges
from filmscope.detection._robust import centre, deviation, median
from filmscope.detection._view import View
from filmscope.detection._wall_fit import Wall, fit_wall
from filmscope_kernels.wall import wall_edges, wall_motion

_TRACKED_COLUMNS = 64
_LEAST_SHAKE_PX = 0.03
_LEAST_SHOWN_PX = 24  # of a frame's wall: a shorter edge may be the underside of a droplet
# In blurs. Where the picture ends within an edge, the edge seems to lie further in: by 0.01 blurs at this distance,
# and by 0.25 at one blur.
_CLEARANCE = 2.3
_CLIPPED_CLEARANCE = 3.5  # what shows of a saturated edge is its foot


@dataclass(frozen=True)
class Tracker:
    """Follows a wall that shakes."""

    optics: Optics
    sign: int
    columns: np.ndarray
    rows: np.ndarray
    modes: np.ndarray
    least_step: np.ndarray
    reach: int
    tolerance: float
    clearance: float  # the rows that must follow an edge
    deviation: float = 0.0  # of the wall's position from frame to frame
    u: float = 0.0  # of one frame's position

    def offsets(self, strips: np.ndarray, origin: int = 0) -> np.ndarray:
        """The wall's distance from `rows`, (frames, columns); NaN where it does not show."""
        guess, clear = (self.rows - origin).astype(np.float32), math.ceil(self.optics.thin_limit)
        rows, strength = wall_edges(strips, self.optics.filters, self.sign, self.columns, guess, self.reach, clear)
        whole = rows + self.clearance <= strips.shape[1] - 1
        return np.where(whole & (strength > self.least_step), rows - guess, np.float32(np.nan))

    @cached_property
    def fewest(self) -> int:
        return _fewest(self.columns)

    def motion(self, offsets: np.ndarray) -> np.ndarray:
        return wall_motion(offsets, self.modes, self.tolerance, self.fewest)


@dataclass(frozen=True)
class Sighting:
    """A wall as the frames show it."""

    wall: Wall
    tracker: Tracker | None
    step: float  # its edge's strength, over the picture's strongest
    unrest: float  # how far single samples stray from it, in pixels


def _fewest(columns: np.ndarray) -> int:
    """How many of these columns must show a frame's wall."""
    return max(min(math.ceil(_LEAST_SHOWN_PX / np.median(np.diff(columns))), columns.size // 3), 4)


def modes_of(view: View) -> np.ndarray:
    """The two ways a wall can move, (2, columns): a shift and a tilt, or a ring's two shifts."""
    if view.side == "ring":
        angle = np.radians(view.pixels)
        return np.stack([np.sin(angle), np.cos(angle)]).astype(np.float32)
    return np.stack([np.ones(view.pixels.size), np.linspace(-1, 1, view.pixels.size)]).astype(np.float32)


def cut_off(rows: np.ndarray, look: Look) -> np.ndarray:
    """The columns where the region ends too soon after an edge at `rows` to show where that edge is."""
    if look.lenient:
        return np.zeros(rows.shape, bool)
    blur = max(look.optics.blur, 0.8)  # a narrow line passes for sharper than the wall is
    return look.view.outside(rows + blur * (_CLEARANCE if look.white is None else _CLIPPED_CLEARANCE))


def _in_view(rows: np.ndarray, look: Look) -> np.ndarray:
    return np.where(cut_off(rows, look), np.nan, rows)


def mean_picture(strips: np.ndarray) -> tuple[np.ndarray, int]:
    """The time-mean as one strip, in which what moves has faded, and the factor on its levels."""
    factor = 256 if strips.dtype == np.uint8 else 1
    return np.rint(strips.mean(axis=0, keepdims=True, dtype=np.float32) * factor).astype(np.uint16), factor


def _rocks(offsets: np.ndarray, motion: np.ndarray, modes: np.ndarray) -> bool:
    """Whether the wall's tilt changes by more than the noise explains. Judged on frames that show most of it."""
    whole = np.isfinite(offsets).mean(axis=1) > 0.6
    if np.count_nonzero(whole) < 4:
        return False
    noise = deviation(offsets[whole] - motion[whole] @ modes.T) * math.sqrt(3 / min(len(modes), _TRACKED_COLUMNS))
    return bool(np.std(motion[whole, 1]) > max(3 * noise, 2 * _LEAST_SHAKE_PX))


def sight_wall(strips: np.ndarray, look: Look, sign: int, within: tuple[int, int] | None) -> Sighting | None:
    """The straight or gently curved edge of this sign, `within` two rows, that keeps its shape."""
    ring, width = look.view.side == "ring", strips.shape[2]
    strongest = strongest_edges(mean_picture(strips)[0], look.optics, sign, within)[0][0]
    rough = fit_wall(_in_view(strongest, look), ring, tolerance=2.0)
    if rough is None:
        return None
    modes = np.ascontiguousarray(modes_of(look.view).T, float)
    unseen = rough.hidden | cut_off(rough.rows, look)
    least_step = np.where(unseen, np.inf, np.maximum(0.15 * look.contrast, 3 * look.noise))
    tolerance = float(np.clip(8 / look.snr, 0.3 if look.white is None else 1.0, 1.5))
    # Less than a whole column needs, or noise would pick the samples of a wall that is just clear.
    clearance = 0.0 if look.lenient else 0.7 * _CLEARANCE * look.optics.blur
    everywhere, some = np.arange(width, dtype=np.int32), spread(width, _TRACKED_COLUMNS)
    for reach in (6, 20):
        tracker = Tracker(look.optics, sign, everywhere, rough.rows, modes, least_step, reach, tolerance, clearance)
        offsets = tracker.offsets(strips)
        motion = wall_motion(np.ascontiguousarray(offsets[:, some]), modes[some], max(tolerance, 1.0), _fewest(some))
        moves = motion @ modes.T
        if not np.any(np.abs(moves) > reach - 2):
            break
    followed = np.isfinite(motion[:, 0])
    if not ring and not (np.count_nonzero(followed) > 3 and _rocks(offsets[followed], motion[followed], modes)):
        modes = np.ascontiguousarray(modes[:, :1])
        motion = wall_motion(np.ascontiguousarray(offsets[:, some]), modes[some], max(tolerance, 1.0), _fewest(some))
        moves, followed = motion[:, :1] @ modes.T, np.isfinite(motion[:, 0])
    shake = jitter = 0.0
    if np.count_nonzero(followed) > 1:
        moves -= moves[followed].mean(axis=0)
        seen = np.isfinite(offsets + moves)
        shake = float(np.sqrt(np.mean(moves[seen] ** 2)))
        steady = offsets - moves
        jitter = deviation(steady - median(steady)) * math.sqrt(modes.shape[1] / (some.size * seen[followed].mean()))
    shaking = shake > max(_LEAST_SHAKE_PX, 3 * jitter)
    points = rough.rows + median(offsets - moves if shaking else offsets)
    # The frames that swing the wall out of view would be missing from its mean.
    swung_out = cut_off(rough.rows + 2 * shake * shaking, look)
    wall = fit_wall(np.where(swung_out, np.nan, _in_view(points, look)), ring)
    if wall is None:
        return None
    wall = replace(wall, hidden=grown((wall.hidden | rough.hidden)[None], 0, 3)[0])
    shown = ~(wall.hidden | swung_out)
    if shown.mean() < 0.2:
        return None

    strays = (offsets + rough.rows - wall.rows)[:, shown]
    if not deviation(strays - moves[:, shown] if shaking else strays) <= tolerance:
        return None
    rows, guess = wall.rows.astype(np.float32), wall.rows[some].astype(np.float32)
    strength = wall_edges(strips[:16], look.optics.filters, sign, some, guess, reach, 0)[1] / look.contrast[some]
    usable = np.flatnonzero(shown).astype(np.int32)
    some = usable[spread(usable.size, _TRACKED_COLUMNS)]
    reach = math.ceil(4 * shake) + 2
    follower = Tracker(
        look.optics, sign, some, rows[some], modes[some], least_step[some], reach, tolerance, clearance, shake, jitter
    )
    unrest = float(np.nanmean(np.minimum(np.abs(strays), 5)))
    return Sighting(wall, follower if shaking else None, float(np.quantile(strength, 0.75)), unrest)


def wall_from_picture(
    strips: np.ndarray, look: Look, sign: int, outermost: bool, within: tuple[int, int] | None
) -> Wall | None:
    """The wall in a picture without liquid, where it is a step or a line. `sign` is the interface's."""
    picture, factor = mean_picture(strips)
    fits = {}
    for way in (sign, -sign):
        rows, strength = strongest_edges(picture, look.optics, way, within)
        points = _in_view(rows[0], look)
        wall = fit_wall(np.where(strength[0] > 3 * look.noise * factor, points, np.nan), look.view.side == "ring")
        if wall is not None:
            fits[way] = wall, centre(strength), points
    if not fits:
        return None
    if len(fits) == 1:
        return next(iter(fits.values()))[0]
    (outer, outer_step, outer_rows), (inner, inner_step, inner_rows) = fits[sign], fits[-sign]
    if min(outer_step, inner_step) < 0.5 * max(outer_step, inner_step):
        return outer if outer_step > inner_step else inner
    if np.mean(np.abs(inner.rows - outer.rows)) < look.optics.thin_limit and not outermost:
        return fit_wall((outer_rows + inner_rows) / 2, look.view.side == "ring")
    return outer if sign < 0 else min(outer, inner, key=lambda wall: float(np.mean(wall.rows)))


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
