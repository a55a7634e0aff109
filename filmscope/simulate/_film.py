"""The true thickness: a stationary random pattern of one or two families of waves that travel along the wall.

    thickness = wetness x (base film x (1 + ripples) + large waves + periodic train)

The factors are independent and never negative, so the long-run mean is known exactly.
"""

import math

import numpy as np

from filmscope.simulate._random import Dice
from filmscope.simulate._scene import Scene
from filmscope.simulate._wall import secant, side_of

_BLOCK_FRAMES = 64  # keeps the working arrays in cache
_OCCUPIED = 0.6  # the chance that a cell of the pattern holds a large wave
_FRONT = 0.25  # the steep front's share of a wave's area
_DRY_CELL_PX = 400.0
_SHORE_PX = 24.0  # the film tapers to a dry patch over this length


def thickness_px(scene: Scene, start: int = 0, stop: int | None = None, *, side: str | None = None) -> np.ndarray:
    """The true thickness normal to the wall, (time, x), in pixels of the nominal scale, whether in view or not.

    x is the column; the row for left and right; or whole degrees clockwise from the top of a ring.
    `side` chooses between two walls, and is the first by default.
    """
    side = side_of(scene, side)
    frames = frame_numbers(scene, start, stop)
    dice = Dice(scene.seed, f"film {scene.sides.index(side)}")
    if side == "ring":
        # Waves pass through the plane of a cross-section, reaching some angles before others.
        angle = np.radians(np.arange(360))
        distance = 0.4 * scene.wave_length_px * np.cos(angle) + 0.5 * scene.ripple_length_px * np.sin(2 * angle)
        scale = _scale(scene, side) * (1 - scene.sag * np.cos(angle))
    else:
        step = secant(scene)
        distance = np.cumsum(step) - step / 2 - step.sum() / 2
        scale = np.full(len(step), _scale(scene, side))
    thickness = np.empty((len(frames), len(distance)))
    for first in range(0, len(frames), _BLOCK_FRAMES):
        block = slice(first, first + _BLOCK_FRAMES)
        thickness[block] = scale * _pattern(scene, dice, distance, frames[block, None])
    return thickness


def mean_thickness_px(scene: Scene, side: str | None = None) -> float:
    """The mean of an endless record, round the whole pipe for a ring. The single rogue wave adds nothing to it."""
    waves = scene.wave_px * scene.wave_length_px / scene.wave_spacing_px
    if a := math.sqrt(6) * scene.spread:  # a slow wave stays longer: this is the mean of 1 / speed
        waves *= ((1 + a) * math.log1p(a) + (1 - a) * math.log1p(-a)) / a**2
    wet = 1 - scene.dry_share - _SHORE_PX / _DRY_CELL_PX if scene.dry_share else 1
    return _scale(scene, side_of(scene, side)) * wet * (scene.base_px + waves + scene.train_px / 2)


def frame_numbers(scene: Scene, start: int, stop: int | None) -> np.ndarray:
    return np.arange(*slice(start, stop).indices(scene.frames))


def _scale(scene: Scene, side: str) -> float:
    return 1.0 if side == scene.sides[0] else scene.opposite_scale


def _pattern(scene: Scene, dice: Dice, distance: np.ndarray, frame: np.ndarray) -> np.ndarray:
    travelled = distance - scene.px_per_frame * frame
    place, age = travelled + _origin(dice), frame / scene.lifetime_frames
    waves = scene.wave_px * _large_waves(scene, dice, place, distance, age) if scene.wave_px else np.zeros(place.shape)
    thickness = np.full(place.shape, float(scene.base_px))
    if scene.ripple:
        along, calm = place, np.ones(1)
        if scene.ripple_speed is not None:  # large waves overtake such ripples, and swallow them
            along = distance - scene.ripple_speed * 1000 * scene.px_per_mm / scene.fps * frame
            calm = np.exp(-waves / max(scene.base_px, 1e-9))
        ripples = dice.smooth("ripples", along * (4 / scene.ripple_length_px), age)
        # A symmetric limit keeps the mean. It binds only for strong ripples that also change shape.
        thickness *= 1 + calm * np.clip(scene.ripple * ripples, -1, 1)
    thickness += waves
    if scene.train_px:
        thickness += scene.train_px / 2 * (1 + np.sin(2 * np.pi / scene.train_length_px * place))
    if scene.rogue_px:
        thickness += scene.rogue_px * _crest(scene, travelled + scene.px_per_frame * scene.rogue_frame)
    if scene.dry_share:
        thickness *= _wetness(scene, dice, place)
    return thickness


