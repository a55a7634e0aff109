"""Correlations between inputs: checked, and gathered into groups that are independent of each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Array, Shape, Values, as_values, refuse_where

Correlations = Mapping[tuple[str, str], Values]
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Group:
    """Inputs linked by correlations, or one input alone. `matrix` is (..., names, names)."""

    names: tuple[str, ...]
    matrix: Array


def correlated_groups(names: Sequence[str], correlations: Correlations, shape: Shape) -> list[Group]:
    """Every input in exactly one group. Refuses correlations that no set of quantities can have."""
    pairs = _checked_pairs(names, correlations, shape)
    leader = {name: name for name in names}
    for a, b in pairs:
        if leader[a] != leader[b]:
            leader = {name: leader[a] if old == leader[b] else old for name, old in leader.items()}
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(leader[name], []).append(name)
    return [_group(group, {pair: r for pair, r in pairs.items() if pair[0] in group}) for group in members.values()]


def _checked_pairs(names: Sequence[str], correlations: Correlations, shape: Shape) -> Correlations:
    pairs: dict[tuple[str, str], Values] = {}
    for pair, given in correlations.items():
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise SettingsError(f"a correlation's key must be a pair of input names, not {pair!r}")
        a, b = pair
        what = f"the correlation of {a!r} and {b!r}"
        for name in pair:
            if name not in names:
                raise SettingsError(f"{what}: there is no input {name!r}; the inputs are {', '.join(names)}")
        r = as_values(given, what)
        if np.ndim(r) and r.shape != shape:
            raise SettingsError(f"{what} must be one number or have the inputs' shape {shape}, not {r.shape}")
        refuse_where(~(np.abs(r) <= 1 + _ROUNDING), r, f"{what} must lie between -1 and 1")
        if a == b:
            refuse_where(np.abs(r - 1) > _ROUNDING, r, f"the correlation of {a!r} with itself must be 1")
        elif (b, a) not in pairs:
            pairs[a, b] = r
        elif np.any(np.abs(pairs[b, a] - r) > _ROUNDING):
            raise SettingsError(f"{what} is given twice, with different values: give it once")
    return {pair: r for pair, r in pairs.items() if np.any(r)}


def _group(names: list[str], pairs: Correlations) -> Group:
    shape = np.broadcast_shapes(*(np.shape(r) for r in pairs.values()))
    matrix = np.tile(np.eye(len(names)), (*shape, 1, 1))
    for (a, b), r in pairs.items():
        i, j = names.index(a), names.index(b)
        matrix[..., i, j] = matrix[..., j, i] = r
    if len(names) > 2:
        lowest = np.linalg.eigvalsh(matrix)[..., 0]
        refuse_where(
            lowest < -_ROUNDING * len(names),
            lowest,
            f"the correlation matrix of {', '.join(map(repr, names))} is impossible (a pair left out counts as 0): "
            "its least eigenvalue cannot be negative",
        )
    return Group(tuple(names), matrix)
