"""The far end of `_isolation.py`: a process that makes one call after another."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

_PR_SET_PDEATHSIG = 1


def serve(parent: int) -> None:
    """Answer the requests on standard input until it closes. A request is a call, or a module's name to import."""
    _be_expendable(parent)
    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):  # a batch system signals every process; the parent decides
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not pass for a reply

    def tell(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            if reply := _reply(pickle.load(requests), tell):
                tell(*reply)
    os._exit(0)


def _reply(request: bytes, tell: Callable[[str, Any], None]) -> tuple[str, bytes] | None:
    try:
        call = pickle.loads(request)
        if isinstance(call, str):
            with suppress(Exception):  # the first call that needs the module will say why
                _imported(call, tell)
            return None
        function, arguments = call
        if isinstance(function, str):
            module, _, name = function.partition(":")
            function = getattr(_imported(module, tell), name)
        if "numba" in sys.modules:
            _tell_of_compiling(tell)
        return "gave", pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        error.add_note(f"in {Path(place.filename).name}, line {place.lineno}")  # the traceback stays behind
        try:
            pickle.loads(pickled := pickle.dumps(error))
        except Exception:
            pickled = pickle.dumps(RuntimeError(f"{error!r} {error.__notes__[-1]}"))
        return "raised", pickled


@cache
def _imported(module: str, tell: Callable[[str, Any], None]) -> ModuleType:
    """A cluster's file system may take minutes over an import, which are no sign of a hang."""
    tell("importing", True)
    gc.disable()  # what is imported stays, and looking through it for garbage takes a tenth of a second each time
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
        tell("importing", False)


def _be_expendable(parent: int) -> None:
    """On Linux: die with the parent even inside a library's endless loop, and before it when memory runs out."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            Path("/proc/self/oom_score_adj").write_text("1000")
        if os.getppid() != parent:
            os._exit(0)


@cache
def _tell_of_compiling(tell: Callable[[str, Any], None]) -> None:
    """Compiling may take minutes, which are no sign of a hang."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0  # a kernel compiles those that it calls

        def on_start(self, _: object) -> None:
            self.depth += 1
            tell("compiling", True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            tell("compiling", self.depth > 0)

    event.register("numba:compile", Listener())
