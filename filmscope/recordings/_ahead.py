"""Asking storage for the frames that come next, so that it works while the processor does.

The system's own read-ahead follows only a plain run of bytes. It does nothing for a band of rows or a file a frame,
where each read would then wait for the disk in turn.
"""

import os
from contextlib import suppress

_MOST_BYTES = 2**25
_ADVICE_BYTES = 2**17  # Linux cuts one piece of advice to the device's read-ahead, which may be as small as this


class ReadAhead:
    """Follows a run of consecutive reads. The longer it has lasted, the further ahead it is worth asking."""

    def __init__(self) -> None:
        self._first = self._next = self._asked = -1

    def after(self, start: int, count: int, frame_bytes: int, frames: int) -> range:
        """The frames to ask for before `count` are read from `start`."""
        if self._first <= start < self._next:  # a frame is read again
            return range(0)
        if start != self._next:
            self._first = self._asked = start
        self._next = start + count
        lead = min(2 * (start - self._first), max(_MOST_BYTES // frame_bytes, 1))
        if self._asked >= self._next + lead // 2 or self._next - self._first < 2:
            return range(0)
        coming = range(max(self._asked, start), min(self._next + lead, frames))
        self._asked = coming.stop
        return coming


def is_cached(file: int, offset: int) -> bool:
    """Whether the byte can be had without waiting. False where the system cannot tell."""
    try:
        os.preadv(file, (bytearray(1),), offset, os.RWF_NOWAIT)
    except (OSError, AttributeError):
        return False
    return True


def advise(file: int, offset: int, size: int) -> None:
    with suppress(OSError, AttributeError):
        for start in range(offset, offset + size, _ADVICE_BYTES):
            os.posix_fadvise(file, start, min(_ADVICE_BYTES, offset + size - start), os.POSIX_FADV_WILLNEED)
