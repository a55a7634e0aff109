"""A calibration target, seen through a scene's optics."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from filmscope.simulate._geometry import apparent_px
from filmscope.simulate._render import _photograph
from filmscope.simulate._scene import Scene
from filmscope.simulate._wall import secant, toward_wall, wall_px

Warp = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_FINE = 4  # samples a pixel each way
_TARGET_NOISE = 4


def render_target(
    scene: Scene,
    pitch_mm: float,
    kind: Literal["lines", "dots", "checkerboard"] = "lines",
    *,
    turn_deg: float = 0.0,
    mark: float | None = None,
    warp: Warp | None = None,
) -> np.ndarray:
    """Dark marks on a bright ground, (height, width), with the stretch of the scene's first wall.

    `mark` is a line's width or a dot's diameter, in pitches. `warp` takes the picture's x and y to the scene's.
    """
    y, x = (np.mgrid[: scene.height * _FINE, : scene.width * _FINE] + 0.5) / _FINE - 0.5
    x, y = _unstretched(scene, *(warp(x, y) if warp else (x, y)))
    pitch, turn = pitch_mm * scene.px_per_mm, math.radians(turn_deg)
    x, y = x - scene.width / 2 - 0.17 * pitch, y - scene.height / 2 - 0.11 * pitch
    u, v = (x * math.cos(turn) + y * math.sin(turn)) / pitch, (y * math.cos(turn) - x * math.sin(turn)) / pitch

    def beyond(distance: np.ndarray) -> np.ndarray:
        return np.clip(0.5 + distance * pitch * _FINE / 2, 0, 1)

    du, dv = np.abs(u - np.rint(u)), np.abs(v - np.rint(v))
    if kind == "lines":
        shade = beyond(du - (mark or 0.15) / 2) * beyond(dv - (mark or 0.15) / 2)
    elif kind == "dots":
        shade = beyond(np.hypot(du, dv) - (mark or 0.45) / 2)
    else:
        shade = 0.5 + 2 * (beyond(np.sin(np.pi * u) / np.pi) - 0.5) * (beyond(np.sin(np.pi * v) / np.pi) - 0.5)
    shade = shade.reshape(scene.height, _FINE, scene.width, _FINE).mean(axis=(1, 3), dtype=np.float32)
    shade = np.ascontiguousarray(shade.T if scene.upright else shade)
    return _photograph(scene, shade, 0, _TARGET_NOISE).astype(scene.dtype, order="C")


def _unstretched(scene: Scene, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where points would appear if the wall did not magnify."""
    if not scene.stretch:
        return x, y
    side = scene.sides[0]
    wall, heights = wall_px(scene, side), np.linspace(-1, 2, 6000) * max(scene.height, scene.width)

    def true(height: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(height, apparent_px(scene, heights), heights))

    if side == "ring":
        x0, y0 = (np.array([scene.width, scene.height]) - 1) / 2 + scene.centre_offset_px
        radius = np.maximum(np.hypot(x - x0, y - y0), 1e-9)
        gain = (wall[0] - true(wall[0] - radius)) / radius
        return x0 + gain * (x - x0), y0 + gain * (y - y0)
    along, across = (y, x) if scene.upright else (x, y)
    columns = np.arange(wall.size)
    place = np.interp(along, columns, wall)
    slant = toward_wall(side) * np.interp(along, columns, np.broadcast_to(secant(scene), wall.shape))
    across = place - slant * true((place - across) / slant)
    return (across, along) if scene.upright else (along, across)
