"""A first speed from a few frames, by correlating them along the wall, where a picture is finely sampled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from filmscope.waves._chance import chance, correlation, independent_samples
from filmscope.waves._curve import NoLagError, Peak, correlation_curve, fall, half_width, peaks, rivals
from filmscope.waves._series import Floats, Indices, Series, centred, read_rows, remove_spikes, varies

FEWEST_FRAMES = 4
_FALSE_ALARM = 0.004
_STILL = "no pattern travels along the wall: what changes stands in place, or chance could explain it"


class StillError(NoLagError):
    """The frames that were read show nothing that travels."""


@dataclass(frozen=True)
class Survey:
    """Lengths are in columns of the mean pitch."""

    speed: float  # a frame
    gap: int  # the most frames over which the pattern was seen to keep its shape
    fades: bool  # it was seen to lose it over more
    height: float  # of the correlation peak at that gap
    best: float  # its greatest height at any gap: what noise alone leaves
    drop: Floats  # the peak's fall at 0, 1, 2... columns from its top
    live: NDArray[np.bool_]  # the columns worth a probe
    aliases: tuple[float, ...]  # faster speeds that fit as well


@dataclass(frozen=True)
class _Level:
    """The changes of thickness at a few moments, and the same changes `gap` frames later."""

    gap: int
    before: Floats
    after: Floats
    live: NDArray[np.bool_]
    curve: Floats

    @property
    def shifts(self) -> Indices:
        return np.arange(self.curve.size) - self.curve.size // 2

    def shift(self, peak: Peak) -> float:
        return peak.place - self.curve.size // 2

    def mismatches(self, peak: Peak) -> tuple[Floats, Floats]:
        """What is left when the pattern is moved by the peak's shift, and when it is moved the opposite way."""
        shift = int(self.shifts[peak.index])
        behind, ahead = (slice(None, -abs(shift)), slice(abs(shift), None))[:: 1 if shift > 0 else -1]
        along = self.after[:, ahead] - self.before[:, behind]
        against = self.after[:, behind] - self.before[:, ahead]
        gaps = 0 * (along + against)
        return centred(along + gaps).astype(np.float64), centred(against + gaps).astype(np.float64)


def nearest(positions: Floats, places: Floats) -> Indices:
    """The column nearest to each place."""
    return np.rint(np.interp(places, positions, np.arange(positions.size))).astype(np.intp)


def survey(series: Series, positions: Floats, bounds: tuple[float, float]) -> Survey:
    """Compare frames 1, 3, 9... apart. The first gap that shows travel picks the peak, and longer ones refine it.

    `positions` and `bounds` are in columns of the mean pitch.
    """
    frames, width = series.shape
    even = nearest(positions, positions[0] + np.arange(width))
    gaps = (gap for gap in (3**power for power in range(8)) if 3 * gap < frames)
    varied = False
    for gap in gaps:
        level = _level(series, even, gap)
        varied |= bool(level.live.any())
        if tied := _travelling(level, bounds):
            break
    else:
        inside = "" if np.isinf(bounds).all() else " at a speed inside the bounds"
        reason = _STILL.replace(":", f"{inside}:")
        raise StillError(reason if varied else "the thickness is constant or missing: no pattern travels")
    peak = tied[0]
    speeds = tuple(level.shift(rival) / level.gap for rival in tied)
    if len(tied) > 1 and abs(speeds[1]) < 2 * abs(speeds[0]):
        listed = " and ".join(f"{speed:.1f}" for speed in speeds[:2])
        raise NoLagError(f"the correlation peak is ambiguous: {listed} columns a frame fit alike; bound the speed")

    live, fades, best = level.live, False, peak.height
    for gap in gaps:
        expected = level.shift(peak) * 3
        if abs(expected) > 0.45 * width:
            break
        longer = _level(series, even, gap)
        found = peaks(longer.curve, np.abs(longer.shifts - expected) <= max(0.3 * abs(expected), 3))
        found.sort(key=lambda near: abs(longer.shift(near) - expected))
        if fades := not found or found[0].height < 0.75 * best:
            break
        level, peak, best, live = longer, found[0], max(best, found[0].height), live | longer.live
    # Faster speeds fit only if successive frames cannot tell them apart.
    aliases = speeds[1:] if abs(speeds[0]) >= 1 else ()
    return Survey(
        level.shift(peak) / level.gap, level.gap, fades, peak.height, best, fall(level.curve, peak.place), live, aliases
    )


def _level(series: Series, even: Indices, gap: int) -> _Level:
    frames, width = series.shape
    last = frames - 1 - 3 * gap
    count = int(np.clip(32_768 // width, 24, 96))
    # Uneven steps, so that no periodic train is always met in one phase.
    places = np.arange(count) + 0.8 * (np.arange(count) ** 2 * 0.618034 % 1)
    starts = np.arange(last + 1) if last < count else np.rint(places / places[-1] * last).astype(np.intp)
    rows = read_rows(series, np.unique(starts) + gap * np.arange(4)[:, None])
    known = np.isfinite(rows).sum((0, 1))
    live = varies(rows.reshape(-1, width), 0) & (known > 0.6 * known.max())
    # Differences in time drop the fixed pattern, and these two share no frame, so no noise.
    changes = np.where(live, rows[2:] - rows[:2], np.float32(np.nan))
    remove_spikes(changes)
    before, after = changes[..., even]
    return _Level(gap, before, after, live, correlation_curve(before, after, width // 2))


def _travelling(level: _Level, bounds: tuple[float, float]) -> list[Peak]:
    """The best peak and its rivals, slowest first, if the pattern goes that way more than the opposite way."""
    allowed = (level.shifts > bounds[0] * level.gap - 1) & (level.shifts < bounds[1] * level.gap + 1)
    found = peaks(level.curve, allowed)
    if not found or level.shifts[found[0].index] == 0:
        return []
    if len(found) > 1:
        mismatch, _ = level.mismatches(found[0])
        found = rivals(found, max(independent_samples(mismatch, mismatch), 8))
        found.sort(key=lambda peak: abs(level.shift(peak)))
    peak = found[0]
    if abs(level.shift(peak)) < 1:
        return []
    # A standing or a shapeless pattern looks the same in a mirror. Then these two are uncorrelated.
    along, against = level.mismatches(peak)
    in_time, in_space = against + along, against - along
    tried = 1 + abs(level.shift(peak)) / half_width(level.curve, peak)
    tried *= 1 + np.log(level.curve.size)
    travels = correlation(in_time, in_space) > 0.05 and chance(in_time, in_space) * tried < _FALSE_ALARM
    return found if travels else []
