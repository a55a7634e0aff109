"""`filmscope preview`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope.cli import _options
from filmscope.cli._exit import Exit
from filmscope.cli._input import one_input

if TYPE_CHECKING:
    from filmscope.tune import FilmPreview, Preview


def preview(
    source: Annotated[Path, typer.Argument(metavar="INPUT", readable=False, help="A file or an image folder.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="PICTURE", readable=False, help="A .png, .pdf or .svg file.")
    ],
    settings: _options.SettingsFile = None,
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
) -> None:
    """Draw wall, interface, flags and probes on a few frames, to tune settings."""
    resolved = _options.settings_from(settings, fps, px_per_mm, side, assignments)

    from filmscope import detection, report, tune
    from filmscope.cli._text import columns
    from filmscope.settings import named_files
    from filmscope.store import spare_inputs

    report.check_picture_name(output)
    source = one_input(source)
    with detection.open_with(source, resolved) as recording:
        spare_inputs(output, [source, *recording.files, *named_files(resolved).values(), *filter(None, [settings])])
        found = tune.preview(recording, resolved)
        frames, height, width = recording.shape
        about = f"{frames} frame{'s' * (frames != 1)} of {width} x {height} pixels, {recording.dtype}"

    facts = [(film.side, dict(_facts(found, film))) for film in found.films]
    notes = [*_basis(found), *(f"warning: {warning}" for warning in found.warnings)]
    print(f"{source}: {about}")
    for (name, own), film in zip(facts, found.films, strict=True):
        flagged = [(key, share) for key, share in film.shares.items() if key != "good"]
        flags = [("flag", f"{report.percent(share)} {report.flag_words(key)}") for key, share in flagged]
        print(f"side: {name}", *columns([*own.items(), *flags], "  "), sep="\n")
    for note in notes:
        print(note)
    if found.problem:
        print(f"error: {found.problem}", file=sys.stderr)

    brief = [
        f"{name}: " + "; ".join(f"{key} {own[key]}" for key in ("measured", "thickness", "wave speed"))
        for name, own in facts
    ]
    figure = report.sample_sheet(
        found.samples,
        f"{source}: {about}",
        [*brief, *notes],
        problem=found.problem,
        roi=found.roi,
        points=[point for wall in resolved.wall.sides for point in resolved.wall.of(wall).points or ()],
        probes={film.side: film.probes for film in found.films},
        shares={film.side: film.shares for film in found.films},
    )
    report.save_figure(figure, output)
    print(f"Picture: {output}")
    raise typer.Exit(Exit.FAILED if found.problem else Exit.DONE)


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


def _basis(found: Preview) -> Iterator[str]:
    if found.spread > 1:
        moving = any(film.side != "ring" for film in found.films)
        run = f" Probes and speed (± U, 95 %) are provisional: from frames {found.run[0]} to {found.run[-1]}."
        yield f"Shares and thickness are from {found.spread} frames spread over the recording." + run * moving
