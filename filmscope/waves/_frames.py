"""The speed from pairs of frames: the estimator runs along the wall, and finds the spacing for a whole lag.

A picture is sampled far more finely along the wall than in time, so nothing is interpolated between frames.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filmscope.waves._curve import NoLagError, signals_curve
from filmscope.waves._family import Family
from filmscope.waves._fit import Fit, Pairs, agreement, choose_width, fit_lag
from filmscope.waves._pattern import PatternSpeed, shown_curve
from filmscope.waves._picture import Picture
from filmscope.waves._scatter import Scatter
from filmscope.waves._series import Floats, Indices
from filmscope.waves._survey import Survey
from filmscope.waves._tracks import Tracks

_SAMPLES = 1 << 16  # pairs times bins: sets the time and the memory
_FEW_SAMPLES = 1 << 13  # those that choose how the frames are read
_FEWEST_TRACKS = 3  # to show how the waves' speeds scatter
_TOLERANCE = 3e-3  # bins; Newton's method leaves about the square of its last step
_CURVE_FRAMES = 4096
_NOISE_RUNS, _NOISE_RUN = 8, 16  # the runs of frames whose noise is read, and their length


def frames_speed(family: Family, found: Survey, tracks: Tracks | None = None) -> PatternSpeed:
    """With `tracks`, each pair of frames is compared about the shift of the wave that it shows.

    One peak for waves of many speeds would lie at their commonest speed, and not at their mean. The mean that
    is given weighs each wave by its squared height.
    """
    picture, gap, shift = family.picture, found.gap, found.speed * found.gap
    waves = _Leads.of(tracks, found, picture.pitch) if tracks and tracks.time.size >= _FEWEST_TRACKS else None
    few = _aligned(family, gap, _FEW_SAMPLES, waves)[1]
    # Taking each frame about its own mean removes shake, but also most of a wave that is longer than the picture.
    centred = replace(few, own_means=True)
    if not few.own_means and 1 - agreement([centred], shift, 1)[0] < (1 - agreement([few], shift, 1)[0]) / 2:
        few = centred
    width = choose_width([few], shift, (picture.bins - abs(shift)) / 14)
    frames, pairs, leads = _aligned(family, gap, _SAMPLES // (4 if family.quiet else 1), waves)
    fit = fit_lag([replace(pairs, own_means=few.own_means)], shift, width, _TOLERANCE)
    if not 0.5 < fit.lag / shift < 2:
        raise NoLagError("the waves keep no one speed over the record")
    rows = fit.windows[0].read(fit.lag)
    used, sensitivity = _sensitivity(family, fit, rows, frames, gap, leads)
    u_noise = _noise(picture, used, sensitivity**2)
    lead, u_record, dof = _scatter(fit, rows, frames, gap, waves, u_noise)
    # Where noise explains the mismatch the waves keep their shape, and over ripples the mismatch is mostly those.
    u_shape = _shape_allowance(family, few, gap, fit) if u_record and gap > 1 and not family.outlined else 0.0
    spacing = abs(fit.lag + lead) + u_shape

    # The result is stated as the lag between two probes that stand the shift apart, about the middle of the picture.
    lag, per_bin = gap * float(np.sign(fit.lag)), gap / spacing
    first = _first_probe(pairs, min(math.ceil(spacing), picture.bins - 1))
    ends = first, min(first + spacing, picture.bins - 1)
    by_sample = np.zeros((2, picture.frames), np.float32)
    by_sample[:, used] = -per_bin / picture.size * sensitivity[:, [first, round(ends[1])]].T
    curve = _curve(picture, ends, gap, int(frames[frames.size // 2]))
    return PatternSpeed(
        spacing * picture.pitch,
        lag,
        per_bin * u_noise,
        per_bin * u_record,
        per_bin * fit.u_interpolation,
        dof,
        np.array([[picture.column(end) for end in ends]]),
        *shown_curve(curve, lag),
        float(curve[curve.size // 2 + int(lag)]),
        by_sample[0],
        by_sample[1],
        u_shape=per_bin * u_shape,
    )


class _Leads(NamedTuple):
    """What each large wave gains on the survey's shift, in bins."""

    time: Floats  # frames
    lead: Floats
    share: Floats  # of the waves' squared heights

    @classmethod
    def of(cls, tracks: Tracks, found: Survey, pitch: float) -> "_Leads":
        squares = (tracks.height - tracks.base) ** 2
        return cls(tracks.time, (tracks.speed / pitch - found.speed) * found.gap, squares / squares.sum())

    def nearest(self, times: Floats) -> Indices:
        return np.searchsorted((self.time[1:] + self.time[:-1]) / 2, times)


