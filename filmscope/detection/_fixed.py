"""Edges that stay where they are while the interface moves."""

import numpy as np

from filmscope.detection._look import Look, spread
from filmscope.detection._robust import MAD_TO_SIGMA, median
from filmscope_kernels.fixed import count_edges

BAND = 1.4  # a reflection band reaches this many thicknesses from the wall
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
    faint, clear = (np.maximum(s * look.contrast, n * look.noise) for s, n in ((share, 2), (0.25, 5)))
    some = strips[chosen[:: chosen.size // 4], : bottom : bottom // 64 + 1]
    gas = np.sort(sign * some.mean(axis=0, dtype=np.float32), axis=0)[some.shape[1] // 10]
    limits = np.array([faint, clear, gas + 0.5 * look.contrast], np.float32)
    (rising, falling, wet, covered, dipping), strong = count_edges(strips, chosen, sign, far, bottom, limits)
    alike = (rising > 0.85 * chosen.size) & (above > 1)
    strong &= ~grown(alike, 2 * far, 0) & (above > 0)
    moving = strong.any(axis=1).mean(axis=0) > 0.6
    if outermost:
        # A wide line that sways a little stays on the same pixels too, but its edge there comes and goes.
        rises = sign * (strips[chosen, 2 * far : bottom + far].astype(np.float32) - strips[chosen, : bottom - far])
        fixed[far:bottom] = alike & moving & (rises.std(axis=0) < 0.15 * rises.mean(axis=0) + 1.5 * look.noise)
    else:
        # A dark mark on dark gas shows only when a wave is behind it. Its lower edge has the interface's sign.
        dips = (dipping >= 4) & (dipping > 0.7 * covered) & (above > limit)
        under = np.zeros_like(dips)
        for depth in range(1, min(_MARK_ROWS, len(dips)) if dips.any() else 0):
            under[depth:] |= dips[:-depth] & (rising[depth:] >= 0.9 * dipping[:-depth])
        lower_edges = under & (rising >= 0.9 * wet) & (above > 1)
        outlasting, rippling = _habits(alike, strips, chosen, sign, look, strong, limits, above)
        # What moves may be droplets or a reflection band, so an edge that ripples is the film's whatever else is there.
        alike &= outlasting | (~grown(rippling, 2 * far, 0) & (moving | rippling.any(axis=0)))
        fixed[far:bottom] = alike | dips | lower_edges | ((falling > 0.6 * chosen.size) & (above > limit))
    return fixed if np.count_nonzero(fixed) >= _LEAST_PIXELS else None


def _habits(
    still: np.ndarray,
    strips: np.ndarray,
    chosen: np.ndarray,
    sign: int,
    look: Look,
    moving: np.ndarray,
    limits: np.ndarray,
    above: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Which `still` edges outlast a wave, as marks do, and which ripple, as a calm base film's do.

    `moving` is (frames, rows, columns), `limits` are `count_edges`'s, and `above` is each pixel's height.
    """
    far, (rows, columns) = look.optics.filters.far, np.nonzero(still)
    upper, lower = (sign * strips[chosen[:, None], rows + k, columns].astype(np.float32) for k in (0, 2 * far))
    rise, wet = lower - upper, upper > limits[2, columns]
    outlasting, rippling = np.zeros((2, *still.shape), bool)

    # A mark's edge is there even while a wave covers it. One with something bright always above it is a film's.
    # The wave must be so tall that the pixel is well inside it, even if its top is that of a reflection band.
    crest = np.zeros(moving[:, 0].shape, np.float32)
    for row in np.flatnonzero(moving.any(axis=(0, 2)))[::-1]:  # argmax across rows is many times slower
        np.copyto(crest, above[row], casting="same_kind", where=moving[:, row])
    passing = crest[:, columns] > BAND * (above[rows, columns] + 2 * far)
    covered = np.count_nonzero(passing & wet & (rise > limits[0, columns]), axis=0)
    outlasting[rows, columns] = (covered >= np.maximum(3, 0.6 * passing.sum(axis=0))) & (wet.mean(axis=0) < 0.8)

    # And it keeps its strength, where ripples make that of the film's edge come and go.
    usual = median(rise)
    rippling[rows, columns] = MAD_TO_SIGMA * median(np.abs(rise - usual)) > 0.1 * usual + 2 * look.noise
    return outlasting, rippling
