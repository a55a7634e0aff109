"""A film's samples in millimetres, worked out from its trace a block of frames at a time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import FilmTrace
from filmscope._tree import LazyRows, Rows
from filmscope.analysis._budgets import shared_sources
from filmscope.analysis._geometry import Geometry, geometry_of
from filmscope.analysis._setup import Setup
from filmscope_kernels.thickness import frame_sums, to_thickness, to_uncertainty

BLOCK = 512  # frames read at a time; fixed, so that sums do not depend on how the frames were chunked


@dataclass(frozen=True)
class Gauge:
    """One film, and how its heights become thicknesses with their uncertainty."""

    film: FilmTrace
    geometry: Geometry
    shared_px: np.ndarray  # each column's variance from shared sources
    shared_relative: np.ndarray
    stated_noise: float | None  # the user's allowance, px, in place of the trace's noise

    @property
    def thickness(self) -> Rows:
        return _Millimetres(self, uncertainty=False)

    @property
    def u_thickness(self) -> Rows:
        return _Millimetres(self, uncertainty=True)

    def noise_px(self, rows: slice) -> np.ndarray:
        if self.stated_noise is None:
            return self.film.noise[rows]
        frames, width = self.film.height.shape
        return np.full((len(range(frames)[rows]), width), self.stated_noise, np.float32)

    def with_noise(self, rows: slice, columns: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Thickness in these frames and columns, and the part of its uncertainty that is noise, in mm."""
        height, noise, polynomial = (
            np.ascontiguousarray(values[:, columns])
            for values in (self.film.height[rows], self.noise_px(rows), self.geometry.polynomial)
        )
        unshared = np.zeros(height.shape[1], np.float32)
        return _thickness(height, polynomial), _uncertainty(height, noise, polynomial, unshared, unshared)

    def frame_means(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Each frame's mean thickness and count of measured samples, and the record's root mean square noise in px."""
        frames = self.film.height.shape[0]
        sums = np.empty((frames, 3), np.float32)
        for start in range(0, frames, BLOCK):
            rows = slice(start, min(start + BLOCK, frames))
            frame_sums(self.film.height[rows], self.noise_px(rows), self.geometry.polynomial, sums[rows])
        counts = sums[:, 0].astype(np.int64)
        means = sums[:, 1] / np.where(counts > 0, sums[:, 0], np.float32(np.nan))
        return means, counts, math.sqrt(sums[:, 2].sum(dtype=float) / max(counts.sum(), 1))


def _thickness(height: np.ndarray, polynomial: np.ndarray) -> np.ndarray:
    to_thickness(height, polynomial, out := np.empty_like(height))
    return out


def _uncertainty(
    height: np.ndarray, noise: np.ndarray, polynomial: np.ndarray, shared_px: np.ndarray, shared_relative: np.ndarray
) -> np.ndarray:
    to_uncertainty(height, noise, polynomial, shared_px, shared_relative, out := np.empty_like(height))
    return out


@dataclass(frozen=True, eq=False)
class _Millimetres(LazyRows):
    gauge: Gauge
    uncertainty: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return self.gauge.film.height.shape

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        gauge = self.gauge
        height, polynomial = np.ascontiguousarray(gauge.film.height[rows]), gauge.geometry.polynomial
        if not self.uncertainty:
            return _thickness(height, polynomial)
        noise = np.ascontiguousarray(gauge.noise_px(rows))
        return _uncertainty(height, noise, polynomial, gauge.shared_px, gauge.shared_relative)


def gauge_of(setup: Setup, film: FilmTrace) -> Gauge:
    radius, c = setup.settings.film.reflection_radius_mm, setup.scale.px_per_mm
    if radius and film.tallest > radius * c:
        raise SettingsError(
            f"{setup.header.name}: the film reaches {film.tallest / c:.2f} mm from the wall, which is more than "
            f"film.reflection_radius_mm = {radius:g}. Give the pipe's inner radius, and check the scale."
        )
    geometry = geometry_of(film, setup.scale_at(film.side), radius)
    variances = shared_sources(setup, film, geometry, of_mean=False).variances(film.pixels.size)
    return Gauge(film, geometry, *variances, setup.settings.uncertainty.interface_px)
