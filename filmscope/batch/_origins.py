"""Where a recording's settings came from, and the run sheet's columns that could have been settings."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from filmscope.batch._sheet import Row
from filmscope.settings import Settings, SettingsSource, flatten
from filmscope.tables import dimension, unit_of_heading

_SCALE_KEYS = {"scale.px_per_mm", "scale.calibration"}


def scale_origin(
    settings: SettingsSource, sheet: Path | None, row: Row | None, overrides: Sequence[Mapping[str, Any]]
) -> str:
    """The highest layer that gives a scale: `command line`, `runs.xlsx, row 3` or `rig.toml`."""
    if any(_SCALE_KEYS & dict(flatten(layer)).keys() for layer in overrides):
        return "command line"
    if sheet and row and _SCALE_KEYS & row.settings.keys():
        return f"{sheet.name}, row {row.number}"
    return Path(settings).name if isinstance(settings, str | os.PathLike) else "settings"


def unused_conditions(sheet: Path, rows: Sequence[tuple[Row, Settings]]) -> list[str]:
    """A sentence for each test condition whose unit is that of a flow setting which its row does not set."""
    found = {
        (heading, key): None
        for row, settings in rows
        for key, kind in _keys_in_use(settings)
        for heading in row.conditions
        if key not in row.settings and dimension(unit_of_heading(heading)) == kind
    }
    return [
        f"{sheet}: the column {heading} is kept as a test condition, and does not set {key}. "
        f"If it should, head it {key}"
        for heading, key in found
    ]


def _keys_in_use(settings: Settings) -> Iterator[tuple[str, str]]:
    flow = settings.flow
    if flow.falling:
        yield "flow.angle_deg", "angle"
    elif flow.pipe_diameter_mm and flow.liquid_l_per_min and flow.rotameter_m3_per_h:
        yield "flow.pipe_angle_deg", "angle"
    if flow.liquid or flow.gas:
        yield "flow.temperature_c", "temperature"
    if flow.gas:
        yield "flow.pressure_bar", "pressure"
