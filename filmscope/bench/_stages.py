"""The stages of one recording, each alone on one core."""

from functools import partial
from pathlib import Path

import numpy as np

from filmscope import analysis, detection
from filmscope.bench._timing import side_by_side, take_turns
from filmscope.recordings import open_recording
from filmscope.settings import Settings
from filmscope.store import write_tree

_CHUNK_FRAMES = 512


def band_of(path: Path, settings: Settings) -> slice:
    """The rows that the job reads."""
    with detection.open_with(path, settings) as recording:
        film = detection.plan(recording, settings).films[0]
    return slice(*film.view.frame_rows(*film.band))


def read_band(path: Path, rows: slice, index: int = 0, shares: int = 1) -> None:
    with open_recording(path) as recording:
        shape = rows.stop - rows.start, recording.shape[2]
        batch = max(detection.BATCH_BYTES // (shape[0] * shape[1] * recording.dtype.itemsize), 1)
        buffer = np.empty((batch, *shape), recording.dtype)
        for start in range(index * batch, len(recording), shares * batch):
            recording.read(start, start + batch, rows=rows, out=buffer)


def time_memory(path: Path, rows: slice, threads: int) -> list[float]:
    read = partial(side_by_side, partial(read_band, path, rows, shares=threads), threads)
    return take_turns({"read": read}, 5)["read"]


def time_stages(path: Path, packed: Path, rows: slice, settings: Settings, seconds: float) -> dict[str, list[float]]:
    """Seconds for the whole of `path`. `packed` holds fewer frames like them, and its time is scaled up.

    Unpacking and detection work on frames as they arrive in the processor's cache, so they are timed with their read.
    """
    result = path.with_suffix(".h5")
    with open_recording(packed) as recording:
        packed_frames = len(recording)
    with detection.open_with(path, settings) as recording:
        plan = detection.plan(recording, settings)
        series = detection.detect_chunk(recording, plan, 0, plan.frames)
        tree = analysis.analyse(detection.trace_of(plan, series), settings)

        def detect() -> None:
            for start in range(0, plan.frames, _CHUNK_FRAMES):
                detection.detect_chunk(recording, plan, start, min(start + _CHUNK_FRAMES, plan.frames))

        read_band(packed, rows)  # compiles
        times = take_turns(
            {
                "read": lambda: read_band(path, rows),
                "read and unpack": lambda: read_band(packed, rows),
                "survey": lambda: detection.plan(recording, settings),
                "read and detect": detect,
                "statistics and speed": lambda: analysis.analyse(detection.trace_of(plan, series), settings),
                "write": lambda: write_tree(result, tree),
            },
            3,
            seconds=seconds,
            before=lambda _: result.unlink(missing_ok=True),
        )
    times["read and unpack"] = [took * plan.frames / packed_frames for took in times["read and unpack"]]
    return times
