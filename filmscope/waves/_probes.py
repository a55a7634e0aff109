"""The speed from probes: the estimator runs along time, and finds the lag over a given spacing."""

import numpy as np

from filmscope.waves._curve import NoLagError
from filmscope.waves._lag import Ranges, pooled_lag, unusable
from filmscope.waves._pattern import PatternSpeed, shown_curve
from filmscope.waves._series import Floats, Indices, Series, read_probes

_LONGEST_LAG = 4096  # frames searched where nothing says more


def probes_speed(
    series: Series, columns: Indices, places: Floats, bounds: tuple[float, float], guide: float | None = None
) -> PatternSpeed:
    """Each of `columns` is paired with the next. `guide` is the speed that whole frames show: it picks the peak."""
    signals, u = read_probes(series, columns)
    reasons = [unusable(signal) for signal in signals]
    usable = np.array([not reason for reason in reasons])
    if usable.sum() < 2:
        raise NoLagError(max(reasons))
    warnings = [f"the probe at index {i} is left out: {why}" for i, why in zip(columns, reasons, strict=True) if why]
    if warnings:
        signals, u, columns = signals[usable], u[usable], columns[usable]
    spacing = float(np.diff(places[columns]).max())
    if guide is not None:
        bounds = max(bounds[0], min(guide / 2, 2 * guide)), min(bounds[1], max(guide / 2, 2 * guide))
    ranges = _lag_ranges(spacing, *bounds)
    ends = np.abs(ranges)
    reach = min(max(_LONGEST_LAG, int(ends[np.isfinite(ends)].max(initial=0)) + 2), signals.shape[1] // 2)
    expected = None if guide is None else spacing / guide
    lag = pooled_lag(signals, u, places[columns], ranges, reach, expected)
    if expected is not None and abs(lag.lag - expected) > np.clip(4 * lag.u, 0.03 * abs(expected), 0.2 * abs(expected)):
        warnings.append(
            f"these probes give a lag of {lag.lag:.2f} frames, but whole frames suggest {expected:.2f}: "
            "the probes may be too close, the picture may shake, or the speed may vary along the wall"
        )
    if lag.periodic:
        warnings.append("the waves are periodic: the closest probes are taken to be less than half a wave apart")
    return PatternSpeed(
        spacing,
        lag.lag,
        lag.u_noise,
        lag.u_record,
        lag.u_interpolation,
        lag.dof,
        columns[np.array(lag.pairs)],
        *shown_curve(lag.curve, lag.lag),
        lag.peak,
        lag.sensitivity_a,
        lag.sensitivity_b,
        warnings=tuple(warnings),
    )


def _lag_ranges(spacing: float, least: float, greatest: float) -> Ranges:
    """Speeds on both sides of 0 are two ranges of lags."""
    forward = [(spacing / greatest, spacing / least if least > 0 else np.inf)] if greatest > 0 else []
    backward = [(spacing / greatest if greatest < 0 else -np.inf, spacing / least)] if least < 0 else []
    return forward + backward
