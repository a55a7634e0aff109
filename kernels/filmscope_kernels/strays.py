"""What to believe where the interface's trace breaks."""

import numpy as np

from filmscope_kernels import flags
from filmscope_kernels._builtins import empty, max, min
from filmscope_kernels._jit import kernel, lean_kernel

_STEP_ROWS = 3.5  # between neighbouring columns, more than this is a break
_CLIFF_ROWS = 12.0
_STRAY_COLUMNS = 32
_LEAVING = 255


@lean_kernel
def _stretches(position: np.ndarray, flag: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> int:
    """List the first and last column of each unbroken stretch. A gap allows a greater step."""
    count, slope = 0, 0.0
    for x in range(position.size):
        if flag[x] >= flags.MISSING and flag[x] != flags.OUT_OF_PICTURE:
            continue
        gap = x - ends[count - 1] if count else 1
        step = position[x] - position[ends[count - 1]] if count else np.inf
        # A front that steepens smoothly is no break.
        steepening = gap == 1 and abs(step - slope) < 0.5 * _STEP_ROWS
        slope = step / gap
        if abs(step) > _STEP_ROWS + 0.3 * (gap - 1) and not steepening:
            starts[count], slope = x, 0.0
            count += 1
        ends[count - 1] = x
    return count


@lean_kernel
def _drop(flag: np.ndarray, start: int, end: int) -> None:
    for x in range(start, end + 1):
        if flag[x] < flags.MISSING:
            flag[x] = flags.NO_EDGE if flag[x] == flags.DRY else flags.STRAY


@lean_kernel
def drop_strays(position: np.ndarray, u: np.ndarray, flag: np.ndarray, open_top: np.ndarray) -> None:
    """Flag the stretches that cannot be the interface, and the samples beside a real step in it.

    The film can be seen to leave the picture only in the columns whose top is usually gas, `open_top`.
    """
    following, breaks = position[1:], np.uint8(0)
    for x in range(following.size):
        broken = (abs(following[x] - position[x]) > np.float32(_STEP_ROWS)) | (flag[x] >= np.uint8(flags.MISSING))
        breaks = np.uint8(breaks | np.uint8(broken))
    if breaks:
        _sort_stretches(position, u, flag, open_top)


@kernel
def _sort_stretches(position: np.ndarray, u: np.ndarray, flag: np.ndarray, open_top: np.ndarray) -> None:
    width = position.size
    # Where the interface runs out of the picture, the top of its blur is cut off before it gets there.
    for x in range(width):
        if flag[x] == flags.OUT_OF_PICTURE:
            for near in range(max(x - 3, 0), min(x + 4, width)):
                if flag[near] < flags.MISSING and position[near] < _CLIFF_ROWS:
                    flag[near] = _LEAVING
    for x in range(width):
        flag[x] = flags.OUT_OF_PICTURE if flag[x] == _LEAVING else flag[x]
    starts, ends = empty(width, np.int64), empty(width, np.int64)
    count = _stretches(position, flag, starts, ends)
    if count < 2:
        return

    # A short stretch is believed only where it carries on from a believed one.
    short = min(_STRAY_COLUMNS, width // 8)
    believed = empty(count, np.bool_)
    for i in range(count):
        believed[i] = ends[i] - starts[i] >= short or flag[starts[i]] == flags.OUT_OF_PICTURE
    for way in (1, -1):
        anchor = -1
        for n in range(count):
            i = n if way > 0 else count - 1 - n
            near, far = (starts[i], ends[i]) if way > 0 else (ends[i], starts[i])
            if anchor >= 0 and abs(position[near] - position[anchor]) < min(2 + 0.15 * abs(near - anchor), 6):
                believed[i] = True
            if believed[i]:
                anchor = far
    dropped = False
    for i in range(count):
        if not believed[i]:
            _drop(flag, starts[i], ends[i])
            dropped = True

    count = _stretches(position, flag, starts, ends) if dropped else count
    for i in range(count if count > 1 else 0):
        start, end = starts[i], ends[i]
        before, after = (ends[i - 1] if i else -1), (starts[i + 1] if i + 1 < count else -1)
        # A dry patch that ends in cliffs is a shadow, and what takes over where the interface leaves the picture
        # is something under it.
        shadow = (before < 0 or flag[start] == flags.DRY) and (after < 0 or flag[end] == flags.DRY)
        left = (before < 0 or (position[before] < _STEP_ROWS and position[start] > _CLIFF_ROWS)) and (
            after < 0 or (position[after] < _STEP_ROWS and position[end] > _CLIFF_ROWS)
        )
        if shadow or (left and open_top[(start + end) // 2] and 2 * (end - start) < width):
            _drop(flag, start, end)
    for i in range(1, count):
        a, b = ends[i - 1], starts[i]
        if b == a + 1 and flag[a] < flags.MISSING and flag[b] < flags.MISSING:
            for x in (a, b):
                flag[x] = flags.STEEP
                u[x] = max(u[x], 0.5 * abs(position[a] - position[b]))
