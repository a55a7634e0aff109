"""Calls made in a worker process, so that one which crashes, hangs or runs out of memory harms nothing else.

A damaged file can do all three inside a library, where Python cannot catch it. The processes also let several calls
run at once without sharing Python's lock. They are kept between calls, since starting one takes a second or two.

The standard library's pools do not serve: one death breaks a whole pool, a call cannot be given up, and their
workers import the user's script again.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from filmscope._errors import RecordingError

T = TypeVar("T")

_TICK_S = 0.5
_IDLE_S = 60  # after which a process is ended, to give its memory back
_START = "import sys; sys.path[:] = sys.argv[2:]; from filmscope._worker import serve; serve(int(sys.argv[1]))"
# Workers are the only parallelism: a library's own threads would overrun the job's share of a node.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Crashed(RecordingError):
    """The process died in a call. The message does not name the recording, which the caller knows."""


class Hung(Crashed):
    """The call used up its time."""


class Abandoned(Exception):
    """The caller no longer wanted the answer."""


def isolated(function: Callable[..., T] | str, *arguments: Any, seconds: float) -> T:
    """What `function(*arguments)` gives or raises, from a worker process. All of these must be picklable.

    `function` may be a name, "module:function", which spares this process the import.

    The call has hung once it has computed for `seconds`, or has waited so long without reading or writing anything.
    That import, compiling kernels, and waiting for a turn on a busy machine do not count. A call whose process dies is
    made once more in a new one, since the cause may have been an earlier call's damage or another program's memory.
    """
    request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
    try:
        return _call(_borrow(), request, seconds)
    except Hung:
        raise
    except Crashed:
        return _call(_Worker(), request, seconds)


@contextmanager
def abandoned_when(condition: Callable[[], bool]) -> Iterator[None]:
    """This thread's calls raise `Abandoned`, and their processes are ended, once `condition` holds."""
    token = _unwanted.set(condition)
    try:
        yield
    finally:
        _unwanted.reset(token)


def start_early(module: str, processes: int = 1) -> None:
    """Have so many processes import `module` while this one gets on with other things."""
    workers = [_borrow() for _ in range(processes)]
    for worker in reversed(workers):
        worker.send(pickle.dumps(module))
        _give_back(worker)


@contextmanager
def told_of_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """`listener` is called, on any thread, when a worker first begins to compile a kernel."""
    _compile_listeners.append(listener)
    try:
        yield
    finally:
        _compile_listeners.clear()


class _Worker:
    """A process, and the thread that starts it and hears it. Linux ends the process when that thread ends."""

    def __init__(self) -> None:
        self.inherited = _inheritance()
        self.idle_since = time.monotonic()
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, name="filmscope-listener", daemon=True).start()
        started = self.messages.get()
        if isinstance(started, OSError):
            raise RecordingError(f"a worker process could not be started ({started.strerror}); try fewer --workers")
        self.process: subprocess.Popen[bytes] = started

    def _listen(self) -> None:
        command = [sys.executable, "-c", _START, str(os.getpid()), *map(os.path.abspath, sys.path)]
        try:
            # In a group of its own, so that Ctrl-C reaches only the caller, who decides what stops.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_THREAD | dict(os.environ),
                process_group=0 if os.name == "posix" else None,
            )
        except OSError as error:
            self.messages.put(error)
            return
        self.messages.put(process)
        with suppress(OSError), process:
            assert process.stdout
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self.messages.put(pickle.load(process.stdout))
        self.messages.put(("died", process.wait()))

    def send(self, request: bytes) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # it has died, and the listener will say how
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def answer(self, seconds: float) -> tuple[str, bytes]:
        computed, stalled, preparing, before = 0.0, 0.0, False, None
        while max(computed, stalled) < seconds:
            try:
                kind, content = self.messages.get(timeout=_TICK_S)
            except queue.Empty:
                kind, content = "silent", None
            if kind in ("gave", "raised"):
                return kind, content
            if _unwanted.get()():
                raise Abandoned
            if kind == "died":
                raise Crashed(_cause_of_death(content))
            if kind == "compiling":
                with suppress(IndexError):
                    _compile_listeners.pop()()
            if kind in ("compiling", "importing"):
                preparing, before = content, None
            elif not preparing:
                now = self._activity()
                if before:
                    computed += max(now[0] - before[0], 0)
                    stalled = 0 if now[1] != before[1] else stalled + _TICK_S * (now[0] == before[0])
                before = now
        raise Hung(
            f"reading or measuring it hung, and was given up after {seconds:.0f} s. If the file is damaged, copy or "
            "export it again; if its storage is slow to answer, give a longer --patience"
        )

    def _activity(self) -> tuple[float, float]:
        """Processor seconds, and bytes moved. Where the system counts no bytes, the seconds stand in for them."""
        import psutil

        seconds = 0.0
        try:
            process = psutil.Process(self.process.pid)
            seconds = sum(process.cpu_times()[:2])
            moved = process.io_counters()
            return seconds, moved.read_chars + moved.write_chars
        except (psutil.Error, AttributeError, OSError):
            return seconds, seconds

    def end(self) -> None:
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):  # one that waits on a lost disk cannot die yet
            self.process.wait(2)


def _call(worker: _Worker, request: bytes, seconds: float) -> Any:
    try:
        worker.send(request)
        kind, content = worker.answer(seconds)
    except BaseException:
        worker.end()
        raise
    _give_back(worker)
    if kind == "raised":
        raise pickle.loads(content)
    return pickle.loads(content)


def _cause_of_death(status: int) -> str:
    if status == -getattr(signal, "SIGKILL", 9):
        return (
            "the process that worked on it was killed, most likely for want of memory. Give the job more memory, "
            "fewer --workers or a smaller recording.roi"
        )
    how = signal.strsignal(-status) if status < 0 else f"status {status}"
    return f"the process that worked on it crashed ({how}). If the file is damaged, copy or export it again"


def _inheritance() -> object:
    """What a process takes from its parent at its start, and must still share with it to be used again."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    user = os.geteuid() if hasattr(os, "geteuid") else None
    return os.getpid(), cores, user, os.environ.get("PYTHONPATH"), os.environ.get("NUMBA_CACHE_DIR")


_unwanted: ContextVar[Callable[[], bool]] = ContextVar("unwanted", default=lambda: False)
_compile_listeners: list[Callable[[], None]] = []
_idle: list[_Worker] = []
_lock = threading.Lock()
_sweeper: threading.Timer | None = None


def _borrow() -> _Worker:
    """The one that worked last, whose caches are warmest."""
    inherited = _inheritance()
    with _lock:
        for worker in reversed(_idle):
            if worker.inherited == inherited and worker.process.returncode is None:
                _idle.remove(worker)
                return worker
    return _Worker()


def _give_back(worker: _Worker) -> None:
    worker.idle_since = time.monotonic()
    with _lock:
        _idle.append(worker)
        if _sweeper is None:
            _sweep_later()


def _sweep_later() -> None:
    global _sweeper
    _sweeper = threading.Timer(_IDLE_S, _sweep) if _idle else None
    if _sweeper:
        _sweeper.daemon = True
        _sweeper.start()


def _sweep() -> None:
    end_idle_workers(_IDLE_S)
    with _lock:
        _sweep_later()


@atexit.register
def end_idle_workers(idle_for_s: float = 0) -> None:
    with _lock:
        ending = [worker for worker in _idle if time.monotonic() - worker.idle_since >= idle_for_s]
        _idle[:] = [worker for worker in _idle if worker not in ending]
    for worker in ending:
        worker.process.kill()
    for worker in ending:
        worker.end()
