"""Where tasks run. The driver knows only `Scheduler`; `Threads` is Dask's threaded scheduler on this machine."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from filmscope._errors import SettingsError

T = TypeVar("T")

# Slurm, PBS Pro, Torque, SGE, LSF. The first that is set counts.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")


class Stopped(Exception):
    """The run was told to stop before this task began."""


class Scheduler(Protocol):
    """Runs picklable tasks for several calling threads at once."""

    workers: int

    def compute(self, tasks: Sequence[Callable[[], T]], done: Callable[[int], None] | None = None) -> list[T]:
        """The tasks' results, calling `done` with each one's index as it ends.

        After a task raises, no other begins, and its error is raised here once the running ones have ended.
        """

    def stop(self) -> None:
        """Let running tasks end and begin no more: `compute` then raises Stopped. Safe in a signal handler."""


def available_cores() -> int:
    """The cores that this job may use, which on a shared node are fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allotted = [int(text) for name in _ALLOCATIONS if (text := os.environ.get(name, "")).isdecimal() and int(text)]
    return max(1, min([cores, *allotted[:1], *cgroup_quotas()]))


def cgroup_quotas(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> Iterator[int]:
    """The limit in cores of each control group above this process, which is how containers are confined."""
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]  # versions 1 and 2
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                text = " ".join((root / controllers / folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield -(-quota // period)


class Threads:
    """One pool of threads under the Dask graphs of all recordings. The kernels release the GIL."""

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise SettingsError(f"workers must be at least 1, not {workers}")
        self.workers = workers or available_cores()
        self._pool = ThreadPoolExecutor(self.workers, "filmscope-worker")
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def stop(self) -> None:
        self._stopping.set()

    def compute(self, tasks: Sequence[Callable[[], T]], done: Callable[[int], None] | None = None) -> list[T]:
        from dask import threaded

        errors: list[Exception] = []

        # Dask would raise at the first error and leave the other tasks writing behind the caller's back.
        def attempt(index: int) -> T | None:
            if self._stopping.is_set():
                errors.append(Stopped())
            if errors:
                return None
            try:
                result = tasks[index]()
            except Exception as error:
                errors.append(error)
                return None
            if done:
                done(index)
            return result

        # Dask takes independent tasks from the highest key down, and disks prefer to be read forwards.
        graph: dict[Any, Any] = {f"task-{len(tasks) - i:012}": (partial(attempt, i),) for i in range(len(tasks))}
        results = threaded.get(graph, list(graph), pool=self._pool)
        if errors:
            raise errors[0]
        return list(results)
