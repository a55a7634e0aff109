"""The path across a picture that collects the most evidence of an edge."""

import numpy as np

from filmscope_kernels._builtins import empty, max
from filmscope_kernels._jit import kernel


@kernel
def best_paths(gain: np.ndarray, stiffness: float) -> np.ndarray:
    """The row at each station, (frames, stations), that maximises Σ gain - stiffness Σ |change of row|.

    `gain` is (frames, stations, rows). The cost is linear in the change, so the best predecessor of every row
    is found in one pass down and one up (Felzenszwalb and Huttenlocher 2012).
    """
    frames, stations, rows = gain.shape
    paths = empty((frames, stations), np.int32)
    total, price = empty((stations, rows), np.float32), np.float32(stiffness)
    for t in range(frames):
        for r in range(rows):
            total[0, r] = gain[t, 0, r]
        for n in range(1, stations):
            before, now, own = total[n - 1], total[n], gain[t, n]
            down = up = np.float32(-np.inf)
            for r in range(rows):
                down = max(down - price, before[r])
                now[r] = down
            for r in range(rows - 1, -1, -1):
                up = max(up - price, before[r])
                now[r] = max(now[r], up) + own[r]
        row, pull = 0, np.float32(0)
        for n in range(stations - 1, -1, -1):
            best, chosen = np.float32(-np.inf), 0
            for r in range(rows):
                value = total[n, r] - pull * np.float32(abs(r - row))
                if value > best:
                    best, chosen = value, r
            paths[t, n], row, pull = chosen, chosen, price
    return paths
