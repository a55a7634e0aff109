"""What the driver and the tasks tell each other, and each recording's graph. It loads none of the numerical code."""

import hashlib
import os
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from filmscope._isolation import isolated
from filmscope._tree import Group
from filmscope.batch._graph import Graph, Span, one_task, two_stages
from filmscope.batch._job import Job
from filmscope.store import WORK_FOLDER, Recipe, Stage

TASKS = "filmscope.batch._tasks"
PATIENCE_S = 60.0

# A task is given the patience once, and once more for so many pixels. No sound recording comes near that.
_PIXELS_A_PATIENCE = 2.5e8
_SURVEYED_FRAMES = 1000  # more than a survey reads, where it need not decode those between
_ANALYSED_PIXELS = 16  # for each frame and pixel along the wall, the analysis costs less than detecting so many
_ABANDONED_S = 3600


@dataclass(frozen=True)
class Work:
    """What a job needs, as found by looking at its recording's header and at its result."""

    job: Job
    recipe: Recipe
    stage: Stage | None  # None where it is up to date
    why: str = ""  # empty for a recording that has no result
    changed: bool = False  # the recording is not what the result in place was made from
    shape: tuple[int, int, int] = (0, 0, 0)  # frames to be measured, height and width
    random_access: bool = True
    files: Sequence[Path] = ()  # if they are few, and all their frames are to be read
    sampled: Mapping[str, Any] = field(default_factory=dict)  # the identity of a few of its files
    begun: bool = False  # by a run that did not finish it
    parts: Sequence[Span] = ()  # its checkpoints; none for a recording of one chunk
    missing: Sequence[Span] = ()

    @property
    def folder(self) -> Path:
        return self.job.output / WORK_FOLDER / "work" / f"{_stem(self.job)}-{self.recipe.detection_key}"


@dataclass(frozen=True)
class Surveyed:
    plan: bytes  # pickled, since only the workers have the code to load it
    began: float


@dataclass(frozen=True)
class Finished:
    scalars: Group
    seconds: float


def apart(name: str, seconds: float, *arguments: Any) -> Callable[..., Any]:
    """A function of `_tasks.py`, to be called in a worker process with these arguments first."""
    return partial(isolated, f"{TASKS}:{name}", *arguments, seconds=seconds)


def graph_of(work: Work, patience_s: float) -> Graph:
    frames, height, width = work.shape
    job = work.job

    def allowed(frames: int, *, analysed: int = 0) -> float:
        pixels = frames * height * width + _ANALYSED_PIXELS * analysed * max(height, width)
        return patience_s * (1 + pixels / _PIXELS_A_PATIENCE)

    if work.stage == "analyse":
        return one_task("analyse", apart("analyse_again", allowed(0, analysed=frames), work), [job.output])
    paths = [job.source, job.output]
    if not work.parts:  # the same steps, spared the checkpoint and the journeys between processes
        return one_task("measure", apart("measure_whole", allowed(2 * frames, analysed=frames), work), paths)
    # A chunk need not carry the list of all chunks.
    brief = Work(job, work.recipe, work.stage, shape=work.shape, sampled=work.sampled)
    return two_stages(
        apart("survey", allowed(min(frames, _SURVEYED_FRAMES) if work.random_access else frames), brief),
        apart("detect_part", allowed(max((stop - start for start, stop in work.missing), default=0)), brief),
        apart("conclude", allowed(0, analysed=frames), work),
        work.missing,
        paths,
    )


def in_rounds(works: Sequence[Work]) -> list[list[Work]]:
    """Those that may have ended an earlier run come after all the others.

    A batch system may kill a whole job for one process's memory. Of the recordings that were in hand, those with the
    largest frames are the likeliest cause.
    """
    largest = max((work.shape[1] * work.shape[2] for work in works if work.begun), default=0)
    rounds: list[list[Work]] = [[], []]
    for work in works:
        rounds[work.begun and work.shape[1] * work.shape[2] == largest].append(work)
    return list(filter(None, rounds))


def clear_work(work: Work) -> None:
    """Remove a recording's parts, and those for other settings that no job has touched of late."""
    own, stem = work.folder, _stem(work.job)
    with suppress(OSError), os.scandir(own.parent) as entries:
        for entry in (entry for entry in entries if entry.name.startswith(stem)):
            with suppress(OSError):
                if entry.name == own.name or time.time() - entry.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(entry.path)


def _stem(job: Job) -> str:
    return hashlib.sha256(job.name.encode(errors="surrogatepass")).hexdigest()[:16]
