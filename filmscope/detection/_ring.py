"""A pipe's cross-section: the circle, and the rays that unroll it into a strip."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._view import View
from filmscope.detection._wall_fit import shapes
from filmscope_kernels.ransac import ransac

Plane = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Circle = tuple[float, float, float]  # the centre's x and y, and the radius
_MOST_POINTS = 4000


def circle_through(x: np.ndarray, y: np.ndarray, tolerance: float) -> Circle | None:
    """RANSAC on x² + y² = 2 a x + 2 b y + c, which is linear in a, b and c."""
    size = max(np.ptp(x), np.ptp(y), 1.0) / 2
    u, v = (x - x.mean()) / size, (y - y.mean()) / size
    design = np.stack([2 * u, 2 * v, np.ones(u.size)], axis=1)
    (a, b, c), inliers = ransac(design, u * u + v * v, 2 * tolerance / size, 1)
    if inliers.size < 3 or c + a * a + b * b <= 0:
        return None
    return x.mean() + a * size, y.mean() + b * size, size * float(np.sqrt(c + a * a + b * b))


def rough_circle(frames: np.ndarray, view: View, to_plane: Plane) -> Circle | None:
    """The circle through the most of the time-mean picture's strong edges: the wall, or the film just inside it."""
    from scipy.ndimage import gaussian_gradient_magnitude

    x0, y0, x1, y1 = view.roi
    picture, scale = np.nan_to_num(frames[:, y0:y1, x0:x1].mean(axis=0, dtype=np.float32)), tuned.SCALES_ROWS[0]
    gradient = gaussian_gradient_magnitude(picture, scale)
    y, x = np.nonzero(gradient > 0.5 * np.quantile(gradient, 1 - tuned.RARE / 2))
    if x.size < tuned.LEAST_SAMPLES:
        return None
    stride = x.size // _MOST_POINTS + 1
    circle = circle_through(*to_plane(x[::stride] + float(x0), y[::stride] + float(y0)), tolerance=scale)
    return circle if circle and 8 < circle[2] < max(x1 - x0, y1 - y0) else None


def circle_from_points(points: Sequence[tuple[float, float]], to_plane: Plane) -> Circle | None:
    x, y = np.array(points, float).T
    return circle_through(*to_plane(x, y), tolerance=1e3)


def unrolled(view: View, circle: Circle, to_pixels: Plane) -> View:
    """The view along 360 rays from the centre, clockwise on screen from the top. A row is a radius."""
    x, y, radius = circle
    radii, angle = np.arange(int(tuned.RAY_REACH * radius) + 16)[:, None], np.radians(np.arange(360))
    return replace(view, rays=np.array(to_pixels(x + radii * np.sin(angle), y - radii * np.cos(angle)), np.float32))


def _harmonics(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    design = shapes(360, ring=True)["circle"]
    return design, np.linalg.lstsq(design, rows, rcond=None)[0]


def recentred(circle: Circle, rows: np.ndarray) -> Circle:
    """The circle of a wall found at `rows` along the rays of a slightly different one."""
    radius, right, up = _harmonics(rows)[1]
    return circle[0] + right, circle[1] - up, radius


def centred(rows: np.ndarray) -> np.ndarray:
    """That wall's radii from its own centre."""
    design, coefficients = _harmonics(rows)
    return np.asarray(rows - design[:, 1:] @ coefficients[1:])
