"""The main job as Python functions."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from filmscope import analysis
from filmscope.batch._driver import Outcome, Progress, run_jobs
from filmscope.batch._jobs import find_jobs
from filmscope.batch._parts import chunk_spans
from filmscope.batch._provenance import provenance
from filmscope.batch._scheduler import Threads
from filmscope.batch._tasks import CHUNK_FRAMES
from filmscope.settings import SettingsSource, load_settings
from filmscope.store import Result


def measure(path_or_array: str | os.PathLike[str] | np.ndarray, settings: SettingsSource = None) -> Result:
    """Measure one recording, or an array of (frames, height, width), in memory and on the calling thread.

    `settings` is a TOML file's path, a nested dict or Settings. The numbers are those that `run` would store.
    """
    resolved = load_settings(settings)
    source = Path(path_or_array).absolute() if isinstance(path_or_array, str | os.PathLike) else None
    series: dict[str, np.ndarray] = {}
    with analysis.open_with(source or path_or_array, resolved) as recording:
        plan = analysis.plan(recording, resolved)
        for start, stop in chunk_spans(plan.frames, CHUNK_FRAMES):
            for name, rows in analysis.measure_chunk(recording, plan, start, stop).items():
                if name not in series:
                    series[name] = np.empty((plan.frames, *rows.shape[1:]), rows.dtype)
                series[name][start:stop] = rows
        attrs = provenance(source, recording.files, resolved, plan.frames)
    tree = analysis.conclude(plan, series)
    tree.attrs = attrs | tree.attrs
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
