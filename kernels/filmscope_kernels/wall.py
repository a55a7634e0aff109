"""Where the wall is in single frames."""

import numpy as np

from filmscope_kernels._jit import kernel
from filmscope_kernels.edges import (
    CLIPPED,
    POSITION,
    SPREAD,
    STRENGTH,
    Filters,
    clip_shift,
    locate,
    scratch_for,
    strongest,
)
from filmscope_kernels.ransac import ransac


@kernel
def wall_edges(
    strips: np.ndarray, filters: Filters, sign: int, columns: np.ndarray, guess: np.ndarray, reach: int, clear: int
) -> tuple[np.ndarray, np.ndarray]:
    """Row and strength, (frames, columns), of the strongest edge within `reach` rows of `guess`.

    The row is NaN unless the picture keeps its level for `clear` rows above the edge: under a thinner
    film the interface's own edge pushes the wall's aside.
    """
    frames, count = strips.shape[0], columns.size
    position, strength = np.empty((frames, count), np.float32), np.empty((frames, count), np.float32)
    scratch = scratch_for(filters, count)
    rows = np.empty(count, np.int16)
    for t in range(frames):
        strip = strips[t]
        for n in range(count):
            middle = int(guess[n] + 0.5)
            rows[n] = strongest(strip, filters, sign, columns[n], middle - reach, middle + reach)[0]
        locate(strip, filters, sign, columns, rows, count, scratch)
        for n in range(count):
            row, step = scratch.edge[POSITION, n], scratch.edge[STRENGTH, n]
            position[t, n], strength[t, n] = np.nan, step
            near = int(row + 0.5) - filters.far
            if step > 0 and abs(row - rows[n] - 0.5) < 1.5 and row >= max(clear, filters.far) and near < strip.shape[0]:
                far = min(int(row + 0.5) - clear, near)
                if sign * (float(strip[far, columns[n]]) - float(strip[near, columns[n]])) < 0.3 * step:
                    shift = clip_shift(filters, scratch.edge[SPREAD, n], 0.0) if scratch.edge[CLIPPED, n] else 0.0
                    position[t, n] = row + sign * shift
    return position, strength


@kernel
def wall_motion(offsets: np.ndarray, modes: np.ndarray, tolerance: float, fewest: int) -> np.ndarray:
    """How far each frame's wall has moved in each of two modes; NaN where too little of it shows.

    A shift alone needs `fewest` columns, and two modes a third of them all.
    `offsets` is (frames, columns), with NaN where the wall is not seen, and `modes` is (columns, 1 or 2).
    """
    frames, count = offsets.shape
    terms = modes.shape[1]
    motion = np.full((frames, 2), np.nan, np.float32)
    design, values = np.empty((count, terms)), np.empty(count)
    for t in range(frames):
        seen = 0
        for n in range(count):
            if offsets[t, n] == offsets[t, n]:
                for i in range(terms):
                    design[seen, i] = modes[n, i]
                values[seen] = offsets[t, n]
                seen += 1
        coefficients, inliers = ransac(design[:seen], values[:seen], tolerance, 1)
        if inliers.size >= max(seen // 2, fewest if terms == 1 else count // 3):
            for i in range(2):
                motion[t, i] = coefficients[i] if i < terms else 0
    return motion
