"""Having storage fetch the next short recordings while the processor works on the present one.

A reader can read ahead only within its own frames. Most of a short recording's time goes on the survey, the analysis
and the result, during which the disk would stand idle.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filmscope.batch._work import Work
from filmscope.recordings import advise, is_cached

_AHEAD_BYTES = 2**28  # asked for and not yet measured. A recording of more than half of that is left to its reader


@contextmanager
def prefetching(works: Sequence[Work]) -> Iterator[Callable[[Work], None]]:
    """Gives the function to call as each recording ends."""
    waiting = {work.job.name: work for work in works if work.files and 2 * work.job.size <= _AHEAD_BYTES}
    ahead: dict[str, int] = {}
    changed = threading.Condition()

    def ended(work: Work) -> None:
        with changed:
            waiting.pop(work.job.name, None)
            ahead.pop(work.job.name, None)
            changed.notify()

    def fetch_in_turn() -> None:
        while True:
            with changed:
                changed.wait_for(lambda: not waiting or 2 * sum(ahead.values()) <= _AHEAD_BYTES)
                if not waiting:
                    return
                work = waiting.pop(next(iter(waiting)))
                ahead[work.job.name] = work.job.size
            for path in work.files:
                _fetch(path)

    threading.Thread(target=fetch_in_turn, name="filmscope-prefetch", daemon=True).start()
    try:
        yield ended
    finally:
        with changed:
            waiting.clear()
            changed.notify()


def _fetch(path: Path) -> None:
    with suppress(OSError), path.open("rb", buffering=0) as file:
        size = min(file.seek(0, os.SEEK_END), _AHEAD_BYTES)
        if not is_cached(file.fileno(), size // 2):  # between two of the fingerprint's samples
            advise(file.fileno(), 0, size)
