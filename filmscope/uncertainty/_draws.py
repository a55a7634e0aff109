"""Random values of the inputs, from the distributions that JCGM 101 (6.4) assigns."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from filmscope.uncertainty._arrays import Array, Values
from filmscope.uncertainty._correlation import Group
from filmscope.uncertainty._inputs import HALF_WIDTH, Input

# Takes an array of the inputs' shape, with any further axes, to the elements being worked on.
Select = Callable[[Values, int], Values]


def draw_inputs(
    inputs: Mapping[str, Input], groups: Sequence[Group], key: Sequence[int], size: tuple[int, ...], select: Select
) -> dict[str, Array]:
    """Draws along the first axis of `size`, whose other axes have length 1.

    Elements share their random numbers. Each is a separate measurement, so its own distribution
    is all that matters, and drawing costs nothing beside the model.
    """
    values = {}
    for number, group in enumerate(groups):
        normal = np.random.default_rng([*key, number, 0]).standard_normal((*size, len(group.names)))
        if len(group.names) > 1:
            # Not Cholesky: a correlation of exactly 1 is allowed.
            weights, axes = np.linalg.eigh(select(group.matrix, 2))
            normal = np.einsum("...ij,...j->...i", axes * np.sqrt(np.maximum(weights, 0))[..., None, :], normal)
        for i, name in enumerate(group.names):
            given = inputs[name]
            # One stream for the group: quantities read together share their width, a multivariate t.
            width = _width(given.distribution, select(given.dof, 0), np.random.default_rng([*key, number, 1]), size)
            error = _standard(given.distribution, normal[..., i]) * width
            values[name] = select(given.value, 0) + select(given.u, 0) * error
    return values


def _standard(distribution: str, normal: Array) -> Array:
    """Normal draws turned, rank for rank, into draws of unit variance from `distribution`."""
    if distribution == "normal":
        return normal

    from scipy.special import erf

    flat = erf(normal / np.sqrt(2))
    if distribution == "triangular":
        flat = np.sign(flat) * (1 - np.sqrt(1 - np.abs(flat)))
    elif distribution == "arcsine":
        flat = np.sin(np.pi / 2 * flat)
    elif distribution == "two-point":
        flat = np.sign(flat)
    return HALF_WIDTH[distribution] * flat


def _width(distribution: str, dof: Values, rng: np.random.Generator, size: tuple[int, ...]) -> Values:
    """How far u itself may be off: Student's t (6.4.9), or limits that are inexactly known (6.4.3, GUM G.4.2)."""
    finite = np.isfinite(dof)
    if not np.any(finite):
        return 1.0
    nu = np.where(finite, dof, 1.0)
    if distribution == "normal":
        return np.where(finite, np.sqrt(nu / rng.chisquare(nu, np.broadcast_shapes(size, nu.shape))), 1.0)
    return np.where(finite, 1 + rng.uniform(-1, 1, size) * np.minimum(1 / np.sqrt(2 * nu), 1), 1.0)
