"""`filmscope init`."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import SettingsError
from filmscope.cli import _options
from filmscope.cli._input import one_input

if TYPE_CHECKING:
    from filmscope.recordings import Recording
    from filmscope.settings import Settings

# Liquid and search_from: fluorescent, a silhouette, clear and backlit.
_LIGHTINGS = ("bright", "wall"), ("dark", "wall"), ("dark", "gas")
_LEAST_MEASURED = 0.5
_SAME_FILM_PX = 1.0
_COMMENT_COLUMN = 26


@dataclass(frozen=True)
class _Found:
    liquid: str
    search_from: str
    side: str
    median_px: float
    measured: float
    doubt: str  # about the side

    def __str__(self) -> str:
        where = "round a ring" if self.side == "ring" else f"on the {self.side} wall"
        edge = ", searched from the gas" * (self.search_from == "gas")
        return f"{self.liquid} liquid {where}{edge}: median {self.median_px:.1f} px thick, {self.measured:.0%} measured"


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
        films = _find_films(recording, "auto") or _find_films(recording, "ring")
        findings = list(_findings(films))
        tables = [*_rate_and_scale(recording, given), *_film_and_wall(recording, films[0] if films else None)]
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


def _find_films(recording: Recording, side: str) -> list[_Found]:
    """Each different film that some lighting gives, the commonest lighting first."""
    from filmscope import tune
    from filmscope.settings import load_settings

    films: list[_Found] = []
    for liquid, search_from in _LIGHTINGS:
        trial = load_settings(None, {"film.liquid": liquid, "film.search_from": search_from, "wall.side": side})
        seen = tune.preview(recording, trial)
        doubt = next((warning for warning in seen.warnings if "Set wall.side" in warning), "")
        for film in seen.films:
            found = _Found(liquid, search_from, film.side, film.thickness[1], film.measured, doubt)
            known = any(f.side == found.side and abs(f.median_px - found.median_px) < _SAME_FILM_PX for f in films)
            if found.measured >= _LEAST_MEASURED and not known:
                films.append(found)
    return films


def _findings(films: list[_Found]) -> Iterator[str]:
    if not films:
        yield "Found no film beside a wall, with bright liquid or dark."
        yield "Set [film] and wall.side yourself, and wall.points if the wall cannot be seen."
        return
    yield f"Found {films[0]}."
    yield from (f"It could instead be {film}. Check the preview." for film in films[1:])
    if films[0].doubt:
        yield films[0].doubt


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
    if recording.colour:
        yield _line('# channel = "grey"', "or red, green or blue")
    yield "\n[scale]"
    if scale:
        yield _line(f"px_per_mm = {scale:.12g}", "pixels a millimetre")
    else:
        yield _line("# px_per_mm =", 'NEEDED; or calibration = "target.toml", from `filmscope calibrate`')
    yield _line("# u_px_per_mm =", "its standard uncertainty; left out, the budgets say that it is missing")


def _film_and_wall(recording: Recording, film: _Found | None) -> Iterator[str]:
    _, height, width = recording.shape
    yield "\n[film]"
    if film:
        yield _line(f'liquid = "{film.liquid}"', 'as found; "bright" or "dark" beside the gas')
        yield _line(f'search_from = "{film.search_from}"', 'as found; "gas" takes the outermost edge, "wall" the first')
    else:
        yield _line('# liquid = "dark"', '"bright" (the default) or "dark" beside the gas; clear and backlit is "dark"')
        yield _line('# search_from = "gas"', 'the outermost edge, for clear backlit liquid; the default is "wall"')
    yield "\n[wall]"
    # A doubtful side is left to the survey, so that each result carries the warning.
    if film and not film.doubt:
        yield _line(f'side = "{film.side}"', "as found; leave it out where an archive's walls differ")
    else:
        sides = 'from film to wall: bottom, top, left, right, ring, or ["bottom", "top"]'
        yield _line(f'# side = "{film.side if film else "bottom"}"', sides)
    if not film:
        yield _line(f"# points = [[0, {height - 1}], [{width - 1}, {height - 1}]]", "[x, y]: move them onto the wall")


def _line(setting: str, comment: str) -> str:
    return f"{setting:<{_COMMENT_COLUMN}} # {comment}"


def _comment(text: str) -> str:
    """A line break in a file's name must not end the comment."""
    return "# " + "".join(letter if letter.isprintable() else "?" for letter in text)
