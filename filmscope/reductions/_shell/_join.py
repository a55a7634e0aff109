"""One column from results that were propagated apart, such as by fluid or by run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from filmscope.uncertainty import Quantity

Part = tuple[np.ndarray, Mapping[str, Quantity]]


def join(parts: Sequence[Part], count: int, units: Mapping[str, str]) -> dict[str, Quantity]:
    """Each part is its row indices and its results. Rows that no part holds are NaN."""
    return {name: _column([(rows, part[name]) for rows, part in parts], count, unit) for name, unit in units.items()}


def _column(parts: Sequence[tuple[np.ndarray, Quantity]], count: int, units: str) -> Quantity:
    def spread(pieces: Sequence[tuple[np.ndarray, ArrayLike]], fill: float = np.nan) -> np.ndarray:
        whole = np.full(count, fill)
        for rows, values in pieces:
            whole[rows] = values
        return whole

    value, u, dof, k, expanded = (
        spread([(rows, getattr(q, key)) for rows, q in parts]) for key in ("value", "u", "dof", "k", "U")
    )
    budget = []
    for name in dict.fromkeys(row.name for _, q in parts for row in q.budget):
        found = [(rows, row) for rows, q in parts for row in q.budget if row.name == name]
        fills = {"value": np.nan, "u": np.nan, "dof": np.nan, "sensitivity": 0.0, "contribution": 0.0}
        numbers = {key: spread([(rows, getattr(row, key)) for rows, row in found], fills[key]) for key in fills}
        budget.append(replace(found[0][1], missing=any(row.missing for _, row in found), **numbers))  # type: ignore[arg-type]
    ends = [(rows, q.interval) for rows, q in parts if q.interval]
    low, high = (spread([(rows, interval[end]) for rows, interval in ends]) for end in (0, 1))
    reason = "; ".join(dict.fromkeys(q.reason for _, q in parts if q.reason))
    if not reason and np.isnan(value).any():
        reason = "refused"
    # A note, such as that first order would do, is kept only if it holds for every part.
    notes = {key: note for _, q in parts[:1] for key, note in q.notes.items()}
    notes = {key: note for key, note in notes.items() if all(q.notes.get(key) == note for _, q in parts)}
    return Quantity(value, u, dof, k, expanded, units, tuple(budget), reason, notes, (low, high) if ends else None)
