"""Takes each recording through its tasks, several recordings at a time, so that one's failure is its own."""

import shutil
import traceback
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from filmscope._errors import FilmscopeError, RecordingError, SettingsError
from filmscope.batch import _tasks
from filmscope.batch._gather import gather
from filmscope.batch._jobs import WORK_FOLDER, Job, prepare_output
from filmscope.batch._parts import Span
from filmscope.batch._scheduler import Scheduler, Stopped
from filmscope.store import Result

CHUNK_FRAMES = 512
_CHUNK_FRAMES_WITH_COSTLY_SEEK = 2048  # each chunk decodes from the key frame before it


@dataclass(frozen=True)
class Outcome:
    """How one recording ended."""

    name: str
    status: Literal["done", "failed", "stopped"]
    path: Path | None = None  # the result file, when done
    error: FilmscopeError | None = None  # why it failed


class Progress:
    """Hears how a run goes, from several threads. This one says nothing."""

    def surveyed(self, job: Job, frames: int) -> None:
        pass

    def measured(self, job: Job, frames: int) -> None:
        pass

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        pass


def run_jobs(
    jobs: Sequence[Job], output: Path, scheduler: Scheduler, progress: Progress, chunk_frames: int | None = None
) -> list[Outcome]:
    """Measure every job and write the summary. After `scheduler.stop()`, unfinished jobs end as stopped."""
    if chunk_frames is not None and chunk_frames < 1:
        raise SettingsError(f"chunk_frames must be at least 1, not {chunk_frames}")
    prepare_output(output)
    known: dict[str, Result | None] = {}

    def attend(job: Job) -> Outcome:
        scalars = None
        try:
            scalars = _measure_job(job, scheduler, progress, chunk_frames)
            outcome = Outcome(job.name, "done", job.result_path)
        except Stopped:
            return Outcome(job.name, "stopped")
        except Exception as error:
            outcome = Outcome(job.name, "failed", error=_explained(job, error))
        known[job.name] = scalars
        progress.ended(job, outcome, scalars)
        return outcome

    # These threads only wait. Each always has a task to offer, so one a worker keeps every worker busy,
    # and bounds the plans and part files that exist at once.
    with ThreadPoolExecutor(scheduler.workers, "filmscope-driver") as drivers:
        try:
            outcomes = list(drivers.map(attend, jobs))
        except BaseException:
            scheduler.stop()
            raise
    with suppress(OSError):  # it stays while any job has work in it
        (output / WORK_FOLDER).rmdir()
    gather(output, known)
    return outcomes


def chunk_spans(frames: int, chunk_frames: int) -> list[Span]:
    return [(start, min(start + chunk_frames, frames)) for start in range(0, frames, chunk_frames)]


def _measure_job(job: Job, scheduler: Scheduler, progress: Progress, chunk_frames: int | None) -> Result:
    [work] = scheduler.compute([partial(_tasks.survey, job)])
    progress.surveyed(job, work.plan.frames)
    size = chunk_frames or (CHUNK_FRAMES if work.random_access else _CHUNK_FRAMES_WITH_COSTLY_SEEK)
    parts = chunk_spans(work.plan.frames, size) if work.plan.frames > size else []
    try:
        chunks = [partial(_tasks.measure_part, work, span) for span in parts]
        scheduler.compute(chunks, lambda index: progress.measured(job, parts[index][1] - parts[index][0]))
        [scalars] = scheduler.compute([partial(_tasks.finish, work, parts)])
    finally:
        shutil.rmtree(work.folder, ignore_errors=True)
    return Result(scalars)


def _explained(job: Job, error: Exception) -> FilmscopeError:
    """An error that names the recording, and holds on to no traceback's arrays."""
    if isinstance(error, FilmscopeError):
        message = str(error)
        return type(error)(message if job.source.name in message else f"{job.source}: {message}")
    if isinstance(error, MemoryError):
        return RecordingError(f"{job.source}: out of memory; try fewer --workers or a smaller --chunk-frames")
    if isinstance(error, OSError):
        return RecordingError(f"{job.source}: cannot be read ({error.strerror or error})")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return RecordingError(
        f"{job.source}: unexpected {type(error).__name__}: {error} (in {Path(place.filename).name}, "
        f"line {place.lineno}); this is a fault in filmscope, so please report it"
    )
