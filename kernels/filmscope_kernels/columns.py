"""What is known of each column of one frame."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._builtins import zeros
from filmscope_kernels._jit import kernel
from filmscope_kernels._lanes import LANES


class Columns(NamedTuple):
    wall: np.ndarray  # the wall's row
    bare: np.ndarray  # no liquid just above the wall: the film may be thin or dry
    flooded: np.ndarray  # liquid in the top row: the film may leave the strip
    unsure: np.ndarray  # more than one candidate; a vector of zeros follows
    row: np.ndarray  # the choice
    flag: np.ndarray


@kernel
def columns_for(width: int) -> Columns:
    return Columns(
        zeros(width, np.int16),
        zeros(width, np.uint8),
        zeros(width, np.uint8),
        zeros(width + LANES, np.uint8),
        zeros(width, np.int16),
        zeros(width, np.uint8),
    )
