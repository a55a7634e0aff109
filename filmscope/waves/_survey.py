"""A first speed, from the correlation of frames along the wall. It picks the peak that the estimator then climbs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filmscope.uncertainty import independent_samples
from filmscope.waves._chance import chance, correlation
from filmscope.waves._curve import NoLagError, Peak, correlation_curve, half_width, peaks, rivals
from filmscope.waves._family import Family
from filmscope.waves._fit import Pairs
from filmscope.waves._series import Floats, centred

FEWEST_FRAMES = 4
REACH = 0.85  # of the picture: the longest shift from one frame to the next that is sought
_TRAVEL = 0.5  # of the picture: the shift to measure over, where the waves keep their shape so far
_FADED = 0.75  # of the peak's greatest height
_FOLLOWED = 0.6  # of the waves' variance must be found again in the next frame
_SAMPLES = 8192  # pairs times bins
_FALSE_ALARM = 0.004
_PLAIN = 0.85
_STILL = "no pattern travels along the wall: what changes stands in place, or chance could explain it"

Bounds = tuple[float, float]


class OutrunError(NoLagError):
    """The waves of one frame are not found in the next."""

    def __init__(self) -> None:
        super().__init__("the waves are too fast for the frame rate: those of one frame are not found in the next")


@dataclass(frozen=True)
class Survey:
    speed: float  # bins a frame
    gap: int  # the frames over which to measure it
    height: float  # of the correlation's peak there
    alias: float | None  # the next faster speed, where a periodic train makes it fit as well


@dataclass(frozen=True)
class Comparison:
    """Frames `gap` apart."""

    gap: int
    pairs: Pairs

    @classmethod
    def of(cls, family: Family, gap: int) -> "Comparison":
        return cls(gap, family.pairs(gap, max(_SAMPLES // family.picture.bins, 64))[1])

    @cached_property
    def curve(self) -> Floats:
        pairs = self.pairs
        if not len(pairs.first):
            return np.zeros(3)
        return correlation_curve(pairs.first, pairs.second, int(REACH * pairs.first.shape[1]), pairs.weights)

    @property
    def shifts(self) -> np.ndarray:
        return np.arange(self.curve.size) - self.curve.size // 2

    def speed(self, peak: Peak) -> float:
        return (peak.place - self.curve.size // 2) / self.gap

    def peaks(self, bounds: Bounds = (-np.inf, np.inf)) -> list[Peak]:
        allowed = (self.shifts > bounds[0] * self.gap - 1) & (self.shifts < bounds[1] * self.gap + 1)
        return peaks(self.curve, allowed)

    def mismatches(self, peak: Peak) -> tuple[Floats, Floats]:
        """What is left when the frames are moved by the peak's shift, and when they are moved the opposite way."""
        shift, before, after = int(self.shifts[peak.index]), self.pairs.first, self.pairs.second
        behind, ahead = (slice(None, -abs(shift) or None), slice(abs(shift), None))[:: 1 if shift > 0 else -1]
        along, against = after[:, ahead] - before[:, behind], after[:, behind] - before[:, ahead]
        gaps = 0 * (along + against)
        return centred((along + gaps).T).T, centred((against + gaps).T).T

    def travels(self, peak: Peak) -> bool:
        """A standing or a shapeless pattern looks the same in a mirror. Then these two arrays are uncorrelated."""
        shift = abs(self.speed(peak)) * self.gap
        if shift < 1:
            return False
        along, against = self.mismatches(peak)
        in_time, in_space = against + along, against - along
        tried = (1 + shift / half_width(self.curve, peak)) * (1 + math.log(self.curve.size))
        likeness = correlation(in_time, in_space)
        # One wave is a single event, which no count of samples can vouch for. That it matches so well does.
        plain = min(likeness, peak.height) > _PLAIN and len(along) >= 8
        return plain or (likeness > 0.05 and chance(in_time, in_space) * tried < _FALSE_ALARM)


