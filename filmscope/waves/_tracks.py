"""Each large wave, followed across the picture."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope._gaps import bridged
from filmscope.waves._curve import correlation_curve
from filmscope.waves._family import outline
from filmscope.waves._picture import Picture
from filmscope.waves._rule import Levels, WaveRule, find_waves, levels_of
from filmscope.waves._series import Floats
from filmscope.waves._survey import REACH, Survey

_SEGMENT, _MARGIN = 8192, 1024  # frames in memory at a time, and those on either side that complete their waves
_BATCH = 128  # waves
_PAIRS = 6  # of frames, spread over a wave's passage
_TRAVEL = 0.45  # of the picture, between the frames of a pair
_SHORTEST = 0.35  # of the waves' mean length, weighted by length: a shorter one is a tall ripple
_SLOWEST, _FASTEST = 0.4, 2.5  # times the record's speed
_LEAST_CORRELATION = 0.6
_INDEPENDENT_PARTS = 4.0  # of one wave's mismatch; the study in benchmarks/intervals.py sets it
_U_PARABOLA = 0.02  # bins
_FEWEST_FOR_CHANGE, _CHANGE_SIGNIFICANCE, _LEAST_CHANGE = 3, 1e-3, 0.02


@dataclass(frozen=True)
class Tracks:
    """A row a wave, in order of time. Times are in frames, and lengths in the unit of the positions."""

    time: Floats  # at which the crest passes `place`
    speed: Floats
    u_speed: Floats
    height: Floats  # of the crest, from the wall
    length: Floats  # of the part above the level at which a wave ends
    place: float = math.nan
    base: float = math.nan


def follow_waves(picture: Picture, found: Survey, rule: WaveRule) -> Tracks | None:
    """Find the waves that pass the middle of the picture, and the shift of each between frames, if there are any."""
    measured = np.isfinite(picture.sample).mean(0)
    good = np.flatnonzero(measured >= 0.8 * measured.max())
    middle = int(good[np.abs(good - (picture.bins - 1) / 2).argmin()])
    mean = float(picture.mean[middle])
    thickness = picture.sample + mean
    levels = levels_of(np.sort(thickness[np.isfinite(thickness)]), float(np.median(picture.noise)), rule)
    if levels is None:
        return None
    parts = [np.empty((5, 0))]
    for start in range(0, picture.frames, _SEGMENT):
        first = max(start - _MARGIN, 0)
        rows = picture.run(first, start + _SEGMENT + _MARGIN)
        waves = _passing(rows, mean, middle, found.speed, levels, rule)
        waves = waves[:, (waves[0] >= start - first - 0.5) & (waves[0] < start - first + _SEGMENT - 0.5)]
        for batch in (waves[:, i : i + _BATCH] for i in range(0, waves.shape[1], _BATCH)):
            crest, begin, end, height = batch
            speed, u = _speeds(rows, middle, found, begin, end, levels.base - mean, height - levels.base)
            parts.append(np.array([crest + first, speed, u, height, (end - begin) * np.abs(speed)]))
    table = np.concatenate(parts, axis=1)
    time, speed, u, height, length = table[:, np.isfinite(table[1])]
    pitch, place = picture.pitch, picture.origin + middle * picture.pitch
    return Tracks(time, speed * pitch, u * pitch, height, length * pitch, place, levels.base) if time.size else None


def _passing(rows: Floats, mean: float, middle: int, speed: float, levels: Levels, rule: WaveRule) -> Floats:
    """(4, wave): the times of each wave's crest, start and end at the middle, and its height.

    A fast wave passes between two frames, so the moments between them are read from the bins that it has reached.
    """
    steps = math.ceil(abs(speed) / 2)
    later = (np.arange(steps) + 0.5) / steps - 0.5
    bins = np.clip(np.rint(middle - speed * later).astype(np.intp), 0, rows.shape[1] - 1)
    signal = bridged((rows[:, bins] + np.float32(mean)).ravel(), steps * rule.bridge_frames)
    waves = find_waves(signal, levels, replace(rule, min_frames=max(rule.min_frames, steps // 4)))
    times = np.array([waves.crest, waves.first - 0.5, waves.end - 0.5]) / steps + later[0]
    # Where a wave is highest beside a gap or at an end of the record, its crest has not been seen.
    lengths = (waves.end - waves.first).astype(float)
    seen = np.minimum(waves.crest, signal.size - 1 - waves.crest) > 0.1 * lengths
    seen &= np.isfinite(signal.take(waves.crest - 1, mode="clip") + signal.take(waves.crest + 1, mode="clip"))
    large = lengths * lengths.sum() >= _SHORTEST * np.sum(lengths**2)
    return np.vstack([times, waves.peak])[:, seen & large]


def _speeds(
    rows: Floats, middle: int, found: Survey, start: Floats, end: Floats, base: float, rise: Floats
) -> tuple[Floats, Floats]:
    """Bins a frame, and its standard uncertainty: the peak of the correlation of each wave alone with a later frame."""
    frames, bins = rows.shape
    v = found.speed
    gap = int(np.clip(_TRAVEL * bins / abs(v), 1, min(found.gap, frames - 1)))
    # The front marks the speed best, so the pairs cover the time that it is in the picture.
    half = min(bins / abs(v) / 2, _MARGIN)
    times = np.rint(start[:, None] - gap / 2 + np.linspace(-0.7, 0.7, _PAIRS) * half).astype(np.intp)
    times = np.clip(times, 0, frames - 1 - gap)
    passes = times[..., None] - (np.arange(bins) - middle) / v  # when each bin's piece of film is at the middle
    spare = ((end - start) / 4 + 3 / abs(v))[:, None, None]
    inside = (passes > start[:, None, None] - spare) & (passes < end[:, None, None] + spare)
    inside[:, 1:] &= (np.diff(times) > 0)[..., None]
    reach = int(min(_FASTEST * abs(v) * gap + 2, REACH * bins))
    earlier, later = (outline(rows[at], base, rise[:, None, None])[0] for at in (times, times + gap))
    curves = correlation_curve(np.where(inside, earlier, np.float32(np.nan)), later, reach)

    before, top, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    is_peak = (top > before) & (top >= after) & (before != 0) & (after != 0)
    tilt, bend = (after - before) / 2, np.where(is_peak, 2 * top - before - after, 1)
    shift, height = np.arange(1 - reach, reach) + tilt / bend, np.minimum(top + tilt**2 / (2 * bend), 1)
    ratio = shift / (v * gap)
    is_peak &= (ratio > _SLOWEST) & (ratio < _FASTEST)
    # A neighbour of the same shape matches as well as the wave itself, so the nearer to the record's speed is taken.
    score = np.where(is_peak, height - 0.2 * np.abs(np.log(np.where(is_peak, ratio, 1))), -np.inf)
    best = np.arange(len(curves)), score.argmax(1)
    # A tall ripple matches far better at its own slow shift.
    followed = is_peak[best] & (height[best] > np.maximum(_LEAST_CORRELATION, curves.max(1) - 0.1))
    u = np.sqrt(2 * (1 - height[best]) / (bend[best] * _INDEPENDENT_PARTS) + _U_PARABOLA**2)
    return np.where(followed, shift[best] / gap, np.nan), u / gap


def change_of_speed(tracks: Tracks) -> tuple[float, float, float] | None:
    """The time, and the mean speeds before and after it, where the waves' scatter cannot explain their difference.

    Every split of the record is tried by Student's t, and the significance allows for their number.
    """
    from scipy.special import stdtr

    speeds, n = tracks.speed, tracks.speed.size
    counts = np.arange(_FEWEST_FOR_CHANGE, n - _FEWEST_FOR_CHANGE + 1)
    if not counts.size:
        return None
    between = np.cumsum(speeds - speeds.mean())[counts - 1] ** 2 * n / (counts * (n - counts))
    split = int(counts[between.argmax()])
    within = max(n * speeds.var() - between.max(), 1e-30) / (n - 2)
    early, late = float(speeds[:split].mean()), float(speeds[split:].mean())
    chance = 2 * stdtr(n - 2, -math.sqrt(between.max() / within)) * counts.size
    if chance > _CHANGE_SIGNIFICANCE or abs(late / early - 1) < _LEAST_CHANGE:
        return None
    return float(tracks.time[split - 1 : split + 1].mean()), early, late
