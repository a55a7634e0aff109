"""Edges that stay where they are while the interface moves."""

import numpy as np

from filmscope.film._look import Look, spread

_FRAMES = 128
_MARK_ROWS = 16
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


def fixed_edges(
    strips: np.ndarray, look: Look, wall: np.ndarray, sign: int, outermost: bool, share: float
) -> np.ndarray | None:
    """The pixels above the wall with an edge, of this share of the contrast, in nearly every frame that can show it.

    One of the interface's sign counts only in a column where another moves: it may be a film at rest. One of the
    other sign is a mark's, unless the interface is a line with two edges, as it may be if sought `outermost`.
    """
    far, limit = look.optics.filters.far, look.optics.thin_limit
    fixed = np.zeros(strips.shape[1:], bool)
    bottom = min(int(wall.max()), len(fixed) - far)
    if len(strips) < 12 or bottom <= far:
        return None
    chosen, above = spread(len(strips), _FRAMES), wall - np.arange(far, bottom)[:, None]
    faint, clear = (np.maximum(s * look.contrast, n * look.noise).astype(np.int32) for s, n in ((share, 2), (0.25, 5)))
    gas = np.quantile(sign * strips[chosen[:: chosen.size // 4], :bottom].mean(axis=0), 0.1, axis=0)
    wet_level = (gas + 0.5 * look.contrast).astype(np.int32)
    rising, falling, dipping, wet = np.zeros((4, *above.shape), np.uint8)
    strong = np.empty((chosen.size, *above.shape), bool)
    for i, t in enumerate(chosen):
        strip = np.multiply(strips[t, : bottom + far], sign, dtype=np.int32)
        rise, liquid_above = strip[2 * far :] - strip[: -2 * far], strip[: -2 * far] > wet_level
        rising += rise > faint
        falling += rise < -faint
        dipping += (rise < -clear) & liquid_above
        wet += liquid_above
        np.greater(rise, clear, out=strong[i])
    alike = (rising > 0.85 * chosen.size) & (above > 1)
    moving = (strong & ~grown(alike, 2 * far, 0) & (above > 0)).any(axis=1).mean(axis=0) > 0.6
    if outermost:
        # A wide line that sways a little stays on the same pixels too, but its edge there comes and goes.
        rises = sign * (strips[chosen, 2 * far : bottom + far].astype(np.float32) - strips[chosen, : bottom - far])
        fixed[far:bottom] = alike & moving & (rises.std(axis=0) < 0.15 * rises.mean(axis=0) + 1.5 * look.noise)
    else:
        # A dark mark on dark gas shows only when a wave is behind it. Its lower edge has the interface's sign.
        dips = (dipping >= 4) & (dipping > 0.7 * wet) & (above > limit)
        under = np.zeros_like(dips)
        for depth in range(1, min(_MARK_ROWS, len(dips))):
            under[depth:] |= dips[:-depth] & (rising[depth:] >= 0.9 * dipping[:-depth])
        lower_edges = under & (rising >= 0.9 * wet) & (above > 1)
        fixed[far:bottom] = (alike & moving) | dips | lower_edges | ((falling > 0.6 * chosen.size) & (above > limit))
    return fixed if np.count_nonzero(fixed) >= _LEAST_PIXELS else None
