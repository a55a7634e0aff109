"""The speed from pairs of frames: the estimator runs along the wall, and finds the spacing for a whole lag.

A picture is sampled far more finely along the wall than in time, so nothing is interpolated between frames.
"""

import math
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
    centred = replace(few, own_means=True)
    if not few.own_means and 1 - agreement([centred], shift, 1)[0] < (1 - agreement([few], shift, 1)[0]) / 2:
        few = centred
    width = choose_width([few], shift, (picture.bins - abs(shift)) / 14)
    frames, pairs = family.pairs(gap, _SAMPLES // picture.bins // (4 if family.quiet else 1))
    pairs = replace(pairs, own_means=few.own_means)
    fit = fit_lag([pairs], shift, width, _TOLERANCE)
    if not 0.5 < fit.lag / shift < 2:
        raise NoLagError("the waves keep no one speed over the record")
    used, sensitivity, u_noise, u_record, dof = _uncertainty(family, frames, gap, fit)
    # Where noise explains the mismatch, the waves keep their shape.
    u_shape = _shape_allowance(family, few, gap, fit) if u_record and gap > 1 else 0.0
    spacing = abs(fit.lag) + u_shape

    # The result is stated as the lag between two probes that stand the shift apart, about the middle of the picture.
    lag, per_bin = gap * float(np.sign(fit.lag)), gap / spacing
    first = _first_probe(pairs, math.ceil(spacing))
    ends = first, first + spacing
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


def _uncertainty(family: Family, frames: Indices, gap: int, fit: Fit) -> tuple[Indices, Floats, float, float, float]:
    """The frames that were used, the shift's sensitivity to their bins, u_noise, u_record and degrees of freedom."""
    picture, window = family.picture, fit.windows[0]
    rows = window.read(fit.lag)
    used, index = np.unique([frames, frames + gap], return_inverse=True)
    sensitivity = np.zeros((used.size, picture.bins))
    for side, own in enumerate(index.reshape(2, -1)):
        sensitivity[own] += window.sensitivity(fit.lag, rows, fit.mix, side)
    sensitivity *= family.gain(used)
    u_noise = float(np.sqrt(np.einsum("tx,tx,x->", sensitivity, sensitivity, picture.noise**2)))

    along = window.places() - fit.lag / gap * frames[:, None]  # the place in the pattern
    scatter = Scatter(along.min(), along.max() + 1)
    _, slope, error = fit.errors(rows)
    scatter.add(along, error, slope**2)
    # Errors are alike over about a wavelength. Cosines as short as that miss some of the variance, so a record that
    # can spare them leaves them out.
    stretches = scatter.length * fit.frequency()
    return used, sensitivity, u_noise, *scatter.split(u_noise, min(stretches, 2 * stretches ** (2 / 3)))


def _shape_allowance(family: Family, pairs: Pairs, gap: int, fit: Fit) -> float:
    """Half the distance, in bins, between the two shifts that waves have if they change shape.

    Waves that change with their age peak at their own shift. Waves that change with their place match less the farther
    they are moved, which draws the peak back by (d rho / ds) / (k^2 rho). A record cannot tell the two apart.
    The correlation's fall is taken to go with the square of the distance, and is measured against half the gap.
    """
    share = (gap // 2) / gap
    nearer = replace(Comparison.of(family, gap // 2).pairs, own_means=pairs.own_means)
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
