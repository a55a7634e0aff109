"""What spoils a picture: things that the flow carries, things on the glass, and uneven light."""

import math
from collections.abc import Iterator

import numpy as np

from filmscope.simulate._geometry import View, view_of
from filmscope.simulate._random import Dice
from filmscope.simulate._scene import Scene
from filmscope.simulate._wall import wall_px

_Patch = tuple[slice, slice]


def draw_bubbles(
    shade: np.ndarray, scene: Scene, dice: Dice, view: View, frame: int, height: np.ndarray, liquid: np.ndarray
) -> None:
    """Dark discs with a bright rim or core, slower than the waves. Some break the interface or touch the wall."""
    cells, x = _carried(dice, "bubble", scene.bubbles, len(height), 0.4 * scene.px_per_frame * frame / view.length_px)
    local = np.interp(x, np.arange(len(height)), height)
    radii = np.minimum(1.5 + 5 * dice.uniform("bubble size", cells) ** 2, 0.4 * local)
    rows, columns = view.locate(x, local * (0.15 + 0.7 * dice.uniform("bubble depth", cells)))
    for patch, distance, radius in _discs(shade.shape, rows, columns, radii):
        if scene.appearance == "fluorescent":
            look = 0.15 + 1.15 * _inside(distance - radius + 0.8)
        else:  # a bubble is a lens, which passes light only through its middle
            look = 0.8 * _inside(0.4 * radius - distance)
        shade[patch] += _inside(radius - distance) * liquid[patch] * (look - shade[patch])


def draw_droplets(
    shade: np.ndarray, scene: Scene, dice: Dice, view: View, frame: int, height: np.ndarray, gas: np.ndarray
) -> None:
    """Discs in the gas, faster than the waves and commonest near the film. Some touch the interface."""
    cells, x = _carried(dice, "drop", scene.droplets, len(height), 3.1 * scene.px_per_frame * frame / view.length_px)
    local = np.interp(x, np.arange(len(height)), height)
    radii = 1 + 3.5 * dice.uniform("drop size", cells) ** 2
    clearance = np.maximum(view.room_px - local, 0) * dice.uniform("drop height", cells) ** 2
    rows, columns = view.locate(x, local + radii + clearance)
    look = 1.1 if scene.appearance == "fluorescent" else 0.05
    for patch, distance, radius in _discs(shade.shape, rows, columns, radii):
        shade[patch] += _inside(radius - distance) * gas[patch] * (look - shade[patch])


def illumination(scene: Scene, frame: int) -> np.ndarray:
    """The light's gain in each column, (along,)."""
    dice = Dice(scene.seed)
    gain = 1 + scene.flicker * dice.centred("flicker", frame)
    if scene.stripes:
        x = np.arange(scene.along_px)[None, :]
        fixed = dice.smooth("stripes", x / 4, np.zeros((1, 1)))
        moving = dice.smooth("drifting stripes", x / 9, np.full((1, 1), (frame + 1) / 20))
        gain = gain * (1 + scene.stripes * (fixed + moving)[0] / 2**0.5)
    return np.maximum(gain, 0.05).astype(np.float32)


def marks_on_glass(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """What never moves, as the share of light passed and the shade added: each (across, along)."""
    random = np.random.default_rng([scene.seed, 1])
    across, along = scene.across_px, scene.along_px
    row, column = np.arange(across)[:, None], np.arange(along)
    passed, added = np.ones((across, along)), np.zeros((across, along))
    views = [view_of(scene, side, 0) for side in scene.sides]
    samples = len(wall_px(scene))

    def near_film() -> tuple[np.ndarray, np.ndarray]:
        """Offsets from a random point where a mark does most harm."""
        view = views[random.integers(len(views))]
        reach = min(1.5 * (scene.base_px + scene.wave_px) + 4, view.room_px)
        centre = view.locate(np.array(random.uniform(0, samples - 1)), np.array(random.uniform(0, max(reach, 1))))
        return row - centre[0], column - centre[1]

    for _ in range(scene.scratches):
        down, right = near_film()
        angle, half = random.normal(0, 0.25), random.uniform(0.05, 0.2) * along
        length, width = right * np.cos(angle) + down * np.sin(angle), down * np.cos(angle) - right * np.sin(angle)
        line = _inside(random.uniform(0.5, 1.1) - np.abs(width)) * _inside(half - np.abs(length))
        if scene.appearance == "fluorescent":  # it scatters the sheet's light, and blocks a back light
            added += random.uniform(0.5, 1) * line
        else:
            passed *= 1 - random.uniform(0.5, 0.9) * line
    for _ in range(scene.stains):
        down, right = near_film()
        blot = np.exp(-(np.hypot(down / random.uniform(4, 10), right / random.uniform(6, 22)) ** 4))
        passed *= 1 - random.uniform(0.3, 0.7) * blot
        added += 0.15 * blot
    for _ in range(3 if scene.room else 0):
        down, right = near_film()
        tall, wide = random.uniform(0.04, 0.15) * across, random.uniform(0.06, 0.2) * along
        added += scene.room * _inside((tall - np.abs(down)) / 2) * _inside((wide - np.abs(right)) / 2)
    for view in views if scene.glare else []:
        x = np.arange(samples) / samples
        first = random.uniform(0, max(1 - scene.glare, 0))
        hidden = _inside(np.minimum(x - first, first + scene.glare - x) * view.length_px / 8)
        reach = 5 + 1.5 * np.sin(2 * np.pi * (5 * x + random.uniform()))  # ragged, so that its edge is no wall either
        added += 1.5 * view.spread(hidden) * np.exp(-(((view.heights() + 2) / view.spread(reach)) ** 2))
    return passed.astype(np.float32), added.astype(np.float32)


def _carried(dice: Dice, name: str, count: float, samples: int, views_moved: float) -> tuple[np.ndarray, np.ndarray]:
    """The identities and x of the things in view, from an endless row of them, one to a cell."""
    moved = views_moved * count
    cells = np.arange(math.floor(-moved) - 1, math.ceil(count - moved) + 1)
    x = (cells + dice.uniform(name, cells) + moved) / count * samples
    seen = (x >= -0.5) & (x < samples - 0.5)
    return cells[seen], x[seen]


def _discs(
    shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, radii: np.ndarray
) -> Iterator[tuple[_Patch, np.ndarray, float]]:
    """For each disc: the patch of the picture round it, each pixel's distance from its centre, and its radius."""
    for row, column, radius in zip(rows, columns, radii, strict=True):
        down = np.arange(max(math.floor(row - radius), 0), min(math.ceil(row + radius) + 1, shape[0]))
        right = np.arange(max(math.floor(column - radius), 0), min(math.ceil(column + radius) + 1, shape[1]))
        if down.size and right.size and radius > 0.5:
            patch = slice(down[0], down[-1] + 1), slice(right[0], right[-1] + 1)
            yield patch, np.hypot(down[:, None] - row, right - column), radius


def _inside(depth: np.ndarray) -> np.ndarray:
    """The share of a pixel within an outline, from its centre's depth inside it."""
    return np.clip(depth + 0.5, 0, 1)
