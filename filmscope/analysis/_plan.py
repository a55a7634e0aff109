"""The survey of a recording, and the measurement of its frames."""

from dataclasses import dataclass

import numpy as np

from filmscope._errors import SettingsError
from filmscope._tree import Group
from filmscope.analysis._budgets import shared_sources
from filmscope.analysis._geometry import Geometry, geometry_of
from filmscope.analysis._samples import sample_group
from filmscope.analysis._setup import Setup, check_settings
from filmscope.detection import Film, measure_frames, survey
from filmscope.recordings import Recording
from filmscope.settings import Settings
from filmscope_kernels.thickness import frame_means, to_millimetres


@dataclass(frozen=True)
class Gauge:
    """One film, and how its heights become thicknesses with their uncertainty."""

    film: Film
    geometry: Geometry
    shared_px: np.ndarray  # each column's variance from shared sources
    shared_relative: np.ndarray

    @property
    def side(self) -> str:
        return self.film.view.side


@dataclass(frozen=True)
class Plan:
    name: str
    setup: Setup
    gauges: tuple[Gauge, ...]
    samples: Group

    @property
    def frames(self) -> int:
        return len(self.setup.span)


def plan(recording: Recording, settings: Settings) -> Plan:
    """Survey the recording. The plan depends on the recording and the settings alone."""
    setup = check_settings(recording, settings)
    scale, c = setup.scale, setup.scale.px_per_mm

    def to_plane(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = scale.to_mm(x, y)
        return c * x, c * y

    films = survey(recording, settings, setup.span, setup.roi, to_plane, lambda x, y: scale.to_pixels(x / c, y / c))
    gauges = []
    for film in films:
        pixels = film.view.pixels
        for probe in settings.waves.probes or ():
            if not pixels[0] <= probe <= pixels[-1]:
                raise SettingsError(
                    f"{recording.name}: waves.probes has {probe}, but the wall runs from {pixels[0]} to {pixels[-1]}."
                )
        radius = settings.film.reflection_radius_mm
        if radius and film.tallest > radius * c:
            raise SettingsError(
                f"{recording.name}: the film reaches {film.tallest / c:.2f} mm from the wall, which is more than "
                f"film.reflection_radius_mm = {radius:g}. Give the pipe's inner radius, and check the scale."
            )
        geometry = geometry_of(film, scale, radius)
        variances = shared_sources(setup, film, geometry, of_mean=False).variances(pixels.size)
        gauges.append(Gauge(film, geometry, *variances))
    return Plan(recording.name, setup, tuple(gauges), sample_group(recording, setup, films))


def measure_chunk(recording: Recording, plan: Plan, start: int, stop: int) -> dict[str, np.ndarray]:
    """Frames `start` to `stop` of the plan's, as arrays whose first axis is time."""
    settings, first = plan.setup.settings, plan.setup.span.start
    films = [gauge.film for gauge in plan.gauges]
    found = measure_frames(recording, films, first + start, first + stop, settings.recording.channel)
    series: dict[str, np.ndarray] = {}
    for gauge, heights in zip(plan.gauges, found, strict=True):
        thickness, u = heights.height, heights.u
        if settings.uncertainty.interface_px is not None:
            u[np.isfinite(u)] = settings.uncertainty.interface_px
        noise, counts = frame_means(u, True)
        to_millimetres(thickness, u, gauge.geometry.polynomial, gauge.shared_px, gauge.shared_relative)
        arrays = {
            "thickness": thickness,
            "u_thickness": u,
            "flag": heights.flag,
            "mean": frame_means(thickness, False)[0],
            "noise": noise,
            "count": counts,
            "motion": heights.motion,
        }
        series |= {f"{gauge.side}/{name}": array for name, array in arrays.items()}
    return series
