"""Single waves in one probe's signal, the moments of every column, and columns averaged in bins."""

import numpy as np

from filmscope_kernels._jit import kernel

UNKNOWN, OUTSIDE, INSIDE = 0, 1, 2


@kernel
def mark_waves(h: np.ndarray, enter: float, leave: float, shortest: int, state: np.ndarray, waves: np.ndarray) -> int:
    """Fill `state` (time) and rows of `waves` (first, end, peak, rise), and return how many rows.

    A wave is a run of at least `shortest` samples above `leave` that passes `enter`. `rise` is its first sample
    above `enter`, or -1 where that follows a gap, in which the wave may have risen.
    """
    count, t = 0, 0
    while t < h.size:
        if not h[t] > leave:
            state[t] = OUTSIDE if h[t] == h[t] else UNKNOWN
            t += 1
            continue
        first, peak, rise = t, t, -1
        while t < h.size and h[t] > leave:
            if h[t] > h[peak]:
                peak = t
            if rise < 0 and h[t] > enter:
                rise = t
            t += 1
        is_wave = rise >= 0 and t - first >= shortest
        for s in range(first, t):
            state[s] = INSIDE if is_wave else OUTSIDE
        if is_wave:
            seen = rise > 0 and h[rise - 1] == h[rise - 1]
            waves[count, 0] = first
            waves[count, 1] = t
            waves[count, 2] = peak
            waves[count, 3] = rise if seen else -1
            count += 1
    return count


@kernel
def add_moments(rows: np.ndarray, counts: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> None:
    """Add each column of `rows` (time, x) to its running totals, leaving out NaN."""
    for t in range(rows.shape[0]):
        for x in range(rows.shape[1]):
            value = np.float64(rows[t, x])
            known = value == value
            value = value if known else np.float64(0)
            counts[x] += 1.0 if known else 0.0
            sums[x] += value
            squares[x] += value * value


@kernel
def bin_columns(rows: np.ndarray, mean: np.ndarray, spike: float, size: int, work: np.ndarray, out: np.ndarray) -> None:
    """`out` (time, bin) is the mean of `rows` less `mean` over each `size` columns, or NaN where none is measured.

    A sample more than `spike` above or below both its neighbours is left out. `work` is (3, columns + 2).
    """
    width, zero, one, limit = rows.shape[1], np.float32(0), np.float32(1), np.float32(spike)
    padded, values, counts = work[0], work[1], work[2]
    for t in range(rows.shape[0]):
        for x in range(width):
            padded[x + 1] = rows[t, x] - mean[x]
        padded[0], padded[width + 1] = padded[2], padded[width - 1]
        for x in range(width):
            value = padded[x + 1]
            left, right = value - padded[x], value - padded[x + 2]
            stray = ((left > limit) & (right > limit)) | ((left < -limit) & (right < -limit))
            known = (value == value) & (not stray)
            values[x] = value if known else zero
            counts[x] = one if known else zero
        for j in range(out.shape[1]):
            total = count = zero
            for x in range(size):
                total += values[np.uintp(j * size + x)]
                count += counts[np.uintp(j * size + x)]
            out[t, j] = total / count
