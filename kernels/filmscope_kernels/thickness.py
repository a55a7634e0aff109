"""From heights in pixels to thickness in millimetres.

Arrays are (frames, columns). `polynomial` is (4, columns): each column's coefficients of height to height⁴.
"""

import numpy as np

from filmscope_kernels._jit import lean_kernel, summing_kernel

_F = np.float32


@lean_kernel
def to_thickness(height: np.ndarray, polynomial: np.ndarray, out: np.ndarray) -> None:
    a, b, c, d = polynomial[0], polynomial[1], polynomial[2], polynomial[3]
    for t in range(height.shape[0]):
        row, thickness = height[t], out[t]
        for x in range(row.size):
            h = row[x]
            thickness[x] = h * (a[x] + h * (b[x] + h * (c[x] + h * d[x])))


@lean_kernel
def to_uncertainty(
    height: np.ndarray,
    noise: np.ndarray,
    polynomial: np.ndarray,
    shared_px: np.ndarray,
    shared_relative: np.ndarray,
    out: np.ndarray,
) -> None:
    """The combined standard uncertainty, from the noise and each column's variances from sources that frames share."""
    a, b, c, d = polynomial[0], polynomial[1], polynomial[2], polynomial[3]
    for t in range(height.shape[0]):
        row, sigma, u = height[t], noise[t], out[t]
        for x in range(row.size):
            h = row[x]
            thickness = h * (a[x] + h * (b[x] + h * (c[x] + h * d[x])))
            slope = a[x] + h * (_F(2) * b[x] + h * (_F(3) * c[x] + h * _F(4) * d[x]))
            pixels = sigma[x] * sigma[x] + shared_px[x]
            u[x] = np.sqrt(slope * slope * pixels + thickness * thickness * shared_relative[x])


@summing_kernel
def frame_sums(thickness: np.ndarray, noise: np.ndarray, out: np.ndarray) -> None:
    """`out` is (frames, 3): the count of each frame's measured samples, and the sums of their thickness and noise²."""
    for t in range(thickness.shape[0]):
        row, sigma = thickness[t], noise[t]
        count, total, variance = _F(0), _F(0), _F(0)
        for x in range(row.size):
            h, square = row[x], sigma[x] * sigma[x]
            known = h == h
            count += _F(1) if known else _F(0)
            total += h if known else _F(0)
            variance += square if known else _F(0)
        out[t, 0], out[t, 1], out[t, 2] = count, total, variance
