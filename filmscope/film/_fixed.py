"""Edges that stay where they are while the interface moves."""

import numpy as np

from filmscope.film._look import Look, spread

_FRAMES = 32
_LEAST_PIXELS = 20


def grown(mask: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """`mask` with each true pixel spread so far each way."""
    for axis, reach in ((0, rows), (1, columns)):
        source, mask = np.moveaxis(mask, axis, 0), mask.copy()
        target = np.moveaxis(mask, axis, 0)
        for shift in range(1, reach + 1):
            target[shift:] |= source[:-shift]
            target[:-shift] |= source[shift:]
    return mask


def fixed_edges(strips: np.ndarray, look: Look, wall: np.ndarray, sign: int, share: float) -> np.ndarray | None:
    """The pixels above the wall that hold an edge, of this share of the contrast, in nearly every frame.

    One of the interface's sign counts only in a column where another moves: it may be a film at rest.
    """
    far, limit = look.optics.filters.far, look.optics.thin_limit
    fixed = np.zeros(strips.shape[1:], bool)
    bottom = min(int(wall.max()), len(fixed) - far)
    if len(strips) < 12 or bottom <= far:
        return None
    chosen, above = spread(len(strips), _FRAMES), wall - np.arange(far, bottom)[:, None]
    faint, clear = (np.maximum(s * look.contrast, n * look.noise).astype(np.int32) for s, n in ((share, 2), (0.25, 5)))
    rising, falling = np.zeros((2, *above.shape), np.uint8)
    strong = np.empty((chosen.size, *above.shape), bool)
    for i, t in enumerate(chosen):
        lower, upper = strips[t, 2 * far : bottom + far], strips[t, : bottom - far]
        rise = np.subtract(*((lower, upper) if sign > 0 else (upper, lower)), dtype=np.int32)
        rising += rise > faint
        falling += rise < -faint
        np.greater(rise, clear, out=strong[i])
    alike = (rising > 0.85 * chosen.size) & (above > 1)
    moving = (strong & ~grown(alike, 2 * far, 0) & (above > 0)).any(axis=1).mean(axis=0) > 0.6
    fixed[far:bottom] = (alike & moving) | ((falling > 0.6 * chosen.size) & (above > limit))
    return fixed if np.count_nonzero(fixed) >= _LEAST_PIXELS else None
