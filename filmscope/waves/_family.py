"""The frames in which a family of waves shows best: busy frames for the large waves, quiet ones for the ripples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filmscope.waves._fit import Pairs
from filmscope.waves._picture import Picture
from filmscope.waves._series import Floats, Indices, centred

_QUIET_SHARE = 0.3  # of the frames
_OUTLINE = 0.3  # of a wave's height above the base film


def outline(rows: Floats, base: float, rise: Floats | float) -> tuple[Floats, Floats]:
    """Heights compressed about the level at which waves that `rise` so far above `base` are outlined; and the gain.

    The rough top of a large wave has a speed of its own, and steeper slopes than the wave. This flattens it.
    """
    scale = np.float32(_OUTLINE) * np.asarray(rise, np.float32)
    compressed = np.tanh((rows - np.float32(base)) / scale - 1)
    return scale * compressed, 1 - compressed**2


@dataclass(frozen=True)
class Family:
    picture: Picture
    quiet: bool = False
    levelled: bool = False  # each frame is taken about its own mean, because whole frames rise and fall
    outlined: bool = False  # the large waves are taken by their `outline`

    @cached_property
    def _activity(self) -> Floats:
        """Each frame's mean square departure from the usual film."""
        level = self.picture.level
        if self.levelled and not self.quiet:
            return self.picture.variance
        return self.picture.variance + (level - np.median(level[np.isfinite(level)])) ** 2

    @cached_property
    def _reference(self) -> float:
        """The activity from which a frame counts in full. Where waves are rare, it is half of a usual wave's."""
        known = self._activity[np.isfinite(self._activity)].astype(float) + 1e-30
        if self.quiet:
            return float(np.quantile(known, _QUIET_SHARE))
        return float(max(known.mean(), np.sum(known**2) / known.sum() / 2))

    @cached_property
    def _levels(self) -> tuple[float, float]:
        """The base film's level, and a usual wave's rise. Weighted by variance, a long tail has 2/3 of that height."""
        base = float(np.median(self.picture.level[np.isfinite(self.picture.level)]))
        above = np.fmax(replace(self, outlined=False).pairs(1, 128)[1].first - base, 1e-20, dtype=float)
        return base, 1.5 * float(np.sum(above**3) / np.sum(above**2))

    def gain(self, frames: Indices) -> Floats | float:
        """The derivative of what `pairs` gives by the bins of these frames."""
        return np.nan_to_num(outline(self.picture.rows(frames), *self._levels)[1]) if self.outlined else 1.0

    def weights(self, gap: int) -> Floats:
        """Of each frame and the one `gap` later: 1 where they are busy (or quiet) enough, and falling as a cube.

        Without them, the many frames of base film between large waves would add the ripples' slopes to the sums.
        """
        ratio = (self._activity[: self.picture.frames - gap] + self._activity[gap:]) / np.float64(2 * self._reference)
        weights = 1 / np.maximum(ratio, 1) if self.quiet else np.minimum(ratio, 1)
        return np.where(np.isnan(weights), 0, weights * weights * weights)

    def pairs(self, gap: int, most: int) -> tuple[Indices, Pairs]:
        """About `most` pairs of frames `gap` apart at most, and each pair's first frame.

        A long record is sampled all along, each pair with a chance in proportion to its weight.
        """
        weights = self.weights(gap)
        least = max(weights.sum() / most, 1e-3 * weights.max(initial=0), 1e-30)
        frames = np.flatnonzero(np.diff(np.floor(np.cumsum(np.minimum(weights / least, 1)) + 0.5), prepend=0))
        rows = self.picture.rows(frames + np.array([[0], [gap]])) if frames.size else np.zeros((2, 0, 0))
        if self.outlined:
            rows = outline(rows, *self._levels)[0]
        if self.levelled:
            rows = np.where(np.isnan(rows), np.float32(np.nan), centred(rows))
        return frames, Pairs(rows[0], rows[1], weights=np.maximum(weights[frames], least), own_means=self.levelled)
