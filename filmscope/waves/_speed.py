"""The speed at which a pattern of thickness travels along the wall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.uncertainty import Input
from filmscope.waves._curve import NoLagError
from filmscope.waves._lag import PooledLag, Ranges, check_bounds, pooled_lag, unusable
from filmscope.waves._layout import place
from filmscope.waves._placed import placed_lag
from filmscope.waves._series import ArraySeries, Floats, Indices, Series, centred, read_probes
from filmscope.waves._survey import FEWEST_FRAMES, StillError, survey

_PICTURE = 16  # columns; fewer are separate probes
_LONGEST_LAG = 4096  # frames searched where nothing says more
_CURVE_POINTS = 2001
_FEW_DOF = 10
_EPISODE = 256  # frames


def _empty() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class PatternSpeed:
    """The speed is ``spacing / lag``. Where there is none the numbers are NaN, the arrays empty, and `reason` says why.

    Attributes:
        spacing: Of the probes, mm; positive.
        lag: Frames; positive toward higher positions.
        u_noise, u_record, u_interpolation, u_shape: Frames. The root sum of their squares is the lag's uncertainty.
        dof: Of `u_noise` and `u_record` together; may be infinite.
        probes: (pair, 2) column indices.
        curve_lags, curve: The pooled correlation against the lag in frames.
        peak: Its height at the lag.
        sensitivity_a, sensitivity_b: Of the lag to each sample of the columns ``probes[0]``, frames a unit thickness.
    """

    spacing: float = np.nan
    lag: float = np.nan
    u_noise: float = np.nan
    u_record: float = np.nan
    u_interpolation: float = np.nan
    dof: float = np.nan
    probes: Indices = field(default_factory=lambda: np.empty((0, 2), np.intp), repr=False)
    curve_lags: Floats = field(default_factory=_empty, repr=False)
    curve: Floats = field(default_factory=_empty, repr=False)
    peak: float = np.nan
    sensitivity_a: Floats = field(default_factory=_empty, repr=False)
    sensitivity_b: Floats = field(default_factory=_empty, repr=False)
    reason: str = ""
    warnings: tuple[str, ...] = ()
    u_shape: float = 0.0

    @property
    def speed(self) -> float:
        """mm a frame."""
        return self.spacing / self.lag

    @property
    def u_lag(self) -> float:
        return math.hypot(self.u_noise, self.u_record, self.u_interpolation, self.u_shape)

    def lag_inputs(self, units: str, *, noise_only: bool = False) -> dict[str, Input]:
        """The rows of a budget whose sum is the lag."""
        if noise_only:
            return {"lag": Input(self.lag, self.u_noise, type="A", units=units)}
        rows = {
            "lag": Input(self.lag, math.hypot(self.u_noise, self.u_record), type="A", dof=self.dof, units=units),
            "interpolation": Input(0, self.u_interpolation, units=units),
        }
        if self.u_shape:
            rows["wave shape"] = Input(0, self.u_shape, distribution="two-point", units=units)
        return rows


def pattern_speed(
    series: Series,
    positions: ArrayLike,
    *,
    probes: Sequence[int] | None = None,
    bounds: tuple[float, float] | None = None,
) -> PatternSpeed:
    """The speed of the waves in `series`, whose columns lie at `positions` (mm, increasing).

    `probes` are the columns to use; by default they are placed. `bounds` are the least and greatest speed, in mm a
    frame with their signs. ``series.columns`` is called once at most.
    """
    frames, width = series.shape
    places = np.asarray(positions, np.float64)
    if places.shape != (width,) or not (np.all(np.isfinite(places)) and np.all(np.diff(places) > 0)):
        raise SettingsError(f"positions must be {width} increasing numbers, one for each column")
    chosen = None if probes is None else np.unique(np.asarray(probes, np.intp))
    if chosen is not None and (chosen.size < 2 or chosen[0] < 0 or chosen[-1] >= width):
        raise SettingsError(f"probes must be two or more different columns from 0 to {width - 1}, not {probes}")
    check_bounds(bounds)
    least, greatest = bounds or (-np.inf, np.inf)
    if frames < FEWEST_FRAMES:
        return PatternSpeed(reason=f"a speed needs {FEWEST_FRAMES} frames or more, and the record has {frames}")
    if width < 2:
        return PatternSpeed(reason="a speed needs two places along the wall")
    try:
        if width >= _PICTURE:
            result = _from_picture(series, places, chosen, (least, greatest))
        else:
            result = _from_probes(series, np.arange(width) if chosen is None else chosen, places, (least, greatest))
    except NoLagError as problem:
        return PatternSpeed(reason=str(problem))
    if not abs(result.lag) > 3 * result.u_lag + 1e-3:
        return PatternSpeed(reason="no pattern travels between the probes: their lag cannot be told from 0")
    if not least <= result.speed <= greatest:
        return PatternSpeed(reason="no pattern travels at a speed inside the bounds")
    if result.dof < _FEW_DOF:
        warning = "the speed rests on few waves, so its uncertainty is itself uncertain: record for longer"
        result = replace(result, warnings=(*result.warnings, warning))
    return result


def _from_picture(series: Series, places: Floats, chosen: Indices | None, bounds: tuple[float, float]) -> PatternSpeed:
    frames, width = series.shape
    pitch = (places[-1] - places[0]) / (width - 1)
    try:
        found = survey(series, places / pitch, (bounds[0] / pitch, bounds[1] / pitch))
    except StillError:
        if frames <= _EPISODE:
            raise
        return _from_episode(series, places, chosen, bounds)
    if chosen is None:
        spacing, lag = placed_lag(series, place(found, places / pitch, frames), places / pitch)
        result = _result(spacing * pitch, lag, np.arange(width))
    else:
        result = _from_probes(series, chosen, places, bounds, found.speed * pitch)
    if found.aliases:
        warning = (
            f"the waves are periodic, so {found.aliases[0]:.1f} columns a frame fits as well as {found.speed:.1f}: "
            "the slower is given; bound the speed to settle it"
        )
        result = replace(result, warnings=(*result.warnings, warning))
    return result


def _from_episode(series: Series, places: Floats, chosen: Indices | None, bounds: tuple[float, float]) -> PatternSpeed:
    """The few frames of a survey can miss rare waves. Whole columns show when the most is happening."""
    frames, width = series.shape
    columns = np.unique(np.linspace(0.1 * width, 0.9 * width, 6).astype(np.intp)) if chosen is None else chosen
    signals, u = read_probes(series, columns)
    activity = np.convolve(centred(signals).var(0), np.ones(16), "same")
    start = int(np.clip(activity.argmax() - _EPISODE // 2, 0, frames - _EPISODE))
    stop = start + _EPISODE
    # Only those columns' noise is at hand: its mean square stands for all.
    noise = u[:, start:stop][np.isfinite(u[:, start:stop])]
    episode = ArraySeries(series.block(start, stop), np.sqrt(np.sum(noise**2) / max(noise.size, 1)))
    result = _from_picture(episode, places, chosen, bounds)
    return replace(
        result,
        sensitivity_a=np.pad(result.sensitivity_a, (start, frames - stop)),
        sensitivity_b=np.pad(result.sensitivity_b, (start, frames - stop)),
        warnings=(*result.warnings, f"waves are rare: the speed is that of frames {start} to {stop - 1} alone"),
    )


def _from_probes(
    series: Series, columns: Indices, places: Floats, bounds: tuple[float, float], guide: float | None = None
) -> PatternSpeed:
    """`guide` is the speed that whole frames show. It says which peak is true."""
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
        bounds = min(0.7 * guide, guide / 0.7), max(0.7 * guide, guide / 0.7)
    ranges = _lag_ranges(spacing, *bounds)
    ends = np.abs(ranges)
    reach = min(max(_LONGEST_LAG, int(ends[np.isfinite(ends)].max(initial=0)) + 2), signals.shape[1] // 2)
    expected = None if guide is None else spacing / guide
    lag = pooled_lag(signals, u, places[columns], ranges, reach, expected)
    if expected is not None and abs(lag.lag - expected) > max(0.03 * abs(expected), 4 * lag.u):
        warnings.append(
            f"these probes give a lag of {lag.lag:.2f} frames, but whole frames suggest {expected:.2f}: "
            "the picture may shake, or the speed may vary along the wall"
        )
    if lag.periodic:
        warnings.append("the waves are periodic: the closest probes are taken to be less than half a wave apart")
    return replace(_result(spacing, lag, columns), warnings=tuple(warnings))


def _lag_ranges(spacing: float, least: float, greatest: float) -> Ranges:
    """Speeds on both sides of 0 are two ranges of lags."""
    forward = [(spacing / greatest, spacing / least if least > 0 else np.inf)] if greatest > 0 else []
    backward = [(spacing / greatest if greatest < 0 else -np.inf, spacing / least)] if least < 0 else []
    return forward + backward


def _result(spacing: float, found: PooledLag, columns: Indices) -> PatternSpeed:
    reach = found.curve.size // 2
    lags = np.arange(-reach, reach + 1)
    shown = np.abs(lags) <= max(3 * abs(found.lag), _CURVE_POINTS // 2)
    shown &= (lags - round(found.lag)) % -(-shown.sum() // _CURVE_POINTS) == 0
    return PatternSpeed(
        float(spacing),
        found.lag,
        found.u_noise,
        found.u_record,
        float(found.u_interpolation),
        found.dof,
        columns[np.array(found.pairs)],
        lags[shown].astype(np.float64),
        found.curve[shown],
        found.peak,
        found.sensitivity_a,
        found.sensitivity_b,
        u_shape=float(found.u_shape),
    )
