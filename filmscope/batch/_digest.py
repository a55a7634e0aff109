"""What a campaign needs of one result, in types that JSON has. It is read some fifty times faster than the result."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from filmscope.store import Entry, Result
from filmscope.uncertainty import Quantity, Source

Digest = dict[str, Any]


def short_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def recipe(settings: Mapping[str, Any], method_version: Any) -> str:
    """Equal for two calls that would get the same numbers from one recording."""
    return short_hash([{table: keys for table, keys in settings.items() if table != "output"}, str(method_version)])


def digest_of(result: Result) -> Digest:
    """The same whether `result` was just measured or was read from its file."""
    attrs = result.attrs
    conditions = attrs.get("conditions") or {}
    films = {
        side: {name: _packed(member) for name, member in film.quantities.items() if np.ndim(member.value) == 0}
        for side, film in result.films.items()
    }
    return {
        "recipe": recipe(json.loads(attrs.get("settings", "{}")), attrs.get("method_version")),
        "conditions": json.loads(conditions) if isinstance(conditions, str) else conditions,
        "input": attrs.get("input", ""),
        "frames": attrs.get("frames"),
        "fps": float(attrs["fps"]) if "fps" in attrs else None,
        "fps_source": attrs.get("fps_source", ""),
        "warnings": result.warnings,
        "measured": {side: float(film.attrs.get("measured_share", 1)) for side, film in result.films.items()},
        "films": films,
    }


def entry_of(name: str, digest: Digest, conditions: dict[str, Any]) -> Entry:
    """`conditions`, if there are any, are newer than the result's own."""
    films = {side: {key: _unpacked(*item) for key, item in film.items()} for side, film in digest["films"].items()}
    facts = {key: digest[key] for key in ("input", "frames", "fps", "fps_source", "warnings", "measured")}
    return Entry(name, "done", conditions=conditions or digest["conditions"], films=films, **facts)


def _packed(q: Quantity) -> list[Any]:
    budget = [
        [s.name, s.type, *map(float, (s.value, s.u, s.sensitivity, s.contribution, s.dof)), s.units, bool(s.missing)]
        for s in q.budget
    ]
    return [list(map(float, (q.value, q.u, q.dof, q.k, q.U))), q.units, budget, q.reason]


def _unpacked(numbers: list[float], units: str, budget: list[list[Any]], reason: str) -> Quantity:
    value, u, dof, k, expanded = numbers
    return Quantity(value, u, dof, k, expanded, units, tuple(Source(*row) for row in budget), reason)
