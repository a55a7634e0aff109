"""Where the wall is."""

import numpy as np

from filmscope._errors import SettingsError
from filmscope.simulate._random import Dice
from filmscope.simulate._scene import Scene


def wall_px(scene: Scene, side: str | None = None) -> np.ndarray:
    """The wall's position without shake, (x,): its row, its column for left and right, or a ring's radius."""
    side = side_of(scene, side)
    if side == "ring":
        return np.full(360, min(scene.height, scene.width) / 2 - scene.margin_px)
    middle = scene.across_px - 0.5 - scene.margin_px if toward_wall(side) > 0 else scene.margin_px - 0.5
    x, half = _from_middle(scene)
    return middle + np.tan(np.radians(scene.tilt_deg)) * x - scene.bend_px * (x / half) ** 2


def secant(scene: Scene) -> np.ndarray:
    """1 over the cosine of the wall's tilt, (x,)."""
    if "ring" in scene.sides:
        return np.ones(360)
    x, half = _from_middle(scene)
    return np.hypot(1, np.tan(np.radians(scene.tilt_deg)) - 2 * scene.bend_px * x / half**2)


def shake_px(scene: Scene, frames: np.ndarray) -> np.ndarray:
    """How far the wall and film have moved in each frame, (time,). A ring moves down the picture."""
    return scene.shake_px * Dice(scene.seed).normal("shake", frames)


def toward_wall(side: str) -> int:
    """+1 where the wall lies at higher pixel positions than its film."""
    return -1 if side in ("top", "left") else 1


def side_of(scene: Scene, side: str | None) -> str:
    if side is not None and side not in scene.sides:
        raise SettingsError(f"The scene has no {side} wall. Choose from {', '.join(scene.sides)}.")
    return side or scene.sides[0]


def _from_middle(scene: Scene) -> tuple[np.ndarray, float]:
    half = (scene.along_px - 1) / 2
    return np.arange(scene.along_px) - half, half
