"""Timing with repeats."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Key = TypeVar("Key")
_MOST_ROUNDS = 30


def take_turns(
    contenders: Mapping[Key, Callable[[], object]],
    rounds: int,
    *,
    seconds: float = 0,
    before: Callable[[Key], object] | None = None,
) -> dict[Key, list[float]]:
    """Each contender's wall times: `rounds` of them, and more while they fit in `seconds`. `before` is not timed.

    They take turns, so that a slow spell of the machine falls on all alike and shows in the spread.
    """
    times: dict[Key, list[float]] = {key: [] for key in contenders}
    start, done = time.perf_counter(), 0
    while done < rounds or (done < _MOST_ROUNDS and (time.perf_counter() - start) * (done + 1) < seconds * done):
        for key, contender in contenders.items():
            if before:
                before(key)
            began = time.perf_counter()
            contender()
            times[key].append(time.perf_counter() - began)
        done += 1
    return times


def spread(times: Sequence[float]) -> float:
    """The standard deviation of the repeats, as a share of their median."""
    return statistics.stdev(times) / statistics.median(times)


def side_by_side(task: Callable[[int], object], threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(task, range(threads)))
