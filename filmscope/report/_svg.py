"""A chart painted as SVG, for pages."""

import base64
from collections.abc import Iterator
from html import escape

import cv2
import numpy as np

from filmscope._gaps import runs
from filmscope.report._chart import Area, Chart, Line, Mark, Pen, Picture, Text
from filmscope.report._layout import MARKERS, layers

RIM = Pen("#000000", 0.9, opacity=0.55)  # its width is added to the line's
MARKER_RIM = 0.4  # points
_UNITS = 720  # an inch, so that whole numbers are fine enough
_POINT = _UNITS / 72
_SMALL_PICTURE = 10_000  # pixels; JPEG's blocks would show in it


def data_uri(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def to_svg(chart: Chart) -> bytes:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{chart.width:.2f}in" height="{chart.height:.2f}in" '
        f'viewBox="0 0 {chart.width * _UNITS:.0f} {chart.height * _UNITS:.0f}" stroke-linejoin="round" '
        'font-family="Helvetica, Arial, sans-serif"><rect width="100%" height="100%" fill="#fff"/>'
    ]
    for box, marks in layers(chart):
        painted = [part for mark in marks for part in _painted(mark)]
        if box:  # an inner <svg> cuts off what lies outside it
            x, y, width, height = (round(length * _UNITS) for length in box)
            start = f'<svg x="{x}" y="{y}" width="{width}" height="{height}" viewBox="{x} {y} {width} {height}">'
            painted = [start, *painted, "</svg>"]
        parts += painted
    return "".join([*parts, "</svg>"]).encode()


def _painted(mark: Mark) -> Iterator[str]:
    points = mark.points * _UNITS
    match mark:
        case Text():
            yield _text(mark, *points[0].tolist())
        case Picture():
            yield _picture(mark.pixels, *points.ravel().tolist())
        case Area(pen=pen):
            yield f'<path d="{_path(points)}" fill="{pen.colour}" opacity="{pen.opacity}"/>'
        case Line(pen=pen):
            if pen.width:
                dashes = " ".join(f"{length * pen.width * _POINT:.0f}" for length in pen.dashes) or "none"
                start = f'<path d="{_path(points)}" fill="none" stroke-dasharray="{dashes}"'
                for each, width in [(RIM, pen.width + RIM.width)] * pen.rim + [(pen, pen.width)]:
                    stroke = f'stroke="{each.colour}" stroke-width="{width * _POINT:.0f}"'
                    yield f'{start} {stroke} opacity="{each.opacity}"/>'
            if pen.marker:
                yield _markers(points, pen)


def _numbers(points: np.ndarray) -> list[str]:
    return list(map(str, np.rint(np.clip(points, -1e6, 1e6)).astype(int).ravel().tolist()))


def _path(points: np.ndarray) -> str:
    known = np.isfinite(points).all(axis=1)
    numbers = _numbers(np.where(known[:, None], points, 0))
    return "".join("M" + " ".join(numbers[start:end]) for start, end in (2 * runs(known)).tolist())


def _markers(points: np.ndarray, pen: Pen) -> str:
    outline = np.rint(MARKERS[pen.marker] * pen.size * _POINT)
    rest = "l" + " ".join(_numbers(np.diff(outline, axis=0))) + "z"
    firsts = _numbers(points[np.isfinite(points).all(axis=1)] + outline[0])
    path = "".join(f"M{x} {y}{rest}" for x, y in zip(firsts[::2], firsts[1::2], strict=True))
    rim = f' stroke="#000" stroke-width="{MARKER_RIM * _POINT:.0f}"' * pen.rim
    return f'<path d="{path}" fill="{pen.colour}" opacity="{pen.opacity}"{rim}/>'


def _text(text: Text, x: float, y: float) -> str:
    turned = f' transform="rotate(-90 {x:.0f} {y:.0f})"' * text.upright + ' font-weight="bold"' * text.bold
    return (
        f'<text x="{x:.0f}" y="{y:.0f}" dy=".35em" font-size="{text.size * _POINT:.0f}" text-anchor="{text.anchor}" '
        f'fill="{text.colour}"{turned}>{escape(text.label)}</text>'
    )


def _picture(pixels: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> str:
    pixels = pixels[:: 1 if y1 > y0 else -1, :: 1 if x1 > x0 else -1]
    rows, columns = pixels.shape[:2]
    kind = "png" if rows * columns < _SMALL_PICTURE else "jpeg"
    quality = [cv2.IMWRITE_JPEG_QUALITY, 85] if kind == "jpeg" else []
    blue_first = np.ascontiguousarray(pixels[..., ::-1] if pixels.ndim > 2 else pixels)
    _, content = cv2.imencode(f".{kind}", blue_first, quality)
    enlarged = abs(x1 - x0) / columns > _UNITS / 50  # its pixels are to be seen as they are
    return (
        f'<image x="{min(x0, x1):.0f}" y="{min(y0, y1):.0f}" width="{abs(x1 - x0):.0f}" height="{abs(y1 - y0):.0f}" '
        f'preserveAspectRatio="none" style="image-rendering:{"pixelated" if enlarged else "auto"}" '
        f'href="{data_uri(content.tobytes(), kind)}"/>'
    )
