"""`filmscope inspect`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmscope._errors import SettingsError

if TYPE_CHECKING:
    from filmscope._tree import Group

_SHOWN_ROWS = 30
_HEADLINES = {"mean_thickness": "mean thickness (mm)", "wave_speed": "wave speed (m/s)"}


def inspect(
    path: Annotated[
        Path, typer.Argument(metavar="INPUT", readable=False, help="A recording, result, campaign or reduction.")
    ],
) -> None:
    """Show what a recording, or any HDF5 file of filmscope's, holds."""
    from filmscope.store import CAMPAIGN_ATTR, is_result, root_attribute

    if not os.access(path, os.F_OK):
        raise SettingsError(f"{path}: no such file or folder")
    if not is_result(path):
        lines = _recording_lines(path)
    else:
        lines = _campaign_lines(path) if root_attribute(path, CAMPAIGN_ATTR) else _result_lines(path)
    print(path, *lines, sep="\n")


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
    refusals = attrs.pop("refusals", [])
    texts = {name: ", ".join(value) if isinstance(value, list) else str(value) for name, value in attrs.items()}
    rows = [(name, text) for name, text in texts.items() if text not in ("", "{}")]
    yield from columns([*rows, *_setting_rows(settings, "")], "  ")
    yield from _group_lines(tree, "")
    yield from (f"warning: {warning}" for warning in warnings)
    yield from (f"refused: {refusal}" for refusal in refusals)


def _setting_rows(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    import json
    import textwrap

    for key, value in table.items():
        if isinstance(value, dict):
            yield from _setting_rows(value, f"{prefix}{key}.")
        elif value is not None:
            text = json.dumps(value)
            yield prefix + key, textwrap.shorten(text, 100) if isinstance(value, list) else text


def _campaign_lines(path: Path) -> Iterator[str]:
    """From this file alone, which may have been copied away from its folder."""
    from collections import Counter

    from filmscope.cli._text import columns
    from filmscope.store import open_result
    from filmscope.uncertainty import format_measurement

    campaign = open_result(path)
    recordings, films = campaign.recordings, campaign.films
    counts = ", ".join(f"{count} {status}" for status, count in sorted(Counter(recordings.status).items()))
    quantities = [name for name in films if f"expanded_u_{name}" in films]
    reductions = [f"{name} ({each.attrs.get('kind', 'damaged')})" for name, each in campaign.reductions.items()]
    rows = [
        ("recordings", counts),
        ("conditions", ", ".join(name for name in recordings.conditions if name != "recording")),
        ("films", str(len(films.side))),
        ("quantities", ", ".join(quantities)),
        ("reductions", ", ".join(reductions)),
    ]
    yield from columns([(name, text or "none") for name, text in rows], "  ")
    shown = {name: title for name, title in _HEADLINES.items() if name in quantities}
    cells = [map(format_measurement, films[name][:_SHOWN_ROWS], films[f"expanded_u_{name}"]) for name in shown]
    if table := list(zip(films.recording[:_SHOWN_ROWS], films.side, *cells, strict=False)):
        yield ""
        table = [tuple("-" if cell == "nan" else cell for cell in row) for row in table]
        yield from columns([("recording", "side", *shown.values()), *table], "  ")
    if len(films.side) > _SHOWN_ROWS:
        yield f"  and {len(films.side) - _SHOWN_ROWS} more films"
    rest = [row for row in zip(recordings.status, recordings.recording, recordings.reason, strict=True) if row[2]]
    yield from (f"{status}: {name}: {reason}" for status, name, reason in rest[:_SHOWN_ROWS])
    if len(rest) > _SHOWN_ROWS:
        yield f"and {len(rest) - _SHOWN_ROWS} more that are not done"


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
