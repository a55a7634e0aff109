"""What each job would meet, from its recording's header alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from filmscope._errors import FilmscopeError, RecordingError
from filmscope.batch._driver import explain
from filmscope.batch._job import Job
from filmscope.batch._scheduler import LIGHT_WORKERS, Local, each
from filmscope.batch._work import PATIENCE_S, Work, apart


@dataclass(frozen=True)
class Checked:
    job: Job
    format: str = ""
    frames: int | None = None  # those to be measured
    fps: float | None = None
    fps_source: str = ""
    warnings: tuple[str, ...] = ()
    problems: tuple[FilmscopeError, ...] = ()  # a SettingsError for each wrong setting
    px_per_mm: float | None = None
    work: Work | None = None  # unless there are problems


def check_jobs(jobs: Sequence[Job], local: Local | None = None, patience_s: float = PATIENCE_S) -> list[Checked]:
    """Open every recording's header, find every setting that does not fit it, and what a run would do with it."""
    local = local or Local(most=LIGHT_WORKERS)
    checked = {job.name: Checked(job, problems=(RecordingError(job.problem),) * bool(job.problem)) for job in jobs}
    for task, more in (("check_header", ()), ("look", (None,))):
        sound = [item for item in checked.values() if not item.problems]
        answers = each(local, [apart(task, patience_s, item.job, *more) for item in sound])
        for item, answer in zip(sound, answers, strict=True):
            if isinstance(answer, Exception):
                answer = replace(item, problems=(explain(item.job, answer),))
            checked[item.job.name] = replace(item, work=answer) if isinstance(answer, Work) else answer
    return list(checked.values())
