"""A first look at a few strips, before anything is known: how strong, how blurred and how noisy the edges are."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope.detection._filters import NEVER_CLIPPED, Optics, blur_of, locate, optics_for
from filmscope.detection._profile import unclipped_blur
from filmscope.detection._robust import MAD_TO_SIGMA, bridged, median, running_median
from filmscope.detection._view import View
from filmscope_kernels import edges
from filmscope_kernels.wall import wall_edges

_FRAMES, _COLUMNS = 8, 96
_GROUP = 5  # neighbouring columns are averaged, so that edges show in poor light too
_WANTED_SNR = 14.0  # below this, columns are smoothed along the wall
_MOST_SMOOTHING = 4.0
_NEARLY_WHITE = 0.99
MOSTLY_CLIPPED = 0.85


@dataclass(frozen=True)
class Look:
    view: View
    optics: Optics
    noise: float  # of one pixel at an edge, in the view's strips
    contrast: np.ndarray  # the strongest edge of each column
    white: float | None = None  # the frames' saturation level, if they reach it
    unclip: bool = True
    lenient: bool = False  # a wall that the picture's end cuts short counts too: enough to know of it, not to measure

    @property
    def snr(self) -> float:
        return float(np.median(self.contrast)) / self.noise

    def with_blur(self, blur: float) -> "Look":
        white = NEVER_CLIPPED if self.white is None else int(self.view.level(self.white))
        return replace(self, optics=optics_for(blur, white, unclip=self.unclip))


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly over `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int32))


def strongest_edges(
    strips: np.ndarray, optics: Optics, sign: int, rows: tuple[int, int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Row and strength of the strongest edge in every column, within `rows` if they are given."""
    _, depth, width = strips.shape
    top, bottom = rows or (0, depth)
    middle, columns = np.full(width, (top + bottom) / 2, np.float32), np.arange(width, dtype=np.int32)
    return wall_edges(strips, optics.filters, sign, columns, middle, (bottom - top + 1) // 2, 0)


def _whole_edges(rows: np.ndarray, strength: np.ndarray, depth: int, blur: float) -> tuple[np.ndarray, np.ndarray]:
    """Less those that the picture's end cuts short, which would pass for sharper than they are."""
    cut = np.minimum(rows, depth - 1 - rows) < 3 * blur
    return np.where(cut, np.nan, rows), np.where(cut, 0, strength)


def _white_level(frames: np.ndarray) -> float | None:
    """A little under the top level, if that is the end of a sensor's range. Cameras stop up to 2 % short of it."""
    top = float(frames.max()) if frames.dtype.kind in "ui" else 0
    return _NEARLY_WHITE * top if any(0.98 <= top / (2**bits - 1) <= 1 for bits in (8, 10, 12, 14, 16)) else None


def first_look(frames: np.ndarray, view: View, *, unclip: bool = True) -> Look:
    few = frames[spread(len(frames), _FRAMES)]
    strips = view.strips(few)
    width = strips.shape[2]
    centres = spread(width - _GROUP + 1, _COLUMNS) + _GROUP // 2
    groups = strips[:, :, centres[:, None] + np.arange(_GROUP) - _GROUP // 2]
    fine = 256 if strips.dtype == np.uint8 else 1
    grouped = np.ascontiguousarray(
        np.rint(sum(groups[..., k].astype(np.float32) for k in range(_GROUP)) * (fine / _GROUP)), np.uint16
    )

    optics = optics_for(1.0)
    for _ in range(2):
        findings = {sign: strongest_edges(grouped, optics, sign) for sign in (1, -1)}
        whole = {sign: _whole_edges(*found, strips.shape[1], optics.blur) for sign, found in findings.items()}
        sign = max(whole, key=lambda s: np.mean(whole[s][1]))
        rows, strength = whole[sign]
        t, column = np.nonzero(np.isfinite(rows) & (strength >= np.quantile(strength, 0.4)))
        if not t.size:
            return Look(view, optics, 1.0, np.zeros(width))
        side_by_side = np.ascontiguousarray(grouped[t, :, column].T)
        found = locate(side_by_side, optics.filters, sign, np.arange(t.size), np.floor(rows[t, column]))
        optics = optics_for(blur_of(optics, found[edges.SPREAD]))

    # The fourth difference along the wall is blind to an edge's slope and curvature.
    row = np.clip(np.rint(rows[t, column]).astype(int), 1, strips.shape[1] - 2)
    rough = np.abs(np.concatenate([groups[t, row + k, column] for k in (-1, 0, 1)]) @ [1.0, -4, 6, -4, 1]) / math.sqrt(
        70
    )
    noise = max(MAD_TO_SIGMA * float(np.median(rough)), 0.3)
    typical = np.full(width, np.nan)
    typical[centres] = running_median(median(np.maximum(findings[1][1], findings[-1][1])), 2) / fine
    look = Look(view, optics, noise, bridged(typical), _white_level(few), unclip).with_blur(optics.blur)
    if look.white is not None:
        look = look.with_blur(_blur_despite_clipping(look, view.strips(frames[spread(len(frames), 32)])))
    return smoothed_for(look, few, float(np.quantile(look.contrast, 0.25)))


def smoothed_for(look: Look, frames: np.ndarray, step: float) -> Look:
    """The look with as much smoothing along the wall as an edge of this strength needs."""
    # A Gaussian of deviation s divides the variance of white noise by 2 s sqrt(pi).
    per_column = 2 * math.sqrt(math.pi)
    before = max(per_column * look.view.smoothing, 1)
    smoothing = round(min(before * (_WANTED_SNR * look.noise / max(step, 1e-9)) ** 2 / per_column, _MOST_SMOOTHING), 2)
    if smoothing < max(0.5, 1.5 * look.view.smoothing):
        return look
    look = with_headroom(look, frames)
    quieter = look.noise * math.sqrt(before / (per_column * smoothing))
    return replace(look, view=replace(look.view, smoothing=smoothing), noise=quieter)


def with_headroom(look: Look, frames: np.ndarray) -> Look:
    view = look.view.with_headroom(frames)
    gain = view.gain / look.view.gain
    return replace(look, view=view, noise=look.noise * gain, contrast=look.contrast * gain).with_blur(look.optics.blur)


def _blur_despite_clipping(look: Look, strips: np.ndarray) -> float:
    optics = look.optics
    plain, depth = optics_for(optics.blur), strips.shape[1]
    findings = {sign: _whole_edges(*strongest_edges(strips, plain, sign), depth, optics.blur) for sign in (1, -1)}
    # Of the strong edges, the one that moves among the pixels: a level wall shows its profile at one phase only.
    strongest = max(np.mean(strength) for _, strength in findings.values())
    strong = [sign for sign, (_, strength) in findings.items() if np.mean(strength) >= 0.6 * strongest]
    sign = min(strong, key=lambda s: abs(np.nansum(np.exp(2j * np.pi * findings[s][0]))))
    rows = findings[sign][0]
    t, x = np.nonzero(np.isfinite(rows))
    columns = np.ascontiguousarray(strips[t, :, x].T)
    found = locate(columns, optics.filters, sign, np.arange(t.size), np.floor(rows[t, x]))
    clipped = found[edges.CLIPPED] > 0
    if not clipped.any():
        return optics.blur
    if clipped.mean() <= MOSTLY_CLIPPED:
        return blur_of(optics, found[edges.SPREAD, ~clipped])
    # Edges that are clipped unequally would blur each other's profile, so they are fitted in groups.
    spreads = np.full(rows.shape, np.nan)
    spreads[t[clipped], x[clipped]] = found[edges.SPREAD, clipped]
    local = np.array([running_median(frame, 10) for frame in spreads]) + 0 * spreads
    limits, white = np.nanquantile(local, np.linspace(0, 1, 6)), optics.filters.white / _NEARLY_WHITE
    groups = [np.where((local >= low) & (local <= high), rows, np.nan) for low, high in itertools.pairwise(limits)]
    blurs = [unclipped_blur(strips, group, sign, white, optics.blur) for group in groups if np.isfinite(group).any()]
    return float(np.median(blurs))
