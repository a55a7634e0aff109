"""The lag between probes that stand where they were put."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.uncertainty import independent_samples
from filmscope.waves._chance import chance
from filmscope.waves._curve import NoLagError, Peak, half_width, peaks, rivals, signals_curve
from filmscope.waves._fit import DA, DB, NO_PEAK, A, B, Fit, Pairs, choose_width, fit_lag, undersampled
from filmscope.waves._scatter import Scatter
from filmscope.waves._series import Floats, centred, varies

_FEWEST_SAMPLES = 12
_DRIFT_SPAN = 8  # frames
_FALSE_ALARM = 0.02  # the estimate of chance errs high: unrelated signals pass this less than once in 200
Ranges = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Lag:
    """A lag in frames. Where there is none, the numbers are NaN and `reason` says why.

    Attributes:
        value: Positive where b follows a.
        u: Standard uncertainty: the noise, and the scatter of a finite record.
        dof: Degrees of freedom of `u`.
        u_noise: The part of `u` that the samples' stated uncertainties cause.
        sensitivity_a, sensitivity_b: The derivative of `value` by each sample; 0 in a gap.
        reason: Empty where there is a lag.
        candidates: Where the peak is ambiguous, the lags that fit, nearest to 0 first.
    """

    value: float
    u: float
    dof: float
    u_noise: float
    sensitivity_a: Floats = field(repr=False)
    sensitivity_b: Floats = field(repr=False)
    reason: str = ""
    candidates: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class PooledLag:
    """Of several probes, in frames."""

    lag: float
    u_noise: float
    u_record: float
    u_interpolation: float
    dof: float
    pairs: list[tuple[int, int]]  # the pair that the sensitivities belong to comes first
    sensitivity_a: Floats
    sensitivity_b: Floats
    curve: Floats  # at the lags -reach..reach
    peak: float
    periodic: bool  # slower waves would fit too, and the closest probes chose

    @property
    def u(self) -> float:
        return math.hypot(self.u_noise, self.u_record, self.u_interpolation)


def correlation_lag(
    a: ArrayLike, b: ArrayLike, u_a: ArrayLike, u_b: ArrayLike, *, bounds: tuple[float, float] | None = None
) -> Lag:
    """The delay of `b` behind `a` at the peak of their correlation, between frames, with its uncertainty.

    Args:
        a, b: Two signals of one length, on one regular time grid. NaN marks a gap.
        u_a, u_b: Standard uncertainty of their independent noise: a number, or one for each sample.
        bounds: The least and greatest lag, in frames. Lags beyond half the record are never sought.

    Constant or mostly missing signals, a peak that chance explains, and a periodic signal with several peaks inside
    the bounds give NaN and a reason.
    """
    first, second = (np.ma.filled(np.ma.asarray(signal, dtype=np.float64), np.nan) for signal in (a, b))
    if first.ndim != 1 or first.shape != second.shape:
        raise SettingsError(f"a and b must be two series of one length, not of shapes {first.shape} and {second.shape}")
    signals = np.stack([first, second])
    signals[np.isinf(signals)] = np.nan
    u = np.stack([_noise("u_a", u_a, signals[0]), _noise("u_b", u_b, signals[1])])
    check_bounds(bounds)
    try:
        found = pooled_lag(signals, u, np.array([0.0, 1.0]), [bounds or (-np.inf, np.inf)], first.size // 2)
    except NoLagError as problem:
        nothing = np.full_like(signals, np.nan)
        return Lag(np.nan, np.nan, np.nan, np.nan, nothing[0], nothing[1], str(problem), problem.candidates)
    return Lag(found.lag, found.u, found.dof, found.u_noise, found.sensitivity_a, found.sensitivity_b)


def check_bounds(bounds: tuple[float, float] | None) -> None:
    if bounds is not None and not (len(bounds) == 2 and bounds[0] < bounds[1]):
        raise SettingsError(f"bounds must be (least, greatest), not {bounds}")


def _noise(name: str, u: ArrayLike, signal: Floats) -> Floats:
    values = np.asarray(u, np.float64)
    if values.shape not in ((), (1,), signal.shape):
        raise SettingsError(f"{name} must be a number or hold {signal.size} values, not have shape {values.shape}")
    values = np.where(np.isnan(signal), 0, values)
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise SettingsError(f"{name} is a standard uncertainty: it must be finite and not negative at every sample")
    return values


def pooled_lag(
    signals: Floats, u: Floats, places: Floats, ranges: Ranges, reach: int, expected: float | None = None
) -> PooledLag:
    """The lag over the widest step between `places`, from each of `signals` (probe, time) and the next.

    It lies in one of `ranges`, and within `reach` of 0. Of peaks that fit alike, the nearest to `expected` is true.
    """
    frames = signals.shape[1]
    if frames < _FEWEST_SAMPLES:
        raise NoLagError(f"a lag between two probes needs {_FEWEST_SAMPLES} frames, and there are {frames}")
    if reason := next(filter(None, map(unusable, signals)), ""):
        raise NoLagError(reason)
    try:
        return _pooled_lag(signals, u, places, ranges, reach, expected)
    except NoLagError as problem:
        # Drift can bury the waves' peak under hills of its own. The signals' changes are free of it.
        changes = signals[:, _DRIFT_SPAN:] - signals[:, :-_DRIFT_SPAN]
        if (
            frames < 16 * _DRIFT_SPAN
            or any(map(unusable, changes))
            or np.nanvar(changes) > np.nanvar(signals, 1).mean() / 2
        ):
            raise
        try:
            return _pooled_lag(changes, u, places, ranges, reach, expected)
        except NoLagError:
            raise problem from None


def _pooled_lag(
    signals: Floats, u: Floats, places: Floats, ranges: Ranges, reach: int, expected: float | None
) -> PooledLag:
    """Where `signals` are shorter than `u`, they are changes over that many frames."""
    steps = np.diff(places)
    firsts = np.argsort(-steps, kind="stable").tolist()  # each probe is paired with the next, the widest pair first
    pairs = [Pairs(signals[i, None], signals[i + 1, None], steps[i] / steps.max()) for i in firsts]
    lags = np.arange(-reach, reach + 1)
    curve = np.zeros(lags.size)
    for pair in pairs:
        own = signals_curve(pair.first[0], pair.second[0], reach)
        curve += np.interp(lags * pair.ratio, lags, own) / len(pairs)
    allowed = np.any([(lags > least - 1) & (lags < greatest + 1) for least, greatest in ranges], axis=0)
    nowhere = NO_PEAK if allowed.all() else f"{NO_PEAK} inside the bounds"
    found = peaks(curve, allowed)
    if not found:
        raise NoLagError(nowhere)

    breadth = half_width(curve, found[0])
    widest = min(2 * breadth, (signals.shape[1] - abs(found[0].place - reach)) / 24)
    width = choose_width(pairs, found[0].place - reach, widest, aliased=undersampled(signals, u))
    fit = fit_lag(pairs, found[0].place - reach, width)
    _refuse_chance(fit, breadth, int(allowed.sum()))
    tied = _rivals(pairs[0], found, reach)
    if expected is not None:
        tied = [min(tied, key=lambda peak: abs(peak.place - reach - expected))]
    peak = _true_peak(tied, pairs, reach)
    if peak is not found[0]:
        fit = fit_lag(pairs, peak.place - reach, width)
    if not any(least <= fit.lag <= greatest for least, greatest in ranges):
        raise NoLagError(nowhere)

    sensitivity, u_noise, u_record, dof = _uncertainty(fit, firsts, u, places / steps.max())
    return PooledLag(
        fit.lag,
        u_noise,
        u_record,
        fit.u_interpolation,
        dof,
        [(i, i + 1) for i in firsts],
        sensitivity[firsts[0]],
        sensitivity[firsts[0] + 1],
        curve,
        peak.height,
        periodic=len(tied) > 1,
    )


def unusable(signal: Floats) -> str:
    """Why a probe cannot be used, or nothing."""
    if 2 * np.count_nonzero(np.isnan(signal)) > signal.size:
        return "most of a probe's samples are missing"
    return "" if varies(signal) else "a probe's signal is constant"


def _refuse_chance(fit: Fit, breadth: int, searched: int) -> None:
    # Half the risk is spread evenly over the lags, and half favours the short ones, where real lags mostly lie.
    tried = 1 + searched / (2 * breadth)
    tried = 2 * min(tried, (1 + abs(fit.lag) / breadth) * (1 + np.log(tried)))
    for window in fit.windows:
        rows = window.read(fit.lag)[:, 0]
        # Slopes show a likeness that slow drift hides, since drift leaves few independent samples.
        for a, b in ((rows[A], rows[B]), (-rows[DA], rows[DB])):
            if chance(a, b) * tried * len(fit.windows) < _FALSE_ALARM:
                return
    raise NoLagError("chance could explain the correlation between the probes")


def _rivals(pair: Pairs, found: list[Peak], reach: int) -> list[Peak]:
    if len(found) == 1:
        return found
    lag, frames = found[0].index - reach, pair.first.size
    a = pair.first[0, max(0, -lag) : frames - max(0, lag)]
    b = pair.second[0, max(0, lag) : frames - max(0, -lag)]
    mismatch = centred(a * centred(b).std() - b * centred(a).std()).astype(np.float64)
    tied = rivals(found, max(independent_samples(mismatch), 8))
    return sorted(tied, key=lambda peak: abs(peak.place - reach))


def _true_peak(tied: list[Peak], pairs: list[Pairs], reach: int) -> Peak:
    lags = tuple(peak.place - reach for peak in tied)
    # Probes set much closer than the others are there to choose: less than a quarter of a wave lies between them.
    if len(tied) == 1 or (pairs[-1].ratio < 0.5 and abs(lags[1]) > 3 * abs(lags[0])):
        return tied[0]
    listed = ", ".join(f"{lag:.1f}" for lag in lags[:4])
    raise NoLagError(f"the correlation peak is ambiguous: lags of {listed} frames fit alike; give bounds", lags)


def _uncertainty(fit: Fit, firsts: list[int], u: Floats, places: Floats) -> tuple[Floats, float, float, float]:
    """Sensitivities (probe, time), u_noise, u_record and their degrees of freedom."""
    sensitivity = np.zeros(u.shape, u.dtype)
    delays = places * fit.lag
    scatter = Scatter(-delays.max(), u.shape[1] - delays.min())
    independent = 0.0
    for first, window in zip(firsts, fit.windows, strict=True):
        rows = window.read(fit.lag)
        for side in (0, 1):
            each = window.sensitivity(fit.lag, rows, fit.mix, side)[0]
            sensitivity[first + side, -each.size :] += each
            if each.size < u.shape[1]:
                sensitivity[first + side, : each.size] -= each
        mismatch, slope, error = fit.errors(rows[:, 0])
        del rows
        scatter.add(window.places() - delays[first], error, slope**2)
        if not independent:  # their product forgets as fast as the faster of the two
            independent = max(independent_samples(mismatch), independent_samples(slope))
    u_noise = float(np.sqrt(sum(np.nansum((s * noise) ** 2) for s, noise in zip(sensitivity, u, strict=True))))
    return sensitivity, u_noise, *scatter.split(u_noise, independent / 3)
