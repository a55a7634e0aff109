"""A measured speed, as a spacing over a lag."""

import math
from dataclasses import dataclass, field

import numpy as np

from filmscope.uncertainty import Input
from filmscope.waves._series import Floats, Indices

_CURVE_POINTS = 401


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
        curve_lags, curve: The probes' correlation against the lag in frames.
        peak: Its height at the lag.
        outrun: There is no speed because the waves are too fast for the frame rate.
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
    outrun: bool = False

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


def shown_curve(curve: Floats, lag: float) -> tuple[Floats, Floats]:
    """The lags and values worth storing of a curve that is centred on 0. The whole lag nearest to `lag` is one."""
    lags = np.arange(curve.size) - curve.size // 2
    shown = np.abs(lags) <= max(3 * abs(lag), _CURVE_POINTS // 2)
    shown &= (lags - round(lag)) % -(-shown.sum() // _CURVE_POINTS) == 0
    return lags[shown].astype(np.float64), curve[shown]
