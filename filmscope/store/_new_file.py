"""A new HDF5 file that fails cleanly on a full disk.

The HDF5 library does not survive a failed write: it may crash the process, or lose the error while closing a dataset.
So it writes through a Python file that keeps the failure from it, to be raised where that is safe.
"""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

_LARGE_WRITE = 1 << 19


class _DeferringFile(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        if len(whole) >= _LARGE_WRITE and hasattr(os, "posix_fadvise"):
            with suppress(OSError):  # starts the writing out, so that the closing fsync has little to wait for
                os.posix_fadvise(self.fileno(), self.tell() - len(whole), len(whole), os.POSIX_FADV_DONTNEED)
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


@contextmanager
def new_hdf5(path: Path) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The open file, and a function that raises OSError if a write has failed. On leaving, the file is on the disk."""
    with _DeferringFile(path, "w+") as raw:
        with h5py.File(raw, "w", track_order=True) as file:
            yield file, raw.check
        raw.check()
        os.fsync(raw.fileno())  # or a node's crash could leave the final name without the contents
