"""A film's stored samples on a regular time grid, as the wave analyses read them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filmscope._tree import Rows
from filmscope.measurement._plan import Gauge
from filmscope.measurement._setup import Setup

BLOCK = 512  # frames read at a time; fixed, so that sums do not depend on how the frames were chunked


@dataclass(frozen=True)
class Record:
    """Dropped frames are rows of NaN."""

    gauge: Gauge
    thickness: Rows
    u_thickness: Rows
    ticks: np.ndarray | None  # each stored frame's place on the grid, from 0
    rate: float  # of the grid, a second

    @property
    def shape(self) -> tuple[int, int]:
        frames, width = self.thickness.shape
        return (frames if self.ticks is None else int(self.ticks[-1]) + 1), width

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Values that have a row for each stored frame, with the gaps opened."""
        if self.ticks is None:
            return values
        grid = np.full((self.shape[0], *values.shape[1:]), np.nan, values.dtype)
        grid[self.ticks] = values
        return grid

    def block(self, start: int, stop: int) -> np.ndarray:
        if self.ticks is None:
            return self.thickness[start:stop]
        stop = min(stop, self.shape[0])
        first, last = np.searchsorted(self.ticks, [start, stop]).tolist()
        rows = np.full((stop - start, self.shape[1]), np.nan, np.float32)
        rows[self.ticks[first:last] - start] = self.thickness[first:last]
        return rows

    def columns(self, indices: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Thickness, and the part of its uncertainty that is noise."""
        gauge, frames, chosen = self.gauge, self.thickness.shape[0], np.asarray(indices)
        thickness, noise = np.empty((2, frames, chosen.size), np.float32)
        floor = gauge.shared_px[chosen] * gauge.geometry.polynomial[0, chosen] ** 2
        for start in range(0, frames, BLOCK):
            rows = slice(start, min(start + BLOCK, frames))
            h = thickness[rows] = self.thickness[rows][:, chosen]
            variance = self.u_thickness[rows][:, chosen] ** 2 - floor - h * h * gauge.shared_relative[chosen]
            noise[rows] = np.sqrt(np.maximum(variance, 0))
        return self.on_grid(thickness), self.on_grid(noise)


def record_of(setup: Setup, gauge: Gauge, thickness: Rows, u_thickness: Rows) -> Record:
    """Where only every nth frame was kept, the grid has that step."""
    if setup.ticks is None or setup.ticks.size == 1:
        return Record(gauge, thickness, u_thickness, None, setup.fps)
    ticks = setup.ticks - setup.ticks[0]
    step = int(np.gcd.reduce(ticks))
    return Record(gauge, thickness, u_thickness, ticks // step, setup.fps / step)
