"""The one description of a recording's work, which Dask runs on this machine, on a cluster, or in memory.

survey --+--> chunk --+--> conclude
         +--> chunk --+
"""

import itertools
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

Key = str
Span = tuple[int, int]  # a chunk's first frame and its excluded end

# A chunk is from a quarter of a second to a few seconds of work. That keeps the cost of a task, and of a kill, small.
_CHUNK_PIXELS = 2**29
_CHUNK_SAMPLES = 2**21  # along the picture's longer side, which bounds the memory of a chunk's heights
_LEAST_CHUNK_WITH_COSTLY_SEEK = 256  # frames; a worker may have to decode from the key frame before them
_countdown = itertools.count(10**12 - 1, -1)


@dataclass(frozen=True)
class Graph:
    """Tasks as Dask takes them: a function, and the keys of the tasks whose values are its arguments."""

    tasks: dict[Key, tuple[Any, ...]]
    last: Key
    paths: Sequence[Path] = ()  # which every worker must be able to see
    chunks: dict[Key, Span] = field(default_factory=dict)

    @property
    def first(self) -> Key:
        return next(iter(self.tasks))


def two_stages(
    survey: Callable[[], Any],
    detect: Callable[[Span, Any], Any],
    conclude: Callable[..., Any],
    spans: Sequence[Span],
    paths: Sequence[Path] = (),
) -> Graph:
    """`detect` gets a span and what `survey` gave. `conclude` gets that too, and then what each chunk gave."""
    token = _token()
    first, last = f"survey-{token}", f"conclude-{token}"
    # Dask takes tasks that it cannot otherwise tell apart in the falling order of their keys. Files read best forwards.
    chunks = {f"detect-{token}-{len(spans) - index:09}": span for index, span in enumerate(spans)}
    tasks: dict[Key, tuple[Any, ...]] = {first: (survey,)}
    tasks |= {key: (partial(detect, span), first) for key, span in chunks.items()}
    return Graph(tasks | {last: (conclude, first, *chunks)}, last, paths, chunks)


def one_task(kind: str, function: Callable[[], Any], paths: Sequence[Path] = ()) -> Graph:
    key = f"{kind}-{_token()}"
    return Graph({key: (function,)}, key, paths)


def chunk_frames_for(height: int, width: int, random_access: bool) -> int:
    frames = min(math.ceil(_CHUNK_PIXELS / (height * width)), _CHUNK_SAMPLES // max(height, width))
    return frames if random_access else max(frames // 2, _LEAST_CHUNK_WITH_COSTLY_SEEK)


def chunk_spans(frames: int, chunk_frames: int) -> list[Span]:
    return [(start, min(start + chunk_frames, frames)) for start in range(0, frames, chunk_frames)]


def _token() -> str:
    """Falling, so that graphs run as they were made. Unique, since a shared cluster knows tasks by their keys."""
    return f"{next(_countdown):012}-{os.urandom(8).hex()}"
