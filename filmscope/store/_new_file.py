"""A new HDF5 file that fails cleanly on a full disk.

The HDF5 library does not survive a failed write: it may crash the process, or lose the error while closing a dataset.
So it writes through a Python file that keeps the failure from it, to be raised where that is safe.
"""

import io
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

_FLUSHED_BYTES = 1 << 21  # once so many wait, the disk is set to work on them while more are worked out


class _DeferringFile(io.FileIO):
    def __init__(self, path: Path, flusher: ThreadPoolExecutor) -> None:
        super().__init__(path, "w+")
        self.failure: OSError | None = None
        self._flusher, self._unflushed = flusher, 0
        self._flushing: Future[None] | None = None

    def write(self, data: Any, /) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        self._unflushed += len(whole)
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def to_disk(self) -> None:
        try:
            os.fsync(self.fileno())
        except OSError as error:  # the system reports it only once
            self.failure = self.failure or error

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def keep_up(self) -> None:
        """`check`, and flush in the background. Not from `write`: h5py then holds a lock that any thread may need."""
        self.check()
        is_queued = self._flushing and not (self._flushing.running() or self._flushing.done())
        if is_queued:  # that flush will take these too
            self._unflushed = 0
        elif self._unflushed >= _FLUSHED_BYTES:
            with suppress(RuntimeError):  # where no thread can be had, the last flush does it all
                self._flushing, self._unflushed = self._flusher.submit(self.to_disk), 0


@contextmanager
def new_hdf5(path: Path) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The open file, and a function to call after each write, which raises OSError if one has failed.

    On leaving, the file is on the disk.
    """
    flusher = ThreadPoolExecutor(1, "filmscope-flusher")
    with _DeferringFile(path, flusher) as raw:
        with flusher:
            with h5py.File(raw, "w", track_order=True) as file:
                yield file, raw.keep_up
            raw.check()
            raw.to_disk()  # or a node's crash could leave the final name without the contents
        raw.check()
