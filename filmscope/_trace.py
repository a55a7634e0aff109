"""The trace: what detection finds in a recording, in pixels and frames, and all that the analysis knows of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope._tree import Group, LazyRows, Rows
from filmscope_kernels import flags

FLAG_ATTRS = {
    "flag_values": np.array(list(flags.MEANINGS), np.uint8),
    "flag_meanings": " ".join(flags.MEANINGS.values()),
}
_AWAY_FROM_WALL = {"bottom": (0, -1), "top": (0, 1), "left": (1, 0), "right": (-1, 0)}

# A noise is stored in one byte, as a float of four exponent and four mantissa bits. That keeps it to 3 %.
NOISE_CODE = "px = (1 + mod(code, 16) / 16) * 2^(floor(code / 16) - 9)"


def noise_codes(noise: np.ndarray) -> np.ndarray:
    """The nearest code to each float32. Where the noise is NaN so is the height, and the code means nothing."""
    from filmscope_kernels.codes import encode

    codes = np.empty(noise.shape, np.uint8)
    encode(noise.ravel().view(np.int32), codes.ravel())
    return codes


@dataclass(frozen=True)
class CodedNoise(LazyRows):
    """Noise in pixels, kept as `noise_codes`."""

    codes: Rows

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        from filmscope_kernels.codes import decode

        codes = np.require(self.codes[rows], requirements=["C", "W"])
        noise = np.empty(codes.shape, np.float32)
        decode(codes.ravel(), noise.ravel().view(np.int32))
        return noise[()]


@dataclass(frozen=True)
class Header:
    """What a recording's file says of the frames that were measured."""

    name: str
    span: range  # their places in the recording
    ticks: np.ndarray | None = None  # each one's time in frame periods, where some were dropped
    frame_size: tuple[int, int] | None = None  # width and height
    pixel_aspect: float = 1.0  # a pixel's width over its height
    fps: float | None = None
    fps_source: str = ""
    exposure_s: float | None = None
    first_frame_number: int = 0
    frame_number_step: int = 1
    details: dict[str, Any] = field(default_factory=dict)  # the format, and what its reader found and did
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class SharedError:
    """An error of the heights that averaging does not remove as it removes noise. It is a line of the budgets."""

    u: np.ndarray | None  # in each column, px; None where it is not known
    u_mean: float | None  # of the mean along the wall; None for an error that changes from frame to frame
    type: str = "B"
    dof: float = math.inf


