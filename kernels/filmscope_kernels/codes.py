"""Positive float32 numbers in one byte each: four bits of exponent and four of mantissa."""

import numpy as np

from filmscope_kernels._builtins import max, min
from filmscope_kernels._jit import lean_kernel

_I = np.int32
_DROPPED_BITS = 19  # of a float32's mantissa
_LEAST = (127 - 9) << 4  # the leading bits of 2^-9, which has the code 0


@lean_kernel
def encode(bits: np.ndarray, codes: np.ndarray) -> None:
    """The nearest code to each number, whose bits are given as int32. The arrays are flat."""
    for i in range(codes.size):
        code = _I(_I(bits[i] + _I((1 << _DROPPED_BITS - 1) - (_LEAST << _DROPPED_BITS))) >> _I(_DROPPED_BITS))
        codes[i] = min(max(code, _I(0)), _I(255))


@lean_kernel
def decode(codes: np.ndarray, bits: np.ndarray) -> None:
    for i in range(codes.size):
        bits[i] = _I(_I(codes[i] + _I(_LEAST)) << _I(_DROPPED_BITS))
