"""Findings and frames in the form that the page reads."""

import base64
import json
import math
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from filmscope.recordings import Recording
from filmscope.report import flag_colour, flag_words, percent
from filmscope.tune._frames import Frame
from filmscope.tune._preview import FilmPreview, Preview
from filmscope.uncertainty import Quantity
from filmscope_kernels import flags

_MAP_COLUMNS = 1024
_MISSING_BGR = (0, 94, 213)  # the vermilion that marks missing samples everywhere


def flag_key() -> dict[int, dict[str, str]]:
    return {
        value: {"name": name, "words": flag_words(name), "colour": flag_colour(name)}
        for value, name in flags.MEANINGS.items()
    }


def recording_facts(recording: Recording) -> dict[str, Any]:
    frames, height, width = recording.shape
    return {
        "frames": frames,
        "height": height,
        "width": width,
        "format": recording.format,
        "colour": recording.colour,
        "fps": recording.fps,
        "fps_source": recording.fps_source,
    }


def findings(found: Preview) -> dict[str, Any]:
    return {
        "units": found.units,
        "spread": found.spread,
        "stretch": [found.stretch.start, found.stretch.stop],
        "warnings": found.warnings,
        "films": [_film(film, found.units) for film in found.films],
    }


def _film(film: FilmPreview, units: str) -> dict[str, Any]:
    low, median, high = (f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in film.thickness)
    facts = {"Measured": percent(film.measured)}
    if film.measured:
        facts |= {"Median": f"{median} {units}", "5 to 95 %": f"{low} to {high} {units}"}
        facts["u of a sample"] = f"{film.u:.2g} {units}"
    facts |= {"Wall": film.wall_shape, "Blur": f"{film.blur_px:.2f} px"}
    if film.shake_px is not None:
        facts["Shake, followed"] = f"{film.shake_px:.2f} px"
    headlines = {"Mean thickness": film.mean, "Wave speed": film.speed}
    if math.isfinite(film.ripple_speed.value):  # most films have no second family of waves
        headlines["Ripple speed"] = film.ripple_speed
    return {
        "side": film.side,
        "headlines": {name: _quantity(quantity) for name, quantity in headlines.items()},
        "facts": facts,
        "shares": {name: percent(share) for name, share in film.shares.items()},
        "probes": np.unique(film.probes).tolist(),
        "map": _space_time_map(film),
    }


def _quantity(quantity: Quantity) -> dict[str, Any]:
    """An interval that lacks a source looks better than it is, so the source is named."""
    if math.isnan(quantity.value):
        return {"text": "not measured", "note": quantity.reason, "measured": False}
    missing = ", ".join(row.name for row in quantity.budget if row.missing)
    notes = [quantity.reason, missing and f"no uncertainty is given for: {missing}"]
    text = str(quantity).removesuffix(f" ({quantity.reason})")
    return {"text": text, "note": "; ".join(filter(None, notes)), "measured": True}


def _space_time_map(film: FilmPreview) -> dict[str, Any]:
    step = math.ceil(film.pixels.size / _MAP_COLUMNS)
    thickness = film.stretch[:][:, ::step]
    known = np.isfinite(thickness)
    low, high = np.percentile(thickness[known][::7], [0.2, 99.8]).tolist() if known.any() else (0.0, 1.0)
    high = high if high > low else low + 1
    shades = (np.nan_to_num(thickness - low) * (255 / (high - low))).clip(0, 255).astype(np.uint8)
    picture = cv2.applyColorMap(shades, cv2.COLORMAP_VIRIDIS)
    picture[~known] = _MISSING_BGR
    bar = cv2.applyColorMap(np.arange(255, -1, -1, dtype=np.uint8)[:, None], cv2.COLORMAP_VIRIDIS)
    return {"picture": _png(picture), "bar": _png(bar), "range": [low, high], "pixels": film.pixels[[0, -1]].tolist()}


def _png(picture: np.ndarray) -> str:
    return "data:image/png;base64," + base64.b64encode(cv2.imencode(".png", picture)[1].tobytes()).decode()


def packed_frame(index: int, tick: int, frame: Frame, thickness: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> bytes:
    """The length of a JSON header in four bytes, the header, and then the frame's own grey levels, little-endian."""
    kind = frame.levels.dtype.name if frame.levels.dtype in (np.uint8, np.uint16) else "float32"
    films = []
    for film in frame.outlines:
        arrays = {"wall": film.wall[0].ravel(), "interface": film.interface[0].ravel()}
        arrays |= dict(zip(("thickness", "u"), thickness.get(film.side, ()), strict=False))
        encoded = {name: base64.b64encode(values.astype("<f4").tobytes()).decode() for name, values in arrays.items()}
        films.append(
            {"side": film.side, "pixel": film.pixel.tolist(), "flag": film.flag[0].tolist(), "arrays": encoded}
        )
    height, width = frame.levels.shape
    header = json.dumps(
        {"index": index, "tick": tick, "kind": kind, "width": width, "height": height, "films": films}
    ).encode()
    header += b" " * (-len(header) % 4)  # a typed array starts at a multiple of its item's size
    return len(header).to_bytes(4, "little") + header + frame.levels.astype(np.dtype(kind).newbyteorder("<")).tobytes()
