"""The `Scheduler` of a dask.distributed cluster. Importing this module imports distributed."""

import math
import os
import pickle
import platform
import queue
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Client, Future, KilledWorker

from filmscope._errors import RecordingError
from filmscope._version import VERSION
from filmscope.batch._graph import Graph, Key
from filmscope.batch._scheduler import GRACE_S, Listener

_POLL_S = 0.1
_LOOK_S = 1  # between looks at the cluster's size
_ANSWER_S = 5  # for any one answer of the cluster, before it is asked again
_NOTICE_S = 30  # with no worker, before saying so
_GRAPHS_A_THREAD = 2  # in hand at once, which bounds the checkpoints on disk and the scheduler's memory


class Distributed:
    """Dask places the tasks, moves their values and reruns what a lost worker held. This follows, and never blocks."""

    def __init__(self, client: Client, patience_s: float, excuse: Callable[[], str] = str) -> None:
        """`excuse` says why there is no worker, where that is known."""
        self._client = client
        self._address = client.scheduler.address
        self._patience_s = patience_s
        self._excuse = excuse
        self._give_up_at = math.inf
        self._threads = 0
        self._looked = -math.inf
        self._last_worker = time.monotonic()
        self._told = False

    def stop(self) -> None:
        self._give_up_at = min(self._give_up_at, time.monotonic() + GRACE_S)

    def compute(self, graphs: Sequence[Graph], hear: Listener) -> None:
        waiting = deque(range(len(graphs)))
        running: dict[int, dict[Key, Future]] = {}
        ended: queue.SimpleQueue[tuple[int, Future]] = queue.SimpleQueue()

        def follow(index: int, future: Future) -> None:
            future.add_done_callback(lambda _: ended.put((index, future)))

        try:
            while running or waiting:
                if self._give_up_at < math.inf:
                    waiting.clear()
                    if time.monotonic() > self._give_up_at:
                        return
                if trouble := self._trouble():
                    for index in [*running, *waiting]:
                        hear(index, graphs[index].last, RecordingError(trouble))
                    return
                while waiting and len(running) < _GRAPHS_A_THREAD * max(self._threads, 1):
                    index = waiting.popleft()
                    try:
                        running[index] = self._submit(graphs[index], -index)
                    except Exception as error:
                        hear(index, graphs[index].last, self._explained(error))
                    for future in running.get(index, {}).values():
                        follow(index, future)
                try:
                    index, future = ended.get(timeout=_POLL_S)
                except queue.Empty:
                    continue
                if index not in running:
                    continue
                key, is_last = str(future.key), future.key == graphs[index].last
                try:
                    value = self._value(future, is_last)
                except TimeoutError:  # its worker has been lost since, and Dask is running it again
                    follow(index, future)
                    continue
                running[index].pop(key).release()
                if is_last or isinstance(value, Exception):
                    _release(running.pop(index))
                hear(index, key, value)
        finally:
            for futures in running.values():
                _release(futures)

    def _submit(self, graph: Graph, priority: int) -> dict[Key, Future]:
        paths = [str(path) for path in graph.paths if os.path.exists(path)]  # noqa: PTH110
        # As bytes, so that a worker of another version says so before it tries to load them.
        tasks = {
            key: (partial(_on_worker, VERSION, paths, pickle.dumps(function)), *inputs)
            for key, (function, *inputs) in graph.tasks.items()
        }
        futures = self._client.get(tasks, list(tasks), sync=False, priority=priority)
        return dict(zip(tasks, futures, strict=True))

    def _value(self, future: Future, wanted: bool) -> Any:
        try:
            if future.status == "error":
                return self._explained(future.exception(timeout=_ANSWER_S))
            if future.cancelled():
                return RecordingError(self._lost())
            return future.result(timeout=_ANSWER_S) if wanted else None
        except TimeoutError:
            raise
        except Exception as error:
            return self._explained(error)

    def _explained(self, error: Exception) -> Exception:
        if self._client.status != "running":
            return RecordingError(self._lost())
        if isinstance(error, KilledWorker):
            return RecordingError(
                "every worker that took this recording was lost; give the workers more memory and time, see their "
                "logs, and run again"
            )
        if isinstance(error, ImportError) or "deserializ" in str(error).lower():
            return RecordingError(
                f"the cluster at {self._address} cannot load the task ({' '.join(str(error).split())}); "
                f"start its scheduler and workers from an environment with filmscope {VERSION}"
            )
        return error

    def _lost(self) -> str:
        return f"the Dask scheduler at {self._address} was lost; start it and run again, and finished work is kept"

    def _trouble(self) -> str | None:
        """Why no task can run any more. A scheduler that does not answer counts as one with no worker."""
        if self._client.status != "running":
            return self._lost()
        if time.monotonic() - self._looked < _LOOK_S:
            return None
        self._threads = 0
        with suppress(Exception):
            self._threads = sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_S).values())
        self._looked = time.monotonic()
        if self._threads:
            self._last_worker, self._told = self._looked, False
        elif self._looked - self._last_worker > self._patience_s:
            advice = "see the queue and the workers' logs, and check that the nodes can reach that address"
            cause = self._excuse() or advice
            return f"the cluster at {self._address} has had no worker for {self._patience_s:g} s; {cause}"
        elif self._looked - self._last_worker > _NOTICE_S and not self._told:
            print(f"Waiting for a worker to join {self._address}.", file=sys.stderr)
            self._told = True
        return None


def _release(futures: dict[Key, Future]) -> None:
    """Dask drops a task that nobody wants."""
    for future in futures.values():
        future.release()


def _on_worker(version: str, paths: list[str], function: bytes, *inputs: Any) -> Any:
    if version != VERSION:
        raise RecordingError(f"the worker on {platform.node()} has filmscope {VERSION}, not {version}; update it")
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110, since Path.exists raises where permission is lacking
            raise RecordingError(
                f"the worker on {platform.node()} cannot see {path}; the recordings and the output folder "
                "must be at the same paths on every node"
            )
    return pickle.loads(function)(*inputs)
