"""The speed from pairs of frames: the estimator runs along the wall, and finds the spacing for a whole lag.

A picture is sampled far more finely along the wall than in time, so nothing is interpolated between frames.
"""

from dataclasses import replace

import numpy as np

from filmscope.waves._curve import NoLagError, signals_curve
from filmscope.waves._family import Family
from filmscope.waves._fit import Fit, Pairs, agreement, choose_width, fit_lag
from filmscope.waves._pattern import PatternSpeed, shown_curve
from filmscope.waves._picture import Picture
from filmscope.waves._scatter import Scatter
from filmscope.waves._series import Floats, Indices
from filmscope.waves._survey import Comparison, Survey

_SAMPLES = 1 << 16  # pairs times bins: sets the time and the memory
_TOLERANCE = 3e-3  # bins; Newton's method leaves about the square of its last step
_CURVE_FRAMES = 4096


def frames_speed(family: Family, found: Survey) -> PatternSpeed:
    picture, gap, shift = family.picture, found.gap, found.speed * found.gap
    few = Comparison.of(family, gap).pairs
    # Taking each frame about its own mean removes shake, but also most of a wave that is longer than the picture.
    few = max((replace(few, own_means=own) for own in (False, True)), key=lambda way: agreement([way], shift, 1)[0])
    width = choose_width([few], shift, (picture.bins - abs(shift)) / 14)
    frames, pairs = family.pairs(gap, _SAMPLES // picture.bins // (4 if family.quiet else 1))
    pairs = replace(pairs, own_means=few.own_means)
    fit = fit_lag([pairs], shift, width, _TOLERANCE)
    if not 0.5 < fit.lag / shift < 2:
        raise NoLagError("the waves keep no one speed over the record")
    used, sensitivity, u_noise, u_record, dof = _uncertainty(picture, frames, gap, fit)

    # The result is stated as the lag between two probes that stand the shift apart, about the middle of the picture.
    lag, per_bin = gap * float(np.sign(fit.lag)), gap / abs(fit.lag)
    ends = _probes(pairs, round(abs(fit.lag)))
    by_sample = np.zeros((2, picture.frames), np.float32)
    by_sample[:, used] = -per_bin / picture.size * sensitivity[:, ends].T
    curve = _curve(picture, ends, gap, int(frames[frames.size // 2]))
    return PatternSpeed(
        abs(fit.lag) * picture.pitch,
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
    )


def _uncertainty(picture: Picture, frames: Indices, gap: int, fit: Fit) -> tuple[Indices, Floats, float, float, float]:
    """The frames that were used, the shift's sensitivity to their bins, u_noise, u_record and degrees of freedom."""
    window = fit.windows[0]
    rows = window.read(fit.lag)
    used, index = np.unique([frames, frames + gap], return_inverse=True)
    sensitivity = np.zeros((used.size, picture.bins))
    for side, own in enumerate(index.reshape(2, -1)):
        sensitivity[own] += window.sensitivity(fit.lag, rows, fit.mix, side)
    u_noise = float(np.sqrt(np.einsum("tx,tx,x->", sensitivity, sensitivity, picture.noise**2)))

    along = window.places() - fit.lag / gap * frames[:, None]  # the place in the pattern
    scatter = Scatter(along.min(), along.max() + 1)
    _, slope, error = fit.errors(rows)
    scatter.add(along, error, slope**2)
    # Errors are alike over about a wavelength. Cosines as short as that miss some of the variance, so a record that
    # can spare them leaves them out.
    stretches = scatter.length * fit.frequency
    return used, sensitivity, u_noise, *scatter.split(u_noise, min(stretches, 2 * stretches ** (2 / 3)))


def _probes(pairs: Pairs, spacing: int) -> list[int]:
    """Two bins `spacing` apart that are measured most often, as near the middle as may be."""
    measured = np.isfinite(pairs.first).mean(0)
    both = np.minimum(measured[: measured.size - spacing], measured[spacing:])
    good = np.flatnonzero(both >= 0.9 * both.max())
    first = int(good[np.abs(good - (both.size - 1) / 2).argmin()])
    return [first, first + spacing]


def _curve(picture: Picture, ends: list[int], gap: int, middle: int) -> Floats:
    """The two probes' correlation against time. It is a check for the eye, so a few thousand frames do."""
    length = min(max(_CURVE_FRAMES, 3 * gap), picture.frames)
    start = int(np.clip(middle - length // 2, 0, picture.frames - length))
    a, b = picture.run(start, start + length)[:, ends].T
    return signals_curve(a, b, max(gap, min(3 * gap + 20, length // 2)))
