"""The Dask tasks of a recording, which take and give only small, picklable values.

First `survey`; then `measure_part` for each chunk; then `draft` beside `conclude`; and last `finish`. A recording of
one chunk needs only `survey` and `measure_whole`.
"""

from __future__ import annotations

import hashlib
import json
import shutil
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from filmscope import analysis, detection
from filmscope._errors import FilmscopeError, RecordingError, ResultError
from filmscope._tree import Group, Variable
from filmscope.batch import _ledger
from filmscope.batch._jobs import WORK_FOLDER, Job
from filmscope.batch._parts import Span, join_parts, plan_parts, write_part
from filmscope.batch._provenance import provenance, work_key
from filmscope.recordings import Recording
from filmscope.store import Draft, read_tree, root_attribute, write_draft, write_tree

CHUNK_FRAMES = 512
_CHUNK_FRAMES_WITH_COSTLY_SEEK = 2048  # each chunk decodes from the key frame before it
_CHUNK_SECONDS = 2.0  # so that a stop is prompt and a kill costs little, however large or slow the frames
_ABANDONED_S = 3600
_left_open = threading.local()


@dataclass(frozen=True)
class Work:
    """A surveyed job."""

    job: Job
    plan: detection.Plan
    key: str

    @property
    def folder(self) -> Path:
        return self.job.output / WORK_FOLDER / "work" / f"{_stem(self.job)}-{self.key}"


@dataclass(frozen=True)
class Survey:
    key: str
    work: Work | None = None  # None where the result is there already
    parts: Sequence[Span] = ()  # none for a recording of one chunk
    missing: Sequence[Span] = ()


def _stem(job: Job) -> str:
    return hashlib.sha256(job.name.encode(errors="surrogatepass")).hexdigest()[:16]


def is_done(job: Job) -> bool:
    """Whether the result in place was made from this input, with these settings, by this version of the method."""
    try:
        with detection.open_with(job.source, job.settings) as recording:
            return has_result(job, work_key(recording.files, job.settings))
    except FilmscopeError:
        return False


def has_result(job: Job, key: str) -> bool:
    try:
        if root_attribute(job.result_path, "work_key") != key:
            return False
        # A file that has changed since it was last read may be damaged further in.
        if not _ledger.kept_digest(job.output, job.name, _ledger.stamp(job.result_path)):
            read_tree(job.result_path)
    except ResultError:
        return False
    return True


def survey(job: Job, chunk_frames: int | None) -> Survey:
    with detection.open_with(job.source, job.settings) as recording:
        key = work_key(recording.files, job.settings)
        if has_result(job, key):
            return Survey(key)
        analysis.check_settings(detection.header_of(recording, job.settings), job.settings)
        work = Work(job, detection.plan(recording, job.settings), key)
        size = chunk_frames or _chunk_frames(recording, work.plan)
    if work.plan.frames <= size:
        return Survey(key, work)
    return Survey(key, work, *plan_parts(work.folder, work.plan.frames, size))


def _chunk_frames(recording: Recording, plan: detection.Plan) -> int:
    trial = min(plan.frames, 4)
    began = time.perf_counter()
    detection.detect_chunk(recording, plan, 0, trial)
    affordable = int(_CHUNK_SECONDS * trial / (time.perf_counter() - began))
    if recording.random_access:
        return min(max(affordable, trial), CHUNK_FRAMES)
    return min(max(affordable, CHUNK_FRAMES), _CHUNK_FRAMES_WITH_COSTLY_SEEK)


def measure_part(work: Work, span: Span) -> None:
    # A video stays open in its thread, whose next chunk can then decode onward instead of from a key frame.
    key, recording = vars(_left_open).pop("video", (None, None))
    if recording is not None and key != work.key:
        recording.close()
    if key != work.key:
        recording = detection.open_with(work.job.source, work.job.settings)
    with ExitStack() as closing:
        closing.enter_context(recording)
        write_part(work.folder, span, detection.detect_chunk(recording, work.plan, *span))
        if not recording.random_access and span[1] < work.plan.frames:
            closing.pop_all()
            _left_open.video = work.key, recording


def draft(work: Work, parts: Sequence[Span]) -> Draft:
    arrays = [rows for name, rows in join_parts(work.folder, parts).items() if not name.endswith("motion")]
    return write_draft(work.folder, arrays, compression=work.job.settings.output.compression)


def conclude(work: Work, parts: Sequence[Span]) -> Group:
    return analysis.analyse(detection.trace_of(work.plan, join_parts(work.folder, parts)), work.job.settings)


def measure_whole(work: Work) -> Group:
    with detection.open_with(work.job.source, work.job.settings) as recording:
        series = detection.detect_chunk(recording, work.plan, 0, work.plan.frames)
    return finish(work, analysis.analyse(detection.trace_of(work.plan, series), work.job.settings), None)


def finish(work: Work, tree: Group, begun: Draft | None) -> Group:
    """Write the result, and give back its scalars."""
    job = work.job
    with detection.open_with(job.source, job.settings) as recording:
        files = recording.files
    if work_key(files, job.settings) != work.key:
        shutil.rmtree(work.folder, ignore_errors=True)
        raise RecordingError(f"{job.source}: changed while it was being measured; run again once it is complete")
    own = {"work_key": work.key, "conditions": json.dumps(job.conditions)}
    tree.attrs = provenance(job.source, files, job.settings, work.plan.frames) | own | tree.attrs
    write_tree(job.result_path, tree, compression=job.settings.output.compression, scratch=work.folder, draft=begun)
    return _scalars(tree)


def clear_work(job: Job, key: str) -> None:
    """Remove a finished recording's parts, and those for other settings that no job has touched of late."""
    for folder in (job.output / WORK_FOLDER / "work").glob(f"{_stem(job)}-*"):
        with suppress(OSError):
            if folder.name.endswith(key) or time.time() - folder.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(folder)


def _scalars(group: Group) -> Group:
    members = {
        name: _scalars(member) if isinstance(member, Group) else member
        for name, member in group.members.items()
        if not isinstance(member, Variable)
    }
    return Group(dict(members), group.attrs)
