"""What a campaign needs of one result, in types that JSON has. It is read some fifty times faster than the result."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import ResultError
from filmscope.store._entry import Entry
from filmscope.store._origin import Recipe, short_hash
from filmscope.store._read import read_attrs, read_tree
from filmscope.store._result import Result
from filmscope.uncertainty import Quantity, Source

Digest = dict[str, Any]


def read_digest(path: Path) -> Digest | None:
    """None for an HDF5 file that is something else, such as a recording."""
    if "format_version" not in read_attrs(path):
        return None
    result = Result(read_tree(path, scalars_only=True))
    if "films" not in result or "input" not in result.attrs:
        return None
    try:
        return digest_of(result)
    except (ValueError, TypeError, AttributeError) as error:
        raise ResultError(f"{path}: cannot be read as a result (it is damaged)") from error


def digest_of(result: Result) -> Digest:
    """The same whether `result` was just measured or was read from its file."""
    attrs = result.attrs
    conditions = attrs.get("conditions") or {}
    films = {
        side: {name: _packed(member) for name, member in film.quantities.items() if np.ndim(member.value) == 0}
        for side, film in result.films.items()
    }
    settings, recipe = json.loads(attrs.get("settings", "{}")), Recipe.of(attrs)
    # This is how the ledger knows a result that has no recipe.
    undivided = [
        {table: keys for table, keys in settings.items() if table != "output"},
        str(attrs.get("method_version")),
    ]
    return {
        "recipe": recipe.settings_key if recipe else short_hash(undivided),
        "made_from": asdict(recipe) if recipe else None,
        "settings": {table: {k: v for k, v in keys.items() if v is not None} for table, keys in settings.items()},
        "fingerprint": attrs.get("input_fingerprint", ""),
        "created": attrs.get("created", ""),
        "conditions": json.loads(conditions) if isinstance(conditions, str) else conditions,
        "input": attrs.get("input", ""),
        "frames": attrs.get("frames"),
        "fps": float(attrs["fps"]) if "fps" in attrs else None,
        "fps_source": attrs.get("fps_source", ""),
        "warnings": result.warnings,
        "measured": {side: float(film.attrs.get("measured_share", 1)) for side, film in result.films.items()},
        "films": films,
    }


def entry_of(name: str, digest: Digest, conditions: dict[str, Any], source: str) -> Entry:
    """`conditions` and `source`, where they are not empty, are newer than the result's own."""
    films = {side: {key: _unpacked(*item) for key, item in film.items()} for side, film in digest["films"].items()}
    facts = {key: digest[key] for key in ("frames", "fps", "fps_source", "warnings", "measured")}
    return Entry(name, "done", "", conditions or digest["conditions"], source or digest["input"], films=films, **facts)


def _packed(q: Quantity) -> list[Any]:
    budget = [
        [s.name, s.type, *map(float, (s.value, s.u, s.sensitivity, s.contribution, s.dof)), s.units, bool(s.missing)]
        for s in q.budget
    ]
    return [list(map(float, (q.value, q.u, q.dof, q.k, q.U))), q.units, budget, q.reason]


def _unpacked(numbers: list[float], units: str, budget: list[list[Any]], reason: str) -> Quantity:
    value, u, dof, k, expanded = numbers
    return Quantity(value, u, dof, k, expanded, units, tuple(Source(*row) for row in budget), reason)
