"""A chunk's arrays as a part file, and the parts of a recording as series that are read a slice at a time.

A part is one line of JSON, which lists each array's name, type and row shape, then the arrays' raw bytes, and then
their checksum. Parts are the checkpoints that a run resumes from.
"""

import json
import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from filmscope._errors import ResultError
from filmscope._tree import Rows
from filmscope.batch._graph import Span, chunk_spans
from filmscope.store import replacing

_KEPT_BYTES = 2**26  # the analysis and the writer pass over a trace five times; a larger one stays in its files


def part_path(folder: Path, span: Span) -> Path:
    return folder / f"{span[0]}-{span[1]}.part"


def write_part(folder: Path, span: Span, arrays: Mapping[str, np.ndarray]) -> None:
    names = sorted(arrays)
    header = json.dumps([[name, arrays[name].dtype.str, arrays[name].shape[1:]] for name in names])
    with replacing(part_path(folder, span)) as temporary, temporary.open("wb") as file:
        file.write(f"{header}\n".encode())
        total = 0
        for name in names:
            if len(arrays[name]) != span[1] - span[0]:
                raise ValueError(f"{name} has {len(arrays[name])} rows for frames {span[0]} to {span[1]}")
            data = np.ascontiguousarray(arrays[name]).reshape(-1).view(np.uint8)
            file.write(data.data)
            total += _checksum(data)
        file.write(_trailer(total))


def _checksum(data: np.ndarray) -> int:
    """A plain sum, which costs next to nothing. It is there to catch the blocks that a crashed node never wrote."""
    whole = data.size - data.size % 8
    return int(data[:whole].view(np.uint64).sum()) + int(data[whole:].sum())


def _trailer(total: int) -> bytes:
    return ((total + 1) % 2**64).to_bytes(8, "little")  # never the checksum of zeros


def _is_whole(folder: Path, span: Span) -> bool:
    try:
        with _reading(part_path(folder, span)) as file:
            total = 0
            for _, dtype, row_shape in json.loads(file.readline(100_000)):
                size = (span[1] - span[0]) * np.dtype(dtype).itemsize * math.prod(row_shape)
                total += _checksum(np.fromfile(file, np.uint8, size))
            return file.read() == _trailer(total)
    except (ResultError, ValueError, TypeError, MemoryError):
        return False


def plan_parts(folder: Path, frames: int, chunk_frames: int) -> tuple[list[Span], list[Span]]:
    """Spans that cover the frames, and those of them that have no whole part yet. Parts of any size are used."""
    names = (re.fullmatch(r"(\d+)-(\d+)\.part", path.name) for path in folder.glob("*.part"))
    kept = sorted((int(name[1]), int(name[2])) for name in names if name)
    spans: list[Span] = []
    missing: list[Span] = []
    for start, stop in [*kept, (frames, frames)]:
        reached = spans[-1][1] if spans else 0
        if start == frames or (reached <= start < stop <= frames and _is_whole(folder, (start, stop))):
            gap = [(reached + a, reached + b) for a, b in chunk_spans(start - reached, chunk_frames)]
            missing += gap
            spans += gap + [(start, stop)] * (start < frames)
    return spans, missing


def join_parts(folder: Path, spans: Sequence[Span], kept_bytes: int = _KEPT_BYTES) -> dict[str, Rows]:
    """Each array over all of `spans`, which run from frame 0 without gaps. They are read at once if they are small."""
    with _reading(part_path(folder, spans[0])) as file:
        header = file.readline()
        layout = json.loads(header)
    series: dict[str, Rows] = {}
    bytes_before = 0
    for name, dtype, row_shape in layout:
        rows = _JoinedRows(folder, spans, len(header), bytes_before, (spans[-1][1], *row_shape), np.dtype(dtype))
        series[name] = rows
        bytes_before += rows.row_bytes
    return series if bytes_before * spans[-1][1] > kept_bytes else {name: rows[:] for name, rows in series.items()}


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
