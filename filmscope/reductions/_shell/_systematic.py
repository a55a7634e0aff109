"""The inputs of a fit through all the points."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from filmscope.reductions._shell._points import Points
from filmscope.uncertainty import Input


def shared_errors(
    points: Points, names: Iterable[str], prefix: str = ""
) -> tuple[dict[str, Input], Callable[[Mapping[str, Any]], dict[str, np.ndarray]]]:
    """One scalar input for each name, and a function from their values to the good points', along a last axis.

    An instrument errs alike at every point, so a fit must not average its uncertainty away. What differs from
    point to point shows in the residuals instead.
    """
    inputs, columns = {}, {}
    for name in names:
        given = points.inputs[name]
        value, u = (np.broadcast_to(x, len(points))[points.good] for x in (given.value, given.u))
        inputs[prefix + name] = Input(value.mean(), u.mean(), units=given.units, missing=given.missing)
        columns[name] = value, u / u.mean() if u.any() else np.ones_like(u)

    def spread(values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {
            name: value + (np.asarray(values[prefix + name])[..., None] - value.mean()) * share
            for name, (value, share) in columns.items()
        }

    return inputs, spread
