"""A camera writes every picture of a folder alike, and parsing one costs ten times as much as reading its pixels."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from filmscope.recordings._ahead import ReadAhead, advise, is_cached
from filmscope.recordings._raw import InFile, swap_bytes
from filmscope_kernels.packing import Packing

_PAGE = 4096  # spans nearer than this are read as one
_READING = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0)  # a pipe would wait for ever


class Twins:
    """Reads the files that have an uncompressed picture's bytes wherever those say what and where its pixels are."""

    def __init__(
        self, path: Path, offset: int, frame_shape: tuple[int, ...], dtype: np.dtype, spans: Iterable[tuple[int, int]]
    ) -> None:
        """`offset` is that of the pixels. `spans` are the offsets and lengths of the bytes that matter."""
        self._offset, self._dtype = offset, dtype
        self._row_bytes = math.prod(frame_shape[1:]) * dtype.itemsize
        self._ahead = ReadAhead()
        masks: list[tuple[int, bytearray]] = []
        for start, length in sorted(spans):
            if not masks or start > masks[-1][0] + len(masks[-1][1]) + _PAGE:
                masks.append((start, bytearray()))
            first, mask = masks[-1]
            mask += bytes(max(start + length - first - len(mask), 0))
            mask[start - first : start - first + length] = b"\xff" * length
        self._regions = []
        with path.open("rb") as file:
            for start, mask in masks:
                file.seek(start)
                self._regions.append((start, file.read(len(mask)), int.from_bytes(mask)))

    def fill(self, folder: Path, names: Sequence[str], start: int, top: int, out: np.ndarray) -> Sequence[int]:
        """Fill `out` from the files `names[start:]`. Returns the places in `out` that a full reader must fill."""
        if not hasattr(os, "preadv"):
            return range(len(out))
        skip, size, buffer = self._offset + top * self._row_bytes, out[0].nbytes, out.data.cast("B")
        others = []
        for i, file in enumerate(self._opened(folder, names, start, len(out), skip, size)):
            try:
                if file < 0 or os.preadv(file, (buffer[i * size : (i + 1) * size],), skip) != size:
                    others.append(i)
            except OSError:
                others.append(i)
            _close([file])
        if not self._dtype.isnative:
            swap_bytes(out)
        return others

    @contextmanager
    def in_file(
        self, folder: Path, names: Sequence[str], start: int, top: int, shape: tuple[int, int, int]
    ) -> Iterator[InFile | None]:
        """Gives where frames of this `shape` lie, if all their files are twins."""
        skip, size, files = self._offset + top * self._row_bytes, shape[1] * self._row_bytes, list[int]()
        try:
            with suppress(OSError):  # reading them will say why
                files += self._opened(folder, names, start, shape[0], skip, size) if self._dtype.isnative else ()
            whole, offsets = len(files) == shape[0] and min(files) >= 0, np.full(shape[0], skip, np.int64)
            packing = Packing(8 * self._dtype.itemsize)
            yield InFile(np.array(files, np.int64), offsets, self._row_bytes, shape, packing) if whole else None
        finally:
            _close(files)

    def _opened(
        self, folder: Path, names: Sequence[str], start: int, count: int, skip: int, size: int
    ) -> Iterator[int]:
        """Descriptors for the caller to close, and -1 for each file that is no twin."""
        directory = os.open(folder, os.O_RDONLY)  # so that the system walks the path once, and not for each file
        try:
            if coming := self._ahead.after(start, count, size, len(names)):
                self._fetch(directory, names[coming.start : coming.stop], skip, size)
            for name in names[start : start + count]:
                yield self._open(directory, name)
        finally:
            os.close(directory)

    def _open(self, directory: int, name: str) -> int:
        file = -1
        try:
            file = os.open(name, _READING, dir_fd=directory)
            for start, known, mask in self._regions:
                seen = os.pread(file, len(known), start)
                if seen != known and (len(seen) < len(known) or (int.from_bytes(seen) ^ int.from_bytes(known)) & mask):
                    break
            else:
                return file
        except OSError:  # the full reader will say why
            pass
        _close([file])
        return -1

    def _fetch(self, directory: int, names: Sequence[str], skip: int, size: int) -> None:
        for i, name in enumerate(names):
            try:
                file = os.open(name, _READING, dir_fd=directory)
            except OSError:  # reading it will say why
                return
            try:
                if i == 0 and is_cached(file, skip + size - 1):
                    return
                for start, known, _ in self._regions:
                    advise(file, start, len(known))
                advise(file, skip, size)
            finally:
                os.close(file)


def _close(files: Iterable[int]) -> None:
    for file in files:
        if file >= 0:
            os.close(file)
