"""What counts as a wave, and the waves that one probe saw."""

from dataclasses import dataclass, replace

import numpy as np

from filmscope.waves._series import Floats

CLEAR_OF_NOISE = 4  # standard deviations of noise between the base level and the threshold
_CREST = 0.999  # the quantile that stands for the tallest waves
_MOST_RISE = 0.5  # of the way from the base level to the crest


@dataclass(frozen=True)
class WaveRule:
    """All but the last field are the `[waves]` settings of the same names."""

    threshold: float = 3.0  # above the base level, in units of the base film's scatter
    threshold_mm: float | None = None  # from the wall, in place of `threshold`
    hysteresis: float = 0.5  # a wave ends this share of the way back from the threshold to the base level
    min_frames: int = 2
    bridge_frames: int = 2
    segment_frames: int | None = None  # of the spectrum
    least_rise: float = 0.15  # of the threshold, as a share of the way from the base level to the crest

    def over_ripples(self) -> "WaveRule":
        """For a film whose ripples are a family of their own, so that the tallest of them are not counted as waves."""
        return replace(self, least_rise=0.3)


@dataclass(frozen=True)
class Levels:
    base: float
    enter: float
    leave: float


def levels_of(ordered: Floats, noise: float, rule: WaveRule) -> Levels | None:
    """From a probe's sorted samples. None where nothing stands clear of the noise.

    Waves only add to the film, so its scatter is read below its median. The threshold stays within limits set by the
    crest: a sine has no quiet base film, and a noiseless base film has no scatter.
    """
    crest = float(ordered[int(_CREST * (ordered.size - 1))])
    enter = (float(ordered[ordered.size // 100]) + crest) / 2 if rule.threshold_mm is None else rule.threshold_mm
    for _ in range(20):
        below = int(np.searchsorted(ordered, ordered.dtype.type(enter), "right"))
        base = float(ordered[below // 2])
        if rule.threshold_mm is not None:
            break
        rise = rule.threshold * (base - float(ordered[int(0.1587 * below)]))
        rise = max(rise, rule.least_rise * (crest - base), CLEAR_OF_NOISE * noise)
        enter = base + min(rise, _MOST_RISE * (crest - base))
    if enter <= base or (rule.threshold_mm is None and _MOST_RISE * (crest - base) < CLEAR_OF_NOISE * noise):
        return None
    # Noise on a wave's flank must not end it and start another.
    fall = max(rule.hysteresis * (enter - base), min(CLEAR_OF_NOISE * noise, 0.75 * (enter - base)))
    return Levels(base, enter, enter - fall)


@dataclass(frozen=True)
class Waves:
    """Frame numbers and heights, a wave each, and a mask over time."""

    first: np.ndarray
    end: np.ndarray
    crest: np.ndarray
    peak: np.ndarray
    whole: np.ndarray  # cut by neither a gap nor an end of the record
    rises: np.ndarray  # of the waves that were seen to pass the threshold
    outside: np.ndarray


def find_waves(h: Floats, levels: Levels, rule: WaveRule) -> Waves:
    from filmscope_kernels.waves import OUTSIDE, mark_waves

    state, rows = np.empty(h.size, np.uint8), np.empty((h.size // 2 + 1, 4), np.int32)
    count = mark_waves(h, float(levels.enter), float(levels.leave), int(rule.min_frames), state, rows)
    first, end, crest, rise = rows[:count].T.copy()
    outside = state == OUTSIDE
    whole = outside[np.maximum(first - 1, 0)] & outside[np.minimum(end, h.size - 1)]
    return Waves(first, end, crest, h[crest], whole, rise[rise >= 0], outside)
