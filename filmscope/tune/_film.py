"""A recording as an MP4 film, with the wall, the interface and the flags drawn on every frame."""

import textwrap
from pathlib import Path

import cv2
import numpy as np

from filmscope._gaps import runs
from filmscope.recordings import Recording
from filmscope.report import Outline, flag_colour, flag_words
from filmscope.store import replacing
from filmscope.tune._frames import HeldFrame, black_and_white, frame_of
from filmscope.tune._preview import Preview

_RATE = 25  # frames a second of playback
_LEAST_SIDE, _MOST_SIDE = 1280, 2048  # of the picture's longer side in the film, px
_LINE = 24  # height of a line of the caption, px
_LETTER = 9  # mean width of its letters, px
_FRACTION_BITS = 4  # OpenCV draws between pixels in fixed point
_WALL, _REGION, _TEXT = "#56B4E9", "#E69F00", "#FFFFFF"


def write_film(recording: Recording, found: Preview, path: Path) -> None:
    """Every frame that the settings choose. Where no film was found, the frames are shown with the reason."""
    import av

    span, channel = found.setup.header.span, found.setup.settings.recording.channel
    _, height, width = recording.shape
    zoom = min(np.ceil(_LEAST_SIDE / max(height, width)), _MOST_SIDE / max(height, width))
    levels, held = black_and_white(recording, span, found.roi, channel), HeldFrame(recording, channel)
    size = max(2 * int(np.ceil(width * zoom / 2)), _LEAST_SIDE), 2 * int(np.ceil(height * zoom / 2))  # H.264's are even
    reason = textwrap.wrap(found.problem.removeprefix(f"{recording.name}: "), size[0] // _LETTER - 2)
    key = dict.fromkeys(["good", *(name for film in found.films for name in film.shares)])
    timed = bool(found.setup.fps_source != "none" and (recording.fps or found.setup.fps != 1))
    factor, units = (1000, "ms") if found.setup.fps > 100 else (1, "s")

    with replacing(path) as temporary, av.open(str(temporary), "w", format="mp4") as container:
        stream = container.add_stream("h264", _RATE, {"crf": "18", "preset": "veryfast"})
        stream.width, stream.height = size[0], size[1] + _LINE * (1 + (len(reason) or 2)) + _LINE // 2
        stream.pix_fmt = "yuv420p"
        for index, tick in zip(span, found.setup.ticks.tolist(), strict=True):
            frame, canvas = frame_of(held, found.plan, index), np.zeros((stream.height, stream.width, 3), np.uint8)
            picture, caption = canvas[: size[1]], canvas[size[1] :]
            _draw_levels(picture, frame.levels, levels, zoom)
            if found.roi != (0, 0, width, height):
                x0, y0, x1, y1 = np.array(found.roi) - 0.5
                _draw_line(picture, np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]), zoom, _REGION)
            for outline in frame.outlines:
                _draw_outline(picture, outline, zoom)
                key |= dict.fromkeys(outline.meanings[value] for value in np.unique(outline.flag).tolist())
            _write(caption, f"frame {index}" + f"    {factor * tick / found.setup.fps:.3f} {units}" * timed, 8, 1)
            if found.units == "mm" and not found.setup.settings.scale.calibration:  # a calibration's scale varies
                _draw_scale_bar(caption, zoom / float(found.setup.scale_at(_side(found)).to_mm(*np.ones(2))[0]))
            for line, text in enumerate(reason, 2):
                _write(caption, text, 8, line)
            if not reason:
                _draw_key(caption, [("wall", _WALL), *((flag_words(name), flag_colour(name)) for name in key)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(canvas, "rgb24")))
        container.mux(stream.encode())


def _side(found: Preview) -> str:
    return found.films[0].side if found.films else "bottom"


def _rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _draw_levels(picture: np.ndarray, plane: np.ndarray, levels: tuple[float, float], zoom: float) -> None:
    black, white = levels
    grey = np.nan_to_num((plane.astype(np.float32) - black) * (255 / (white - black))).clip(0, 255).astype(np.uint8)
    sized = cv2.resize(
        grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST_EXACT if zoom >= 1 else cv2.INTER_AREA
    )
    picture[: sized.shape[0], : sized.shape[1]] = sized[..., None]


def _draw_line(picture: np.ndarray, points: np.ndarray, zoom: float, colour: str, width: int = 1) -> None:
    """Through (n, 2) places in the frame, and broken at each NaN."""
    fixed = np.round(((np.nan_to_num(points) + 0.5) * zoom - 0.5) * 2**_FRACTION_BITS).astype(np.int32)
    lines = [fixed[a:b] if b > a + 1 else fixed[[a, a]] for a, b in runs(np.isfinite(points[:, 0]))]
    cv2.polylines(picture, lines, False, _rgb(colour), width, cv2.LINE_AA, _FRACTION_BITS)


def _draw_outline(picture: np.ndarray, film: Outline, zoom: float) -> None:
    """A doubtful sample colours the interface, and a missing one the wall."""
    wall, interface, flag = film.wall[0], film.interface[0], film.flag[0]
    _draw_line(picture, wall, zoom, _WALL, 2)
    _draw_line(picture, interface, zoom, flag_colour("good"), 2)
    places = np.where(np.isnan(interface), wall, interface)
    for value in np.unique(flag[flag != 0]).tolist():
        marked = np.where((flag == value)[:, None], places, np.nan)
        _draw_line(picture, marked, zoom, flag_colour(film.meanings[value]), 4)


def _write(caption: np.ndarray, text: str, x: int, line: int) -> int:
    """Give the text's width."""
    text = text.encode("ascii", "replace").decode()  # OpenCV's font has no other letters
    cv2.putText(caption, text, (x, line * _LINE - 4), cv2.FONT_HERSHEY_SIMPLEX, 0.5, _rgb(_TEXT), 1, cv2.LINE_AA)
    return cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.5, 1)[0][0]


def _draw_key(caption: np.ndarray, entries: list[tuple[str, str]]) -> None:
    x, line = 8, 2
    for words, colour in entries:
        if x + 26 + _LETTER * len(words) > caption.shape[1]:
            x, line = 8, line + 1
        cv2.line(caption, (x, line * _LINE - 9), (x + 18, line * _LINE - 9), _rgb(colour), 3)
        x += 44 + _write(caption, words, x + 26, line)


def _draw_scale_bar(caption: np.ndarray, px_per_mm: float) -> None:
    most = caption.shape[1] / 5 / px_per_mm
    mm = max(length for step in (1, 2, 5) if (length := step * 10 ** np.floor(np.log10(most))) <= most)
    right = caption.shape[1] - 90
    caption[_LINE - 11 : _LINE - 7, right - round(mm * px_per_mm) : right] = 255
    _write(caption, f"{mm:g} mm", right + 8, 1)
