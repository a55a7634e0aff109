"""From a target's points to the map and its covariance."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from filmscope.optics._lattice import Lattice
from filmscope.optics._map import DEGREE, MappedScale, powers, project
from filmscope.optics._ridge import S_POWERS, T_POWERS, regress

_MOST_MODES = 36
_MARGIN_PITCHES = 1.5
_OUTLIER = 4.0  # times the points' usual distance from the map
_NEVER_OUTLIER_PX = 0.25


@dataclass(frozen=True)
class Fit:
    scale: MappedScale
    points: np.ndarray  # (n, 2) pixels
    residuals: np.ndarray  # (n, 2) pixels: from where the map puts each point to where it was seen
    kept: np.ndarray

    @property
    def residual_px(self) -> float:
        return float(np.sqrt(np.mean(np.sum(self.residuals[self.kept] ** 2, axis=1))))


def fit_map(lattice: Lattice, pitch_mm: float) -> Fit | None:
    """None where the points do not lie on one smooth, square grid."""
    points, pitch_px = lattice.points, lattice.pitch_px
    # The picture's orientation, near enough that each axis of the plane can have a prior of its own.
    turn = _upright(np.linalg.inv(np.median(lattice.basis, axis=0)).T)
    plane = (lattice.index - lattice.index.mean(axis=0)) @ turn.T
    kept = np.ones(len(points), bool)
    for attempt in range(8, -1, -1):
        if kept.mean() < 0.6 or not lattice.only(kept).spans_a_plane:
            return None
        scale, leverage = _fit(lattice.only(kept), plane[kept], turn)
        miss = np.array(scale.to_mm(*points.T)).T - plane
        residuals = np.einsum("nij,nj->ni", np.linalg.pinv(scale.jacobian(*points.T)), miss)
        distance = np.hypot(*residuals.T)
        distance[kept] /= np.sqrt(np.maximum(1 - leverage, 0.4))  # a point at the rim draws the map to itself
        # The worst go first, since they drag their neighbours' residuals with them.
        limit = max(_OUTLIER * np.median(distance[kept]), _NEVER_OUTLIER_PX, distance[kept].max() / 3)
        if not attempt or np.all(distance[kept] <= limit):
            break
        kept &= distance <= limit
    fit = Fit(_placed(scale, pitch_mm), points, residuals, kept)
    folded = np.linalg.det(fit.scale.jacobian(*points[kept].T)).min() <= 0
    return None if folded or fit.residual_px > 0.04 * pitch_px else fit


def _upright(jacobian: np.ndarray) -> np.ndarray:
    """The turn or reflection of the plane after which the picture's down is +y and its right is toward +x."""
    down = jacobian[:, 1] / np.hypot(*jacobian[:, 1])
    right = np.array([down[1], -down[0]])
    return np.array([right * np.sign(right @ jacobian[:, 0]), down])


def _placed(scale: MappedScale, pitch_mm: float) -> MappedScale:
    """From pitches to millimetres, upright, with the centre where a uniform scale would have it."""
    turn = pitch_mm * _upright(scale.jacobian(*scale.centre[:, None])[0])
    scale = replace(
        scale,
        homography=np.vstack([turn @ scale.homography[:2], scale.homography[2]]),
        polynomial=np.einsum("kl,lij->kij", turn, scale.polynomial),
        modes=np.einsum("kl,nlij->nkij", turn, scale.modes),
    )
    scale.polynomial[:, 0, 0] += scale.centre / scale.px_per_mm - np.ravel(scale.to_mm(*scale.centre[:, None]))
    return scale


def _fit(lattice: Lattice, plane: np.ndarray, turn: np.ndarray) -> tuple[MappedScale, np.ndarray]:
    """The map, in pitches, and each point's leverage."""
    points, pitch_px = lattice.points, lattice.pitch_px
    centre, half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
    st = (points - centre) / half
    homography = cv2.findHomography(st, plane)[0]
    members = [index[:, None] == np.unique(index) for index in lattice.index.T]
    rows = [np.hstack([member * part for member, part in zip(members, parts, strict=True)]) for parts in turn]
    # Regressed on the noisy positions themselves, the polynomial would explain their noise by going flat at each row.
    exact = _design(*((2 * plane - plane.max(axis=0) - plane.min(axis=0)) / np.ptp(plane, axis=0)).T)
    design = _design(*(exact @ regress(exact, st[:, k], rows[k], 1 / half[k])[0] for k in (0, 1)))
    slopes, inner = (pitch_px**2 * _slope_metric(half, 1 + beyond * pitch_px / half) for beyond in (0.5, 0))
    polynomial, modes, sizes, leverage = np.zeros((2, DEGREE + 1, DEGREE + 1)), [], [], np.zeros(len(points))
    for axis, values in enumerate(plane.T - project(homography, *st.T)):
        polynomial[axis, S_POWERS, T_POWERS], covariance, noise = regress(
            design, values, rows[axis], 1 / pitch_px, inner
        )
        leverage = np.maximum(leverage, np.sum(design @ covariance * design, axis=1) / noise)
        variances, directions = np.linalg.eigh(covariance)
        root = directions * np.sqrt(np.maximum(variances, 0))
        size, mix = np.linalg.eigh(root.T @ slopes @ root)
        own = np.zeros((len(S_POWERS), *polynomial.shape))
        own[:, axis, S_POWERS, T_POWERS] = (root @ mix).T
        modes.append(own)
        sizes.append(size)
    size = np.concatenate(sizes)
    order = np.argsort(-size)[: min(_MOST_MODES, np.count_nonzero(size > 1e-5 * size.max()))]
    outline = points[ConvexHull(points).vertices]
    margin = _MARGIN_PITCHES * pitch_px
    return MappedScale(centre, half, margin, outline, homography, polynomial, np.concatenate(modes)[order]), leverage


def _design(s: np.ndarray, t: np.ndarray) -> np.ndarray:
    return np.asarray((powers(s, np.inf)[S_POWERS] * powers(t, np.inf)[T_POWERS]).T)


def _slope_metric(half: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Lengths feel only the map's slopes, so those rank the ways in which it may be wrong."""
    s, t = (axis.ravel() for axis in np.meshgrid(*np.linspace(-reach, reach, 15).T))
    slopes = np.vstack([_design(s + ds, t + dt) - _design(s, t) for ds, dt in np.diag(0.01 / half)])
    return np.asarray(slopes.T @ slopes / s.size / 0.01**2)
