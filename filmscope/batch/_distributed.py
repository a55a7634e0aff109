"""The `Scheduler` of a dask.distributed cluster. Importing this module imports distributed."""

import os
import pickle
import platform
import queue
import sys
import threading
import time
import uuid
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from distributed import Client, Future, KilledWorker

from filmscope._errors import RecordingError
from filmscope._version import VERSION
from filmscope.batch._jobs import Job
from filmscope.batch._scheduler import Stopped

T = TypeVar("T")

_POLL_S = 0.1
_GRACE_S = 3  # for running tasks, after a stop
_NOTICE_S = 30  # with no worker, before saying so
_TASKS_A_THREAD = 2  # one running and one at hand, to hide the round trip
_KEPT = 32  # shared arguments, in each worker

_kept: OrderedDict[str, Any] = OrderedDict()
_kept_lock = threading.Lock()


class Distributed:
    """Hands Dask only as many tasks as it can run soon, so that an error or a stop holds back the rest."""

    def __init__(self, client: Client, workers: int, patience_s: float) -> None:
        self.workers = workers
        self._client = client
        self._address = client.scheduler.address
        self._patience_s = patience_s
        self._threads = 0
        self._stopped_at: float | None = None
        self._trouble: str | None = None  # why no task can run any more
        self._changed = threading.Condition()
        self._in_flight = 0
        self._alone = threading.Lock()  # held while a task has, or waits for, the cluster to itself
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, name="filmscope-cluster", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def stop(self) -> None:
        self._stopped_at = self._stopped_at or time.monotonic()

    def compute(self, tasks: Sequence[Callable[[], T]], done: Callable[[int], None] | None = None) -> list[T]:
        shared = _shared_argument(tasks)
        results: dict[int, T] = {}
        waiting = deque((index, False) for index in range(len(tasks)))  # True: send the shared argument too
        suspects: deque[int] = deque()
        while waiting or suspects:
            if waiting:
                suspects += self._run(tasks, shared, waiting, results, done, alone=False)
                continue
            # Dask blames every task that a dying worker held. Only one that kills workers by itself is guilty.
            with self._alone:
                if self._run(tasks, shared, deque([(suspects.popleft(), True)]), results, done, alone=True):
                    raise RecordingError(
                        "every worker that took this recording died, even with nothing else to do; give the workers "
                        "more memory or a smaller --chunk-frames, and see their logs"
                    )
        return [results[index] for index in range(len(tasks))]

    def _run(
        self,
        tasks: Sequence[Callable[[], T]],
        shared: "_Shared | None",
        waiting: deque[tuple[int, bool]],
        results: dict[int, T],
        done: Callable[[int], None] | None,
        alone: bool,
    ) -> list[int]:
        """Empties `waiting` into `results`, but for the tasks whose workers kept dying, which it returns."""
        paths = _paths(tasks[0])
        running: dict[Future, int] = {}
        ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
        errors: list[Exception] = []
        suspects = []
        try:
            while running or (waiting and not errors):
                if self._stopped_at and (not running or time.monotonic() > self._stopped_at + _GRACE_S):
                    raise Stopped
                if self._trouble:
                    raise RecordingError(self._trouble)
                if waiting and not errors and not self._stopped_at and self._take_slot(alone, wait=not running):
                    index, whole = waiting.popleft()
                    future = self._submit(tasks[index], shared, whole, paths)
                    running[future] = index
                    future.add_done_callback(ended.put)
                    if ended.empty():
                        continue
                try:
                    future = ended.get(block=bool(running), timeout=_POLL_S)
                except queue.Empty:
                    continue
                index = running.pop(future)
                self._free_slots(1)
                try:
                    result = future.result()
                except KilledWorker:
                    suspects.append(index)
                except Exception as error:
                    errors.append(self._explained(error))
                else:
                    if isinstance(result, _NotKept):
                        waiting.appendleft((index, True))
                    else:
                        results[index] = result
                        if done:
                            done(index)
                future.release()
        finally:
            self._free_slots(len(running))
            for future in running:
                future.release()  # Dask drops a task that nobody wants
        if errors:
            raise errors[0]
        return suspects

    def _submit(self, task: Callable[[], Any], shared: "_Shared | None", whole: bool, paths: list[str]) -> Future:
        try:
            if shared and isinstance(task, partial):
                rest = partial(task.func, None, *task.args[1:], **task.keywords)
                task = partial(_with_shared, rest, shared.key, shared.pickled if whole else None)
            # As bytes, so that Dask does not search the arguments for graphs of its own.
            return self._client.submit(_on_worker, VERSION, paths, pickle.dumps(task), key=f"filmscope-{uuid.uuid4()}")
        except Exception as error:
            self._free_slots(1)
            raise self._explained(error) from None

    def _take_slot(self, alone: bool, wait: bool) -> bool:
        def free() -> bool:
            if alone:
                return self._in_flight == 0
            return not self._alone.locked() and self._in_flight < _TASKS_A_THREAD * max(self._threads, self.workers)

        with self._changed:
            taken = self._changed.wait_for(free, _POLL_S if wait else 0)
            self._in_flight += taken
            return taken

    def _free_slots(self, count: int) -> None:
        with self._changed:
            self._in_flight -= count
            self._changed.notify(count)

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, CancelledError) or self._client.status != "running":
            return RecordingError(self._lost())
        if isinstance(error, ImportError) or "deserializ" in str(error).lower():
            return RecordingError(
                f"the cluster at {self._address} cannot load the task ({' '.join(str(error).split())}); "
                f"start its scheduler and workers from an environment with filmscope {VERSION}"
            )
        return error

    def _lost(self) -> str:
        return f"the Dask scheduler at {self._address} was lost; start it and run again, and finished work is kept"

    def _watch(self) -> None:
        """Follows the cluster's size, and ends the wait for a cluster that is gone or stays empty."""
        last_seen, told = time.monotonic(), False
        while not self._closed.wait(1):
            if self._client.status != "running":
                self._trouble = self._lost()
                return
            with suppress(Exception):  # the status tells of it next time
                self._threads = sum(self._client.nthreads().values())
            if self._threads:
                last_seen, told = time.monotonic(), False
            elif time.monotonic() - last_seen > self._patience_s:
                self._trouble = (
                    f"the cluster at {self._address} has had no worker for {self._patience_s:g} s; see the queue "
                    "and the workers' logs, and check that the nodes can reach that address"
                )
                return
            elif time.monotonic() - last_seen > _NOTICE_S and not told:
                print(f"Waiting for a worker to join {self._address}.", file=sys.stderr)
                told = True


