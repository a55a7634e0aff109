"""The calibration file."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.optics._calibration import Calibration
from filmscope.optics._map import DEGREE, MappedScale
from filmscope.optics._scale import UniformScale
from filmscope.tables import read_toml

_FORMAT_VERSION = 1
_SHAPE = (2, DEGREE + 1, DEGREE + 1)
_TERMS = np.add.outer(np.arange(DEGREE + 1), np.arange(DEGREE + 1)) <= DEGREE
_AGAIN = "Make it again with `filmscope calibrate`."


def calibration_text(calibration: Calibration) -> str:
    scale = calibration.scale
    top: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "kind": calibration.kind,
        "frame_size": list(calibration.frame_size),
        "px_per_mm": scale.px_per_mm,
        "u_px_per_mm": calibration.u_px_per_mm,
        "points": len(calibration.points),
        "residual_px": calibration.residual_px,
        **calibration.given,
    }
    table: dict[str, Any] = {} if scale.u_px_per_mm is None else {"u_common_px_per_mm": scale.u_px_per_mm}
    if isinstance(scale, MappedScale):
        table |= {
            "centre": scale.centre.tolist(),
            "half_size": scale.half_size.tolist(),
            "margin_px": scale.margin_px,
            "outline": scale.outline.round(2).tolist(),
            "homography": scale.homography.tolist(),
            "polynomial": scale.polynomial[:, _TERMS].tolist(),
            "modes": [[[float(f"{v:.5g}") for v in axis] for axis in mode] for mode in scale.modes[:, :, _TERMS]],
        }
    top["checksum"] = _checksum(top | {"map": table})
    # JSON's numbers, strings and lists are TOML too, and keep each array on one line.
    head, body = ("".join(f"{key} = {json.dumps(value)}\n" for key, value in part.items()) for part in (top, table))
    return f"# Written by `filmscope calibrate`. Do not edit.\n{head}\n[map]\n{body}"


def read_calibration(path: Path) -> tuple[MappedScale | UniformScale, tuple[int, int]]:
    """The scale, and the width and height of the frames that it was made for."""
    try:
        content = read_toml(path)
    except SettingsError as error:
        raise SettingsError(f"{error}. The calibration is missing or damaged. {_AGAIN}") from None
    version = content.get("format_version")
    if not isinstance(version, int):
        raise SettingsError(f"{path}: it is not a calibration file, having no format_version. {_AGAIN}")
    if version > _FORMAT_VERSION:
        raise SettingsError(
            f"{path}: the calibration has format {version}, and this filmscope reads up to {_FORMAT_VERSION}. "
            "Update filmscope."
        )
    if content.pop("checksum", None) != _checksum(content):
        raise SettingsError(f"{path}: the calibration is damaged or was edited: its checksum is wrong. {_AGAIN}")
    table, (width, height) = content["map"], content["frame_size"]
    u = table.get("u_common_px_per_mm")
    if "homography" not in table:
        return UniformScale(content["px_per_mm"], u), (width, height)
    polynomials = np.zeros((1 + len(table["modes"]), *_SHAPE))
    polynomials[:, :, _TERMS] = [table["polynomial"], *table["modes"]]
    centre, half, outline, homography = (np.array(table[k]) for k in ("centre", "half_size", "outline", "homography"))
    scale = MappedScale(centre, half, table["margin_px"], outline, homography, polynomials[0], polynomials[1:], u)
    return scale, (width, height)


def _checksum(content: dict[str, Any]) -> str:
    """Of the values, so that comments and line endings may change."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:16]


def calibration_for(path: Path, name: str, frame_size: tuple[int, int] | None) -> MappedScale | UniformScale:
    """The calibration in `path`, if it was made for the recording `name`, whose frames are (width, height)."""
    scale, (width, height) = read_calibration(path)
    if frame_size is None and not isinstance(scale, UniformScale):
        raise SettingsError(f"{name}: {path} maps a camera's pixels, and a trace has none. Give scale.px_per_mm.")
    if frame_size is not None and frame_size != (width, height):
        raise SettingsError(
            f"{name}: its frames are {frame_size[0]} x {frame_size[1]} pixels, but {path} was made for {width} x "
            f"{height}. Calibrate with a picture of the target taken at the recording's frame size."
        )
    return scale
