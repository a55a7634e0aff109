"""A film's stored samples on a regular time grid, as the wave analyses read them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from filmscope.analysis._gauge import Gauge
from filmscope.analysis._setup import Setup
from filmscope.waves import Moments, Profile
from filmscope_kernels.thickness import frame_sums

_BLOCK = 256  # frames read at a time; fixed, so that sums do not depend on how the frames were chunked
_PROBES = 4  # the same waves pass every column, so more would add cost and little else


class Totals(NamedTuple):
    """What one pass over a record gives."""

    profile: Profile
    signals: np.ndarray  # the thickness at the probes, (time, probe)
    means: np.ndarray  # each frame's mean thickness, (time,)
    measured: float  # the share of the stored samples
    noise_px: float  # their root mean square


@dataclass(frozen=True)
class Record:
    """Dropped frames are rows of NaN."""

    gauge: Gauge
    ticks: np.ndarray | None  # each stored frame's place on the grid, from 0
    rate: float  # of the grid, a second
    start: float  # s, from the recording's first frame, which need not be the first one measured

    @property
    def shape(self) -> tuple[int, int]:
        frames, width = self.gauge.thickness.shape
        return (frames if self.ticks is None else int(self.ticks[-1]) + 1), width

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Values that have a row for each stored frame, with the gaps opened."""
        if self.ticks is None:
            return values
        grid = np.full((self.shape[0], *values.shape[1:]), np.nan, values.dtype)
        grid[self.ticks] = values
        return grid

    def block(self, start: int, stop: int) -> np.ndarray:
        return self._rows(self.gauge.thickness.__getitem__, start, stop)

    def noise(self, start: int, stop: int) -> np.ndarray:
        return self._rows(self.gauge.noise, start, stop)

    def _rows(self, read: Callable[[slice], np.ndarray], start: int, stop: int) -> np.ndarray:
        if self.ticks is None:
            return read(slice(start, stop))
        stop = min(stop, self.shape[0])
        first, last = np.searchsorted(self.ticks, [start, stop]).tolist()
        rows = np.full((stop - start, self.shape[1]), np.nan, np.float32)
        rows[self.ticks[first:last] - start] = read(slice(first, last))
        return rows

    def columns(self, indices: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Thickness, and the part of its uncertainty that is noise."""
        frames, chosen = self.gauge.thickness.shape[0], np.asarray(indices)
        thickness, noise = np.empty((2, frames, chosen.size), np.float32)
        for rows in _blocks(frames):
            thickness[rows], noise[rows] = self.gauge.thickness[rows][:, chosen], self.gauge.noise(rows)[:, chosen]
        return self.on_grid(thickness), self.on_grid(noise)

    @cached_property
    def probes(self) -> np.ndarray:
        """The columns that the statistics pool: spread evenly over those measured about as often as the best."""
        measured = self._sampled[0]
        good = np.flatnonzero(measured >= 0.8 * measured.max())
        return np.unique(good[(2 * np.arange(_PROBES) + 1) * good.size // (2 * _PROBES)])

    @property
    def profile(self) -> Profile:
        return self.totals.profile

    @cached_property
    def _sampled(self) -> tuple[np.ndarray, np.ndarray]:
        """From a few frames across the record: how many measure each column, and its root mean square noise."""
        frames = self.gauge.thickness.shape[0]
        runs = [slice(start, min(start + 4, frames)) for start in range(0, frames, max(frames // 12, 4))]
        noise = np.concatenate([self.gauge.noise(run) for run in runs])  # NaN wherever the thickness is
        measured = np.isfinite(noise).sum(0)
        return measured, np.sqrt(np.nansum(noise**2, 0) / np.maximum(measured, 1))

    @cached_property
    def totals(self) -> Totals:
        frames, width = self.gauge.thickness.shape
        moments, signals = Moments(width), np.empty((frames, self.probes.size), np.float32)
        sums = np.empty((frames, 3), np.float32)
        for rows in _blocks(frames):
            moments.add(block := self.gauge.thickness[rows])
            frame_sums(block, self.gauge.noise_px(rows), sums[rows])
            signals[rows] = block[:, self.probes]
        count, _, variance = sums.sum(axis=0, dtype=float).tolist()
        means = sums[:, 1] / np.where(sums[:, 0] > 0, sums[:, 0], np.float32(np.nan))
        profile, noise_px = moments.profile(self._sampled[1]), math.sqrt(variance / max(count, 1))
        return Totals(profile, self.on_grid(signals), self.on_grid(means), count / (frames * width), noise_px)


def _blocks(frames: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK, frames)) for start in range(0, frames, _BLOCK))


def record_of(setup: Setup, gauge: Gauge) -> Record:
    """Where only every nth frame was kept, the grid has that step."""
    ticks, start = setup.header.ticks, float(setup.ticks[0] / setup.fps)
    if ticks is None or ticks.size == 1:
        return Record(gauge, None, setup.fps, start)
    step = int(np.gcd.reduce(ticks - ticks[0]))
    return Record(gauge, (ticks - ticks[0]) // step, setup.fps / step, start)
