"""How far predictions lie from measurements. `correlations` makes this public."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._limits import positive


@dataclass(frozen=True)
class Deviations:
    """Of `count` pairs; the others are in percent."""

    count: int
    mean: float
    mean_absolute: float
    standard_deviation: float
    within_20: float


def deviation_statistics(predicted: ArrayLike, measured: ArrayLike) -> Deviations:
    """With e = 100 (predicted/measured - 1): mean(e), mean|e|, s(e) by n - 1, and the percentage with |e| <= 20.

    Both are in the same units, and `measured` is above 0. A pair with NaN is left out; fewer than two pairs give NaN.
    To pool groups, pass all their points: Mattiello (2014), who names these statistics, averages the groups' figures.

    Both have the shape (points,). The result holds plain numbers.
    """
    if np.shape(predicted) != np.shape(measured):
        raise SettingsError(f"predicted has shape {np.shape(predicted)} and measured {np.shape(measured)}; give pairs")
    e = np.ravel(100 * (np.asarray(predicted, float) / positive("measured", measured) - 1))
    e = e[~np.isnan(e)]
    if e.size < 2:
        return Deviations(e.size, np.nan, np.nan, np.nan, np.nan)
    within = np.abs(e) <= 20 + 1e-9  # exactly 20 % must not fall to rounding
    return Deviations(
        e.size, float(e.mean()), float(np.abs(e).mean()), float(e.std(ddof=1)), float(100 * within.mean())
    )
