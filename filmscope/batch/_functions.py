"""The main job as Python functions."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from filmscope import measurement
from filmscope.batch._driver import CHUNK_FRAMES, Outcome, Progress, chunk_spans, run_jobs
from filmscope.batch._jobs import find_jobs
from filmscope.batch._provenance import provenance
from filmscope.batch._scheduler import Threads
from filmscope.settings import SettingsSource, load_settings
from filmscope.store import Result


def measure(path_or_array: str | os.PathLike[str] | np.ndarray, settings: SettingsSource = None) -> Result:
    """Measure one recording, or an array of (frames, height, width), in memory and on the calling thread.

    `settings` is a TOML file's path, a nested dict or Settings. The numbers are those that `run` would store.
    """
    resolved = load_settings(settings)
    source = Path(path_or_array).absolute() if isinstance(path_or_array, str | os.PathLike) else None
    series: dict[str, np.ndarray] = {}
    with measurement.open_with(source or path_or_array, resolved) as recording:
        measurement.check_settings(recording, resolved)
        plan = measurement.plan(recording, resolved)
        for start, stop in chunk_spans(plan.frames, CHUNK_FRAMES):
            for name, rows in measurement.measure_chunk(recording, plan, start, stop).items():
                if name not in series:
                    series[name] = np.empty((plan.frames, *rows.shape[1:]), rows.dtype)
                series[name][start:stop] = rows
        attrs = provenance(source, recording.files, resolved, plan.frames)
    tree = measurement.conclude(plan, series)
    tree.attrs = attrs | tree.attrs
    return Result(tree)


def run(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    settings: SettingsSource = None,
    *,
    workers: int | None = None,
    chunk_frames: int | None = None,
) -> list[Outcome]:
    """Measure recordings into the folder `output`, as `filmscope run` does.

    A wrong call or wrong settings raise SettingsError. A recording that fails gives a warning and does not stop
    the others. Each input has an outcome, in order, with `.name`, `.status` ("done" or "failed"), and the result's
    `.path` or the `.error`.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    jobs = find_jobs(paths, Path(output), load_settings(settings))
    with Threads(workers) as scheduler:
        outcomes = run_jobs(jobs, Path(output), scheduler, Progress(), chunk_frames)
    for outcome in outcomes:
        if outcome.error:
            warnings.warn(str(outcome.error), RuntimeWarning, stacklevel=2)
    return outcomes
