"""Correlation curves and their peaks, along time or along the wall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from filmscope._gaps import runs
from filmscope.waves._series import Floats, centred

_LEAST_OVERLAP = 0.14  # of the samples that overlap at the best lag


class NoLagError(Exception):
    """The signals have no lag. The message is the reason; `candidates` are the peaks, where several fit."""

    def __init__(self, reason: str, candidates: tuple[float, ...] = ()) -> None:
        super().__init__(reason)
        self.candidates = candidates


@dataclass(frozen=True)
class Peak:
    index: int  # of the highest sample
    place: float  # between samples, by a parabola: good enough to choose a peak, never to report it
    height: float
    doubt: float  # how far the parabola may miss the height


def correlation_curve(a: Floats, b: Floats, reach: int, weights: Floats | None = None) -> Floats:
    """Pearson's correlation of a[..., i] with b[..., i + lag] for lags -reach..reach, pooled over pairs of rows.

    `a` and `b` are (..., pair, sample) and `weights` is (pair,). Each lag uses only the samples that both rows have,
    about their own mean and with their own energy, so a pattern that keeps its shape reads 1 at its lag however short
    the rows are (Padfield 2012, masked correlation). Where few samples overlap the curve is 0.
    """
    from scipy import fft

    size = fft.next_fast_len(a.shape[-1] + reach, real=True)
    known = [np.isfinite(a), np.isfinite(b)]
    # Where every pair has the same gaps, the sums over pairs can be taken before the transforms.
    alike = all((mask == mask[..., :1, :]).all() for mask in known)
    weight = np.ones((a.shape[-2], 1), a.dtype) if weights is None else weights[:, None].astype(a.dtype)
    sides = []
    for rows, mask, own in zip((a, b), known, (weight, np.ones_like(weight)), strict=True):
        values = np.where(mask, rows, 0)
        if alike:
            pooled = [(part * weight).sum(-2, keepdims=True) for part in (values, values**2)]
            parts = [mask[..., :1, :].astype(a.dtype), *pooled]
        else:
            parts = [mask * own, values * own, values**2 * own]
        spectra = fft.rfft(np.stack(parts), size)
        sides.append([*spectra, fft.rfft(values * own, size) if alike else spectra[1]])
    first, second = [part.conj() for part in sides[0]], sides[1]
    products = [(first[i] * second[j]).sum(-2) for i, j in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (3, 3))]
    count, sum_a, sum_b, square_a, square_b, product = fft.irfft(products, size)[..., np.arange(-reach, reach + 1)]
    count = np.maximum(count * (weight.sum() if alike else 1), 1e-3 * weight.max())
    energy_a, energy_b = square_a - sum_a**2 / count, square_b - sum_b**2 / count
    usable = count > _LEAST_OVERLAP * count.max(-1, keepdims=True)
    for energy, square in (energy_a, square_a), (energy_b, square_b):
        usable &= energy > 1e-5 * np.abs(square).max(-1, keepdims=True)
    scale = np.sqrt(np.where(usable, energy_a, 1)) * np.sqrt(np.where(usable, energy_b, 1))
    return np.where(usable, np.clip((product - sum_a * sum_b / count) / scale, -1, 1), 0).astype(np.float64)


def signals_curve(a: Floats, b: Floats, reach: int) -> Floats:
    """`correlation_curve` of two signals, each (time,). Pieces keep the transforms small, and lose few products."""
    piece = max(4096, 8 * reach)
    piece = piece if a.size > 2 * piece else a.size
    rows = np.full((2, -(-a.size // piece), piece), np.nan)
    rows.reshape(2, -1)[:, : a.size] = a, b
    first, second = np.where(np.isnan(rows), np.nan, centred(rows))
    return correlation_curve(first, second, reach)


def peaks(curve: Floats, allowed: NDArray[np.bool_]) -> list[Peak]:
    """The allowed summits that reach half the height of the best, one a hill, highest first."""
    inside = np.where(allowed, curve, -np.inf)
    level = (inside.max() + max(curve.min(), 0)) / 2
    if not 0 < level < inside.max():
        return []
    edges = runs(inside > level).ravel()
    found = []
    for start, stop in edges.reshape(-1, 2):
        i = int(start + inside[start:stop].argmax())
        if 0 < i < curve.size - 1 and curve[i - 1] < curve[i] >= curve[i + 1]:
            tilt, bend = (curve[i + 1] - curve[i - 1]) / 2, 2 * curve[i] - curve[i - 1] - curve[i + 1]
            height = min(curve[i] + tilt**2 / (2 * bend), 1)
            found.append(Peak(i, float(i + tilt / bend), float(height), float(0.05 * bend**2 + 1e-5)))
    return sorted(found, key=lambda peak: -peak.height)


def rivals(found: list[Peak], independent: float) -> list[Peak]:
    """The peaks that cannot be told from the first, which is among them, given so many independent samples."""
    least = np.tanh(np.arctanh(min(found[0].height, 1 - 1e-9)) - 3 * np.sqrt(2 / independent) - 0.05)
    return [peak for peak in found if peak.height + peak.doubt >= max(least, 0.88 * found[0].height)]


def fall(curve: Floats, place: float) -> Floats:
    """How far the curve has fallen 0, 1, 2... samples from a peak: the mean of the sides that it has."""
    grid = np.arange(curve.size)
    steps = grid[: int(max(place, curve.size - 1 - place)) + 1]
    sides = [np.interp(place + sign * steps, grid, curve, np.nan, np.nan) for sign in (-1, 1)]
    mean = (np.fmin(*sides) + np.fmax(*sides)) / 2
    return np.asarray(mean[0] - mean)


def half_width(curve: Floats, peak: Peak) -> int:
    """Samples from a peak to half its height over the curve's floor."""
    drop = fall(curve, peak.place)
    beyond = np.flatnonzero(drop > (peak.height - max(curve.min(), 0)) / 2)
    return int(beyond[0]) if beyond.size else drop.size
