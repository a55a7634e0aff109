"""A record's frames as the speed estimator reads them: about the mean profile, in a few even bins along the wall."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from filmscope.waves._curve import NoLagError
from filmscope.waves._series import BLOCK, Floats, Indices, Series, spike_limit
from filmscope_kernels.waves import bin_columns

_FEWEST_BINS, _MOST_BINS = 64, 256  # where there are columns enough
_KEPT_SAMPLES = 1 << 20  # a record with more is read again where it is needed, so that memory stays flat
_LEAST_MEASURED = 0.25  # of the best column's samples: a column with fewer is left out


class Picture:
    """Lengths along the wall are in bins, each `pitch` long. Bin 0 is at `origin`.

    Attributes:
        level: (time,), each frame's mean above the mean profile. NaN for a frame that shows less than a quarter.
        variance: (time,), each frame's variance about its own level.
        mean: (bin,), the mean profile.
        noise: (bin,), the usual standard uncertainty from independent noise.
        column_noise: the root mean square noise of one sample, before any binning.
    """

    def __init__(self, series: Series, positions: Floats) -> None:
        profile = series.profile
        live = (profile.deviation > 1e-6 * np.abs(profile.mean)) & (
            profile.measured >= _LEAST_MEASURED * profile.measured.max()
        )
        if live.sum() < 12:
            raise NoLagError("the thickness is constant or missing: no pattern travels")
        self._series, self.frames = series, series.shape[0]
        self._first, last = np.flatnonzero(live)[[0, -1]].tolist()
        self._columns = slice(self._first, last + 1)
        self._profile = np.where(live, profile.mean, np.nan)[self._columns].astype(np.float32)
        starts = np.unique(np.linspace(0, self.frames - 1, 12).astype(np.intp)).tolist()
        sample = np.concatenate([series.block(start, start + 1) for start in starts])[:, self._columns] - self._profile
        self._spike = float(spike_limit(sample.ravel())[0])
        self.size = _bin_size(sample)
        self.bins = self._profile.size // self.size

        def totals(values: np.ndarray) -> Floats:
            return np.asarray(values[self._columns][: self.bins * self.size].reshape(self.bins, -1).sum(1))

        # A bin stands where its live columns do. `_even` holds the places of even steps among the bins.
        middles, alive = totals(positions) / self.size, totals(live)
        centres = np.where(alive > 0, totals(positions * live) / np.maximum(alive, 1), middles)
        self.origin, self.pitch = float(centres[0]), float(np.ptp(centres)) / (self.bins - 1)
        self._even = np.interp(self.origin + self.pitch * np.arange(self.bins), centres, np.arange(self.bins))
        measured = np.where(live, profile.measured / profile.measured.max(), 0)
        count = np.maximum(totals(measured), _LEAST_MEASURED)
        self.mean = totals(np.where(live, profile.mean, 0) * measured) / count
        self.noise = np.sqrt(totals(np.nan_to_num(profile.noise) ** 2 * measured)) / count
        self.column_noise = float(np.sqrt(np.mean(np.nan_to_num(profile.noise[live]) ** 2)))
        self._kept = self._read(0, self.frames) if self.frames * self.bins <= _KEPT_SAMPLES else None
        self.level, self.variance = np.empty((2, self.frames), np.float32)
        for start in range(0, self.frames, 16 * BLOCK):
            frames = slice(start, start + 16 * BLOCK)
            self.level[frames], self.variance[frames] = _moments(self.run(start, frames.stop))
        if not np.isfinite(self.level).any():
            raise NoLagError("most of every frame is missing")

    def run(self, start: int, stop: int) -> Floats:
        """Successive frames, (time, bin)."""
        return self._read(start, min(stop, self.frames)) if self._kept is None else self._kept[start:stop]

    def rows(self, frames: Indices) -> Floats:
        """Any frames, (*frames.shape, bin). Frames that lie close together share a read."""
        if self._kept is not None:
            return self._kept[frames]
        wanted, place = np.unique(frames, return_inverse=True)
        return _in_runs(self._read, wanted)[place.reshape(frames.shape)]

    def noise_variance(self, frames: Indices) -> Floats:
        """Of the bins of these frames, which increase. It is 0 where nothing is measured."""

        def read(start: int, stop: int) -> Floats:
            squares = self._series.noise(start, stop)[:, self._columns] ** 2 + 0 * self._profile
            known = np.isfinite(squares)
            total, count = (
                np.einsum("bx->b", each[:, : self.bins * self.size].reshape(-1, self.size))
                for each in (np.where(known, squares, np.float32(0)), known.astype(np.float32))
            )
            return self._evened((total / np.maximum(count, 1) ** 2).reshape(-1, self.bins))

        return _in_runs(read, frames)

    def column(self, place: float) -> int:
        """The series' column at a place that is given in bins."""
        return self._first + int((np.interp(place, np.arange(self.bins), self._even) + 0.5) * self.size)

    @cached_property
    def sample(self) -> Floats:
        """A few hundred frames from all over the record. Uneven steps keep a periodic train from seeming still."""
        steps = np.arange(256) + np.arange(256) ** 2 * 0.618034 % 1
        return self.rows(np.unique((steps * (self.frames / 256)).astype(np.intp)))

    @property
    def is_coarse(self) -> bool:
        """Whether neighbouring columns differ far more than successive frames do, as in a row of separate gauges."""
        rows = self.run(0, 16 * BLOCK)
        along, in_time = (np.nansum(np.diff(rows, axis=axis) ** 2) for axis in (1, 0))
        return bool(along > max(np.nansum(rows**2), 2 * in_time))

    def _read(self, start: int, stop: int) -> Floats:
        rows, work = np.empty((stop - start, self.bins), np.float32), np.empty((3, self._profile.size + 2), np.float32)
        for first in range(start, stop, BLOCK):
            block = np.ascontiguousarray(self._series.block(first, min(first + BLOCK, stop))[:, self._columns])
            bin_columns(block, self._profile, self._spike, self.size, work, rows[first - start :][:BLOCK])
        return self._evened(rows)

    def _evened(self, rows: Floats) -> Floats:
        if np.abs(self._even - np.arange(self.bins)).max() < 1e-3:
            return rows
        left = np.minimum(self._even.astype(np.intp), self.bins - 2)
        return rows[:, left] + (self._even - left).astype(np.float32) * (rows[:, left + 1] - rows[:, left])


