"""Total internal reflection in a round pipe seen at 90 degrees, which makes a film look thicker than it is."""

import math

import numpy as np


def without_reflection(apparent: np.ndarray, radius: float) -> np.ndarray:
    """The thickness of a smooth, concentric film whose reflection band ends `apparent` from the wall.

    h = R - b sqrt(2R / (R + b)) with b = R - apparent, for a wall of the liquid's refractive index. A thin film is
    0.75 of what it appears. The effect is described by Häber et al. (2015).
    """
    gap = np.maximum(radius - apparent, 0)
    return np.asarray(radius - gap * np.sqrt(2 * radius / (radius + gap)))


def u_reflection(radius_mm: float) -> float:
    """The relative standard uncertainty of a thickness so corrected, in a pipe of this inner radius.

    A ray runs through the film for a distance that grows as the root of the radius, and meets the ripples all along
    it. Rays traced through rippled films need 11 % at a radius of 7.9 mm, and 20 % at 25.4 mm.
    """
    return 0.1 * math.sqrt(max(radius_mm / 6, 1))
