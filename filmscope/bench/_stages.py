"""The stages of one recording, each alone on one core."""

from functools import partial
from pathlib import Path

import numpy as np

from filmscope import analysis
from filmscope.bench._timing import side_by_side, take_turns
from filmscope.recordings import open_recording
from filmscope.settings import Settings
from filmscope.store import write_tree

_CHUNK_FRAMES = 512
_BATCH_BYTES = 2_000_000


def band_of(path: Path, settings: Settings) -> slice:
    """The rows that the job reads."""
    with analysis.open_with(path, settings) as recording:
        film = analysis.plan(recording, settings).gauges[0].film
    return slice(*film.view.frame_rows(*film.band))


def read_band(path: Path, rows: slice, index: int = 0, shares: int = 1) -> None:
    with open_recording(path) as recording:
        shape = rows.stop - rows.start, recording.shape[2]
        batch = max(_BATCH_BYTES // (shape[0] * shape[1] * recording.dtype.itemsize), 1)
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
    with analysis.open_with(path, settings) as recording:
        plan = analysis.plan(recording, settings)
        series = analysis.measure_chunk(recording, plan, 0, plan.frames)
        tree = analysis.conclude(plan, series)

        def detect() -> None:
            for start in range(0, plan.frames, _CHUNK_FRAMES):
                analysis.measure_chunk(recording, plan, start, min(start + _CHUNK_FRAMES, plan.frames))

        read_band(packed, rows)  # compiles
        times = take_turns(
            {
                "read": lambda: read_band(path, rows),
                "read and unpack": lambda: read_band(packed, rows),
                "survey": lambda: analysis.plan(recording, settings),
                "read and detect": detect,
                "statistics and speed": lambda: analysis.conclude(plan, series),
                "write": lambda: write_tree(result, tree),
            },
            3,
            seconds=seconds,
            before=lambda _: result.unlink(missing_ok=True),
        )
    times["read and unpack"] = [took * plan.frames / packed_frames for took in times["read and unpack"]]
    return times
