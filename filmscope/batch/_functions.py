"""The main job as Python functions."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from filmscope import analysis, detection
from filmscope._errors import SettingsError
from filmscope._trace import Trace
from filmscope.batch._driver import Outcome, Progress, run_jobs
from filmscope.batch._jobs import find_jobs
from filmscope.batch._parts import chunk_spans
from filmscope.batch._provenance import provenance
from filmscope.batch._scheduler import Threads
from filmscope.batch._tasks import CHUNK_FRAMES
from filmscope.recordings import Recording
from filmscope.settings import Settings, SettingsSource, load_settings
from filmscope.store import Result

Frames = str | os.PathLike[str] | np.ndarray | Recording


def detect(recording: Frames, settings: SettingsSource = None) -> Trace:
    """The first stage: find the wall and the interface in every frame. It needs no scale and no frame rate.

    Args:
        recording: a path, an open recording, or an array of (frames, height, width).
        settings: a TOML file's path, a nested dict or `Settings`. Only detection's settings are used.

    Returns:
        The trace, in memory: heights above the wall, (time, x), in pixels.
    """
    resolved = load_settings(settings)
    with _opened(recording, resolved) as opened:
        return _detect(opened, resolved)


def analyse(trace: Trace, settings: SettingsSource = None) -> Result:
    """The second stage: thickness in mm, speeds in m/s, statistics and budgets, from a trace in pixels.

    Args:
        trace: from `detect`, or made of your own heights.
        settings: as for `detect`. The scale is needed, and the frame rate unless the trace has one.
    """
    if not isinstance(trace, Trace):
        raise SettingsError(f"analyse takes a Trace, not {type(trace).__name__}: use filmscope.Trace(heights, u).")
    return _result(trace, load_settings(settings), trace.header.name, ())


def measure(path_or_array: Frames, settings: SettingsSource = None) -> Result:
    """`detect` and then `analyse`, in memory. The numbers are those that `run` would store.

    Args:
        path_or_array: a path, an open recording, or an array of (frames, height, width).
        settings: a TOML file's path, a nested dict or `Settings`.
    """
    resolved = load_settings(settings)
    with _opened(path_or_array, resolved) as recording:
        analysis.check_settings(detection.header_of(recording, resolved), resolved)  # before any frame is read
        return _result(_detect(recording, resolved), resolved, recording.path, recording.files)


def _opened(frames: Frames, settings: Settings) -> AbstractContextManager[Recording]:
    """A recording that the caller opened is left open."""
    if isinstance(frames, Recording):
        return nullcontext(frames)
    return detection.open_with(Path(frames).absolute() if isinstance(frames, str | os.PathLike) else frames, settings)


def _detect(recording: Recording, settings: Settings) -> Trace:
    plan, series = detection.plan(recording, settings), {}
    for start, stop in chunk_spans(plan.frames, CHUNK_FRAMES):
        for name, rows in detection.detect_chunk(recording, plan, start, stop).items():
            if name not in series:
                series[name] = np.empty((plan.frames, *rows.shape[1:]), rows.dtype)
            series[name][start:stop] = rows
    return detection.trace_of(plan, series)


def _result(trace: Trace, settings: Settings, source: Path | str | None, files: Sequence[Path]) -> Result:
    tree = analysis.analyse(trace, settings)
    tree.attrs = provenance(source, files, settings, len(trace.header.span)) | tree.attrs
    return Result(tree)


def run(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    settings: SettingsSource = None,
    *,
    sheet: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    chunk_frames: int | None = None,
) -> list[Outcome]:
    """Measure recordings into the folder `output`, as `filmscope run` does, doing only what is missing.

    A wrong call or wrong settings raise SettingsError. A recording that fails gives a warning and does not stop
    the others. Each recording has an outcome, in order, with `.name`, `.status` ("done" or "failed"), the result's
    `.path` or the `.error`, and `.reused` if an earlier run had done it.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    jobs = find_jobs(paths, Path(output), settings, sheet=Path(sheet) if sheet else None)
    with Threads(workers) as scheduler:
        outcomes = run_jobs(jobs, Path(output), scheduler, Progress(), chunk_frames)
    for outcome in outcomes:
        if outcome.error:
            warnings.warn(str(outcome.error), RuntimeWarning, stacklevel=2)
    return outcomes