@dataclass(frozen=True)
class FilmTrace:
    """One wall's film."""

    side: str
    height: Rows  # (time, x) above the wall, px; 0 where dry, NaN where not measured
    noise: Rows  # (time, x): each height's own standard uncertainty, px
    flag: Rows  # (time, x)
    pixels: np.ndarray  # (x,): the frame's column, or its row, or a ring's angle in degrees
    wall: np.ndarray  # (x,): the wall's time-mean row, column or radius
    wall_shape: str
    # Heights are measured along a ray in each column. It passes through `rays[:, i]`, (x or y, i, column), at the
    # height `ray_heights[i]`, and is straight between. The last of those is about twice the tallest film.
    ray_heights: np.ndarray
    rays: np.ndarray
    typical: float  # height, px
    tallest: float
    shared: dict[str, SharedError]
    motion: Rows | None = None  # (time, 2): the wall's shift and tilt, px; NaN where it was lost
    reflection: Literal["", "separate", "merged"] = ""  # a band beyond the interface, where the picture shows one
    glows: bool = False  # the liquid is brighter than the gas, as under laser-induced fluorescence
    facts: dict[str, Any] = field(default_factory=dict)  # they become the film's attributes: blur_px, shake_px...
    warnings: tuple[str, ...] = ()

    def points(self, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y in the frame, (heights, columns), of each of these heights in every column."""
        below = np.clip(np.searchsorted(self.ray_heights, heights) - 1, 0, self.ray_heights.size - 2)
        share = (heights - self.ray_heights[below]) / np.diff(self.ray_heights)[below]
        x, y = self.rays[:, below] + share[:, None] * (self.rays[:, below + 1] - self.rays[:, below])
        return x, y


class Trace:
    """A film's height above the wall against time and place, before any scale or frame rate is applied.

    `detect` gives one for a recording. Make one yourself to analyse heights from probes or from another program.
    `trace.films[side]` has `height`, `noise` and `flag`, each (time, x), and `pixels`, (x,). `trace.warnings` lists
    what detection had to say. Its other attributes are private.

    Args:
        heights: (time, x) or (time,), in pixels, at even steps of time. NaN is a missing sample. For heights in
            millimetres, give `x` in millimetres too and analyse with `scale.px_per_mm = 1`.
        u: the standard uncertainty of each height from noise, in the heights' units. It broadcasts to their shape.
            An error that all heights share goes in the setting `wall.u_px`.
        x: (x,), each column's place along the wall, increasing, in the heights' units. By default 0, 1, 2...
        fps: rows a second. The setting `recording.fps` overrides it.
        side: the film's name in the result: "bottom", "top", "left" or "right".
    """

    header: Header
    films: dict[str, FilmTrace]
    samples: Group  # a few frames, with what was found in them

    def __init__(
        self,
        heights: ArrayLike,
        u: ArrayLike,
        *,
        x: ArrayLike | None = None,
        fps: float | None = None,
        side: str = "bottom",
    ) -> None:
        if side not in _AWAY_FROM_WALL:
            raise SettingsError(f"Trace: side is one of {', '.join(_AWAY_FROM_WALL)}, not {side!r}.")
        if fps is not None and not 0 < fps < math.inf:
            raise SettingsError(f"Trace: fps is a positive number of rows a second, not {fps}.")
        film = _own_film(side, *_own_arrays(heights, u, x))
        self.header = Header("the trace", range(film.height.shape[0]), fps=fps, fps_source="trace" if fps else "")
        self.films, self.samples = {side: film}, Group()

    @property
    def warnings(self) -> list[str]:
        """What the reader and the detector had to say."""
        return [*self.header.warnings, *(text for film in self.films.values() for text in film.warnings)]

    def __repr__(self) -> str:
        return f"<Trace of {self.header.name}: {len(self.header.span)} frames, films {', '.join(self.films)}>"


def trace_from(header: Header, films: Iterable[FilmTrace], samples: Group) -> Trace:
    trace = Trace.__new__(Trace)
    trace.header, trace.films, trace.samples = header, {film.side: film for film in films}, samples
    return trace


def _numbers(name: str, given: ArrayLike, dtype: type) -> np.ndarray:
    try:
        values: np.ndarray = np.ma.filled(np.ma.array(given, dtype, copy=True), np.nan)
    except (TypeError, ValueError):
        raise SettingsError(f"Trace: {name} must be an array of numbers.") from None
    if np.isinf(values).any():
        raise SettingsError(f"Trace: {name} holds an infinite value. Mark a missing sample with NaN.")
    return np.asarray(values, order="C")


def _own_arrays(heights: ArrayLike, u: ArrayLike, x: ArrayLike | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    height = _numbers("heights", heights, np.float32)
    if height.ndim not in (1, 2) or np.isnan(height).all():
        raise SettingsError(f"Trace: heights of shape {height.shape} must be (time, x), and hold at least one number.")
    try:
        noise = np.broadcast_to(_numbers("u", u, np.float32), height.shape)
    except ValueError:
        raise SettingsError(f"Trace: u of shape {np.shape(u)} does not fit heights of shape {height.shape}.") from None
    if not np.all((noise >= 0) | np.isnan(height)):
        raise SettingsError("Trace: u must be 0 or more for every height that is not NaN.")
    height, noise = (values.reshape(len(height), -1) for values in (height, noise))
    pixels = np.arange(height.shape[1]) if x is None else _numbers("x", x, float)
    if pixels.shape != height.shape[1:] or not np.all(np.diff(pixels, prepend=-np.inf) > 0):
        raise SettingsError(f"Trace: x must be {height.shape[1]} increasing numbers, one for each column of heights.")
    return height, noise.copy(), pixels


def _own_film(side: str, height: np.ndarray, noise: np.ndarray, pixels: np.ndarray) -> FilmTrace:
    """As if it were seen on a straight wall through the frame's origin."""
    flag = np.full(height.shape, flags.GOOD, np.uint8)
    flag[height == 0], flag[np.isnan(height)] = flags.DRY, flags.NO_EDGE
    tallest = float(np.nanmax(np.abs(height)))
    reach = 2 * tallest or 1.0
    away = np.array(_AWAY_FROM_WALL[side], float)
    wall = np.outer(1 - np.abs(away), pixels)
    return FilmTrace(
        side,
        height,
        noise,
        flag,
        pixels,
        wall=np.zeros(pixels.size),
        wall_shape="line",
        ray_heights=np.array([0, reach]),
        rays=np.stack([wall, wall + reach * away[:, None]], axis=1),
        typical=float(np.nanmean(height, dtype=float)),
        tallest=tallest,
        shared={"wall": SharedError(None, 0.0)},
    )
