"""`filmscope inspect`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import RecordingError
from filmscope.cli import _options
from filmscope.cli._input import one_input

if TYPE_CHECKING:
    from filmscope._tree import Group
    from filmscope.settings import Settings

_SHOWN_ROWS = 30
_HEADLINES = {"mean_thickness": "mean thickness (mm)", "wave_speed": "wave speed (m/s)"}


def inspect(
    path: Annotated[
        Path, typer.Argument(metavar="INPUT", readable=False, help="A recording, result, campaign or reduction.")
    ],
    settings: _options.SettingsFile = None,
    assignments: _options.Assignments = None,
) -> None:
    """Show what a recording, or any HDF5 file of filmscope's, holds."""
    from filmscope.store import CAMPAIGN_ATTR, is_result, root_attribute

    path = one_input(path)
    if not is_result(path):
        lines = _recording_lines(path, _options.settings_from(settings, None, None, None, assignments))
    else:
        lines = _campaign_lines(path) if root_attribute(path, CAMPAIGN_ATTR) else _result_lines(path)
    print(path, *lines, sep="\n")


def _recording_lines(path: Path, settings: Settings) -> Iterator[str]:
    from filmscope.cli._text import columns
    from filmscope.recordings import READER_SETTINGS, open_recording, symptoms

    with open_recording(path, **{key: getattr(settings.recording, key) for key in READER_SETTINGS}) as recording:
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
        try:
            seen = symptoms(recording, range(frames))
        except RecordingError as problem:  # what the header says is still of use
            seen = [str(problem)]
        yield from (f"  warning: {warning}" for warning in recording.warnings + seen)


def _result_lines(path: Path) -> Iterator[str]:
    from filmscope.cli._text import columns
    from filmscope.store import provenance_rows, read_tree, setting_rows

    tree = read_tree(path)
    yield from columns([*provenance_rows(tree.attrs), *setting_rows(tree.attrs)], "  ")
    yield from _group_lines(tree, "")
    yield from (f"warning: {warning}" for warning in tree.attrs.get("warnings", []))
    yield from (f"refused: {refusal}" for refusal in tree.attrs.get("refusals", []))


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
    from filmscope.cli._text import budget_lines, columns

    arrays = [
        (name, ", ".join(f"{dim}: {n}" for dim, n in zip(member.dims, member.values.shape, strict=True)), member.units)
        for name, member in group.variables.items()
    ]
    if arrays or group.quantities:
        yield place or "/"
    yield from columns([(name, f"({shape})", "" if units == "1" else units) for name, shape, units in arrays], "  ")
    for name, quantity in group.quantities.items():
        yield f"  {name} = {quantity}"
        if quantity.budget and isinstance(quantity.value, float):
            yield from budget_lines(quantity.budget, quantity.units)
    for name, variable in group.variables.items():
        if variable.budget:
            yield f"  {name}, a typical sample"
            yield from budget_lines(variable.budget, variable.units)
    for name, inner in group.groups.items():
        yield from _group_lines(inner, f"{place}/{name}")
