"""Numbers that are a float for one measurement and an array for many."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from filmscope._errors import SettingsError

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
# A float or an array. The caller knows which; a union would make it cast at every use.
Values: TypeAlias = Any


def as_values(numbers: Any, what: str) -> Values:
    """A float, or a float64 array with NaN where `numbers` is masked. `what` names it in a refusal."""
    if isinstance(numbers, float):
        return float(numbers)
    try:
        if numbers is None or np.iscomplexobj(numbers):
            raise TypeError
        if hasattr(numbers, "mask") and isinstance(numbers, np.ma.MaskedArray):
            numbers = np.ma.filled(numbers.astype(float), np.nan)
        array = np.asarray(numbers, dtype=float)
    except (TypeError, ValueError):
        raise SettingsError(f"{what} must be a real number or an array of them, not {numbers!r:.60}") from None
    return array if array.ndim else float(array)


def shaped(values: Values, shape: Shape) -> Values:
    """A float if `shape` is empty, else an array of that shape; what repeats takes no memory."""
    if not shape:
        return float(values)
    return values if np.shape(values) == shape else np.broadcast_to(values, shape)


def first_index(mask: Values) -> tuple[int, ...]:
    """Where `mask` is first true."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), np.shape(mask)))


def refuse_where(bad: Values, values: Values, rule: str) -> None:
    """Raise, with the first value that breaks `rule` and its place."""
    if bad is not False and np.any(bad):
        index = first_index(bad)
        place = f" at index {list(index)}" if index else ""
        raise SettingsError(f"{rule}, but it is {np.asarray(values)[index]:g}{place}")