def _aligned(family: Family, gap: int, samples: int, waves: _Leads | None) -> tuple[Indices, Pairs, Indices]:
    """`family.pairs`, with each later frame moved back by its wave's lead in whole bins; and those leads."""
    frames, pairs = family.pairs(gap, samples // family.picture.bins)
    if waves is None:
        return frames, pairs, np.zeros(frames.size, np.intp)
    leads = np.rint(waves.lead[waves.nearest(frames + gap / 2)]).astype(np.intp)
    return frames, replace(pairs, second=_moved_back(pairs.second, leads, np.nan)), leads


def _moved_back(rows: Floats, by: Indices, fill: float) -> Floats:
    source = np.arange(rows.shape[1]) + by[:, None]
    inside = np.clip(source, 0, rows.shape[1] - 1)
    return np.where(source == inside, np.take_along_axis(rows, inside, 1), fill)


def _sensitivity(
    family: Family, fit: Fit, rows: Floats, frames: Indices, gap: int, leads: Indices
) -> tuple[Indices, Floats]:
    """The frames that were used, and the shift's derivative by each of their bins."""
    used, index = np.unique([frames, frames + gap], return_inverse=True)
    earlier, later = index.reshape(2, -1)
    of_earlier, of_later = (fit.windows[0].sensitivity(fit.lag, rows, fit.mix, side) for side in (0, 1))
    sensitivity = np.zeros((used.size, family.picture.bins))
    sensitivity[earlier] = of_earlier
    sensitivity[later] += _moved_back(of_later, -leads, 0) if leads.any() else of_later
    return used, sensitivity * family.gain(used)


def _noise(picture: Picture, used: Indices, squares: Floats) -> float:
    """The shift's uncertainty from noise. `squares` are its squared sensitivities to the bins of the `used` frames.

    An edge is noisiest on a wave's slopes, which set the speed. So each sample's own noise is weighted by its square,
    in the run of frames that counts for most in each part of the record.
    """
    starts = np.arange(0, used.size, _NOISE_RUN)
    weights = np.add.reduceat(squares.sum(1), starts)
    parts = np.array_split(np.arange(starts.size), min(_NOISE_RUNS, starts.size))
    some = np.concatenate([starts[part[weights[part].argmax()]] + np.arange(_NOISE_RUN) for part in parts])
    some = some[some < used.size]
    variance = np.sum(squares[some] * picture.noise_variance(used[some])) / np.sum(squares[some])
    return float(np.sqrt(variance * squares.sum()))


def _scatter(
    fit: Fit, rows: Floats, frames: Indices, gap: int, waves: _Leads | None, u_noise: float
) -> tuple[float, float, float]:
    """What the waves' leads add to the shift, and its u_record and degrees of freedom."""
    _, slope, error = fit.errors(rows)
    share = slope**2 / np.sum(slope**2)
    if waves is None:
        along = fit.windows[0].places() - fit.lag / gap * frames[:, None]  # the place in the pattern
        scatter = Scatter(along.min(), along.max() + 1)
        scatter.add(along, error, share)
        # Errors are alike over about a wavelength. Cosines as short as that miss some of the variance, so a record
        # that can spare them leaves them out.
        stretches = scatter.length * fit.frequency()
        return 0.0, *scatter.split(u_noise, min(stretches, 2 * stretches ** (2 / 3)))
    # Each wave is one independent stretch, with the errors of the pairs that show it.
    own, count, share = waves.nearest(frames + gap / 2), waves.time.size, share.sum(1)
    rounding = np.rint(waves.lead[own]) - waves.lead[own]  # the fit has made up for this
    mean, mean_rounding = float(np.sum(waves.share * waves.lead)), float(np.sum(share * rounding))
    errors = waves.share * (waves.lead - mean) + np.bincount(
        own, error.sum(1) + share * (rounding - mean_rounding), count
    )
    scatter = Scatter(0, count)
    scatter.add(np.arange(0.5, count), errors.astype(float), waves.share**2)
    return mean + mean_rounding, *scatter.split(u_noise, count - 1)


def _shape_allowance(family: Family, pairs: Pairs, gap: int, fit: Fit) -> float:
    """Half the distance, in bins, between the two shifts that waves have if they change shape.

    Waves that change with their age peak at their own shift. Waves that change with their place match less the farther
    they are moved, which draws the peak back by (d rho / ds) / (k^2 rho). A record cannot tell the two apart.
    The correlation's fall is taken to go with the square of the distance, and is measured against half the gap.
    """
    share = (gap // 2) / gap
    nearer = replace(family.pairs(gap // 2, _FEW_SAMPLES // family.picture.bins)[1], own_means=pairs.own_means)
    near, far = (agreement([each], part * fit.lag, fit.width)[0] for each, part in ((nearer, share), (pairs, 1)))
    if not near > far > 0:
        return 0.0
    return float((near - far) / far / (1 - share**2) / (2 * np.pi * fit.frequency()) ** 2 / abs(fit.lag))


def _first_probe(pairs: Pairs, spacing: int) -> int:
    """The lower of two bins `spacing` apart that are measured most often, as near the middle as may be."""
    measured = np.isfinite(pairs.first).mean(0)
    both = np.minimum(measured[: measured.size - spacing], measured[spacing:])
    good = np.flatnonzero(both >= 0.9 * both.max())
    return int(good[np.abs(good - (both.size - 1) / 2).argmin()])


def _curve(picture: Picture, ends: tuple[int, float], gap: int, middle: int) -> Floats:
    """The two probes' correlation against time. It is a check for the eye, so a few thousand frames do."""
    length = min(max(_CURVE_FRAMES, 3 * gap), picture.frames)
    start = int(np.clip(middle - length // 2, 0, picture.frames - length))
    rows, part = picture.run(start, start + length), ends[1] % 1
    second = (1 - part) * rows[:, math.floor(ends[1])] + part * rows[:, math.ceil(ends[1])]
    return signals_curve(rows[:, ends[0]], second, max(gap, min(3 * gap + 20, length // 2)))
