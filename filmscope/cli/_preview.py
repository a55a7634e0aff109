"""`filmscope preview`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import SettingsError
from filmscope.cli import _options
from filmscope.cli._exit import Exit
from filmscope.cli._input import one_input

if TYPE_CHECKING:
    from filmscope._tree import Group
    from filmscope.tune import FilmPreview, Preview


def preview(
    source: Annotated[Path, typer.Argument(metavar="INPUT", readable=False, help="A file or an image folder.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="PICTURE", readable=False, help="A .png, .pdf, .svg or .mp4 file.")
    ],
    settings: _options.SettingsFile = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
) -> None:
    """Draw wall, interface, flags and probes on a few frames, or on every frame of a film (.mp4)."""
    resolved = _options.settings_from(settings, fps, px_per_mm, side, assignments)

    from filmscope import detection, report, tune
    from filmscope.settings import named_files
    from filmscope.store import spare_inputs

    as_film = output.suffix.lower() == ".mp4"
    if not as_film:
        try:
            report.check_picture_name(output)
        except SettingsError as error:
            raise SettingsError(f"{error}. For a film, end it in .mp4") from None
    source = one_input(source)
    with detection.open_with(source, resolved) as recording:
        spare_inputs(output, [source, *recording.files, *named_files(resolved).values(), *filter(None, [settings])])
        found = tune.preview(recording, resolved)
        frames, height, width = recording.shape
        about = f"{source}: {frames} frame{'s' * (frames != 1)} of {width} x {height} pixels, {recording.dtype}"
        _print_findings(about, found)
        if as_film:
            span = found.setup.header.span
            print(f"Drawing frames {span[0]} to {span[-1]}; recording.frames chooses others.")
            tune.write_film(recording, found, output)
        else:
            _write_sheet(about, found, tune.whole_samples(recording, found), output)
    print(f"{'Film' if as_film else 'Picture'}: {output}")
    raise typer.Exit(Exit.FAILED if found.problem else Exit.DONE)


def _print_findings(about: str, found: Preview) -> None:
    from filmscope import report
    from filmscope.cli._text import columns

    print(about)
    for film in found.films:
        flagged = [(key, share) for key, share in film.shares.items() if key != "good"]
        flags = [("flag", f"{report.percent(share)} {report.flag_words(key)}") for key, share in flagged]
        print(f"side: {film.side}", *columns([*_facts(found, film), *flags], "  "), sep="\n")
    for note in _notes(found):
        print(note)
    if found.problem:
        print(f"error: {found.problem}", file=sys.stderr)


def _write_sheet(about: str, found: Preview, samples: Group, output: Path) -> None:
    from filmscope import report

    wall, headlines = found.setup.settings.wall, ("measured", "thickness", "wave speed")
    brief = [
        f"{film.side}: " + "; ".join(f"{key} {text}" for key, text in _facts(found, film) if key in headlines)
        for film in found.films
    ]
    figure = report.sample_sheet(
        samples,
        about,
        [*brief, *_notes(found)],
        problem=found.problem,
        roi=found.roi,
        points=[point for side in wall.sides for point in wall.of(side).points or ()],
        probes={film.side: film.probes for film in found.films},
        shares={film.side: film.shares for film in found.films},
    )
    report.save_figure(figure, output)


def _facts(found: Preview, film: FilmPreview) -> Iterator[tuple[str, str]]:
    from filmscope.report import percent

    low, median, high = (f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in film.thickness)
    units = found.units
    yield "wall", film.wall_shape
    yield "blur", f"{film.blur_px:.2f} px"
    yield "smoothing", f"{film.smoothing_px:.1f} px along the wall" if film.smoothing_px else "none"
    yield "shake", "none followed" if film.shake_px is None else f"{film.shake_px:.2f} px, followed in each frame"
    yield "measured", percent(film.measured)
    yield "thickness", f"median {median} {units} (5 to 95 %: {low} to {high})" if film.measured else "not measured"
    if film.measured:
        yield "u", f"{film.u:.2g} {units} for a typical sample"
    yield "wave speed", str(film.speed) + ("" if film.speed.reason else ", provisional")
    if pairs := len(film.probes):
        spacing, first, last = abs(film.probes[:, 1] - film.probes[:, 0]).mean(), film.probes.min(), film.probes.max()
        yield "probes", f"{pairs} pair{'s' * (pairs != 1)}, {spacing:.0f} px apart, from pixel {first} to {last}"


def _notes(found: Preview) -> Iterator[str]:
    if found.spread > 1:
        moving = any(film.side != "ring" for film in found.films)
        run = f" Probes and speed (± U, 95 %) are provisional: from frames {found.stretch[0]} to {found.stretch[-1]}."
        yield f"Shares and thickness are from {found.spread} frames spread over the recording." + run * moving
    yield from (f"warning: {warning}" for warning in found.warnings)
