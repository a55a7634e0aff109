"""What moves? The long boundary between two kinds of region, as a path through the stations of each frame."""

import functools
from dataclasses import dataclass

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._robust import centre, filled, median, only, quantile, spread
from filmscope.detection._stations import Stations, along, evidence, peaks_near, reduced
from filmscope_kernels.boundary import best_paths


@dataclass(frozen=True)
class Boundary:
    """The best path across each frame."""

    stations: Stations
    rows: np.ndarray
    step: np.ndarray  # the evidence on the path
    lasting: np.ndarray  # (stations, rows): the evidence that is there in every frame
    contrast: float  # the evidence of a well lit stretch

    @functools.cached_property
    def shown(self) -> np.ndarray:
        """Where the path lies on an edge, and does not just bridge a gap."""
        return np.asarray(self.step > tuned.SHOWN * self.contrast)

    @functools.cached_property
    def lit(self) -> np.ndarray:
        """The frames that show it, and not darkness or a dry wall."""
        share = self.shown.mean(axis=1)
        return np.asarray(share >= tuned.SHOWN * share.max())

    @functools.cached_property
    def seen_rows(self) -> np.ndarray:
        return only(self.shown, self.rows)

    @functools.cached_property
    def deformation(self) -> float:
        return _deformation(self)

    @functools.cached_property
    def stirring(self) -> float:
        """From 0 for a line that keeps still to 1 for one with waves; a little more if it also rises and falls."""
        changing, moving = (rows**2 / (rows**2 + tuned.STIRRING_ROWS**2) for rows in (self.deformation, travel(self)))
        return changing + moving / 4

    def of_frames(self, which: np.ndarray) -> "Boundary":
        return Boundary(self.stations, self.rows[which], self.step[which], self.lasting, self.contrast)


def lasting(steps: np.ndarray) -> np.ndarray:
    """The evidence, (stations, rows), that is there in every frame, or in all but one of many."""
    least, second = np.full((2, *steps.shape[1:]), np.inf, np.float32)
    for frame in steps:
        np.minimum(second, np.maximum(least, frame), out=second)
        np.minimum(least, frame, out=least)
    return np.maximum(second if len(steps) >= tuned.GLANCE_FRAMES else least, 0) * (len(steps) > 1)


def paths_through(gain: np.ndarray, stations: Stations, contrast: float, stiffness: float = 1.0) -> np.ndarray:
    """The best path's row at each station. Evidence beyond the `contrast` counts for little, so length decides."""
    bounded = np.abs(gain)
    bounded += np.float32(contrast)
    np.divide(gain, bounded, out=bounded)
    return best_paths(bounded, stiffness * tuned.SLOPE_COST / 2 / stations.spacing)


