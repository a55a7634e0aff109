"""The main job as Python functions."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope._trace import Trace
from filmscope.batch._driver import Outcome, Run
from filmscope.batch._jobs import find_jobs
from filmscope.batch._scheduler import Local
from filmscope.recordings import Frames
from filmscope.settings import SettingsSource, load_settings
from filmscope.store import Result


def detect(recording: Frames, settings: SettingsSource = None) -> Trace:
    """The first stage: find the wall and the interface in every frame. It needs no scale and no frame rate.

    Args:
        recording: a path, an open recording, or an array of (frames, height, width).
        settings: a TOML file's path, a nested dict or `Settings`. Only detection's settings are used.

    Returns:
        The trace, in memory: heights above the wall, (time, x), in pixels.
    """
    from filmscope.batch._in_memory import detected

    return detected(recording, load_settings(settings))


def analyse(trace: Trace, settings: SettingsSource = None) -> Result:
    """The second stage: thickness in mm, speeds in m/s, statistics and budgets, from a trace in pixels.

    Args:
        trace: from `detect`, or made of your own heights.
        settings: as for `detect`. The scale is needed, and the frame rate unless the trace has one.

    Returns:
        A `Result`, in memory.
    """
    from filmscope.batch._in_memory import analysed

    if not isinstance(trace, Trace):
        raise SettingsError(f"analyse takes a Trace, not {type(trace).__name__}: use filmscope.Trace(heights, u).")
    return analysed(trace, load_settings(settings), trace.header.name)


def measure(path_or_array: Frames, settings: SettingsSource = None) -> Result:
    """`detect` and then `analyse`, in memory. The numbers are those that `run` would store.

    Args:
        path_or_array: a path, an open recording, or an array of (frames, height, width).
        settings: a TOML file's path, a nested dict or `Settings`.
    """
    from filmscope.batch._in_memory import measured

    return measured(path_or_array, load_settings(settings))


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
    the others.

    Args:
        inputs: one path or several: files, folders of frames, or the roots of archives.
        output: the results' folder.
        settings: a TOML file's path, a nested dict or `Settings`.
        sheet: a run sheet, with each recording's own settings and test conditions.
        workers: how many cores to use. By default, all that this process may use.
        chunk_frames: the number of frames in one task. It changes no number in a result.

    Returns:
        An outcome for each recording, in order. It has `.name`, `.status` ("done" or "failed"), and the result's
        `.path` or the `.error`. `.reused` is true if an earlier run had done it, and `.reanalysed` if it was made
        from an earlier result's trace.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    call = Run(Path(output), Local(workers), chunk_frames=chunk_frames)
    notes: list[str] = []
    jobs = find_jobs(paths, Path(output), settings, sheet=Path(sheet) if sheet else None, say=notes.append)
    outcomes = call.measure(jobs, notes=notes)
    for outcome in outcomes:
        if outcome.error:
            warnings.warn(str(outcome.error), RuntimeWarning, stacklevel=2)
    return outcomes
