"""Correlation curves and their peaks, along time or along the wall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from filmscope.waves._series import Floats, centred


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


def fast_length(least: int) -> int:
    """The first length from `least` on that is 4, 5, 6 or 7 times a power of two."""
    unit = 1 << max(least.bit_length() - 3, 0)
    return -(-least // unit) * unit


def correlation_curve(a: Floats, b: Floats, reach: int) -> Floats:
    """Pearson's correlation of a[:, i] with b[:, i + lag] for lags -reach..reach, pooled over the rows.

    Each lag uses only the samples that both rows have, about their own means and with their own energy, so a pattern
    that keeps its shape reads 1 at its lag however short the rows are (Padfield 2012, masked correlation).
    """
    piece = max(4096, 8 * reach)
    if a.shape[1] > 2 * piece:  # pieces keep the transforms small, and lose few products
        a, b = (
            np.pad(rows, ((0, 0), (0, -rows.shape[1] % piece)), constant_values=np.nan).reshape(-1, piece)
            for rows in (a, b)
        )
    size = fast_length(a.shape[1] + reach)
    together = max(1, 32_768 // size)
    sums = sum(_sums(a[i : i + together], b[i : i + together], reach, size) for i in range(0, len(a), together))
    count, product, energy_a, energy_b = np.asarray(sums)
    usable = (count > 0.15 * count.max()) & (energy_a > 1e-6 * energy_a.max()) & (energy_b > 1e-6 * energy_b.max())
    scale = np.sqrt(np.where(usable, energy_a * energy_b, 1))
    return np.where(usable, np.clip(product / scale, -1, 1), 0)


def _sums(a: Floats, b: Floats, reach: int, size: int) -> Floats:
    """Count, product and the two energies at each lag."""

    def spectra(rows: Floats) -> list[NDArray[np.complex128]]:
        values = centred(rows.astype(np.float64))
        known = np.isfinite(rows)
        known = known[:1] if known.all() else known
        return [np.fft.rfft(part, size) for part in (known.astype(np.float64), values, values**2)]

    def lagged(spectrum: NDArray[np.complex128]) -> Floats:
        whole = np.fft.irfft(spectrum, size)
        return np.concatenate([whole[..., size - reach :], whole[..., : reach + 1]], axis=-1)

    known_a, value_a, square_a = (part.conj() for part in spectra(a))
    known_b, value_b, square_b = spectra(b)
    count = np.maximum(np.rint(lagged(known_a * known_b)), 1)
    sum_a, sum_b = lagged(value_a * known_b), lagged(known_a * value_b)
    return np.stack(
        [
            np.broadcast_to(count - 1, sum_a.shape).sum(0),
            lagged((value_a * value_b).sum(0)) - (sum_a * sum_b / count).sum(0),
            lagged((square_a * known_b).sum(0)) - (sum_a**2 / count).sum(0),
            lagged((known_a * square_b).sum(0)) - (sum_b**2 / count).sum(0),
        ]
    )


def peaks(curve: Floats, allowed: NDArray[np.bool_]) -> list[Peak]:
    """The allowed summits that reach half the height of the best, one a hill, highest first."""
    inside = np.where(allowed, curve, -np.inf)
    level = (inside.max() + max(curve.min(), 0)) / 2
    if not 0 < level < inside.max():
        return []
    edges = np.flatnonzero(np.diff(inside > level, prepend=False, append=False))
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
