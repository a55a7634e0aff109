"""Takes each recording through its tasks, several recordings at a time, so that one's failure is its own."""

import time
import traceback
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from filmscope._errors import FilmscopeError, RecordingError, ResultError, SettingsError
from filmscope.batch import _ledger, _tasks
from filmscope.batch._gather import gather
from filmscope.batch._jobs import Job, prepare_output
from filmscope.batch._scheduler import Scheduler, Stopped
from filmscope.store import Result


@dataclass(frozen=True)
class Outcome:
    """How one recording ended."""

    name: str
    status: Literal["done", "failed", "stopped"]
    path: Path | None = None  # the result file, when done
    error: FilmscopeError | None = None  # why it failed
    reused: bool = False  # an earlier run had done it


class Progress:
    """Hears how a run goes, from several threads. This one says nothing."""

    def surveyed(self, job: Job, frames: int, resumed: int) -> None:
        """`resumed` of its frames were measured by an earlier run."""

    def measured(self, job: Job, frames: int) -> None:
        pass

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        pass


def run_jobs(
    jobs: Sequence[Job],
    output: Path,
    scheduler: Scheduler,
    progress: Progress,
    chunk_frames: int | None = None,
    *,
    campaign: Sequence[Job] | None = None,
) -> list[Outcome]:
    """Measure what is missing of every job, and gather the campaign. After `scheduler.stop()`, the rest end as stopped.

    `campaign` is the whole list of which `jobs` are a shard.
    """
    if chunk_frames is not None and chunk_frames < 1:
        raise SettingsError(f"chunk_frames must be at least 1, not {chunk_frames}")
    prepare_output(output)
    _ledger.expect(output, campaign or jobs)

    def attend(job: Job) -> Outcome:
        began, key, frames, scalars = time.monotonic(), "", 0, None
        try:
            key, frames, scalars = _measure_job(job, scheduler, progress, chunk_frames)
            outcome = Outcome(job.name, "done", job.result_path, reused=scalars is None)
        except Stopped:
            return Outcome(job.name, "stopped")
        except Exception as error:
            outcome = Outcome(job.name, "failed", error=_explained(job, error))
        reason = str(outcome.error) if outcome.error else None
        _ledger.record(job, key=key, error=reason, frames=frames, seconds=time.monotonic() - began, scalars=scalars)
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
    gather(output)
    return outcomes


def _measure_job(
    job: Job, scheduler: Scheduler, progress: Progress, chunk_frames: int | None
) -> tuple[str, int, Result | None]:
    """The work key, the number of frames, and the scalars; or no frames and no scalars if it was done already."""
    [survey] = scheduler.compute([partial(_tasks.survey, job, chunk_frames)])
    work, missing, frames, scalars = survey.work, survey.missing, 0, None
    if work is not None:
        frames = work.plan.frames
        progress.surveyed(job, frames, frames - sum(stop - start for start, stop in missing) if survey.parts else 0)
        try:
            chunks = [partial(_tasks.measure_part, work, span) for span in missing]
            scheduler.compute(chunks, lambda index: progress.measured(job, missing[index][1] - missing[index][0]))
            last = partial(_tasks.measure_whole, work)
            if survey.parts:
                both: list[Any] = [partial(task, work, survey.parts) for task in (_tasks.conclude, _tasks.draft)]
                last = partial(_tasks.finish, work, *scheduler.compute(both))
            scalars = Result(scheduler.compute([last])[0])
        except ResultError:
            # Another job on the same output may have finished first, and cleared the parts away.
            if not _tasks.has_result(job, survey.key):
                raise
    _tasks.clear_work(job, survey.key)
    return survey.key, frames, scalars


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
