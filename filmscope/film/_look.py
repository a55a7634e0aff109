"""A first look at a few strips, before anything is known: how strong, how blurred and how noisy the edges are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope.film._filters import Optics, blur_of, locate, optics_for
from filmscope.film._robust import MAD_TO_SIGMA, bridged, median, running_median
from filmscope.film._view import View
from filmscope_kernels import edges
from filmscope_kernels.wall import wall_edges

_FRAMES, _COLUMNS = 8, 96
_GROUP = 5  # neighbouring columns are averaged, so that edges show in poor light too
_WANTED_SNR = 14.0  # below this, columns are smoothed along the wall
_MOST_SMOOTHING = 4.0


@dataclass(frozen=True)
class Look:
    view: View
    optics: Optics
    noise: float  # of one pixel at an edge, in the view's strips
    contrast: np.ndarray  # the strongest edge of each column

    @property
    def snr(self) -> float:
        return float(np.median(self.contrast)) / self.noise


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly over `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int32))


def strongest_edges(strips: np.ndarray, optics: Optics, sign: int, top: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Row and strength of the strongest edge below row `top` in every column."""
    _, depth, width = strips.shape
    middle, columns = np.full(width, (top + depth) / 2, np.float32), np.arange(width, dtype=np.int32)
    return wall_edges(strips, optics.filters, sign, columns, middle, (depth - top + 1) // 2, 0)


def first_look(frames: np.ndarray, view: View) -> Look:
    few = frames[spread(len(frames), _FRAMES)]
    strips = view.strips(few)
    width = strips.shape[2]
    centres = spread(width - _GROUP + 1, _COLUMNS) + _GROUP // 2
    groups = strips[:, :, centres[:, None] + np.arange(_GROUP) - _GROUP // 2].astype(np.float32)
    fine = 256 if strips.dtype == np.uint8 else 1
    grouped = np.ascontiguousarray(np.rint(groups.mean(axis=3) * fine), np.uint16)

    optics = optics_for(1.0)
    for _ in range(2):
        findings = {sign: strongest_edges(grouped, optics, sign) for sign in (1, -1)}
        sign = max(findings, key=lambda s: np.mean(findings[s][1]))
        rows, strength = findings[sign]
        t, column = np.nonzero(np.isfinite(rows) & (strength >= np.quantile(strength, 0.4)))
        if not t.size:
            return Look(view, optics, 1.0, np.zeros(width))
        side_by_side = np.ascontiguousarray(grouped[t, :, column].T)
        found = locate(side_by_side, optics.filters, sign, np.arange(t.size), np.floor(rows[t, column]))
        optics = optics_for(blur_of(optics, found[edges.STRENGTH], found[edges.SHARPNESS]))

    # The fourth difference along the wall is blind to an edge's slope and curvature.
    row = np.clip(np.rint(rows[t, column]).astype(int), 1, strips.shape[1] - 2)
    rough = np.abs(np.concatenate([groups[t, row + k, column] for k in (-1, 0, 1)]) @ [1, -4, 6, -4, 1]) / math.sqrt(70)
    noise = max(MAD_TO_SIGMA * float(np.median(rough)), 0.3)
    typical = np.full(width, np.nan)
    typical[centres] = running_median(median(np.maximum(findings[1][1], findings[-1][1])), 2) / fine
    look = Look(view, optics, noise, bridged(typical))

    # A Gaussian of deviation s divides the variance of white noise by 2 s sqrt(pi).
    needed = (_WANTED_SNR * noise / max(np.quantile(look.contrast, 0.25), 1e-9)) ** 2
    smoothing = min(needed / (2 * math.sqrt(math.pi)), _MOST_SMOOTHING)
    if smoothing < 0.5:
        return look
    look = with_headroom(look, few)
    quieter = look.noise / math.sqrt(2 * math.sqrt(math.pi) * smoothing)
    return replace(look, view=replace(look.view, smoothing=round(smoothing, 2)), noise=quieter)


def with_headroom(look: Look, frames: np.ndarray) -> Look:
    view = look.view.with_headroom(frames)
    gain = (view.level(1) - view.level(0)) / (look.view.level(1) - look.view.level(0))
    return Look(view, look.optics, look.noise * gain, look.contrast * gain)
