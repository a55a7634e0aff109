"""`filmscope calibrate`."""

import math
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from filmscope._errors import SettingsError

_U_POINT_PX = 1.0


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def calibrate(
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", readable=False, help="A picture, or a recording's first frame.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE.toml", readable=False, help="The calibration to write.")
    ],
    pitch_mm: Annotated[
        float | None, _option("--pitch-mm", "P", "From one line or dot to the next, or a square's side.")
    ] = None,
    u_pitch_mm: Annotated[float | None, _option("--u-pitch-mm", "U", "The mean pitch's standard uncertainty.")] = None,
    points: Annotated[str | None, _option("--points", "X1,Y1,X2,Y2", "Two marks, in place of a grid.")] = None,
    distance_mm: Annotated[float | None, _option("--distance-mm", "D", "The distance between the marks.")] = None,
    u_point_px: Annotated[
        float | None, _option("--u-point-px", "U", "Standard uncertainty of each mark in the picture; 1 by default.")
    ] = None,
    u_mark_mm: Annotated[
        float | None, _option("--u-mark-mm", "U", "Standard uncertainty of each mark on the target.")
    ] = None,
) -> None:
    """Find scale and distortion from a line grid, dot grid or checkerboard."""
    by_hand = any(value is not None for value in (points, distance_mm, u_point_px, u_mark_mm))
    length = distance_mm if by_hand else pitch_mm
    if length is None or (by_hand and (points is None or pitch_mm is not None or u_pitch_mm is not None)):
        raise SettingsError("give either --pitch-mm for a grid, or --points and --distance-mm for two marks")
    if not 1e-9 < length < 1e9:
        raise SettingsError(f"{'--distance-mm' if by_hand else '--pitch-mm'} must be a length above 0, not {length:g}")
    for name, u in (("--u-pitch-mm", u_pitch_mm), ("--u-point-px", u_point_px), ("--u-mark-mm", u_mark_mm)):
        if u is not None and not 0 <= u < 1e9:
            raise SettingsError(f"{name} must be 0 or more, not {u:g}")
    if output.suffix.lower() != ".toml":
        raise SettingsError(f"{output}: a calibration's name ends in .toml; change -o")
    if not os.access(target, os.F_OK):
        raise SettingsError(f"{target}: no such file or folder")

    import numpy as np

    from filmscope import optics
    from filmscope.cli._text import columns
    from filmscope.recordings import open_recording
    from filmscope.store import replacing, spare_inputs

    drawing = output.with_suffix(".points.png")  # FILE.png is often the target itself
    with open_recording(target) as recording:
        for path in (output, drawing):
            spare_inputs(path, [target, *recording.files])
        picture = recording.read(0, 1)[0]
    if points is None:
        found = optics.from_target(picture, str(target), length, u_pitch_mm)
    else:
        size = picture.shape[1], picture.shape[0]
        ends = np.reshape(_two_points(points, size), (2, 2))
        found = optics.from_two_points(size, ends, length, _U_POINT_PX if u_point_px is None else u_point_px, u_mark_mm)
    with replacing(drawing) as temporary:
        optics.calibration_figure(found, picture).savefig(temporary, format="png")
    with replacing(output) as temporary:
        temporary.write_text(optics.calibration_text(found), encoding="utf-8")

    c = found.scale.px_per_mm
    facts = [("scale", f"{c:.6g} px/mm, u = {found.u_px_per_mm:.2g}")]
    if not by_hand:
        facts += [
            ("pitch", f"{c * length:.2f} px at the centre"),
            ("points", f"{len(found.points)} used, {len(found.rejected)} rejected"),
            ("residual", f"{found.residual_px:.2g} px, root mean square"),
        ]
    print(f"{target}: {found.kind}", *columns(facts, "  "), sep="\n")
    if found.scale.u_px_per_mm is None:
        option = "--u-mark-mm" if by_hand else "--u-pitch-mm"
        print(f"warning: {option} is not given, so budgets will list the scale's uncertainty as missing.")
    print(f"Calibration: {output}\nPicture: {drawing}")


def _two_points(text: str, size: tuple[int, int]) -> list[float]:
    try:
        x1, y1, x2, y2 = numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise SettingsError(f"--points takes four numbers, X1,Y1,X2,Y2, not {text!r}") from None
    if not all(-0.5 <= value <= limit - 0.5 for value, limit in zip(numbers, size * 2, strict=True)):
        raise SettingsError(f"--points {text} lie outside the picture of {size[0]} x {size[1]} pixels")
    if math.hypot(x2 - x1, y2 - y1) < 1:
        raise SettingsError(f"--points {text} are less than a pixel apart; choose marks far from each other")
    return numbers
