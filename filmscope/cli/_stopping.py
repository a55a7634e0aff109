"""Stopping a run in time: at Ctrl-C, at a batch system's notice, or before a wall time."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filmscope.cli._exit import Exit

STOPPED_TEXT = "Stopped early: run the same command again to finish."
_GRACE_S = 7.0  # for running tasks to end and the summary to be written
_MARGIN_S = 10.0  # before --max-time


class Stopper:
    """Asks the run to stop, and ends the process if it has not within the grace.

    That is safe at any moment, because every file appears whole or not at all. It is needed because a task may be
    compiling kernels, or waiting on storage that has gone.
    """

    def __init__(self) -> None:
        self.on_exit: Callable[[], None] = lambda: None
        self._stop: Callable[[], None] = lambda: None
        self._asked = False
        self._began = time.monotonic()
        self._timers: list[threading.Timer] = []

    def control(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        if self._asked:
            stop()

    def limit(self, seconds: float) -> None:
        """Be gone within so long of this stopper's making."""
        margin = min(_MARGIN_S, seconds / 3)
        left = seconds - margin - (time.monotonic() - self._began)
        self.after(max(left, 0), lambda: self.ask(margin * _GRACE_S / _MARGIN_S))

    def ask(self, grace: float = _GRACE_S) -> None:
        if not self._asked:
            self._asked = True
            self.after(grace, self.leave)
        self._stop()

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        timer = threading.Timer(seconds, action)
        timer.daemon = True
        self._timers.append(timer)
        timer.start()

    def leave(self) -> None:
        try:
            self.on_exit()
            print(STOPPED_TEXT, file=sys.stderr, flush=True)
        finally:
            os._exit(Exit.STOPPED)

    def on_signal(self, number: int, _: object) -> None:
        if self._asked and number == signal.SIGINT:  # a second Ctrl-C does not wait
            self.after(0, self.leave)
        self.ask()

    def cancel(self) -> None:
        for timer in self._timers:
            timer.cancel()


@contextmanager
def stopping() -> Iterator[Stopper]:
    stopper = Stopper()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
    before = {number: signal.signal(number, stopper.on_signal) for number in numbers}
    try:
        yield stopper
    finally:
        stopper.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