@dataclass(frozen=True)
class Guide:
    """All that is needed to find the boundary in any one frame."""

    stations: Stations
    sign: int
    weight: np.ndarray  # (stations, rows): 0 where it cannot lie
    lasting: np.ndarray
    contrast: float

    def follow(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its row and its evidence at each station. An edge that never moves counts for little."""
        fresh = steps - np.float32(1 - tuned.STILL_WEIGHT) * self.lasting
        fresh *= self.weight
        return peaks_near(steps, paths_through(fresh, self.stations, self.contrast))

    def rows(self, strips: np.ndarray) -> np.ndarray:
        """Its row in every column of `strips`, (frames, columns)."""
        rows = self.stations.to_columns(self.follow(evidence(reduced(strips), self.sign))[0])
        return np.clip(rows + 0.5, 0, strips.shape[1] - 1).astype(np.int16, order="C")


def find_boundary(steps: np.ndarray, stations: Stations, sign: int, weight: np.ndarray) -> tuple[Boundary, Guide]:
    """The boundary in each frame of `steps`, the evidence for this `sign`, and the means to find it in others."""
    strongest = (steps[:, ::4] * weight[::4]).max(axis=2)
    each = np.sort(strongest, axis=1)[:, 3 * strongest.shape[1] // 4]
    lit = each >= tuned.SHOWN * each.max()
    contrast = max(quantile(strongest[lit], 0.75), 1e-9)
    # An edge is as fixed under flickering light as under steady.
    light = np.maximum(np.abs(steps[:, ::4, ::2]).mean(axis=(1, 2)), np.float32(1e-9))
    steady = lasting(steps[lit] * (np.median(light[lit]) / light[lit])[:, None, None]) if lit.any() else 0 * steps[0]
    guide = Guide(stations, sign, weight, steady, contrast)
    rows, step = guide.follow(steps)
    step *= along(weight, rows) > 0
    return Boundary(stations, rows, step, steady, max(quantile(step[lit], 0.75), 1e-9)), guide


def _deformation(boundary: Boundary) -> float:
    """How far the boundary departs from a rigid line or arc, in rows. A wall's is near 0, even if it shakes."""
    rows = boundary.seen_rows[boundary.lit]
    if len(rows) > 2:
        rows = rows - median(rows - median(rows, axis=1)[:, None])
    design = np.vander(np.linspace(-1, 1, rows.shape[1]), 2 if len(rows) > 2 else 3)
    seen, values = np.isfinite(rows), filled(rows)
    normal = (seen[:, :, None] * design).swapaxes(1, 2)
    fitted = np.linalg.solve(normal @ design + 1e-9 * np.eye(design.shape[1]), normal @ values[..., None])
    return float(filled(median(np.abs(rows - (design @ fitted)[..., 0]), axis=1)).mean())


def travel(boundary: Boundary) -> float:
    """How far the boundary usually lies from its median place, in rows."""
    rows = boundary.seen_rows[boundary.lit]
    return float(filled(centre(np.abs(rows - median(rows)))))


def brokenness(boundary: Boundary) -> float:
    """The share of the boundary that is kinks or the ends of pieces, as much of a path through glints or noise is.

    An end counts half where the next piece goes on from it, as a film does beyond a dry patch.
    """
    rows = boundary.seen_rows[boundary.lit]
    shown, allowed = np.isfinite(rows), 1 + tuned.SLOPE_COST * boundary.stations.spacing

    def smooth(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        rise, next_rise = rows[:, 1:-1] - before[:, :-2], after[:, 2:] - rows[:, 1:-1]
        return np.asarray(np.abs(next_rise - rise) < allowed + np.abs(next_rise + rise) / 4)

    def held(rows: np.ndarray) -> np.ndarray:
        """Each gap takes the row before it."""
        return np.take_along_axis(rows, np.maximum.accumulate(np.isfinite(rows) * np.arange(rows.shape[1]), 1), 1)

    going_on = smooth(held(rows), rows) | smooth(rows, held(rows[:, ::-1])[:, ::-1])
    return 1 - int(smooth(rows, rows).sum() + going_on.sum()) / max(2 * int(shown[:, 1:-1].sum()), 1)


def clutter(boundary: Boundary, steps: np.ndarray, *, either_sign: bool = False) -> float:
    """The evidence of other such edges that is usual in the gas beside the boundary, over its own."""
    reach = max(tuned.SCALES_ROWS)
    rows = boundary.seen_rows[..., None] - np.arange(reach, 3 * reach, 4, dtype=np.float32)
    # What is in every frame, such as the room reflected in the glass, misleads no one.
    fresh = along(steps, rows) - along(boundary.lasting, rows)
    beside = only(np.isfinite(rows), fresh * (rows >= 0) / np.maximum(boundary.step, 1e-9)[..., None])
    return max(float(filled(quantile(np.abs(beside), 0.75) if either_sign else quantile(beside, 0.875))), 0.0)


def mottle(boundary: Boundary, steps: np.ndarray) -> float:
    """The evidence of either sign that is usual on both sides of the boundary, over its own. Regions have little."""
    reach, some = max(tuned.SCALES_ROWS), spread(len(steps), tuned.GLANCE_FRAMES)
    away = np.arange(reach, 4 * reach, 4, dtype=np.float32)
    rows = boundary.rows[some, :, None] + np.concatenate([-away, away])
    inside = (rows >= 0) & (rows < steps.shape[2])
    if inside.mean() < tuned.LEAST_BESIDE:
        return 0.0
    fresh = along(steps[some], rows) - along(steps[some].mean(axis=0), rows) * (len(steps) > 2)
    return centre(np.abs(fresh[inside])) / boundary.contrast


def obstructed(boundary: Boundary) -> np.ndarray:
    """The stations at which something stands in the way: they seldom show it, or it is still while others move."""
    if len(boundary.rows) < 3:
        return np.zeros(boundary.stations.count, bool)
    share = boundary.shown.mean(axis=0)
    swing = filled(np.fmax.reduce(boundary.seen_rows) - np.fmin.reduce(boundary.seen_rows))
    still = (swing < 1) & (np.median(swing) > 10) & (len(boundary.rows) >= tuned.GLANCE_FRAMES)
    return np.asarray((share < tuned.SHOWN * share.max()) | still)


def prominence(boundary: Boundary, steps: np.ndarray) -> float:
    """How much it looks like an interface, in grey levels: strong all along, unbroken, alone, and moving."""
    fixed = along(boundary.lasting, boundary.rows)
    fresh = np.clip(boundary.step - (1 - tuned.STILL_WEIGHT) * fixed, 0, boundary.contrast) * boundary.shown
    plain = (1 - brokenness(boundary)) ** 2 * (1 - min(clutter(boundary, steps, either_sign=True), 1))
    return float(fresh[boundary.lit].mean()) * plain * (tuned.STILL_WEIGHT + boundary.stirring)


def likeliest_boundary(steps: np.ndarray, stations: Stations, sign: int, weight: np.ndarray) -> tuple[Boundary, Guide]:
    """As `find_boundary`. If that is rigid, as a shaking wall is, or ragged, a weaker one may be the interface."""
    first = find_boundary(steps, stations, sign, weight)
    ragged = (
        brokenness(first[0]) > tuned.MOST_BROKEN / 2 or clutter(first[0], steps, either_sign=True) > tuned.MOST_CLUTTER
    )
    if (first[0].stirring > tuned.MOSTLY and not ragged) or not first[0].shown.any():
        return first
    taken, rows, margin = first[0].rows[first[0].lit], np.arange(steps.shape[2]), tuned.SCALES_ROWS[1]
    apart = (rows < taken.min(axis=0)[:, None] - margin) | (rows > taken.max(axis=0)[:, None] + margin)
    second = find_boundary(steps, stations, sign, weight * apart)
    plain = second[0].contrast > tuned.SHOWN * first[0].contrast
    return second if plain and prominence(second[0], steps) > prominence(first[0], steps) else first
