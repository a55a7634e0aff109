"""The options that say how to measure, shared by every command that takes settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from filmscope.settings import Settings

SettingsFile = Annotated[Path | None, typer.Option("-c", "--settings", metavar="FILE", help="A TOML settings file.")]
Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", readable=False, help="Files, folders of frames, or archives' roots.")
]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="OUT", readable=False, help="The results' folder.")]
Sheet = Annotated[
    Path | None, typer.Option("--sheet", metavar="TABLE", help="A run sheet: each recording's settings and conditions.")
]
Fps = Annotated[
    float | None, typer.Option("--fps", metavar="RATE", help="Frames a second; overrides the camera's header.")
]
PxPerMm = Annotated[
    float | None, typer.Option("--px-per-mm", metavar="SCALE", help="The scale, in pixels a millimetre.")
]
Side = Annotated[
    str | None,
    typer.Option("--side", metavar="SIDE", help="The way from film to wall: bottom, top, left, right, or a,b for two."),
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Any other setting. May be repeated.")
]


def flag_layers(
    fps: float | None, px_per_mm: float | None, side: str | None, assignments: list[str] | None
) -> list[dict[str, Any]]:
    """The settings on the command line, as layers for `load_settings`: the later wins."""
    from filmscope.settings import parse_assignment

    sides = parse_assignment(f"wall.side={side}")[1] if side else side
    flags = {"recording.fps": fps, "scale.px_per_mm": px_per_mm, "wall.side": sides}
    return [dict(map(parse_assignment, assignments or [])), flags]


def settings_from(
    file: Path | None, fps: float | None, px_per_mm: float | None, side: str | None, assignments: list[str] | None
) -> "Settings":
    from filmscope.settings import load_settings

    return load_settings(file, *flag_layers(fps, px_per_mm, side, assignments))
