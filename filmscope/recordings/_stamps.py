"""A frame rate, and each frame's place in time, from a camera's time stamps."""

from bisect import bisect_right
from typing import Literal, NamedTuple

import numpy as np

_TICK_S = 1e-6  # cameras stamp to a microsecond or better
_JITTER = 0.3  # of a period
_SAME_RATE = 0.005


class Timing(NamedTuple):
    fps: float | None
    source: Literal["header", "time stamps"] | None
    ticks: np.ndarray  # in frame periods
    warnings: tuple[str, ...] = ()


def timing_of(numbers: np.ndarray, seconds: np.ndarray | None, stated: float | None) -> Timing:
    """`numbers` count the frames as stored, skipping damaged ones. `stated` is the header's rate after decimation.

    A gap that the later stamps bear out is dropped frames. A stamp that they contradict is wild, and moves nothing.
    """
    stated = stated if stated and 0 < stated < np.inf else None
    by_header = Timing(stated, "header" if stated else None, numbers)
    if seconds is None or len(numbers) < 2:
        return by_header
    period = _period(np.diff(seconds) / np.diff(numbers), stated)
    if period is None:
        return by_header._replace(warnings=("The time stamps are unusable, so dropped frames cannot be seen.",))

    trusted = _in_sequence(numbers, seconds / period) if period > 4 * _TICK_S else np.arange(len(numbers))
    stored, elapsed = np.diff(numbers[trusted]), np.diff(seconds[trusted])
    excess = elapsed / period - stored
    longest = max(10 * len(numbers), 1000)
    steady = np.abs(excess) <= max(0.45, 1.5 * _TICK_S / period)
    on_beat = np.abs(excess - np.rint(excess)) <= _JITTER
    paused = excess > 2  # the camera need not start again on the beat, but one stamp at either end proves nothing
    paused[:1] = paused[-1:] = False
    gap = ~steady & (excess > 0) & (excess < longest) & (on_beat | paused)
    dropped = np.zeros(len(numbers), np.int64)
    dropped[trusted[1:][gap]] = np.rint(excess[gap])
    wild = len(numbers) - len(trusted) + int((~steady & ~gap).sum())

    warnings = []
    if (
        wild + np.sum(steady & ~on_beat) * (period > 4 * _TICK_S) > max(len(numbers) / 20, 2)
        or dropped.sum() > 10 * longest
    ):
        dropped[:] = 0
        steady |= np.abs(excess) < 3  # so the rate is the mean one
        warnings.append("The time stamps fit no one frame rate. The frames are taken as evenly spaced.")
    elif wild:
        warnings.append(
            f"{wild} time stamp(s) are out of step, or jump too far to be dropped frames. They are ignored: "
            "those frames are taken to follow the ones before."
        )
    ticks = numbers + np.cumsum(dropped)
    span = float(elapsed[steady].sum())
    fps = int(stored[steady].sum()) / span if span > 0 else 1 / period
    if stated and abs(fps / stated - 1) * span <= _TICK_S:  # the stamps are too coarse to improve on it
        return Timing(stated, "header", ticks, tuple(warnings))
    if stated and abs(fps / stated - 1) > _SAME_RATE:
        warnings.append(
            f"The time stamps give {fps:.6g} frames a second, and the header {stated:.6g}. The stamps are believed."
        )
    return Timing(fps, "time stamps", ticks, tuple(warnings))


def _period(intervals: np.ndarray, stated: float | None) -> float | None:
    typical = float(np.quantile(intervals, 0.5, method="lower"))
    if stated and np.mean(np.abs(intervals * stated - 1) <= 0.02) >= 0.1:
        typical = 1 / stated  # the median misleads where most intervals hold a gap
    elif stated and len(intervals) < 3 and not 0.01 < typical * stated < 100:
        return None  # too few to outvote a wild one
    if typical <= 0:
        return None
    near = intervals[np.abs(intervals - typical) <= max(_JITTER * typical, 1.1 * _TICK_S)]
    return float(near.mean())


def _in_sequence(numbers: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The most stamps that can all be true: frames may be lost, but never gained."""
    excess = np.diff(periods) - np.diff(numbers)
    odd = np.append(False, np.abs(excess) > _JITTER)
    total = np.cumsum(np.append(0, excess) * odd)
    # Each run of odd intervals is rounded on its own, or jitter would add up to whole frames.
    in_run = np.rint(total - total[np.maximum.accumulate(np.arange(len(odd)) * ~odd)])
    lost = np.cumsum(np.diff(in_run, prepend=0) * odd)
    if (np.diff(lost) >= 0).all():
        return np.arange(len(lost))
    # The longest subsequence that never falls, by patience sorting.
    tails: list[float] = []
    lengths = []
    for value in lost.tolist():
        length = bisect_right(tails, value)
        tails[length : length + 1] = [value]
        lengths.append(length)
    kept: list[int] = []
    for i in reversed(range(len(lengths))):
        if lengths[i] == len(tails) - 1 - len(kept):
            kept.append(i)
    return np.array(kept[::-1])
