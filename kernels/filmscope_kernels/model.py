"""What the frame kernel is told of a film."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels.edges import Filters
from filmscope_kernels.thin import Levels


class Noise(NamedTuple):
    """How the noise of a position follows from the sharpness and phase of its edge."""

    scale: np.ndarray  # a column's u times sharpness, at phase 0
    phase: float  # the variance grows by 1 + this * phase²
    skew: float  # the skew's noise over the position's
    skew_phase: float
    skew_of_three: float  # the noise of three neighbours' mean skew over that of one
    narrow: float  # the narrow filter's noise over the wide one's


class Model(NamedTuple):
    """All that the survey knows of one film. Rows count from the top of the whole region."""

    filters: Filters
    sign: int  # +1 for bright liquid, -1 for dark
    outermost: bool  # search from the gas
    filled: bool  # the liquid keeps its level from the interface down to the wall
    dries: bool  # the wall was seen partly dry, so a frame with no liquid at all need not be an unlit one
    lone_rows: int  # a lone edge passes the threshold over no more rows than this
    overlap: int  # how many rows beyond the wall the search goes
    thin_limit: float  # under this height the two edges merge; 0 where the wall shows no edge
    wall: np.ndarray
    modes: np.ndarray  # (2, columns): the ways in which the wall can move
    u_motion: float  # its deviation, for frames that do not show where it is
    threshold: np.ndarray
    fall: np.ndarray  # of the threshold in each row, in 65536ths
    masked: np.ndarray  # the flag of each column that never shows the interface; 0 for the others
    open_top: np.ndarray  # where the top row is as gas is, so that liquid there means a flood
    usual_skew: np.ndarray  # by height in rows: what a second edge that always comes with the interface makes of it
    usual_shift: np.ndarray  # and how far that edge moves it toward the gas
    levels: Levels
    noise: Noise
