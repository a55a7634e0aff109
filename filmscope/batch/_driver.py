"""A run: find what each recording needs, have Dask do it, and note how each one ends."""

import traceback
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from filmscope._errors import FilmscopeError, RecordingError, SettingsError
from filmscope._isolation import Crashed, start_early, told_of_compiling
from filmscope.batch._claims import rename_results
from filmscope.batch._cluster import Opener
from filmscope.batch._graph import Key, one_task
from filmscope.batch._job import Job
from filmscope.batch._keys import content, recipe_for
from filmscope.batch._prefetch import prefetching
from filmscope.batch._publish import NameTaken
from filmscope.batch._scheduler import Local, Scheduler
from filmscope.batch._work import PATIENCE_S, TASKS, Finished, Work, apart, clear_work, graph_of, in_rounds
from filmscope.store import Result, gather, ledger, prepare_output, stamp


@dataclass(frozen=True)
class Outcome:
    """How one recording ended."""

    name: str
    status: Literal["done", "failed", "stopped"]
    path: Path | None = None  # the result file, when done
    error: FilmscopeError | None = None  # why it failed
    reused: bool = False  # an earlier run had done it
    reanalysed: bool = False  # it was made from the trace of an earlier result, and no frame was read


class Progress:
    """Hears how a run goes. This one says nothing."""

    def planned(self, works: Sequence[Work]) -> None:
        """All that is out of date, before any of it is begun."""

    def compiling(self) -> None:
        pass

    def surveyed(self, job: Job, frames: int, resumed: int) -> None:
        """Of a recording of several chunks. `resumed` of its frames were measured by an earlier run."""

    def measured(self, job: Job, frames: int) -> None:
        pass

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        pass


def announce(jobs: Sequence[Job], output: Path, notes: Sequence[str] = ()) -> dict[str, ledger.Expected]:
    """Enter a call's recordings in the output folder, so that `status` knows what is awaited."""

    @cache
    def content_of(path: Path) -> str:
        try:
            return content(path)
        except RecordingError:  # each job that needs it will say so
            return ""

    prepare_output(output)
    rename_results(jobs)
    asked = {job.name: job.asked(recipe_for(job.settings, (), content_of), job.known_size) for job in jobs}
    roots = {job.root for job in jobs if job.root and job.searched}
    ledger.expect(output, asked, roots, notes, {job.former_name for job in jobs if job.former_name})
    return asked


