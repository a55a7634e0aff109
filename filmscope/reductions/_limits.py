"""What a method does with an impossible argument: refuse the call, or give NaN for that point alone."""

import numpy as np
from numpy.typing import ArrayLike

from filmscope.uncertainty import refuse_where


def require(holds: ArrayLike, values: ArrayLike, name: str, rule: str) -> None:
    """NaN is a point without a value, and passes."""
    holds, values = np.broadcast_arrays(holds, values)
    refuse_where(~(holds & np.isfinite(values)) & ~np.isnan(values), values, f"{name} must be {rule}")


def positive(name: str, values: ArrayLike, *, or_zero: bool = False) -> np.ndarray:
    array = np.asarray(values, float)
    require(array >= 0 if or_zero else array > 0, array, name, "at least 0" if or_zero else "above 0")
    return array


def all_positive(**named: ArrayLike) -> list[np.ndarray]:
    """The arguments as arrays of one shape."""
    return list(np.broadcast_arrays(*(positive(name, values) for name, values in named.items())))


def inside(values: ArrayLike, high: ArrayLike = np.inf, *, or_zero: bool = False) -> np.ndarray:
    """NaN outside 0 to `high`, so that one bad point, or a step or draw of the engine's, does not cost the others."""
    x = np.asarray(values, float)
    return np.where((x >= 0 if or_zero else x > 0) & np.less(x, high), x, np.nan)
