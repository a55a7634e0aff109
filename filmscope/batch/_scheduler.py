"""Where graphs run. The driver knows only `Scheduler`; `Local` is Dask's scheduler for one machine."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from filmscope._cores import available_cores
from filmscope._errors import SettingsError
from filmscope._isolation import Abandoned, abandoned_when
from filmscope.batch._graph import Graph, Key, one_task

GRACE_S = 3  # for running tasks, after a stop
LIGHT_WORKERS = 4  # for looking at headers on what may be a login node

# Told a graph's index and a task's key as the task ends. The third is its error if it failed, and then no more is heard
# of that graph. Otherwise it is the task's value, which only a graph's last task is sure to bring.
Listener = Callable[[int, Key, Any], None]


class Scheduler(Protocol):
    def compute(self, graphs: Sequence[Graph], hear: Listener) -> None:
        """Run the graphs side by side. A task's error ends its own graph alone. `hear` is called on this thread."""

    def stop(self) -> None:
        """Begin no more tasks, and have `compute` return within the grace. Safe in a signal handler."""


class Local:
    """A thread for each worker. The threads only wait, since a task does its work in a process of its own."""

    def __init__(self, workers: int | None = None, *, most: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise SettingsError(f"workers must be at least 1, not {workers}")
        self.workers = workers or min(available_cores(), most or sys.maxsize)
        self._give_up_at = math.inf

    def stop(self) -> None:
        self._give_up_at = min(self._give_up_at, time.monotonic() + GRACE_S)

    def compute(self, graphs: Sequence[Graph], hear: Listener) -> None:
        if not graphs:
            return
        from dask import threaded

        owners = {key: index for index, graph in enumerate(graphs) for key in graph.tasks}
        failed: set[int] = set()

        # Dask would end all the graphs at the first error, so an error travels as a value.
        def attempt(index: int, function: Callable[..., Any], *inputs: Any) -> Any:
            if index in failed or self._give_up_at < math.inf:
                return _Unfinished()
            try:
                with abandoned_when(lambda: index in failed or time.monotonic() > self._give_up_at):
                    return function(*inputs)
            except Abandoned:
                return _Unfinished()
            except Exception as error:
                return _Unfinished(error)

        def ended(key: Key, value: Any, *_: object) -> None:
            if time.monotonic() > self._give_up_at:  # Dask would otherwise walk through every task that is left
                raise Abandoned
            index = owners[key]
            if index in failed:
                return
            if not isinstance(value, _Unfinished):
                hear(index, key, value)
            elif value.error:
                failed.add(index)
                hear(index, key, value.error)

        tasks: dict[Any, Any] = {
            key: (partial(attempt, index, function), *inputs)
            for index, graph in enumerate(graphs)
            for key, (function, *inputs) in graph.tasks.items()
        }
        callbacks = [(None, None, None, ended, None)]
        with ThreadPoolExecutor(self.workers, "filmscope-worker") as pool:
            try:
                threaded.get(tasks, [graph.last for graph in graphs], pool=pool, callbacks=callbacks, chunksize=1)
            except Abandoned:
                pass
            except BaseException:
                self._give_up_at = 0
                raise


def each(scheduler: Scheduler, calls: Sequence[Callable[[], Any]]) -> list[Any]:
    """What each call gives or raises, in order."""
    answers: dict[int, Any] = {}
    graphs = [one_task("call", call) for call in calls]
    scheduler.compute(graphs, lambda index, _, value: answers.update({index: value}))
    return [answers[index] for index in range(len(calls))]


@dataclass(frozen=True)
class _Unfinished:
    error: Exception | None = None
