"""How often each pixel holds an edge."""

import numpy as np

from filmscope_kernels._jit import kernel

_F = np.float32


@kernel
def count_edges(
    strips: np.ndarray, frames: np.ndarray, sign: int, far: int, bottom: int, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Compare the pixels `far` rows below and above each of the rows `far` to `bottom`, in up to 255 `frames`.

    `limits` is (3, columns): a faint step, a clear one, and the signed level above which a pixel is liquid.
    Returns the counts (5, rows, columns) of frames with a faint rise, a faint fall, liquid above, a body of liquid
    above, and a clear fall under such a body; and (frames, rows, columns) whether there is a clear rise.
    A body is wider than the droplets whose every pixel is near their lower edge.
    """
    width, rows, way = strips.shape[2], bottom - far, _F(sign)
    counts, strong = np.zeros((5, rows, width), np.uint8), np.empty((frames.size, rows, width), np.bool_)
    faint, clear, wet_level, rise = limits[0], limits[1], limits[2], np.empty(width, np.float32)
    aside = 2 * far + 4
    padded = np.zeros(width + 2 * aside, np.bool_)
    left, liquid, right = padded[:width], padded[aside : aside + width], padded[2 * aside :]
    for row in range(rows):
        rising, falling, wet = counts[0, row], counts[1, row], counts[2, row]
        covered, dipping = counts[3, row], counts[4, row]
        for i in range(frames.size):
            upper, lower, out = strips[frames[i], row], strips[frames[i], row + 2 * far], strong[i, row]
            for x in range(width):
                rise[x] = way * (_F(lower[x]) - _F(upper[x]))
                out[x] = rise[x] > clear[x]
            for x in range(width):
                rising[x] += rise[x] > faint[x]
                falling[x] += rise[x] < -faint[x]
            for x in range(width):
                liquid[x] = way * _F(upper[x]) > wet_level[x]
                wet[x] += liquid[x]
            for x in range(aside):
                padded[x], padded[-1 - x] = liquid[0], liquid[-1]
            for x in range(width):
                body = left[x] & liquid[x] & right[x]
                covered[x] += body
                dipping[x] += body & (rise[x] < -clear[x])
    return counts, strong
