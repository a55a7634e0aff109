"""From a scene to the camera's counts: shades, light, marks on the glass, blur, noise, rounding."""

import functools
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np

from filmscope.simulate._defects import draw_bubbles, draw_droplets, illumination, marks_on_glass
from filmscope.simulate._film import frame_numbers
from filmscope.simulate._geometry import View, drawn_height, view_of
from filmscope.simulate._random import Dice
from filmscope.simulate._scene import Scene
from filmscope.simulate._wall import shake_px, wall_px

_SHADES = {
    "fluorescent": (0.0, 1.0, 0.0),
    "silhouette": (1.0, 0.0, 0.7),
    "clear": (1.0, 0.85, 0.1),
}  # gas, liquid, wall
_LINE_SHADE = 0.05
_BLOCK_PIXELS = 2**24
_FRAME_NOISE, _DRY_NOISE = 2, 3  # streams of one seed


def render(scene: Scene, start: int = 0, stop: int | None = None) -> np.ndarray:
    """Frames `start` to `stop`, (time, height, width). A frame is the same in whatever range it is drawn."""
    frames = frame_numbers(scene, start, stop)
    heights = [drawn_height(scene, start, stop, side) for side in scene.sides]
    out = np.empty((len(frames), scene.height, scene.width), scene.dtype)
    for i, (frame, shift) in enumerate(zip(frames.tolist(), shake_px(scene, frames).tolist(), strict=True)):
        shade = _draw(scene, frame, shift, [height[i] for height in heights])
        out[i] = _photograph(scene, shade, frame, _FRAME_NOISE)
    return out


def dry_wall(scene: Scene, *, line: bool = False) -> np.ndarray:
    """A picture of the wall at rest with no liquid, (height, width).

    A wall that has the gas's shade is lit so that it shows. With `line`, only its surface shows, as a line 2 px wide.
    """
    gas, _, wall = _shades(scene)
    shade = np.full((scene.across_px, scene.along_px), gas, np.float32)
    contrast = wall - gas if abs(wall - gas) >= 0.25 else 0.5 - gas
    level = np.zeros_like(wall_px(scene))
    for side in scene.sides:
        view = view_of(scene, side, 0)
        shade += contrast * (view.under(level + 1) - view.under(level - 1) if line else view.under(level))
    return _photograph(replace(scene, flicker=0), shade, 0, _DRY_NOISE).astype(scene.dtype, order="C")


def write_npy(scene: Scene, path: str | os.PathLike[str]) -> Path:
    """Write the whole recording a few frames at a time. The file takes its name only once it is whole."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    step = max(_BLOCK_PIXELS // (scene.height * scene.width), 1)
    try:
        with partial.open("wb") as file:
            header = {"descr": scene.dtype.str, "fortran_order": False, "shape": tuple(map(int, scene.shape))}
            np.lib.format.write_array_header_1_0(file, header)
            for start in range(0, scene.frames, step):
                file.write(render(scene, start, start + step).data)
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _shades(scene: Scene) -> tuple[float, float, float]:
    gas, liquid, wall = _SHADES[scene.appearance]
    return gas, liquid, wall if scene.wall_shade is None else scene.wall_shade


@functools.lru_cache(maxsize=4)
def _wall(scene: Scene, side: str, shift: float) -> tuple[View, np.ndarray]:
    """The view, and the share of each pixel that is solid. Remembered, because most walls stand still."""
    view = view_of(scene, side, shift)
    return view, view.under(np.zeros_like(wall_px(scene)))


def _draw(scene: Scene, frame: int, shift: float, heights: Sequence[np.ndarray]) -> np.ndarray:
    """The shade of each pixel under even light and a perfect lens, (across, along)."""
    gas, liquid, wall = _shades(scene)
    shade = np.full((scene.across_px, scene.along_px), gas, np.float32)
    for side, height in zip(scene.sides, heights, strict=True):
        view, solid = _wall(scene, side, shift)
        filled = view.under(height)
        film = filled - solid
        tint: float | np.ndarray = liquid
        if scene.absorption_per_px:
            tint = liquid * np.exp(-scene.absorption_per_px * np.abs(view.heights()))
        shade += (tint - gas) * film
        if wall != gas:
            shade += (wall - gas) * solid
        if scene.appearance == "clear":
            shade += (_LINE_SHADE - tint) * (filled - view.under(np.maximum(height - scene.line_px, 0)))
        if scene.band:
            shade += scene.band * (tint - gas) * (view.under(height * (1 + scene.band_width)) - filled)
        if scene.mirror:
            shade += scene.mirror * (tint - wall) * (solid - view.under(-height))
        dice = Dice(scene.seed, f"carried {scene.sides.index(side)}")
        if scene.bubbles:
            draw_bubbles(shade, scene, dice, view, frame, height, film)
        if scene.droplets:
            draw_droplets(shade, scene, dice, view, frame, height, 1 - filled)
    return shade


_marks = functools.lru_cache(maxsize=2)(marks_on_glass)


def _photograph(scene: Scene, shade: np.ndarray, frame: int, stream: int) -> np.ndarray:
    """Whole counts, (height, width), still as floats. `shade` is used up."""
    import cv2

    if scene.scratches or scene.stains or scene.room or scene.glare:
        passed, added = _marks(scene)
        shade = shade * passed + added
    full = 2**scene.bits - 1
    bright = scene.level * full
    contrast = bright * (1 - scene.background)
    counts = shade
    counts *= contrast
    counts += bright * scene.background
    if scene.stripes or scene.flicker:
        counts *= illumination(scene, frame)
    if scene.blur_px:
        size = 2 * math.ceil(4 * scene.blur_px) + 1
        counts = cv2.GaussianBlur(counts, (size, size), scene.blur_px, borderType=cv2.BORDER_REPLICATE)
    if scene.snr < math.inf and bright > 0:
        variance = (contrast / scene.snr) ** 2
        noise = np.abs(counts)
        noise *= variance * scene.shot_share / bright
        noise += variance * (1 - scene.shot_share)
        np.sqrt(noise, out=noise)
        noise *= _normal_noise(counts.size, [scene.seed, stream, frame]).reshape(counts.shape)
        counts += noise
    np.clip(np.rint(counts, out=counts), 0, full, out=counts)
    return counts.T if scene.upright else counts


def _normal_noise(count: int, seed: list[int]) -> np.ndarray:
    """Noise is most of the cost of a frame, and looking up 16 random bits is several times quicker than sampling."""
    bits = np.random.SFC64(seed).random_raw(-(-count // 4)).view(np.uint16)
    return _normal_quantiles().take(bits[:count], mode="wrap")


@functools.cache
def _normal_quantiles() -> np.ndarray:
    """65,536 equally likely values, which reach 4.3 standard deviations."""
    quantile = NormalDist().inv_cdf
    return np.array([quantile((k + 0.5) / 2**16) for k in range(2**16)], np.float32)
