"""What is known about each input of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Values, as_values, refuse_where

# Half-width over standard deviation (JCGM 101, 6.4).
HALF_WIDTH = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2), "two-point": 1.0}


@dataclass(frozen=True, init=False)
class Input:
    """An estimate with its standard uncertainty `u`, whatever the distribution.

    `value`, `u` and `dof` are numbers, or arrays that broadcast together; NaN means not measured.
    `u=None` means that nobody gave it: it counts as 0, and its budget row is marked missing.
    `type` is "A" (from the statistics of readings) or "B" (from anything else).
    `distribution` is "normal", "rectangular", "triangular", "arcsine" or "two-point" (`value` + u or - u, and
    nothing between). First order heeds only the last, which can make the 95 % interval much shorter than 2 u.
    """

    value: Values
    u: Values
    type: str
    dof: Values
    distribution: str
    units: str
    missing: bool

    def __init__(
        self,
        value: ArrayLike,
        u: ArrayLike | None = 0.0,
        *,
        type: str = "B",
        dof: ArrayLike = math.inf,
        distribution: str = "normal",
        units: str = "",
        missing: bool = False,
    ) -> None:
        if type not in ("A", "B"):
            raise SettingsError(f"an input's type must be 'A' or 'B', not {type!r}")
        if distribution != "normal" and distribution not in HALF_WIDTH:
            raise SettingsError(f"unknown distribution {distribution!r}: use normal, {', '.join(HALF_WIDTH)}")
        numbers = {
            name: as_values(given, f"an input's {name}")
            for name, given in {"value": value, "u": 0.0 if u is None else u, "dof": dof}.items()
        }
        shapes = {name: np.shape(given) for name, given in numbers.items()}
        try:
            np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise SettingsError(f"an input's value, u and dof must have shapes that fit, not {shapes}") from None
        refuse_where(numbers["u"] < 0, numbers["u"], "a standard uncertainty (u) cannot be negative")
        refuse_where(numbers["dof"] <= 0, numbers["dof"], "the degrees of freedom (dof) must be above 0")
        vars(self).update(numbers, type=type, distribution=distribution, units=units, missing=missing or u is None)

    @classmethod
    def from_half_width(
        cls,
        value: ArrayLike,
        half_width: ArrayLike | None,
        distribution: str = "rectangular",
        *,
        dof: ArrayLike = math.inf,
        units: str = "",
    ) -> "Input":
        """Type B: the quantity lies within `value` ± `half_width` (GUM 4.3.7 and 4.3.9)."""
        if distribution not in HALF_WIDTH:
            raise SettingsError(f"a half-width needs one of {', '.join(HALF_WIDTH)}, not {distribution!r}")
        u = None
        if half_width is not None:
            limit = as_values(half_width, "a half-width")
            refuse_where(limit < 0, limit, "a half-width cannot be negative")
            u = limit / HALF_WIDTH[distribution]
        return cls(value, u, dof=dof, distribution=distribution, units=units)

    @classmethod
    def from_readings(cls, readings: ArrayLike, *, units: str = "") -> "Input":
        """Type A: the mean of independent readings along the last axis, with u = s / sqrt(n) (GUM 4.2).

        NaN readings are left out; with fewer than two left, u is NaN. For a logged series, whose
        neighbouring readings are alike, use `mean_of_series(x).as_input()`.
        """
        x = _readings(readings, "the readings")
        n = np.sum(~np.isnan(x), axis=-1)
        dof = np.where(n > 1, n - 1, np.nan)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(x, axis=-1) / n
            u = np.sqrt(np.nansum((x - mean[..., None]) ** 2, axis=-1) / (dof * n))
        return cls(mean, u, type="A", dof=dof, units=units)


def simultaneous_readings(
    readings: Mapping[str, ArrayLike], units: Mapping[str, str] | None = None
) -> tuple[dict[str, Input], dict[tuple[str, str], Values]]:
    """The type A inputs and their correlations, from quantities read together (GUM 5.2.3).

    Readings run along the last axis. A set of readings that lacks one quantity is left out whole.
    """
    columns = {name: _readings(x, f"the readings of {name!r}") for name, x in readings.items()}
    shapes = {name: x.shape for name, x in columns.items()}
    if len(set(shapes.values())) != 1:
        raise SettingsError(f"simultaneous readings need the same number of each quantity, not {shapes}")
    incomplete = np.any([np.isnan(x) for x in columns.values()], axis=0)
    inputs, directions = {}, {}
    for name, x in columns.items():
        inputs[name] = Input.from_readings(np.where(incomplete, np.nan, x), units=(units or {}).get(name, ""))
        deviation = np.where(incomplete, 0, x - np.asarray(inputs[name].value)[..., None])
        length = np.linalg.norm(deviation, axis=-1, keepdims=True)
        directions[name] = deviation / np.where(length > 0, length, 1)
    return inputs, {
        (a, b): as_values(np.clip(np.sum(directions[a] * directions[b], axis=-1), -1, 1), "a correlation")
        for a, b in combinations(columns, 2)
    }


def _readings(readings: ArrayLike, what: str) -> Values:
    x = as_values(readings, what)
    if np.ndim(x) == 0 or x.shape[-1] < 2:
        raise SettingsError(f"{what} must be two or more to show a scatter; for one, give Input(value, u)")
    refuse_where(np.isinf(x), x, f"each of {what} must be finite, or NaN if it is missing")
    return x
