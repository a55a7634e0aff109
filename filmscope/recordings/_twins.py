"""A camera writes every picture of a folder alike, and parsing one costs ten times as much as reading its pixels."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from filmscope.recordings._ahead import ReadAhead, advise, is_cached

_PAGE = 4096  # spans nearer than this are read as one


class Twins:
    """Reads the files that have an uncompressed picture's bytes wherever those say what and where its pixels are."""

    def __init__(
        self, path: Path, offset: int, frame_shape: tuple[int, ...], dtype: np.dtype, spans: Iterable[tuple[int, int]]
    ) -> None:
        """`offset` is that of the pixels. `spans` are the offsets and lengths of the bytes that matter."""
        self._offset, self._swapped = offset, not dtype.isnative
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
        directory = os.open(folder, os.O_RDONLY)  # so that the system walks the path once, and not for each file
        try:
            if coming := self._ahead.after(start, len(out), size, len(names)):
                self._fetch(directory, names[coming.start : coming.stop], skip, size)
            others = [
                i
                for i, name in enumerate(names[start : start + len(out)])
                if not self._read(directory, name, skip, buffer[i * size : (i + 1) * size])
            ]
        finally:
            os.close(directory)
        if self._swapped:
            flat = out.reshape(-1)
            np.copyto(flat, flat.view(flat.dtype.newbyteorder()))
        return others

    def _read(self, directory: int, name: str, skip: int, pixels: memoryview) -> bool:
        try:
            file = os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=directory)  # a pipe would wait for ever
        except OSError:
            return False
        try:
            for start, known, mask in self._regions:
                seen = os.pread(file, len(known), start)
                if seen != known and (len(seen) < len(known) or (int.from_bytes(seen) ^ int.from_bytes(known)) & mask):
                    return False
            return os.preadv(file, (pixels,), skip) == len(pixels)
        except OSError:
            return False
        finally:
            os.close(file)

    def _fetch(self, directory: int, names: Sequence[str], skip: int, size: int) -> None:
        for i, name in enumerate(names):
            try:
                file = os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=directory)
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
