"""How heights in pixels become millimetres normal to the wall."""

from dataclasses import dataclass

import numpy as np

from filmscope._trace import FilmTrace
from filmscope.optics import Scale, without_reflection

_POWERS = np.arange(1, 5)


@dataclass(frozen=True)
class Geometry:
    scale: Scale
    along: np.ndarray  # each column's place along the wall, mm
    polynomial: np.ndarray  # (4, columns): thickness in mm from height to height⁴
    u_across: np.ndarray  # the map's own relative uncertainty in each column's thickness...
    u_mean: float  # ...in their mean...
    u_along: float  # ...and in lengths along the wall

    def mean_at(self, height: float) -> tuple[float, float]:
        """The mean thickness of a film of one height, and its slope in mm a row."""
        coefficients = self.polynomial.mean(axis=1, dtype=float)
        return float(coefficients @ height**_POWERS), float(coefficients @ (_POWERS * height ** (_POWERS - 1.0)))

    def height_of(self, thickness: float) -> float:
        height = 0.0
        for _ in range(6):
            value, slope = self.mean_at(height)
            height += (thickness - value) / slope
        return height


def _lengths(film: FilmTrace, scale: Scale, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance along the wall of each column, and the thickness of each height, (heights, columns)."""
    wall = np.array(scale.to_mm(*film.rays[:, 0]))
    dx, dy = np.array(scale.to_mm(*film.points(heights))) - wall[:, None]
    if film.pixels.size == 1:
        return film.pixels / scale.px_per_mm, np.hypot(dx, dy)
    tangent = np.gradient(wall, film.pixels, axis=1)
    step = np.hypot(*tangent)
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(wall, axis=1)))]) + film.pixels[0] * step[0]
    return along, np.abs(dx * tangent[1] - dy * tangent[0]) / step


def geometry_of(film: FilmTrace, scale: Scale, reflection_radius: float | None) -> Geometry:
    """With a pipe's `reflection_radius`, in mm, heights are those of the reflection band's outer edge."""
    # A polynomial in each column applies any map at the cost of four multiplications a sample.
    reach = float(film.ray_heights[-1])
    if reflection_radius:
        reach = min(reach, 0.95 * reflection_radius * scale.px_per_mm)
    share = np.linspace(0, 1, 13)[1:]
    along, thickness = _lengths(film, scale, reach * share)
    if reflection_radius:
        thickness = without_reflection(thickness, reflection_radius)
    polynomial = np.linalg.lstsq(share[:, None] ** _POWERS, thickness, rcond=None)[0]
    polynomial[np.abs(polynomial) < 1e-9 * np.abs(polynomial[0])] = 0

    usual = np.array([max(film.typical, reach / 100)])
    base = _lengths(film, scale, usual)[1][0]
    moved = [_lengths(film, variant, usual) for variant in scale.variants()]
    across = np.array([other[0] / base - 1 for _, other in moved]).reshape(-1, base.size)
    return Geometry(
        scale,
        along,
        (polynomial / reach ** _POWERS[:, None]).astype(np.float32),
        u_across=np.linalg.norm(across, axis=0),
        u_mean=float(np.linalg.norm(across.mean(axis=1))),
        u_along=float(np.linalg.norm([np.ptp(other) / np.ptp(along) - 1 for other, _ in moved])),
    )
