"""`filmscope inspect`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import SettingsError

if TYPE_CHECKING:
    from filmscope._tree import Group


def inspect(
    path: Annotated[Path, typer.Argument(metavar="INPUT", readable=False, help="A recording or a result.")],
) -> None:
    """Show what a recording or a result holds."""
    from filmscope.store import is_result

    if not os.access(path, os.F_OK):
        raise SettingsError(f"{path}: no such file or folder")
    print(path, *(_result_lines if is_result(path) else _recording_lines)(path), sep="\n")


def _recording_lines(path: Path) -> Iterator[str]:
    from filmscope.cli._text import columns
    from filmscope.recordings import open_recording

    with open_recording(path) as recording:
        frames, height, width = recording.shape
        rate = f"{recording.fps:.8g} fps ({recording.fps_source})" if recording.fps else "not recorded: give --fps"
        rows = [
            ("format", recording.format),
            ("frames", str(frames)),
            ("size", f"{width} x {height} pixels (width x height), {recording.dtype}"),
            ("frame rate", rate),
            ("files", str(len(recording.files))),
            *((name.replace("_", " "), str(value)) for name, value in recording.details.items()),
        ]
        yield from columns(rows, "  ")
        yield from (f"  warning: {warning}" for warning in recording.warnings)


def _result_lines(path: Path) -> Iterator[str]:
    import json

    from filmscope.cli._text import columns
    from filmscope.store import read_tree

    tree = read_tree(path)
    attrs = dict(tree.attrs)
    warnings, settings = attrs.pop("warnings", []), json.loads(attrs.pop("settings", "{}"))
    rows = [(name, str(value)) for name, value in attrs.items() if str(value)]
    rows += [
        (f"{table}.{key}", json.dumps(value))
        for table, keys in settings.items()
        for key, value in keys.items()
        if value is not None
    ]
    yield from columns(rows, "  ")
    yield from _group_lines(tree, "")
    yield from (f"warning: {warning}" for warning in warnings)


def _group_lines(group: Group, place: str) -> Iterator[str]:
    from filmscope._tree import Group, Variable
    from filmscope.cli._text import budget_lines, columns
    from filmscope.uncertainty import Quantity

    arrays = [
        (name, ", ".join(f"{dim}: {n}" for dim, n in zip(member.dims, member.values.shape, strict=True)), member.units)
        for name, member in group.members.items()
        if isinstance(member, Variable)
    ]
    quantities = {name: member for name, member in group.members.items() if isinstance(member, Quantity)}
    if arrays or quantities:
        yield place or "/"
    yield from columns([(name, f"({shape})", "" if units == "1" else units) for name, shape, units in arrays], "  ")
    for name, quantity in quantities.items():
        yield f"  {name} = {quantity}"
        if quantity.budget and isinstance(quantity.value, float):
            yield from budget_lines(quantity.budget, quantity.units)
    for name, member in group.members.items():
        if isinstance(member, Variable) and member.budget:
            yield f"  {name}, a typical sample"
            yield from budget_lines(member.budget, member.units)
    for name, member in group.members.items():
        if isinstance(member, Group):
            yield from _group_lines(member, f"{place}/{name}")
