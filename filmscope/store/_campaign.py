"""campaign.h5: tables with a dataset a column, since a group a recording would take a minute for a thousand."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._tree import Group, Variable
from filmscope._version import VERSION
from filmscope.store._entry import Campaign, Entry, condition_names, free_names
from filmscope.store._layout import BUDGET, CAMPAIGN_ATTR, LINKS, SOURCE_NUMBERS, SOURCE_TEXTS
from filmscope.store._write import write_tree
from filmscope.uncertainty import Quantity

CAMPAIGN_NAME = "campaign.h5"

_PREFIXES = {"value": "", "u": "u_", "U": "expanded_u_", "k": "k_", "dof": "dof_"}
_Film = tuple[Entry, str]  # a recording and a side


def write_campaign(output: Path, campaign: Campaign, seal: Mapping[str, str]) -> None:
    """`seal` says what the file was gathered from, so that the next gathering can tell whether it has work."""
    entries = campaign.recordings
    tree = Group(
        {"recordings": _recordings(entries), "films": _films(entries), "reductions": Group(dict(campaign.reductions))},
        {"program": "filmscope", "program_version": VERSION, CAMPAIGN_ATTR: seal},
    )
    links = {f"{LINKS}/{entry.result}": entry.result for entry in entries if entry.result}
    write_tree(output / CAMPAIGN_NAME, tree, links=links)


def _recordings(entries: Sequence[Entry]) -> Group:
    table = Group({"recording": _texts([entry.name for entry in entries], "recording")})
    for column in ("status", "reason", "result", "input", "fps_source"):
        table.members[column] = _texts([getattr(entry, column) for entry in entries], "recording")
    table.members["frames"] = _numbers([entry.frames for entry in entries], "recording")
    table.members["fps"] = _numbers([entry.fps for entry in entries], "recording", "Hz")
    table.members["warnings"] = _texts([" | ".join(entry.warnings) for entry in entries], "recording")
    table.members["result_notes"] = _texts([" | ".join(entry.notes) for entry in entries], "recording")
    table.members["conditions"] = _conditions(entries)
    return table


def _conditions(entries: Sequence[Entry]) -> Group:
    headings = condition_names(entries)
    names = [re.sub(r"[^\w]+", "_", heading.replace("/", "_per_")).strip("_") or "unnamed" for heading in headings]
    table = Group({"recording": _texts([entry.name for entry in entries], "recording")})
    for heading, name in zip(headings, free_names(names, ["recording", BUDGET]), strict=True):
        cells = [None if (cell := entry.conditions.get(heading)) == "" else cell for entry in entries]
        numeric = all(isinstance(cell, int | float | None) for cell in cells)
        units = re.search(r"[(\[](.+)[)\]]$", heading)
        column = _numbers(cells, "recording", units[1] if units else "1") if numeric else _texts(cells, "recording")
        column.attrs["long_name"] = heading
        table.members[name] = column
    return table


def _films(entries: Sequence[Entry]) -> Group:
    films = [(entry, side) for entry in entries for side in entry.films]
    table, budgets = _labelled(films, "film"), Group()
    for name in {name: None for entry, side in films for name in entry.films[side]}:
        found = [entry.films[side].get(name) for entry, side in films]
        units = next(quantity.units for quantity in found if quantity)
        quantities = [quantity or Quantity.unmeasured("not in this result") for quantity in found]
        for part, prefix in _PREFIXES.items():
            cells = [getattr(quantity, part) for quantity in quantities]
            table.members[prefix + name] = _numbers(cells, "film", "1" if part in ("k", "dof") else units)
        table.members[f"reason_{name}"] = _texts([quantity.reason for quantity in quantities], "film")
        budgets.members[name] = _budget(films, quantities, units)
    table.members[BUDGET] = budgets
    return table


def _budget(films: Sequence[_Film], quantities: Sequence[Quantity], of_units: str) -> Group:
    """The films' budgets of one quantity, end to end."""
    sources = [source for quantity in quantities for source in quantity.budget]
    table = _labelled([film for film, quantity in zip(films, quantities, strict=True) for _ in quantity.budget], "row")
    for column in SOURCE_TEXTS:
        table.members[column] = _texts([getattr(source, column) for source in sources], "row")
    for column in SOURCE_NUMBERS:
        units = {"contribution": of_units, "dof": "1"}.get(column, "per source")
        table.members[column] = _numbers([getattr(source, column) for source in sources], "row", units)
    table.members["missing"] = Variable(np.array([source.missing for source in sources], "u1"), ("row",))
    return table


def _labelled(films: Sequence[_Film], axis: str) -> Group:
    names, sides = [entry.name for entry, _ in films], [side for _, side in films]
    return Group({"recording": _texts(names, axis), "side": _texts(sides, axis)})


def _texts(cells: Sequence[Any], axis: str) -> Variable:
    return Variable(np.array(["" if cell is None else str(cell) for cell in cells], object), (axis,))


def _numbers(cells: Sequence[Any], axis: str, units: str = "1") -> Variable:
    return Variable(np.array([math.nan if cell is None else cell for cell in cells], float), (axis,), units)
