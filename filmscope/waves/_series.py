"""Thickness against time and place, as the speed estimators read it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]


class Series(Protocol):
    """Thickness on a regular time grid, with NaN for gaps. It need not fit in memory."""

    @property
    def shape(self) -> tuple[int, int]:
        """(time, x)."""

    def block(self, start: int, stop: int) -> NDArray[np.float32]:
        """Thickness (stop - start, x)."""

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

    def block(self, start: int, stop: int) -> NDArray[np.float32]:
        return np.asarray(self._thickness[start:stop], np.float32)

    def columns(self, indices: Sequence[int]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return np.asarray(self._thickness[:, indices], np.float32), np.asarray(self._u[:, indices], np.float32)


def read_rows(series: Series, frames: Indices) -> Floats:
    """The given frames, as (*frames.shape, x). Frames that lie close together share a read."""
    wanted, place = np.unique(frames, return_inverse=True)
    runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 4) + 1)
    rows = np.concatenate([series.block(int(run[0]), int(run[-1]) + 1)[run - run[0]] for run in runs])
    rows[np.isinf(rows)] = np.nan
    return rows[place.reshape(frames.shape)]


def read_probes(series: Series, indices: Indices) -> tuple[Floats, Floats]:
    """Thickness with its spikes made gaps, and its noise, each (probe, time)."""
    thickness, u = series.columns(indices.tolist())
    signals = np.array(thickness.T, order="C")
    del thickness
    together = max(1, 100_000 // signals.shape[1])
    for first in range(0, len(signals), together):
        remove_spikes(signals[first : first + together])
    return signals, u.T


def remove_spikes(rows: Floats) -> None:
    """Make NaN, in place, of each sample that stands far above or below both its neighbours along the last axis.

    Far is three times the ninth decile of the row's departures from a straight line, or 6 standard deviations of
    white noise. A rough signal thus raises its own limit.
    """
    rows[np.isinf(rows)] = np.nan
    if rows.shape[-1] < 8:
        return
    step = np.diff(rows)
    rise, fall = step[..., :-1], -step[..., 1:]
    bend = np.abs(rise + fall) / 2
    bend[bend == 0] = np.nan  # dry stretches and coarse quantisation say nothing of the roughness
    ordered = np.sort(bend[..., :: max(1, bend.shape[-1] // 4096)])
    decile = (0.9 * np.isfinite(ordered).sum(-1, keepdims=True)).astype(np.intp)
    limit = 3 * np.take_along_axis(ordered, decile, -1)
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
