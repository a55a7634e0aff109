"""`filmscope init`."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import RecordingError, SettingsError
from filmscope.cli import _options
from filmscope.cli._input import one_input

if TYPE_CHECKING:
    from filmscope.detection import Reading
    from filmscope.recordings import Recording
    from filmscope.settings import Settings

_COMMENT_COLUMN = 26


def init(
    source: Annotated[Path, typer.Argument(metavar="RECORDING", readable=False, help="A file or an image folder.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", readable=False, help="The settings file to write.")
    ] = Path("settings.toml"),
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
) -> None:
    """Write a short commented settings file from what a recording shows."""
    given = _options.settings_from(None, fps, px_per_mm, None, None)
    source = one_input(source)
    if os.path.lexists(output):
        raise SettingsError(f"{output}: is there already, and is never overwritten; name a new file with -o")

    from filmscope import detection
    from filmscope.store import writing

    with detection.open_with(source, given) as recording:
        frames, height, width = recording.shape
        about = f"{source}: {frames} frame{'s' * (frames != 1)} of {width} x {height} pixels, {recording.format}"
        print(about)
        try:
            readings = detection.find_readings(recording, given)
            findings = list(_findings(readings, recording))
        except RecordingError as problem:
            readings, findings = [], [str(problem).removeprefix(f"{recording.name}: ").replace("found", "Found", 1)]
        tables = [*_rate_and_scale(recording, given), *_film_and_wall(recording, readings)]
    lines = [*map(_comment, [f"From {about}", *findings]), *tables]
    with writing(output):
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")

    print(*findings, *(f"warning: {warning}" for warning in recording.warnings), sep="\n")
    timed = fps or frames == 1 or (recording.fps and recording.fps_source != "container")
    lacking = ["recording.fps"] * (not timed) + ["scale.px_per_mm"] * (not px_per_mm)
    print(f"Wrote {output}." + f" Fill in {' and '.join(lacking)}." * bool(lacking), "Then look, and measure:")
    for command, target in (("preview", "preview.png"), ("run", "results")):
        print(" ", shlex.join(["filmscope", command, str(source), "-c", str(output), "-o", target]))


def _findings(readings: list[Reading], recording: Recording) -> Iterator[str]:
    best = readings[0]
    yield f"Found {best}."
    upright = best.side in ("left", "right")
    if best.side != "ring" and best.columns != (0, recording.shape[1 if upright else 2]):
        first, end = best.columns
        yield f"It shows in {'rows' if upright else 'columns'} {first} to {end - 1}. The others are left out."
    if best.datum:
        yield "No wall is in view, so heights are from a datum at the picture's edge. Move wall.points to change it."
    yield from (f"It could instead be {rival}. Check the preview." for rival in readings[1:])
    yield from best.warnings


def _rate_and_scale(recording: Recording, given: Settings) -> Iterator[str]:
    fps, scale = given.recording.fps, given.scale.px_per_mm
    _, height, width = recording.shape
    yield "\n[recording]"
    if fps:
        differs = recording.fps and recording.fps_source != "container" and f"{recording.fps:g}" != f"{fps:g}"
        yield _line(f"fps = {fps:.12g}", f"overrides the camera's {recording.fps:g}" if differs else "frames a second")
    elif not recording.fps:
        yield _line("# fps =", "frames a second" + "; NEEDED, as the file gives none" * (len(recording) > 1))
    elif recording.fps_source == "container":
        yield _line(f"# fps = {recording.fps:g}", "the video container's, often a playback rate: give the camera's")
    else:
        yield _line(f"# fps = {recording.fps:g}", f"from its {recording.fps_source}; left out, each file keeps its own")
    yield _line(f"# roi = [0, 0, {width}, {height}]", "x0, y0, x1, y1: the part to measure")
    if recording.dtype == "uint8":
        yield _line("# gamma = 2.2", "for video and JPEG, whose grey levels are not proportional to the light")
    if recording.colour:
        yield _line('# channel = "grey"', "or red, green or blue")
    yield "\n[scale]"
    if scale:
        yield _line(f"px_per_mm = {scale:.12g}", "pixels a millimetre")
    else:
        yield _line("# px_per_mm =", 'NEEDED; or calibration = "target.toml", from `filmscope calibrate`')
    yield _line("# u_px_per_mm =", "its standard uncertainty; left out, the budgets say that it is missing")


def _film_and_wall(recording: Recording, readings: list[Reading]) -> Iterator[str]:
    _, height, width = recording.shape
    found = readings[0].settings if readings else {}
    yield "\n[film]"
    if found:
        liquid, search_from = found["film.liquid"], found["film.search_from"]
        yield _line(f'liquid = "{liquid}"', 'as found; "bright" or "dark" beside the gas')
        yield _line(f'search_from = "{search_from}"', 'as found; "gas" takes the outermost edge, "wall" the first')
        if liquid == "bright" and found["wall.side"] != "ring":
            yield _line("# reflection_radius_mm =", "a round pipe's inner radius; without it a film reads 30 % thick")
    else:
        yield _line('# liquid = "dark"', '"bright" (the default) or "dark" beside the gas; clear and backlit is "dark"')
        yield _line('# search_from = "gas"', 'the outermost edge, for clear backlit liquid; the default is "wall"')
    yield "\n[wall]"
    # A side that is in doubt is left to the survey, so that each result carries the warning.
    doubted = any(rival.settings["film.liquid"] == found["film.liquid"] for rival in readings[1:])
    if doubted and not readings[0].datum:
        yield _line(f'# side = "{found["wall.side"]}"', 'from film to wall; both of two walls are ["bottom", "top"]')
    elif found:
        yield _line(f'side = "{found["wall.side"]}"', "as found; leave it out where an archive's walls differ")
    else:
        yield _line('# side = "bottom"', 'from film to wall: bottom, top, left, right, ring, or ["bottom", "top"]')
        yield _line(f"# points = [[0, {height - 1}], [{width - 1}, {height - 1}]]", "[x, y]: move them onto the wall")
    if "wall.points" in found:
        yield _line(f"points = {found['wall.points']}", "[x, y] of a datum, not a wall: heights are from this line")


def _line(setting: str, comment: str) -> str:
    return f"{setting:<{_COMMENT_COLUMN}} # {comment}"


def _comment(text: str) -> str:
    """A line break in a file's name must not end the comment."""
    return "# " + "".join(letter if letter.isprintable() else "?" for letter in text)
