"""A line, a gentle curve or a circle through points on a wall, with its uncertainty."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._robust import MAD_TO_SIGMA, deviation
from filmscope_kernels.ransac import ransac

_SEED = 1


@dataclass(frozen=True)
class Wall:
    """A wall in a view's strips. The arrays have a value a column."""

    rows: np.ndarray
    shape: str
    hidden: np.ndarray  # where something else was seen in its place
    u: np.ndarray | None = None  # None for a wall that the user gave
    u_mean: float = 0.0  # of its mean position along its length
    dof: float = math.inf
    share: float = 1.0  # of the columns that show it


@functools.lru_cache(maxsize=8)
def shapes(width: int, ring: bool) -> dict[str, np.ndarray]:
    """Design matrices, the simplest first."""
    if ring:
        angle = np.radians(np.arange(width))
        terms = np.stack([np.ones(width), *(f(n * angle) for n in (1, 2) for f in (np.sin, np.cos))], axis=1)
        return {"circle": np.ascontiguousarray(terms[:, :3]), "oval": terms}
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, width), 4)
    return {name: np.ascontiguousarray(legendre[:, :n]) for name, n in (("line", 2), ("curve", 3), ("quartic", 5))}


def fit_wall(points: np.ndarray, ring: bool, tolerance: float | None = None) -> Wall | None:
    """RANSAC through one point a column (NaN for none). None where they lie on no such shape.

    A more supple shape is taken only where the data clearly ask for it.
    """
    seen = np.flatnonzero(np.isfinite(points))
    if seen.size < max(int(tuned.WALL_SHARE * points.size), 6):
        return None
    values = points[seen].astype(float)
    # Over a few columns, because smoothing makes neighbours alike.
    lag = min(6, seen.size // 3)
    noise = deviation(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]) / math.sqrt(6)
    tolerance = tolerance or float(np.clip(tuned.SIGMAS * noise, tuned.STIRRING_ROWS, tuned.WALL_ROUGHNESS_ROWS))
    best: tuple[float, str, np.ndarray, np.ndarray, np.ndarray] | None = None
    for shape, design in shapes(points.size, ring).items():
        if best is not None and (seen.size < 10 * design.shape[1] or best[0] < tuned.SAME * noise**2):
            break
        coefficients, inliers = ransac(design[seen], values, tolerance, _SEED)
        rows = design @ coefficients
        cost = float(np.mean(np.minimum((values - rows[seen]) ** 2, tolerance**2)))
        # The suppler a curve, the wilder it is beyond its last point.
        span = tuned.SPAN_A_TERM * design.shape[1] * points.size
        if best and inliers.size and not ring and np.ptp(seen[inliers]) < span:
            continue
        if not ring and np.abs(rows - np.linspace(rows[0], rows[-1], rows.size)).max() > tuned.WALL_BEND * rows.size:
            continue
        # Outliers cost the same under any shape, so they are left out of the comparison.
        gain = best[0] - cost if best else 0.0
        scatter = np.mean((values - rows[seen])[inliers] ** 2) if inliers.size else np.inf
        if best is None or (gain > scatter and deviation((rows - best[3])[seen]) / MAD_TO_SIGMA > tuned.LEAST_BEND_PX):
            best = cost, shape, design, rows, seen[inliers]
    if best is None:
        return None
    _, shape, design, rows, inliers = best
    if inliers.size < max(2 * tuned.WALL_SHARE * seen.size, tuned.WALL_SHARE * points.size, design.shape[1] + 3):
        return None
    return _refitted(points, shape, design, inliers, noise)


def _refitted(points: np.ndarray, shape: str, design: np.ndarray, inliers: np.ndarray, noise: float) -> Wall:
    for _ in range(3):
        coefficients = np.linalg.lstsq(design[inliers], points[inliers], rcond=None)[0]
        residual = points - design @ coefficients
        closer = np.flatnonzero(np.abs(residual) <= max(tuned.TAIL * deviation(residual[inliers]), tuned.LEAST_BEND_PX))
        fitted, inliers = inliers, closer if closer.size > 2 * design.shape[1] else inliers
        if inliers.size == fitted.size:
            break
    kept = residual[fitted]
    variance = float(kept @ kept) / (kept.size - design.shape[1])
    # Neighbouring residuals are alike where the wall is wavy or the columns were smoothed.
    correlation = np.correlate(kept, kept[: -(kept.size // 4) or None], "valid")
    correlation = np.append(correlation[1:] / max(correlation[0], 1e-30), 0)
    alike = 1 + 2 * float(correlation[: np.argmax(correlation <= 2 / math.sqrt(kept.size))].sum())  # above chance
    covariance = variance * alike * np.linalg.pinv(design[fitted].T @ design[fitted], hermitian=True)
    waviness = max(variance - noise**2, 0.0)
    middle = design.mean(axis=0)
    return Wall(
        rows=design @ coefficients,
        shape=shape,
        hidden=np.abs(residual) > max(1.0, 5 * math.sqrt(variance)),
        u=np.sqrt((design @ covariance * design).sum(axis=1) + waviness),
        u_mean=math.sqrt(middle @ covariance @ middle),
        dof=max(kept.size / alike - design.shape[1], 2.0),
        share=kept.size / points.size,
    )