@dataclass(frozen=True)
class _Shared:
    """The first argument of all of a recording's chunks, which holds its plan. A worker asks for it when it lacks it.

    As a Dask dependency, it would draw every chunk towards the one worker that holds it.
    """

    key: str
    pickled: bytes


class _NotKept:
    """This worker does not have the shared argument."""


def _shared_argument(tasks: Sequence[Callable[[], Any]]) -> _Shared | None:
    firsts = [task.args[0] for task in tasks if isinstance(task, partial) and task.args]
    if len(tasks) < 2 or len(firsts) < len(tasks) or any(first is not firsts[0] for first in firsts):
        return None
    return _Shared(uuid.uuid4().hex, pickle.dumps(firsts[0]))


def _with_shared(task: partial[T], key: str, pickled: bytes | None) -> T | _NotKept:
    with _kept_lock:
        if key not in _kept:
            if pickled is None:
                return _NotKept()
            _kept[key] = pickle.loads(pickled)
            if len(_kept) > _KEPT:
                _kept.popitem(last=False)
        _kept.move_to_end(key)
        first = _kept[key]
    return task.func(first, *task.args[1:], **task.keywords)


def _paths(task: Callable[[], Any]) -> list[str]:
    """The task's input and output, as far as they can be seen from here."""
    jobs = [getattr(argument, "job", argument) for argument in getattr(task, "args", ())]
    paths = [str(path) for job in jobs if isinstance(job, Job) for path in (job.source, job.output)]
    return list(filter(os.path.exists, paths))


def _on_worker(version: str, paths: list[str], task: bytes) -> Any:
    if version != VERSION:
        raise RecordingError(f"the worker on {platform.node()} has filmscope {VERSION}, not {version}; update it")
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110, since Path.exists raises where permission is lacking
            raise RecordingError(
                f"the worker on {platform.node()} cannot see {path}; the recordings and the output folder "
                "must be at the same paths on every node"
            )
    return pickle.loads(task)()
