"""Many positional reads under one release of the GIL.

Threads that take the GIL back after every frame's few rows spend a third of their time waking each other.
"""

import numpy as np

from filmscope_kernels._jit import kernel
from filmscope_kernels.pixels import read_at


@kernel
def read_pieces(descriptor: int, offsets: np.ndarray, out: np.ndarray) -> int:
    """Fill each row of `out`, in bytes, from its offset. Returns how many were read before one fell short."""
    for i in range(offsets.size):
        if not read_at(descriptor, offsets[i], out[i].ctypes.data, out.shape[1]):
            return i
    return int(offsets.size)