def large_waves(scene: Scene) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frame at which each large wave's crest is in the middle of the picture, its speed in m/s, and its height.

    The height is in pixels above the base film, before it grows or shrinks. The waves are the first side's.
    """
    dice = Dice(scene.seed, "film 0")
    ends = (_origin(dice) - scene.px_per_frame * np.array([0, scene.frames])) / (_OCCUPIED * scene.wave_spacing_px)
    crests, heights, speeds = _cells(scene, dice, np.arange(math.floor(ends.min()), ends.max()))
    frames = (_origin(dice) - crests) / scene.px_per_frame
    seen = np.flatnonzero((heights > 0) & (frames >= 0) & (frames <= scene.frames - 1))
    seen = seen[np.argsort(frames[seen])]
    return frames[seen], scene.speed * speeds[seen], scene.wave_px * heights[seen]


def _origin(dice: Dice) -> np.ndarray:
    """The place in the pattern that is in the middle of frame 0, which so is no special moment."""
    return 1e5 * dice.uniform("origin", 0)


def _cells(scene: Scene, dice: Dice, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place of each cell's crest in the pattern, and its wave's height and speed over their means."""
    cell_px = _OCCUPIED * scene.wave_spacing_px
    crests = (cells + dice.uniform("crest", cells) * (1 - scene.least_spacing_px / cell_px)) * cell_px
    heights = (dice.uniform("occupied", cells) < _OCCUPIED) * (0.5 + dice.uniform("height", cells))
    bell = (dice.centred("speed", cells) + dice.centred("haste", cells)) / math.sqrt(2)  # triangular, within ±√6
    return crests, heights, 1 + scene.spread * bell


def _large_waves(scene: Scene, dice: Dice, place: np.ndarray, distance: np.ndarray, age: np.ndarray) -> np.ndarray:
    cell_px, slowest = _OCCUPIED * scene.wave_spacing_px, 1 - math.sqrt(6) * scene.spread
    # Beyond this reach a wave is under 1e-9 of its height.
    reach = (4 * scene.wave_length_px + (1 - slowest) * np.abs(distance).max()) / slowest
    first = np.floor((place.min(axis=1, keepdims=True) - reach) / cell_px)
    cells = first + np.arange(math.ceil((np.ptp(place[0]) + 2 * reach) / cell_px + 1e-6) + 1)
    crests, heights, speeds = _cells(scene, dice, cells)
    lengths = np.ones(cells.shape)
    if scene.lifetime_frames < math.inf:  # independent factors of mean 1
        heights *= 1 + 0.2 * dice.drifting("growth", cells, age)
        lengths += 0.15 * dice.drifting("spread", cells, age)
    total = np.zeros(place.shape)
    for crest, height, length, speed in zip(crests.T, heights.T, lengths.T, speeds.T, strict=True):
        there = np.flatnonzero(height)
        if not there.size:
            continue
        # A wave keeps its time at the middle of the picture, and its own speed before and after it.
        offset = place[there] - crest[there, None]
        offset += (speed[there, None] - 1) * (offset - distance)
        wave = height[there, None] * _crest(scene, offset / length[there, None])
        if scene.rough:
            along = (offset + crest[there, None]) * (3 / scene.ripple_length_px)
            wave *= 1 + np.clip(scene.rough * dice.smooth("roughness", along, age[there]), -1, 1)
        total[there] += wave
    return total


def _crest(scene: Scene, offset: np.ndarray) -> np.ndarray:
    """Two half Gaussians of height 1 and area `wave_length_px`: a steep front and a long tail."""
    share = np.where((offset > 0) == (scene.speed >= 0), _FRONT, 1 - _FRONT)
    return np.exp(-np.minimum(np.pi / 4 * (offset / (share * scene.wave_length_px)) ** 2, 200))


def _wetness(scene: Scene, dice: Dice, place: np.ndarray) -> np.ndarray:
    """0 on one patch in each cell, and 1 beyond its shores."""
    cell, within = np.divmod(place, _DRY_CELL_PX)
    half = scene.dry_share * _DRY_CELL_PX / 2
    centre = half + _SHORE_PX + dice.uniform("patch", cell) * (_DRY_CELL_PX - 2 * (half + _SHORE_PX))
    shore = np.clip((np.abs(within - centre) - half) / _SHORE_PX, 0, 1)
    return shore**2 * (3 - 2 * shore)
