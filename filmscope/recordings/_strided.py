"""Many positional reads under one release of the GIL.

Threads that take the GIL back after every frame's few rows spend a third of their time waking each other.
"""

from typing import Any

import numpy as np
from numba import types

from filmscope_kernels._jit import kernel

_pread: Any = types.ExternalFunction("pread", types.int64(types.intc, types.uintp, types.uintp, types.int64))


@kernel
def read_pieces(descriptor: int, offsets: np.ndarray, out: np.ndarray) -> int:
    """Fill each row of `out`, in bytes, from its offset. Returns how many were read before one fell short."""
    size = out.shape[1]
    for i in range(offsets.size):
        if _pread(descriptor, out[i].ctypes.data, size, offsets[i]) != size:
            return i
    return int(offsets.size)
