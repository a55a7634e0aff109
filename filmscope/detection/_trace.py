"""What the detector finds in the survey's strips."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filmscope.detection._wall import Tracker
from filmscope_kernels import edges, flags
from filmscope_kernels.interface import Model, detect


@dataclass(frozen=True)
class Trace:
    """The arrays are (frames, columns)."""

    strips: np.ndarray
    sign: int
    wall: np.ndarray
    height: np.ndarray
    flag: np.ndarray
    edges: np.ndarray

    @cached_property
    def interface(self) -> np.ndarray:
        return self.wall - self.height

    @cached_property
    def has_edge(self) -> np.ndarray:
        return np.isin(self.flag, (flags.GOOD, flags.CROWDED, flags.SATURATED, flags.WALL_LOST))

    @cached_property
    def strength(self) -> np.ndarray:
        return only(self.has_edge, self.edges[edges.STRENGTH])

    def thicker_than(self, limit: float) -> np.ndarray:
        return np.asarray(self.has_edge & (self.height >= limit))

    def level(self, rows: np.ndarray) -> np.ndarray:
        """The grey level at one row of each column, times the sign, so that liquid is the higher; NaN for NaN."""
        nearest = np.clip(np.nan_to_num(rows) + 0.5, 0, self.strips.shape[1] - 1).astype(np.intp)
        levels = np.take_along_axis(self.strips, nearest[:, None, :], axis=1)[:, 0].astype(np.float32)
        return only(~np.isnan(rows), self.sign * levels)


def only(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(where, values, np.float32(np.nan))


def trace(strips: np.ndarray, model: Model, tracker: Tracker | None) -> Trace:
    frames, _, width = strips.shape
    motion = tracker.motion(tracker.offsets(strips)) if tracker else np.zeros((frames, 2), np.float32)
    height, u = np.empty((2, frames, width), np.float32)
    flag, found = np.empty((frames, width), np.uint8), np.empty((edges.FIELDS, frames, width), np.float32)
    detect(strips, 0, model, motion, height, u, flag, found)
    return Trace(strips, model.sign, model.wall + np.nan_to_num(motion) @ model.modes, height, flag, found)
