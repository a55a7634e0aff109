"""Loops behind a correlation lag and its sensitivity to every sample.

A signal is read between its samples through three rows of taps, which give its value and its first two derivatives
with respect to the lag. Point j of a window uses the samples from ``first + j * stride`` on.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from filmscope_kernels._jit import kernel

_Floats = NDArray[np.floating[Any]]  # always float64, so that each kernel is compiled once


@kernel
def read_window(signal: _Floats, first: int, stride: int, taps: _Floats, keep: NDArray[np.bool_], out: _Floats) -> None:
    """Fill ``out`` (3, points), each row less its mean over the kept points, and 0 at the others."""
    count = 0
    total0 = total1 = total2 = 0.0
    for j in range(keep.size):
        value = slope = bend = 0.0
        if keep[j]:
            start = first + j * stride
            for k in range(taps.shape[1]):
                sample = signal[start + k]
                value += taps[0, k] * sample
                slope += taps[1, k] * sample
                bend += taps[2, k] * sample
            count += 1
        out[0, j], out[1, j], out[2, j] = value, slope, bend
        total0 += value
        total1 += slope
        total2 += bend
    for j in range(keep.size):
        if keep[j]:
            out[0, j] -= total0 / count
            out[1, j] -= total1 / count
            out[2, j] -= total2 / count


@kernel
def add_products(rows: _Floats, sums: _Floats) -> None:
    """Add the scalar product of every two rows to ``sums``, in an order that no thread count changes."""
    for p in range(rows.shape[0]):
        for q in range(p + 1):
            total = 0.0
            for j in range(rows.shape[1]):
                total += rows[p, j] * rows[q, j]
            sums[p, q] += total
            if p != q:
                sums[q, p] += total


@kernel
def add_sensitivity(rows: _Floats, mix: _Floats, first: int, stride: int, taps: _Floats, out: _Floats) -> None:
    """Add to ``out`` the lag's derivative with respect to every sample of one signal, in O(N).

    The lag's derivatives with respect to that signal's value and slope at a point are ``mix`` (2, 6) times the six
    ``rows`` there. A sample reaches only the points whose taps cover it, so each point hands its share back to those.
    """
    for j in range(rows.shape[1]):
        by_value = by_slope = 0.0
        for p in range(rows.shape[0]):
            by_value += mix[0, p] * rows[p, j]
            by_slope += mix[1, p] * rows[p, j]
        start = first + j * stride
        for k in range(taps.shape[1]):
            out[start + k] += by_value * taps[0, k] + by_slope * taps[1, k]
