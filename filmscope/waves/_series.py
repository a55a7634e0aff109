"""Thickness against time and place, as the speed estimators read it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]

BLOCK = 256  # frames read at a time


class Profile(NamedTuple):
    """Each column over the whole record. All but `measured` are in the thickness's unit."""

    measured: Floats  # the count of samples
    mean: Floats
    deviation: Floats
    noise: Floats  # root mean square


class Moments:
    """Running totals of each column, from which its `Profile` follows."""

    def __init__(self, width: int) -> None:
        self._totals = np.zeros((3, width))

    def add(self, rows: NDArray[np.float32]) -> None:
        from filmscope_kernels.waves import add_moments

        add_moments(np.ascontiguousarray(rows), *self._totals)

    def profile(self, noise: Floats) -> Profile:
        count, total, squares = self._totals
        mean = total / np.where(count > 0, count, np.nan)
        variance = np.maximum(squares / np.where(count > 1, count, np.nan) - mean**2, 0)
        return Profile(count, mean, np.sqrt(variance), noise)


class Series(Protocol):
    """Thickness on a regular time grid, with NaN for gaps. It need not fit in memory."""

    @property
    def shape(self) -> tuple[int, int]:
        """(time, x)."""

    @property
    def profile(self) -> Profile: ...

    def block(self, start: int, stop: int) -> NDArray[np.float32]:
        """Thickness (stop - start, x)."""

    def noise(self, start: int, stop: int) -> NDArray[np.float32]:
        """The standard uncertainty of that thickness's noise; NaN where it is."""

    def columns(self, indices: Sequence[int]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Thickness and the standard uncertainty of its noise, each (time, len(indices)). The indices increase."""


class ArraySeries:
    """A `Series` over arrays. ``u`` is anything that broadcasts to the thickness."""

    def __init__(self, thickness: ArrayLike, u: ArrayLike) -> None:
        self._thickness = np.asarray(thickness)
        self._u = np.broadcast_to(u, self._thickness.shape)

    @property
    def shape(self) -> tuple[int, int]:
        frames, width = self._thickness.shape
        return frames, width

    @property
    def profile(self) -> Profile:
        frames, width = self.shape
        moments = Moments(width)
        for start in range(0, frames, BLOCK):
            moments.add(self.block(start, start + BLOCK))
        u = np.nan_to_num(self._u[:: max(1, frames // 64)])
        return moments.profile(np.sqrt(np.mean(np.square(u, dtype=float), axis=0)))

    def block(self, start: int, stop: int) -> NDArray[np.float32]:
        return np.asarray(self._thickness[start:stop], np.float32)

    def noise(self, start: int, stop: int) -> NDArray[np.float32]:
        return np.where(np.isnan(self.block(start, stop)), np.nan, self._u[start:stop]).astype(np.float32)

    def columns(self, indices: Sequence[int]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return np.asarray(self._thickness[:, indices], np.float32), np.asarray(self._u[:, indices], np.float32)


def read_probes(series: Series, indices: Indices) -> tuple[Floats, Floats]:
    """Thickness with its spikes made gaps, and its noise, each (probe, time)."""
    thickness, u = series.columns(indices.tolist())
    signals = np.array(thickness.T, order="C")
    del thickness
    together = max(1, 100_000 // signals.shape[1])
    for first in range(0, len(signals), together):
        remove_spikes(signals[first : first + together])
    return signals, u.T


def spike_limit(rows: Floats) -> Floats:
    """For each row, how far a sample must stand above or below both its neighbours to be a spike; NaN if unknown.

    It is three times the ninth decile of the row's departures from a straight line, or 6 standard deviations of
    white noise. A rough signal thus raises its own limit.
    """
    bend = np.abs(np.diff(rows, 2)) / 2
    bend[bend == 0] = np.nan  # dry stretches and coarse quantisation say nothing of the roughness
    ordered = np.sort(bend[..., :: max(1, bend.shape[-1] // 4096)])
    decile = (0.9 * np.isfinite(ordered).sum(-1, keepdims=True)).astype(np.intp)
    return 3 * np.take_along_axis(ordered, decile, -1)


def remove_spikes(rows: Floats) -> None:
    """Make NaN, in place, of each spike along the last axis."""
    rows[np.isinf(rows)] = np.nan
    if rows.shape[-1] < 8:
        return
    step, limit = np.diff(rows), spike_limit(rows)
    rise, fall = step[..., :-1], -step[..., 1:]
    rows[..., 1:-1][(np.minimum(rise, fall) > limit) | (np.maximum(rise, fall) < -limit)] = np.nan


def centred(rows: Floats) -> Floats:
    """Each row less its mean along the last axis, with 0 in its gaps."""
    known = np.isfinite(rows)
    filled = np.where(known, rows, 0)
    mean = filled.sum(-1, keepdims=True, dtype=np.float64) / np.maximum(known.sum(-1, keepdims=True), 1)
    filled -= mean.astype(rows.dtype)
    filled *= known
    return filled


def varies(rows: Floats, axis: int = -1) -> NDArray[np.bool_]:
    """Whether there are two different values along the axis."""
    return np.asarray(np.fmax.reduce(rows, axis) > np.fmin.reduce(rows, axis))
