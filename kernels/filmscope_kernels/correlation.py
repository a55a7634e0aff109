"""Loops behind a correlation lag and its sensitivity to every sample.

Signals are (pairs, samples), and always float64, so that each kernel is compiled once. A signal is read between its
samples through three rows of taps, which give its value and its first two derivatives with respect to the lag.
Point j of a window uses the samples from ``first + j * stride`` on.
"""

import numpy as np

from filmscope_kernels._jit import kernel


@kernel
def read_window(signals: np.ndarray, first: int, stride: int, taps: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` (3, pairs, points)."""
    for p in range(out.shape[1]):
        for j in range(out.shape[2]):
            start = np.uintp(first + j * stride)  # an unsigned index needs no test for wrapping round
            value = slope = bend = 0.0
            for k in range(taps.shape[1]):
                sample = signals[p, start + np.uintp(k)]
                value += taps[0, k] * sample
                slope += taps[1, k] * sample
                bend += taps[2, k] * sample
            out[0, p, j], out[1, p, j], out[2, p, j] = value, slope, bend


@kernel
def add_sensitivity(by: np.ndarray, first: int, stride: int, taps: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` (pairs, samples) the lag's derivative with respect to every sample, in O(N).

    ``by`` (2, pairs, points) holds its derivatives with respect to the value and the slope at each point. A sample
    reaches only the points whose taps cover it, so each point hands its share back to those.
    """
    for p in range(by.shape[1]):
        for k in range(taps.shape[1]):
            for j in range(by.shape[2]):
                out[p, np.uintp(first + j * stride + k)] += by[0, p, j] * taps[0, k] + by[1, p, j] * taps[1, k]
