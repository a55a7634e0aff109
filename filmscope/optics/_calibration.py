"""A calibration, from a picture of a target or from two points."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope._errors import RecordingError
from filmscope.optics._map import MappedScale
from filmscope.optics._scale import UniformScale


@dataclass(frozen=True)
class Calibration:
    kind: str
    frame_size: tuple[int, int]  # width, height
    scale: MappedScale | UniformScale
    u_px_per_mm: float  # at the centre, from every source that is known
    given: dict[str, float]  # what the user said of the target
    points: np.ndarray  # (n, 2), those used
    residuals: np.ndarray  # (n, 2)
    rejected: np.ndarray  # (m, 2)

    @property
    def residual_px(self) -> float:
        return float(np.sqrt(np.mean(np.sum(self.residuals**2, axis=1))))


def from_target(picture: np.ndarray, name: str, pitch_mm: float, u_pitch_mm: float | None = None) -> Calibration:
    from filmscope.optics._fit import fit_map
    from filmscope.optics._target import find_target

    target = find_target(picture)
    if target is None:
        raise RecordingError(
            f"{name}: found no target. Looked for a square grid of lines or dots, or a checkerboard, in focus, with "
            "at least 3 rows and 12 points, 8 pixels or more apart. For anything else, give --points and --distance-mm."
        )
    fit = fit_map(target.lattice, pitch_mm)
    if fit is None:
        raise RecordingError(
            f"{name}: found something like a {target.kind}, but its {len(target.lattice)} points do not lie on one "
            "smooth grid. Use a flat, evenly spaced target, or give --points and --distance-mm."
        )
    c = fit.scale.px_per_mm
    # The pitch's error alone stretches the whole map alike; all of the fit's is in the variants.
    common = None if u_pitch_mm is None else c * u_pitch_mm / pitch_mm
    return Calibration(
        target.kind,
        (picture.shape[1], picture.shape[0]),
        replace(fit.scale, u_px_per_mm=common),
        math.hypot(common or 0, *(variant.px_per_mm - c for variant in fit.scale.variants())),
        {"pitch_mm": pitch_mm} | ({} if u_pitch_mm is None else {"u_pitch_mm": u_pitch_mm}),
        fit.points[fit.kept],
        fit.residuals[fit.kept],
        fit.points[~fit.kept],
    )


def from_two_points(
    frame_size: tuple[int, int], points: np.ndarray, distance_mm: float, u_point_px: float, u_mark_mm: float | None
) -> Calibration:
    """c = P / Y, with (u_c / c)² = 2 (u_P / P)² + 2 (u_Y / Y)²: each of the two ends has both uncertainties."""
    length = math.dist(*points)
    c = length / distance_mm
    u = c * math.sqrt(2) * math.hypot(u_point_px / length, (u_mark_mm or 0) / distance_mm)
    given = {"distance_mm": distance_mm, "u_point_px": u_point_px}
    given |= {} if u_mark_mm is None else {"u_mark_mm": u_mark_mm}
    scale = UniformScale(c, None if u_mark_mm is None else u)
    return Calibration("two points", frame_size, scale, u, given, points, np.zeros((2, 2)), np.empty((0, 2)))
