"""The frame loop. Each frame is read, cut and measured before the next, so that it stays in the processor's cache."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._apart import Entry, call
from filmscope_kernels._builtins import empty
from filmscope_kernels._jit import kernel
from filmscope_kernels.edges import FIELDS, scratch_for
from filmscope_kernels.interface import work_for
from filmscope_kernels.model import Model
from filmscope_kernels.pixels import Windows
from filmscope_kernels.strips import Cut, cut_strip, room_for
from filmscope_kernels.wall import Tracker, follow_wall

# The bits of what is told of each frame.
CRAMPED = 1  # the film may reach above the strip
ASTRAY = 2  # the wall is not known to be where it is taken to be
PUSHED = 4  # the wall was found by the second tracker
UNREAD = 8  # its file could not be read, and nor were the frames after it


class Trackers(NamedTuple):
    """One with no columns is not used."""

    first: Tracker
    second: Tracker  # for a frame in which the first finds the wall astray
    insistent: bool  # and for every frame in which the first cannot locate it


class Samples(NamedTuple):
    """What the loop fills. The first axis is time."""

    height: np.ndarray
    u: np.ndarray
    flag: np.ndarray
    motion: np.ndarray
    told: np.ndarray


@kernel
def detect(
    find_interface: Entry,
    windows: Windows,
    cut: Cut,
    origin: int,
    trackers: Trackers,
    model: Model,
    guide: np.ndarray,
    into: Samples,
    edges: np.ndarray,
) -> None:
    """The strips begin at row `origin` of the region. `guide` is (frames, columns), or (frames, 0) for none.

    `edges`, unless it is empty, receives the filters' raw findings.
    """
    room, work = room_for(windows, cut), work_for(model.filters, cut.depth, cut.width)
    (first, second, insistent), strip = trackers, room.levels.reshape((-1, cut.width))[: cut.depth]
    scratch, offsets = scratch_for(first.filters, first.columns.size), empty(first.columns.size, np.float32)
    again = empty(2, np.float32)
    for t in range(windows.offsets.size):
        if not cut_strip(windows, t, cut, room):
            into.told[t] = UNREAD
            return
        motion, told = into.motion[t], 0
        if first.columns.size:
            told = ASTRAY * follow_wall(strip, origin, first, scratch, offsets, motion)
            if second.columns.size and (told or (insistent and motion[0] != motion[0])):
                follow_wall(strip, origin, second, scratch, offsets, again)
                if again[0] == again[0]:
                    motion[0], motion[1], told = again[0], again[1], PUSHED
        height, u, flag = into.height[t], into.u[t], into.flag[t]
        cramped = call(find_interface, (strip, origin, model, motion, guide[t], work, height, u, flag))
        into.told[t] = told | CRAMPED * cramped
        for field in range(FIELDS if edges.size else 0):
            for x in range(cut.width):
                edges[field, t, x] = work.scratch.edge[field, x]
