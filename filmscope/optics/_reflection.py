"""Total internal reflection in a round pipe seen at 90 degrees, which makes a film look thicker than it is."""

import numpy as np


def without_reflection(apparent: np.ndarray, radius: float) -> np.ndarray:
    """The thickness of a smooth, concentric film whose reflection band ends `apparent` from the wall.

    h = R - b sqrt(2R / (R + b)) with b = R - apparent, for a wall of the liquid's refractive index. A thin film is
    0.75 of what it appears. The effect is described by Häber et al. (2015).
    """
    gap = np.maximum(radius - apparent, 0)
    return np.asarray(radius - gap * np.sqrt(2 * radius / (radius + gap)))