def survey(family: Family, bounds: Bounds) -> Survey:
    """Compare frames 1, 2, 4... apart. The first gap that shows travel picks the peak, and longer ones follow it.

    `bounds` are in bins a frame.
    """
    longest = max(family.picture.frames // 3, 1)
    successive = compared = Comparison.of(family, 1)
    while not (tied := _travelling(compared, bounds)):
        if 2 * compared.gap > longest:
            _refuse_outrun(family, successive, None)
            raise NoLagError(_STILL.replace(":", ":" if np.isinf(bounds).all() else " at a speed inside the bounds:"))
        compared = Comparison.of(family, 2 * compared.gap)
    speeds = [compared.speed(peak) for peak in tied]
    if len(tied) > 1 and abs(speeds[1]) < 2 * abs(speeds[0]):
        listed = " and ".join(f"{speed * family.picture.size:.1f}" for speed in speeds[:2])
        raise NoLagError(f"the correlation peak is ambiguous: {listed} columns a frame fit alike; bound the speed")
    # Faster speeds fit only if successive frames cannot tell them apart.
    alias = speeds[1] if len(tied) > 1 and compared.gap == 1 else None
    found, best = Survey(speeds[0], compared.gap, tied[0].height, alias), tied[0].height
    while (gap := int(min(2 * found.gap, longest, _TRAVEL * family.picture.bins / abs(found.speed)))) > found.gap:
        compared = Comparison.of(family, gap)
        peak = _continued(compared, found.speed, bounds)
        if peak is None or peak.height < _FADED * best:
            break
        found, best = Survey(compared.speed(peak), gap, peak.height, alias), max(best, peak.height)
    _refuse_outrun(family, successive, found.speed)
    return found


def _travelling(compared: Comparison, bounds: Bounds) -> list[Peak]:
    """The best peak and its rivals, slowest first, if the pattern goes that way more than the opposite way."""
    found = compared.peaks(bounds)
    if len(found) > 1:
        found = rivals(found, max(independent_samples(compared.mismatches(found[0])[0]), 8))
        found.sort(key=lambda peak: abs(compared.speed(peak)))
    return found if found and compared.travels(found[0]) else []


def _continued(compared: Comparison, speed: float, bounds: Bounds) -> Peak | None:
    """The peak that goes on from `speed`, unless another family stands clearly higher once the gap has parted them."""
    found = compared.peaks(bounds)
    if not found:
        return None
    peak = min(rivals(found, 8), key=lambda peak: abs(compared.speed(peak) - speed))
    ratio = compared.speed(peak) / speed
    near = ratio > 0 and abs(ratio - 1) <= max(0.4, 1 / abs(speed * compared.gap))
    overtakes = ratio > 1 and compared.curve[-1 - peak.index] < _FADED * peak.height  # against its mirror image
    return peak if near or overtakes or compared.travels(peak) else None


def _refuse_outrun(family: Family, successive: Comparison, speed: float | None) -> None:
    """Refuse a record whose waves stand well clear of the noise and are not found again one frame later.

    A slower family, or a later wave of a regular train, would otherwise stand in for them.
    """
    curve, rows = successive.curve, successive.pairs.first
    if not len(rows) or not (variance := float(np.nanvar(rows))) > 4 * family.picture.column_noise**2:
        return
    # What neighbouring bins share is not noise, whatever the stated noise is.
    waves = min(correlation_curve(rows, rows, 1)[0], 1 - family.picture.column_noise**2 / variance)
    shown = np.flatnonzero(curve)
    if waves < 0.5 or not shown.size:
        return
    found = curve.max() if speed is None else np.interp(speed, successive.shifts, curve)
    beyond = curve[shown[[0, -1]]].max()  # the peak of waves that are a little too fast lies past an end
    if found < _FOLLOWED * waves or beyond > max(found, curve[curve.size // 2] + 0.1) - 1e-6 * (speed is None):
        raise OutrunError