@dataclass
class Run:
    """One call. Headers are looked at on this machine, and the work is done on `cluster` if there is one."""

    output: Path
    local: Local = field(default_factory=Local)
    cluster: Opener | None = None
    progress: Progress = field(default_factory=Progress)
    chunk_frames: int | None = None
    patience_s: float = PATIENCE_S

    def __post_init__(self) -> None:
        if self.chunk_frames is not None and self.chunk_frames < 1:
            raise SettingsError(f"chunk_frames must be at least 1, not {self.chunk_frames}")
        self._scheduler: Scheduler = self.local
        self._stopped = False
        self._asked: dict[str, ledger.Expected] = {}
        self._outcomes: dict[str, Outcome] = {}

    def stop(self) -> None:
        """Begin nothing more: the recordings that are left end as stopped. Safe in a signal handler."""
        self._stopped = True
        self.local.stop()
        self._scheduler.stop()

    def measure(
        self, jobs: Sequence[Job], campaign: Sequence[Job] | None = None, notes: Sequence[str] = ()
    ) -> list[Outcome]:
        """Do what is out of date, and gather the campaign. `campaign` is the whole list of which `jobs` are a shard."""
        self._asked = announce(campaign or jobs, self.output, notes)
        for job in (job for job in jobs if job.problem):
            self._fail(job, RecordingError(job.problem))
        sound = [job for job in jobs if not job.problem]
        works: dict[int, Work] = {}

        def hear(index: int, _: Key, value: Any) -> None:
            if isinstance(value, Exception):
                self._fail(sound[index], value)
                return
            works[index] = value
            if value.changed:
                self._record(value.job, changed=True)

        looks = [one_task("look", apart("look", self.patience_s, job, self.chunk_frames)) for job in sound]
        self.local.compute(looks, hear)
        return self._carry_out(jobs, [works[index] for index in sorted(works)])

    def reanalyse(self, works: Sequence[Work], refused: Sequence[tuple[Job, FilmscopeError]]) -> list[Outcome]:
        """A result that is `refused` is left as it stands, in the summary too."""
        prepare_output(self.output)
        known = ledger.expected(self.output)
        for work in works:
            name = work.job.name
            self._asked[name] = work.job.asked(work.recipe, known[name].size if name in known else work.job.size)
        ledger.expect(self.output, self._asked)
        for job, error in refused:
            self._end(job, Outcome(job.name, "failed", error=error))
        return self._carry_out([*(work.job for work in works), *(job for job, _ in refused)], works)

    def _carry_out(self, jobs: Sequence[Job], works: Sequence[Work]) -> list[Outcome]:
        stale = [work for work in works if work.stage]
        self.progress.planned(stale)
        for work in (work for work in works if not work.stage):
            self._succeed(work, None)
        if stale and not self._stopped:
            if not self.cluster:  # the others start while the first surveys
                start_early(TASKS, min(self.local.workers, sum(len(work.missing) or 1 for work in stale)))
            opened = self.cluster() if self.cluster else nullcontext(self.local)
            with opened as self._scheduler, told_of_compiling(self.progress.compiling):
                for index, some in enumerate(in_rounds(stale)):
                    if index:
                        gather(self.output)
                    if not self._stopped:
                        self._compute(some)
        gather(self.output)
        return [self._outcomes.get(job.name) or Outcome(job.name, "stopped") for job in jobs]

    def _compute(self, works: Sequence[Work]) -> None:
        graphs = [graph_of(work, self.patience_s) for work in works]

        def hear(index: int, key: Key, value: Any) -> None:
            work, graph = works[index], graphs[index]
            if isinstance(value, Exception) or key == graph.last:
                ended(work)
            if isinstance(value, Exception):
                self._fail(work.job, value, work.changed)
                with suppress(OSError):  # unless it holds checkpoints
                    work.folder.rmdir()
            elif key == graph.last:
                self._succeed(work, value)
            elif key == graph.first:
                frames = work.shape[0]
                self.progress.surveyed(work.job, frames, frames - sum(stop - start for start, stop in work.missing))
            else:
                self.progress.measured(work.job, graph.chunks[key][1] - graph.chunks[key][0])

        with prefetching([] if self.cluster else works) as ended:
            self._scheduler.compute(graphs, hear)

    def _succeed(self, work: Work, finished: Finished | None) -> None:
        job = work.job
        timing = {"seconds": finished.seconds, "stage": work.stage} if finished else {}
        changed = work.changed and work.stage != "measure"  # analysing a trace again makes it no newer
        self._record(job, changed=changed, key=work.recipe.analysis_key, frames=work.shape[0], **timing)
        clear_work(work)
        outcome = Outcome(job.name, "done", job.result_path, reused=not finished, reanalysed=work.stage == "analyse")
        self._end(job, outcome, Result(finished.scalars) if finished else None)

    def _fail(self, job: Job, error: Exception, changed: bool = False) -> None:
        explained = explain(job, error)
        self._record(job, error=str(explained), changed=changed, name_taken=isinstance(error, NameTaken))
        self._end(job, Outcome(job.name, "failed", error=explained))

    def _record(self, job: Job, **facts: Any) -> None:
        ledger.record(self.output, ledger.Attempt(job.name, self._asked[job.name], stamp(job.result_path), **facts))

    def _end(self, job: Job, outcome: Outcome, scalars: Result | None = None) -> None:
        self._outcomes[job.name] = outcome
        self.progress.ended(job, outcome, scalars)


def explain(job: Job, error: Exception) -> FilmscopeError:
    """An error that names the recording."""
    if isinstance(error, FilmscopeError):
        message, kind = str(error), RecordingError if isinstance(error, Crashed) else type(error)
        return kind(message if job.source.name in message and kind is type(error) else f"{job.source}: {message}")
    if isinstance(error, MemoryError):
        return RecordingError(f"{job.source}: out of memory; try fewer --workers or a smaller --chunk-frames")
    if isinstance(error, OSError):
        return RecordingError(f"{job.source}: cannot be read ({error.strerror or error})")
    places = [f"in {Path(at.filename).name}, line {at.lineno}" for at in traceback.extract_tb(error.__traceback__)]
    place = [*places, *getattr(error, "__notes__", [])][-1:]  # a worker process leaves a note
    return RecordingError(
        f"{job.source}: unexpected {type(error).__name__}: {error} ({''.join(place)}); "
        "this is a fault in filmscope, so please report it"
    )
