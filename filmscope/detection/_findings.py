"""The frame kernel at work on strips: for the frame loop, and with all its findings for the survey."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numba
import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._ahead import idle_tracker, search
from filmscope.detection._boundary import Guide
from filmscope.detection._robust import only
from filmscope.detection._strips import Cutting, Unread
from filmscope_kernels import edges, flags, frames
from filmscope_kernels.edges import Filters
from filmscope_kernels.model import Model
from filmscope_kernels.wall import Tracker

_NO_EDGES = np.empty((0, 0, 0), np.float32)


def push_on_wall(filters: Filters) -> float:
    """How far a thin film's interface usually pushes the wall's edge aside, and the deviation of that, in rows."""
    return tuned.PUSH_BLURS * filters.blur


@dataclass(frozen=True)
class Heights:
    """One film's samples, in strip rows. The first axis is time."""

    height: np.ndarray
    u: np.ndarray  # its noise
    flag: np.ndarray
    motion: np.ndarray  # of the wall, in the model's two modes; NaN where it was lost

    @classmethod
    def empty(cls, frames: int, width: int) -> "Heights":
        height, u = np.empty((2, frames, width), np.float32)
        return cls(height, u, np.empty((frames, width), np.uint8), np.zeros((frames, 2), np.float32))

    def __getitem__(self, times: slice) -> "Heights":
        return Heights(self.height[times], self.u[times], self.flag[times], self.motion[times])


@dataclass(frozen=True)
class Detector:
    """All that it takes to measure a frame."""

    model: Model
    tracker: Tracker | None  # finds the wall in each frame, if it shows an edge
    guide: Guide | None  # finds the boundary first, where other edges would mislead a search of each column

    def measure(self, cutting: Cutting, origin: int, into: Heights, found: np.ndarray = _NO_EDGES) -> np.ndarray:
        """Fill `into` from strips that begin at row `origin`. Returns which frames may need the rows left out."""
        guide, told = np.empty((len(into.height), 0), np.int16), np.zeros(len(into.height), np.uint8)
        if self.guide:
            strips = cutting.strips()
            guide, cutting = self.guide.rows(strips), Cutting.of(strips)
        samples = frames.Samples(into.height, into.u, into.flag, into.motion, told)
        entry = search(self._model_type)
        frames.detect(entry, cutting.windows, cutting.cut, origin, self._trackers, self.model, guide, samples, found)
        if told.max() <= frames.CRAMPED:
            return told > 0
        if told.max() >= frames.UNREAD:
            raise Unread
        located = (told[:, None] & frames.PUSHED > 0) & (into.flag < flags.MISSING) & (into.flag != flags.DRY)
        summed = into.flag == flags.THIN  # a sum of light feels the wall's place far less than an edge does
        push = push_on_wall(self.model.filters)
        into.u[located] = np.hypot(into.u, np.where(summed, push / 3, push))[located]
        into.flag[located & ~summed] = flags.WALL_LOST
        for t in np.flatnonzero(told & frames.ASTRAY):
            if self._shows_liquid(cutting.strips(slice(t, t + 1))[0], origin, into.height[t]):
                into.height[t], into.u[t], into.flag[t] = np.nan, np.nan, flags.UNEXPLAINED
        return np.asarray(told & (frames.CRAMPED | frames.ASTRAY) > 0)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached: pickling can change an array's layout, and so the model's type."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _model_type(self) -> Any:
        return numba.typeof(self.model)

    @cached_property
    def _trackers(self) -> frames.Trackers:
        """The second finds a wall under a thin film, if it has moved by more than that film pushes its edge."""
        model, first = self.model, self.tracker or idle_tracker(self.model.filters)
        second, push = idle_tracker(model.filters), push_on_wall(model.filters)
        if first.sign != model.sign:
            second = first._replace(rows=first.rows + np.float32(push), clear=0, tolerance=2 * push, rest=0.0)
        # A thin film's light cannot be summed without knowing where a wall is that moves so far.
        return frames.Trackers(first, second, bool(model.u_motion > tuned.WIDE_BLURS * model.filters.blur))

    def _shows_liquid(self, strip: np.ndarray, origin: int, height: np.ndarray) -> bool:
        """Whether a frame whose wall shows no edge is unlike those that were surveyed, and not just dry or unlit."""
        model = self.model
        if np.mean(height > model.thin_limit / 2) > 0.5:
            return True
        beyond = strip[int(model.wall.max() + model.thin_limit) - origin :, ::8]
        glow = (beyond - (model.levels.gas + model.levels.under)[::8]) > model.levels.liquid[::8] / 2
        return bool(model.sign > 0 and model.filled and beyond.size and glow.mean(axis=1).max() > 0.5)

    def findings(self, strips: np.ndarray) -> "Findings":
        count, _, width = strips.shape
        into, found = Heights.empty(count, width), np.empty((edges.FIELDS, count, width), np.float32)
        self.measure(Cutting.of(strips), 0, into, found)
        wall = self.model.wall + np.nan_to_num(into.motion) @ self.model.modes
        return Findings(strips, self.model.sign, wall, into.height, into.u, into.flag, found)


@dataclass(frozen=True)
class Findings:
    """What the detector finds in the survey's strips. The arrays are (frames, columns)."""

    strips: np.ndarray
    sign: int
    wall: np.ndarray
    height: np.ndarray
    u: np.ndarray
    flag: np.ndarray
    edges: np.ndarray

    @cached_property
    def interface(self) -> np.ndarray:
        return self.wall - self.height

    @cached_property
    def has_edge(self) -> np.ndarray:
        located = np.zeros(256, bool)
        located[[flags.GOOD, flags.CROWDED, flags.SATURATED, flags.WALL_LOST]] = True
        return located.take(self.flag)

    @cached_property
    def strength(self) -> np.ndarray:
        return only(self.has_edge, self.edges[edges.STRENGTH])

    def thicker_than(self, limit: float) -> np.ndarray:
        return np.asarray(self.has_edge & (self.height >= limit))

    def level(self, rows: np.ndarray) -> np.ndarray:
        """The grey level at one row of each column, times the sign, so that liquid is the higher; NaN for NaN."""
        count, depth, width = self.strips.shape
        index = np.fmin(np.fmax(rows + 0.5, 0), depth - 1).astype(np.intp)
        index += np.arange(count)[:, None] * depth
        index *= width
        index += np.arange(width)
        return np.asarray(self.strips.reshape(-1).take(index) * np.float32(self.sign) + 0 * rows, np.float32)