def _in_runs(read: Callable[[int, int], Floats], frames: Indices) -> Floats:
    """The rows of increasing `frames`, read at most a block at a time."""
    runs = np.split(frames, np.flatnonzero((np.diff(frames) > 16) | (np.diff(frames // BLOCK) > 0)) + 1)
    return np.concatenate([read(int(run[0]), int(run[-1]) + 1)[run - run[0]] for run in runs])


def _bin_size(sample: Floats) -> int:
    """The most columns to a bin at which the usual waves are still 5 bins long, or are lost in the noise anyway.

    Over so short a distance, the squared difference of two columns grows nearly as the square of the distance.
    """

    def squared_difference(distance: int) -> float:
        differences = np.abs(sample[:, distance::2] - sample[:, :-distance:2])
        differences = differences[np.isfinite(differences)]
        return float(np.median(differences)) ** 2 if differences.size else 0.0

    size, least = max(sample.shape[1] // _FEWEST_BINS, 1), -(-sample.shape[1] // _MOST_BINS)
    noise = squared_difference(1) if size > least else 0.0
    while size > least:
        near, far = squared_difference(size) - noise, squared_difference(2 * size) - noise
        if far <= noise or far >= 2.5 * near:
            break
        size = max(size // 2, least)
    return size


def _moments(rows: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(rows)
    count = known.sum(1, dtype=np.float32)
    count[count < _LEAST_MEASURED * rows.shape[1]] = np.nan
    values = np.where(known, rows, 0)
    mean = values.sum(1) / count
    return mean, np.maximum(np.einsum("tx,tx->t", values, values) / count - mean**2, 0)
