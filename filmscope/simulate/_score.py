"""The settings that a user would give for a scene, and how far a measurement is from its truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from filmscope.simulate._film import thickness_px
from filmscope.simulate._scene import Scene

GROSS_PX = 2.0


def settings_for(scene: Scene) -> dict[str, Any]:
    """The frame rate and the scale, and no more than the kind of picture needs."""
    settings: dict[str, Any] = {
        "recording": {"fps": scene.fps},
        "scale": {"px_per_mm": scene.px_per_mm, "u_px_per_mm": 0},
    }
    if scene.appearance != "fluorescent":
        settings["film"] = {"liquid": "dark", "search_from": "gas" if scene.appearance == "clear" else "wall"}
    if scene.side == "ring" or len(scene.sides) > 1:
        settings["wall"] = {"side": scene.side}
    return settings


@dataclass(frozen=True)
class Score:
    """Errors in pixels, and shares of 1."""

    measured: float
    gross: float  # of the measured samples, those more than GROSS_PX wrong
    rms_px: float  # of the others
    bias_px: float
    within_2u: float
    median_u_px: float


def score(scene: Scene, thickness: np.ndarray, u_thickness: np.ndarray, side: str | None = None) -> Score:
    """Of a whole recording's thickness and uncertainty, in millimetres."""
    error = thickness * scene.px_per_mm - thickness_px(scene, side=side)
    measured = np.isfinite(error)
    error, u = error[measured], u_thickness[measured] * scene.px_per_mm
    gross = np.abs(error) > GROSS_PX
    return Score(
        measured=float(measured.mean()),
        gross=float(gross.mean()),
        rms_px=float(np.sqrt(np.mean(error[~gross] ** 2))),
        bias_px=float(error.mean()),
        within_2u=float(np.mean(np.abs(error) <= 2 * u)),
        median_u_px=float(np.median(u)),
    )
