"""A film's samples in millimetres, worked out from its trace a block of frames at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._trace import FilmTrace
from filmscope._tree import LazyRows, Rows
from filmscope.analysis._budgets import shared_sources
from filmscope.analysis._geometry import Geometry, geometry_of
from filmscope.analysis._setup import Setup
from filmscope_kernels.thickness import to_thickness, to_uncertainty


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

    def noise(self, rows: slice) -> np.ndarray:
        """The part of the thickness's uncertainty that is noise, in mm."""
        unshared = np.zeros_like(self.shared_px)
        return replace(self, shared_px=unshared, shared_relative=unshared).u_thickness[rows]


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
        out = np.empty_like(height)
        if self.uncertainty:
            noise = np.ascontiguousarray(gauge.noise_px(rows))
            to_uncertainty(height, noise, polynomial, gauge.shared_px, gauge.shared_relative, out)
        else:
            to_thickness(height, polynomial, out)
        return out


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
