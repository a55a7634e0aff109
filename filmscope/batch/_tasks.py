"""The tasks of a recording. They run in worker processes, take and give small values, and can all run twice."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from filmscope import analysis, detection
from filmscope._errors import RecordingError, ResultError
from filmscope._trace import Trace
from filmscope._tree import Rows
from filmscope.batch._graph import Span, chunk_frames_for
from filmscope.batch._header_checks import check_header
from filmscope.batch._job import Job
from filmscope.batch._keys import identity, is_same, recipe_for
from filmscope.batch._parts import join_parts, plan_parts, write_part
from filmscope.batch._publish import check_name_is_free, need_of, publish, published, stored_digest
from filmscope.batch._work import Finished, Surveyed, Work, clear_work
from filmscope.recordings import Recording, file_names
from filmscope.store import Recipe, Stage, fingerprint, read_trace, writing

__all__ = [
    "analyse_again",
    "check_header",
    "check_settings",
    "conclude",
    "detect_part",
    "fingerprint_of",
    "look",
    "measure_whole",
    "survey",
]

_FEW_FILES = 4
_LEFT_OPEN_S = 2.0
_left_open: dict[Path, tuple[Recording, threading.Timer]] = {}


def check_settings(job: Job) -> None:
    with _open(job) as recording:
        analysis.check_settings(detection.header_of(recording, job.settings), job.settings)


def fingerprint_of(job: Job) -> str:
    with _open(job) as recording:
        return fingerprint(file_names(recording))


def look(job: Job, chunk_frames: int | None) -> Work:
    """Which stage is out of date, and why. No frame is read, and nothing is written."""
    with _open(job) as recording:
        header = detection.header_of(recording, job.settings)
        analysis.check_settings(header, job.settings)
        names = file_names(recording)
        known_by = identity(job.source, names) | {"bytes": job.size}
        shape, random_access = (len(header.span), *recording.shape[1:]), recording.random_access
        files = recording.files if len(names) <= _FEW_FILES and shape == recording.shape else ()
    recipe = replace(recipe_for(job.settings, job.from_sheet), recording=known_by)
    stage: Stage | None = "measure"
    why, changed = "", False
    try:
        digest = stored_digest(job)
    except ResultError:
        digest, why = None, "its result is damaged"
    if digest:
        stored = Recipe(**digest["made_from"]) if digest["made_from"] else None
        changed = (
            not is_same(stored.recording, known_by) if stored else digest["fingerprint"] != known_by["fingerprint"]
        )
        if digest["fingerprint"] != known_by["fingerprint"]:
            check_name_is_free(job, digest["fingerprint"], digest["input"])
        elif not job.conditions:
            job = replace(job, conditions=digest["conditions"])
        if changed:
            why = "the recording changed"
        elif stored:
            recipe = replace(recipe, recording=stored.recording)
            stage, why = need_of(job, recipe, digest)
        else:
            why = "an earlier filmscope made its result, which holds no trace"
    work = Work(job, recipe, stage, why, changed, shape, random_access)
    work = replace(work, begun=work.folder.exists())
    if stage != "measure":
        return work
    work = replace(work, files=files, sampled=identity(job.source, _few(names)) if names[_FEW_FILES:] else known_by)
    size = chunk_frames or chunk_frames_for(*shape[1:], random_access)
    if shape[0] <= size:
        return work
    parts, missing = plan_parts(work.folder, shape[0], size)
    return replace(work, parts=parts, missing=missing)


def survey(work: Work) -> Surveyed:
    began = time.time()
    with _kept_open(work) as recording:
        return Surveyed(pickle.dumps(_plan(work, recording), pickle.HIGHEST_PROTOCOL), began)


def detect_part(work: Work, span: Span, surveyed: Surveyed) -> None:
    with _kept_open(work) as recording:
        write_part(work.folder, span, detection.detect_chunk(recording, _loaded(surveyed.plan), *span))


def conclude(work: Work, surveyed: Surveyed, *_: None) -> Finished:
    _close_left_open()

    def trace() -> Trace:
        return _trace(work, _loaded(surveyed.plan), join_parts(work.folder, work.parts))

    return _finish(work, trace, surveyed.began)


def measure_whole(work: Work) -> Finished:
    def trace() -> Trace:
        with _open(work.job) as recording:
            plan = _plan(work, recording)
            series = detection.detect_chunk(recording, plan, 0, plan.frames)
        return _trace(work, plan, series)

    return _finish(work, trace, time.time())


def analyse_again(work: Work) -> Finished:
    def trace() -> Trace:
        found, digest = read_trace(work.job.result_path), stored_digest(work.job)
        if not digest or Recipe(**digest["made_from"]).detection_key != work.recipe.detection_key:
            raise ResultError(f"{work.job.result_path}: another job has replaced it; run again")
        found.header = replace(found.header, name=str(work.job.source))
        return found

    return _finish(work, trace, time.time())


def _finish(work: Work, trace_of: Callable[[], Trace], began: float) -> Finished:
    """An earlier run of this task, or another job, may write the same result first and take away what this needs."""
    try:
        trace = trace_of()
        scalars = publish(work, partial(analysis.analyse, trace), len(trace.header.span))
    except ResultError:
        if not (theirs := published(work)):
            raise
        scalars = theirs
    return Finished(scalars, max(time.time() - began, 1e-3))


def _plan(work: Work, recording: Recording) -> detection.Plan:
    if changed := _change_in(work, _few(file_names(recording)), work.sampled):  # all are checked once they are read
        raise changed
    with writing(work.folder):
        work.folder.mkdir(parents=True, exist_ok=True)  # the sign that it was begun
    return detection.plan(recording, work.job.settings)


def _trace(work: Work, plan: detection.Plan, series: Mapping[str, Rows]) -> Trace:
    with _open(work.job) as recording:
        names = file_names(recording)
    if changed := _change_in(work, names, work.recipe.recording):
        clear_work(work)  # or its parts would pass for those of the old files, if they were put back
        raise changed
    return detection.trace_of(plan, series)


def _few(names: Sequence[str]) -> Sequence[str]:
    """The first, the last and some between."""
    return [*names[: -1 : len(names) // (_FEW_FILES + 1) + 1], names[-1]]


def _change_in(work: Work, names: Sequence[str], known_by: Mapping[str, Any]) -> RecordingError | None:
    """Raises where the files cannot be read, which is no sign that they have changed."""
    job = work.job
    if not is_same(identity(job.source, names), known_by):
        return RecordingError(f"{job.source}: changed while it was being measured; run again once it is complete")
    if recipe_for(job.settings).detection != work.recipe.detection:
        return RecordingError(f"{job.source}: a file that the settings name changed during the run; run again")
    return None


@lru_cache(maxsize=1)
def _loaded(plan: bytes) -> detection.Plan:
    return pickle.loads(plan)


def _open(job: Job) -> Recording:
    return detection.open_with(job.source, job.settings, job.root)


@contextmanager
def _kept_open(work: Work) -> Iterator[Recording]:
    """The next chunk usually follows at once. It need not list a folder again, or decode from a key frame."""
    recording, timer = _left_open.pop(work.folder, (None, None))
    if timer:
        timer.cancel()
    _close_left_open()
    recording = _open(work.job) if recording is None else recording
    try:
        yield recording
    except BaseException:
        recording.close()
        raise
    timer = threading.Timer(_LEFT_OPEN_S, _close_left_open)
    timer.daemon = True
    _left_open[work.folder] = recording, timer
    timer.start()


def _close_left_open() -> None:
    for key in list(_left_open):
        if left := _left_open.pop(key, None):  # whichever thread takes it owns it
            left[1].cancel()
            left[0].close()
