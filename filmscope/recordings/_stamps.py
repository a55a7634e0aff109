"""A frame rate, and each frame's place in time, from a camera's time stamps."""

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

_TICK_S = 1e-6  # cameras stamp to a microsecond or better
_JITTER = 0.3  # of a period
_SAME_RATE = 0.005
_PREFIXES = {"": 1.0, "k": 1e3, "h": 1e2, "da": 10.0, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12, "f": 1e-15}
_LONG_UNITS = {"min": 60.0, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": 86400.0, "day": 86400.0}

UNEVEN = "The time stamps fit no one frame rate. The frames are taken as evenly spaced."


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
        warnings.append(UNEVEN)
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
    if stated and not _agree(fps, stated):
        warnings.append(
            f"The time stamps give {fps:.6g} frames a second, and the header {stated:.6g}. The stamps are believed."
        )
    return Timing(fps, "time stamps", ticks, tuple(warnings))


def timing_of_written(numbers: np.ndarray, seconds: np.ndarray, stated: float | None) -> Timing:
    """The same for times that a program has rounded, perhaps to a good part of a frame period."""
    elapsed = seconds - seconds[0]
    unit = next((unit for unit in (1, 0.1, 1e-2, 1e-3, 1e-4, 1e-5) if _is_whole(elapsed / unit)), None)
    if unit is None or len(numbers) < 3 or not 0 < elapsed[-1] < 10 * unit * (numbers[-1] - numbers[0]):
        return timing_of(numbers, seconds, stated)
    ticks = beats(np.rint(elapsed / unit).astype(np.int64), 1 / (stated * unit) if stated else None)
    ticks = numbers if ticks is None or (np.diff(ticks) < np.diff(numbers)).any() else ticks + numbers[0]
    periods = int(ticks[-1] - ticks[0])
    if stated and abs(periods / stated - elapsed[-1]) <= unit:
        return Timing(stated, "header", ticks)
    period = float(np.polyfit(ticks, elapsed, 1)[0])
    if not period > 0 or np.ptp(elapsed - period * ticks) > 1.5 * unit or (stated and not _agree(stated, 1 / period)):
        return timing_of(numbers, seconds, stated)  # which says what is wrong with them
    return Timing(1 / period, "time stamps", ticks)


def timing_of_pictures(numbers: np.ndarray, stamp_of: Callable[[int], float | None]) -> Timing:
    """The same where each stamp costs a picture. All are read only if a few show that frames were dropped."""
    last = len(numbers) - 1
    powers = 2 ** np.arange(last.bit_length())
    probes = np.unique([0, *powers, *(last - powers), last])
    seconds = np.array([stamp_of(i) or 0.0 for i in probes.tolist()])
    period = (seconds[-1] - seconds[0]) / (numbers[-1] - numbers[0])
    if period > 0 and np.ptp((seconds - seconds[0]) / period - numbers[probes]) < _JITTER:
        return Timing(float(1 / period), "time stamps", numbers)
    if np.ptp(seconds) > 0:
        seconds = np.array([stamp_of(i) or 0.0 for i in range(last + 1)])
    return timing_of(numbers, seconds if np.ptp(seconds) > 0 else np.zeros(last + 1), None)


def beats(stamps: np.ndarray, period: float | None = None) -> np.ndarray | None:
    """Each frame's time in frame periods, from whole counts of a clock that may be coarse. None if no rate fits.

    At 240 frames a second on a clock of 600, intervals of 2 and 3 are both one period, and 5 is a dropped frame.
    `period`, in counts, is the one that the file states.
    """
    intervals = np.diff(stamps)
    if not intervals.size:
        return np.zeros(1, np.int64)
    if period and period >= 1 and (ticks := on_beat(stamps, period)) is not None:
        return ticks
    if intervals.min() <= 0:
        return None
    intervals = intervals // np.gcd.reduce(intervals)
    for share in (0.5, 0.1):  # the median misleads where most intervals hold a gap
        typical = np.quantile(intervals, share, method="lower")
        rounding = int(typical > 1)
        mean = intervals[np.abs(intervals - typical) <= max(_JITTER * typical, rounding)].mean()
        steps = np.rint(intervals / mean).astype(np.int64)
        if steps.min() < 1:
            continue
        ticks, counts = np.append(0, np.cumsum(steps)), np.append(0, np.cumsum(intervals))
        if np.abs(intervals - steps * mean).max() <= _JITTER * mean:
            return ticks
        if rounding and np.ptp(counts - ticks * np.polyfit(ticks, counts, 1)[0]) < 1.5:
            return ticks
    return None


def on_beat(stamps: np.ndarray, period: float) -> np.ndarray | None:
    """The same for one period. Rounding moves a stamp by less than a count, so all lie that close to its beat."""
    elapsed = stamps - stamps[0]
    phase = np.angle(np.exp(2j * np.pi * elapsed / period).sum()) / (2 * np.pi)
    for shift in (0, phase):
        ticks = np.rint(elapsed / period - shift).astype(np.int64)
        if np.diff(ticks).min() == 1 and np.ptp(elapsed - ticks * period) <= 1 + 1e-6:
            return ticks - ticks[0]
    return None


def seconds_in(unit: str) -> float | None:
    """One of a unit of time, as OME, ImageJ, DaVis or netCDF spell it."""
    unit = re.sub(r"µ|μ|\\u00b5|\\u03bc", "u", unit.strip().partition(" since ")[0], flags=re.IGNORECASE).lower()
    if second := re.fullmatch(r"(\w*?)(s|secs?|seconds?)\.?", unit):
        return _PREFIXES.get(second[1]) or _LONG_UNITS.get(second[1])
    return _LONG_UNITS.get(unit)


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < 1e-3)


def _agree(rate: float, other: float) -> bool:
    return abs(rate / other - 1) <= _SAME_RATE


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
