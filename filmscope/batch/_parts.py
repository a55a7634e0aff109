"""A chunk's arrays as a part file, and the parts of a recording as series that are read a slice at a time.

A part is one line of JSON, which lists each array's name, type and row shape, and then the arrays' raw bytes.
"""

import json
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from filmscope._errors import ResultError
from filmscope._tree import Rows
from filmscope.store import replacing

Span = tuple[int, int]  # a chunk's first frame and its excluded end


def part_path(folder: Path, span: Span) -> Path:
    return folder / f"{span[0]}-{span[1]}.part"


def write_part(folder: Path, span: Span, arrays: Mapping[str, np.ndarray]) -> None:
    names = sorted(arrays)
    header = json.dumps([[name, arrays[name].dtype.str, arrays[name].shape[1:]] for name in names])
    with replacing(part_path(folder, span)) as temporary, temporary.open("wb") as file:
        file.write(f"{header}\n".encode())
        for name in names:
            if len(arrays[name]) != span[1] - span[0]:
                raise ValueError(f"{name} has {len(arrays[name])} rows for frames {span[0]} to {span[1]}")
            file.write(np.ascontiguousarray(arrays[name]).data)


def join_parts(folder: Path, spans: Sequence[Span]) -> dict[str, Rows]:
    """Each array over all of `spans`, which run from frame 0 without gaps."""
    with _reading(part_path(folder, spans[0])) as file:
        header = file.readline()
        layout = json.loads(header)
    series: dict[str, Rows] = {}
    bytes_before = 0
    for name, dtype, row_shape in layout:
        rows = _JoinedRows(folder, spans, len(header), bytes_before, (spans[-1][1], *row_shape), np.dtype(dtype))
        series[name] = rows
        bytes_before += rows.row_bytes
    return series


@contextmanager
def _reading(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except (OSError, EOFError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ResultError(f"{path}: this work file has gone or is damaged; run again") from error


@dataclass(frozen=True)
class _JoinedRows:
    folder: Path
    spans: Sequence[Span]
    header_bytes: int
    bytes_before: int  # a frame's bytes in the arrays that precede this one in a part
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def row_bytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape[1:])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        wanted = range(*rows.indices(len(self)))
        values = np.empty((len(wanted), *self.shape[1:]), self.dtype)
        if wanted.step == 1:
            self._read_into(values, wanted.start)
        else:
            for index, frame in enumerate(wanted):
                self._read_into(values[index : index + 1], frame)
        return values

    def _read_into(self, values: np.ndarray, frame: int) -> None:
        while values.size:
            start, stop = span = self.spans[bisect_right(self.spans, frame, key=lambda span: span[0]) - 1]
            piece, values = values[: stop - frame], values[stop - frame :]
            with _reading(part_path(self.folder, span)) as file:
                file.seek(self.header_bytes + (stop - start) * self.bytes_before + (frame - start) * self.row_bytes)
                if file.readinto(piece.data) != piece.nbytes:  # type: ignore[attr-defined]
                    raise EOFError
            frame = stop
