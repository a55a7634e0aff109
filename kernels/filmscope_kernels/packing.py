"""How pixels are stored. A reader can say it without loading Numba."""

from typing import NamedTuple

import numpy as np

GROUP = 16  # pixels that are unpacked at once


class Packing(NamedTuple):
    """The `curve` turns 10-bit codes into levels, several times more quickly than a table does.

    It holds: the knee's code; the last code on the curve; the level of those beyond; a line's two terms, for codes
    below the knee; a quartic's, for the others. The highest power comes first, and levels are rounded down.
    """

    bits: int  # 8, 10, 12 or 16
    curve: tuple[np.float32, ...] = (np.float32(0),) * 10
