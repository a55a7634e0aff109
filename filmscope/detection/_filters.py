"""The edge filters for a given blur, and how they answer ideal edges."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from filmscope.detection import _constants as tuned
from filmscope.detection._robust import centre
from filmscope_kernels import edges
from filmscope_kernels.edges import Filters

NEVER_CLIPPED = 1 << 16
_AMPLITUDE = 40_000


@dataclass(frozen=True)
class Optics:
    """The filters that suit one blur."""

    blur: float
    filters: Filters
    width: float  # the deviation of the wide filter's response to an edge

    @property
    def thin_limit(self) -> float:
        """Two opposite edges closer than this push each other apart by more than 0.02 px."""
        return tuned.TAIL * self.width


@dataclass(frozen=True)
class Weights:
    """The change in an edge's position and skew for a change in each pixel, times the edge's sharpness."""

    position: np.ndarray
    skew: np.ndarray


def optics_for(blur: float, white: int = NEVER_CLIPPED, *, unclip: bool = True) -> Optics:
    """`white` is the strips' saturation level. Without `unclip`, saturated edges are flagged and not moved."""
    optics = _optics(round(float(np.clip(blur, *tuned.BLUR_ROWS)), 2))
    shifts = _clip_shifts(optics) if unclip and white < NEVER_CLIPPED else optics.filters.clip_shifts
    return replace(optics, filters=optics.filters._replace(white=white, clip_shifts=shifts))


def _clip_shifts(optics: Optics) -> np.ndarray:
    """Clip ideal edges ever harder, and see how they narrow and move."""
    factor, phase = (a.ravel() for a in np.meshgrid(np.geomspace(1, 6, 24), (np.arange(12) + 0.5) / 12, indexing="ij"))
    rows, blur = _rows(optics.filters.wide.size + 3 + math.ceil(2 * optics.blur)), optics.blur
    profiles = np.minimum(factor * ndtr((rows - phase) / blur), 1)
    found = answer(optics, profiles, np.floor(phase + blur * ndtri(0.5 / factor)))
    spreads, shifts = (a.reshape(24, 12).mean(axis=1) for a in (found[edges.SPREAD], phase - found[edges.POSITION]))
    lacks = np.maximum.accumulate(optics.filters.spread - spreads) / blur**2
    return np.interp(np.arange(17) / 16, lacks, shifts).astype(np.float32)


@functools.lru_cache(maxsize=64)
def _optics(blur: float) -> Optics:
    wide, narrow = (blurs * max(blur, tuned.SHARPEST_ROWS) for blurs in (tuned.WIDE_BLURS, tuned.NARROW_BLURS))
    taps = np.arange(1, math.ceil(tuned.FILTER_REACH * wide) + 1)
    step = 2 * ndtr(taps / blur) - 1

    def derivative(sigma: float) -> np.ndarray:
        shape = taps * np.exp(-0.5 * (taps / sigma) ** 2)
        return (shape / (shape @ step)).astype(np.float32)

    near = max(1, round(blur))
    filters = Filters(
        near=near,
        far=max(near + 1, round(math.hypot(1, tuned.WIDE_BLURS) * blur)),
        wide=derivative(wide),
        narrow=derivative(narrow),
        narrowing=(blur**2 + wide**2) / (blur**2 + narrow**2),
        blur=blur,
        spread=0.0,
        white=NEVER_CLIPPED,
        clip_shifts=np.zeros(17, np.float32),
    )
    optics = Optics(blur, filters, math.hypot(blur, wide))
    spread = answer(optics, ndtr((_rows(taps.size + 2) - 0.25) / blur))[edges.SPREAD, 0]
    return replace(optics, filters=filters._replace(spread=float(spread)))


def locate(strip: np.ndarray, filters: Filters, sign: int, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The kernel's findings, (fields, edges), for edges just below `rows`."""
    scratch = edges.scratch_for(filters, columns.size)
    edges.locate(strip, filters, sign, columns.astype(np.int32), rows.astype(np.int16), columns.size, scratch)
    return scratch.edge[:, : columns.size].astype(float)


def answer(optics: Optics, profiles: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """`locate` on made-up columns of levels 0 to 1, with positions from their middle row."""
    middle, count = len(profiles) // 2, profiles.shape[1]
    strip = np.ascontiguousarray(np.rint(profiles * _AMPLITUDE + 2000), np.uint16)
    found = locate(strip, optics.filters, 1, np.arange(count), np.full(count, middle) + (0 if rows is None else rows))
    found[edges.POSITION] -= middle
    found[[edges.STRENGTH, edges.SHARPNESS]] /= _AMPLITUDE
    return found


def _rows(reach: int) -> np.ndarray:
    return np.arange(-reach, reach + 1.0)[:, None]


def blur_of(optics: Optics, spreads: np.ndarray, slope: float = 0.0, depth: float = math.inf) -> float:
    """The Gaussian blur of edges whose response had such spreads.

    Their bright side grows as exp(`slope` rows), and ends after `depth` rows.
    """
    blurs, rows = np.geomspace(*tuned.BLUR_ROWS, 24), _rows(optics.filters.wide.size + 2) - 0.25
    profiles = (ndtr(rows / blurs + slope * blurs) - ndtr((rows - depth) / blurs + slope * blurs)) * np.exp(
        slope * rows
    )
    ideal = answer(optics, profiles / profiles.max())
    spread = centre(spreads)
    return optics.blur if math.isnan(spread) else float(np.interp(spread, ideal[edges.SPREAD], blurs))


def weights(optics: Optics, phase: float) -> Weights:
    """By perturbing each pixel of an ideal edge that lies `phase` rows below a pixel's centre."""
    rows = _rows(optics.filters.wide.size + 2)
    edge, nudge = ndtr((rows - phase) / optics.blur), 0.01 * np.eye(len(rows))
    slope = (answer(optics, edge + nudge) - answer(optics, edge - nudge)) / 0.02
    slope *= answer(optics, edge)[edges.SHARPNESS, 0]
    return Weights(slope[edges.POSITION], slope[edges.SKEW])


def apparent_heights(optics: Optics, mirror: float, absorption: float) -> np.ndarray:
    """Where the wide filter puts the interface of films 0, 0.25, 0.5... pixels thick."""
    heights = np.maximum(np.arange(0, optics.thin_limit + 1, 0.25), 0.1)
    rows = _rows(optics.filters.wide.size + int(heights[-1]) + 4)
    inner = rows + absorption * optics.blur**2  # blur moves light toward where there is less
    film = (ndtr((inner + heights) / optics.blur) - ndtr(inner / optics.blur)) * np.exp(
        absorption * np.minimum(rows, 0)
    )
    profiles = film + mirror * film[::-1]
    position = -np.hypot(heights, optics.width)
    for _ in range(2):
        position = answer(optics, profiles, np.floor(position))[edges.POSITION]
    return np.maximum.accumulate(-position) + 1e-6 * heights
