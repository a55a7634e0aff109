"""Strips reduced along the wall to some tens of stations, and the evidence of an edge in each of their rows.

Levels and evidence are (frames, stations, rows).
"""

import functools
from dataclasses import dataclass

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._view import opencv

_CACHED_BYTES = 500_000
_AVERAGED = 4  # columns at a station: more would smear a sloping edge


@dataclass(frozen=True)
class Stations:
    """Evenly spaced groups of neighbouring columns."""

    width: int  # of the strip

    @property
    def spacing(self) -> int:
        narrowest, widest = tuned.STATION_PX
        return min(max(self.width // tuned.STATIONS, narrowest), widest, max(self.width // 8, 1))

    @property
    def count(self) -> int:
        return self.width // self.spacing

    @property
    def averaged(self) -> int:
        return min(self.spacing, _AVERAGED)

    @property
    def first(self) -> int:
        """The first column of the first station."""
        return (self.width - (self.count - 1) * self.spacing - self.averaged) // 2

    @property
    def centres(self) -> np.ndarray:
        return self.first + (self.averaged - 1) / 2 + self.spacing * np.arange(self.count)

    def at_stations(self, values: np.ndarray) -> np.ndarray:
        """Values in every column, (..., columns), at the stations."""
        return values[..., self.centres.astype(np.intp)]

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """Values at the stations, (..., stations), in the columns that are nearest to each."""
        place = np.rint((np.arange(self.width) - self.centres[0]) / self.spacing)
        return values[..., np.clip(place.astype(np.intp), 0, self.count - 1)]

    def to_columns(self, values: np.ndarray) -> np.ndarray:
        """Values at the stations, (..., stations), on straight lines through every column."""
        place = ((np.arange(self.width) - self.centres[0]) / self.spacing).astype(np.float32)
        left = np.clip(place.astype(np.intp), 0, self.count - 2)
        share = place - left.astype(np.float32)
        return np.asarray(values[..., left] + share * (values[..., left + 1] - values[..., left]))


def reduced(strips: np.ndarray) -> np.ndarray:
    """Each station's mean level in each row of `strips`, (frames, rows, columns), of any type and strides."""
    stations = Stations(strips.shape[2])
    levels = np.empty((len(strips), stations.count, strips.shape[1]), np.float32)
    step = max(_CACHED_BYTES // strips[0].nbytes, 1)
    for start in range(0, len(strips), step):
        some = strips[start : start + step].swapaxes(1, 2)
        columns = [
            some[:, stations.first + k :: stations.spacing][:, : stations.count] for k in range(stations.averaged)
        ]
        total = columns[0].astype(np.float32)
        for more in columns[1:]:
            total += more
        np.multiply(total, np.float32(1 / stations.averaged), out=levels[start : start + step])
    return np.nan_to_num(levels, copy=False, posinf=0, neginf=0) if strips.dtype.kind == "f" else levels


@functools.cache
def _taps(scales: tuple[int, ...]) -> np.ndarray:
    side = np.mean([(np.arange(max(scales)) < scale) / scale for scale in scales], axis=0)
    return np.concatenate([-side[::-1], [0], side]).astype(np.float32)


def evidence(levels: np.ndarray, sign: int, scales: tuple[int, ...] = tuned.SCALES_ROWS) -> np.ndarray:
    """The mean level of some rows below each row less that of as many above it, times `sign`, averaged over `scales`.

    A boundary between regions answers at every scale, a line only at the finest and a shading at the coarsest.
    """
    cv2, flat = opencv(), levels.reshape(-1, levels.shape[-1])
    steps = cv2.sepFilter2D(flat, -1, sign * _taps(scales), np.ones(1, np.float32), borderType=cv2.BORDER_REFLECT)
    return np.asarray(steps.reshape(levels.shape))


def along(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values`, ([frames,] stations, rows), at the strip's nearest row to `rows`, (frames, stations, ...)."""
    depth = values.shape[-1]
    nearest = np.fmin(np.fmax(rows + 0.5, 0), depth - 1).astype(np.intp)
    first = np.arange(0, values.size, depth).reshape(*values.shape[:-1], *[1] * (rows.ndim - 2))
    return values.take(nearest + first)


def peaks_near(steps: np.ndarray, rows: np.ndarray, reach: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """The row, to a fraction, and the height of the greatest evidence within `reach` of `rows`."""
    rows = np.floor(rows + 0.5)
    near = along(steps, rows[..., None] + np.arange(-reach - 1, reach + 2))
    best = np.argmax(near[..., 1:-1], axis=-1)
    first = best + np.arange(0, near.size, near.shape[-1]).reshape(best.shape)
    before, middle, after = (near.take(first + k) for k in range(3))
    offset = 0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-9)
    return (rows + best - reach + np.clip(offset, -1, 1)).astype(np.float32), middle
