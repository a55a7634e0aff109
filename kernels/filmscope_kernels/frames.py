"""The frame loop. Each frame is read, cut and measured before the next, so that it stays in the processor's cache."""

from typing import NamedTuple

import numpy as np

from filmscope_kernels._apart import Entry, call
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.edges import FIELDS, scratch_for
from filmscope_kernels.interface import work_for
from filmscope_kernels.model import Model
from filmscope_kernels.pixels import Windows
from filmscope_kernels.strips import STOREY, Cut, Room, cut_rows, room_for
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


@lean_kernel
def _is_gas(levels: np.ndarray, model: Model, row: int) -> bool:
    """Whether no pixel of a strip's row is nearer to the liquid's level than the gas is, by enough to make an edge."""
    sign, light, gas, some = np.float32(model.sign), np.float32(model.fall[row] / 65536), model.levels.gas, np.int32(0)
    for x in range(levels.size):
        some = np.int32(some + (sign * (np.float32(levels[x]) - gas[x]) > light * np.float32(model.threshold[x])))
    return not some


@lean_kernel
def _cut_to_gas(windows: Windows, t: int, cut: Cut, origin: int, model: Model, room: Room) -> int:
    """Cut frame `t`'s strip upward until it has gas over the film. Returns its top row, or -1 if it cannot be read."""
    top, bottom, clearance = cut.spare, cut.depth, model.filters.wide.size + 2
    while cut_rows(windows, t, cut, top, bottom, room):
        probed = min(top + clearance, cut.depth - 1)
        if not top or _is_gas(room.levels[probed], model, origin + probed):
            return top
        top, bottom = max(top - 2 * STOREY, 0), top
    return -1


@kernel
def detect(
    find_interface: Entry,
    windows: Windows,
    cut: Cut,
    band_top: int,
    trackers: Trackers,
    model: Model,
    guide: np.ndarray,
    into: Samples,
    edges: np.ndarray,
) -> None:
    """The strips begin at row `band_top` of the region. `guide` is (frames, columns), or (frames, 0) for none.

    `edges`, unless it is empty, receives the filters' raw findings.
    """
    room, work = room_for(windows, cut), work_for(model.filters, cut.depth, cut.width)
    first, second, insistent = trackers
    scratch, offsets = scratch_for(first.filters, first.columns.size), empty(first.columns.size, np.float32)
    again = empty(2, np.float32)
    for t in range(windows.offsets.size):
        top = _cut_to_gas(windows, t, cut, band_top, model, room)
        if top < 0:
            into.told[t] = UNREAD
            return
        strip, origin, motion, told = room.levels[top : cut.depth], band_top + top, into.motion[t], 0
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
