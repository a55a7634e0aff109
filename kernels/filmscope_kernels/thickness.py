"""From heights in pixels to thickness in millimetres."""

import numpy as np

from filmscope_kernels._jit import kernel, summing_kernel

_F = np.float32


@kernel
def to_millimetres(
    height: np.ndarray, u: np.ndarray, polynomial: np.ndarray, shared_px: np.ndarray, shared_relative: np.ndarray
) -> None:
    """In place, (frames, columns): height to thickness, and its noise to the combined standard uncertainty.

    `polynomial` is (4, columns): the coefficients of height to height⁴. `shared_px` and `shared_relative`
    are each column's variances from the sources that frames share.
    """
    a, b, c, d = polynomial[0], polynomial[1], polynomial[2], polynomial[3]
    for t in range(height.shape[0]):
        row, sigma = height[t], u[t]
        for x in range(row.size):
            h = row[x]
            thickness = h * (a[x] + h * (b[x] + h * (c[x] + h * d[x])))
            slope = a[x] + h * (_F(2) * b[x] + h * (_F(3) * c[x] + h * _F(4) * d[x]))
            pixels = sigma[x] * sigma[x] + shared_px[x]
            row[x] = thickness
            sigma[x] = np.sqrt(slope * slope * pixels + thickness * thickness * shared_relative[x])


@summing_kernel
def frame_means(values: np.ndarray, squared: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's mean (or mean square) along the wall, and the count of its samples that are not NaN."""
    frames, width = values.shape
    means, counts = np.empty(frames, np.float32), np.empty(frames, np.int32)
    for t in range(frames):
        total, count = _F(0), np.int32(0)
        for x in range(width):
            value = values[t, x]
            known = value == value
            total += (value * value if squared else value) if known else _F(0)
            count = np.int32(count + known)
        means[t], counts[t] = total / _F(count), count
    return means, counts
