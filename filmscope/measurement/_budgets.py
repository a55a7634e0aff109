"""The budgets of a film: which sources there are, and the models that join them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope.film import Film
from filmscope.measurement._geometry import Geometry
from filmscope.measurement._setup import Setup
from filmscope.uncertainty import Input, Quantity, mean_of_series, propagate
from filmscope.waves import PatternSpeed


@dataclass(frozen=True)
class Shared:
    """The errors that samples share, which no averaging over frames removes.

    Offsets move the height, in pixels. Factors multiply the thickness, and the scale divides it.
    """

    offsets: dict[str, Input]
    scale: Input
    factors: dict[str, Input]

    def variances(self, width: int) -> tuple[np.ndarray, np.ndarray]:
        """What they add to each column's variance: in pixels, and relative."""
        pixels = sum((source.u**2 for source in self.offsets.values()), np.zeros(width))
        relative = sum(((s.u / s.value) ** 2 for s in (self.scale, *self.factors.values())), np.zeros(width))
        return pixels.astype(np.float32), relative.astype(np.float32)


def shared_sources(setup: Setup, film: Film, geometry: Geometry, *, of_mean: bool) -> Shared:
    """For each column, or for the mean along the wall and over time."""
    wall, given = film.wall, setup.settings.wall.of(film.view.side).u_px
    if given is not None or wall.u is None:
        offsets = {"wall": Input(0, given, units="px")}
    else:
        offsets = {"wall": Input(0, wall.u_mean if of_mean else wall.u, type="A", dof=wall.dof, units="px")}
    if setup.settings.uncertainty.interface_px is None:
        offsets["edge shape"] = Input(0, film.u_shape, units="px")
    if film.tracker and not of_mean:
        offsets["wall motion"] = Input(0, film.tracker.u, type="A", units="px")
    factors = {}
    if geometry.u_mean:
        factors["distortion"] = Input(1, geometry.u_mean if of_mean else geometry.u_across, type="A")
    if setup.settings.film.reflection_radius_mm:
        factors["reflection"] = Input(1, setup.settings.film.u_reflection, distribution="rectangular")
    return Shared(offsets, _scale_input(setup), factors)


def _scale_input(setup: Setup) -> Input:
    return Input(setup.scale.px_per_mm, setup.scale.u_px_per_mm, units="px/mm")


def _typical(source: Input) -> Input:
    """One row for a source that differs from column to column."""
    u = None if source.missing else math.sqrt(np.mean(np.square(source.u)))
    return Input(source.value, u, type=source.type, dof=source.dof, units=source.units)


def _with_shared(setup: Setup, shared: Shared, name: str, own: Input, to_mm: Callable[[Any, Any], Any]) -> Quantity:
    """Propagate `to_mm(own, sum of the offsets)` through the scale and the factors."""

    def model(**values: Any) -> Any:
        thickness = to_mm(values[name], sum(values[offset] for offset in shared.offsets))
        return thickness * shared.scale.value / values["scale"] * math.prod(values[f] for f in shared.factors)

    sources = {**shared.offsets, "scale": shared.scale, **shared.factors}
    inputs = {name: own} | {key: _typical(source) for key, source in sources.items()}
    return propagate(model, inputs, units="mm", method=setup.settings.uncertainty.method)


def thickness_budget(setup: Setup, film: Film, geometry: Geometry, mean: float, noise_px: float) -> Quantity:
    """The budget of one sample of the mean thickness, with the root mean square noise."""
    height = geometry.height_of(mean)
    slope = geometry.mean_at(height)[1]
    measured = setup.settings.uncertainty.interface_px is None
    interface = Input(height, noise_px, type="A" if measured else "B", units="px")
    shared = shared_sources(setup, film, geometry, of_mean=False)
    return _with_shared(setup, shared, "interface", interface, lambda h, offset: mean + slope * (h - height + offset))


def mean_thickness(setup: Setup, film: Film, geometry: Geometry, frame_means: np.ndarray) -> Quantity:
    """The flow's long-run mean. The record's scatter holds the samples' noise, which so has no row of its own."""
    record = mean_of_series(frame_means, "mm")
    slope = geometry.mean_at(geometry.height_of(record.value))[1]
    own = record.as_input() if math.isfinite(record.u) else Input(record.value, None, type="A", units="mm")
    shared = shared_sources(setup, film, geometry, of_mean=True)
    result = _with_shared(setup, shared, "record", own, lambda mean, offset: mean + slope * offset)
    return replace(result, notes=result.notes | {key: record.notes[key] for key in ("n_effective", "short_record")})


def wave_speed(setup: Setup, geometry: Geometry, pattern: PatternSpeed, rate: float) -> Quantity:
    """v = L f / (c n), in m/s. The lag counts samples that come `rate` times a second."""
    if pattern.reason:
        return Quantity.unmeasured(pattern.reason, "m/s")
    settings, scale = setup.settings, _scale_input(setup)
    inputs = {
        "lag": Input(
            pattern.lag, math.hypot(pattern.u_noise, pattern.u_record), type="A", dof=pattern.dof, units="frames"
        ),
        "interpolation and wave shape": Input(0, pattern.u_interpolation, units="frames"),
        "probe spacing": Input(pattern.spacing * scale.value, settings.waves.u_spacing_px or 0, units="px"),
        "frame rate": Input(setup.fps, settings.recording.u_fps, units="1/s"),
        "scale": scale,
    }
    if geometry.u_along:
        inputs["distortion"] = Input(1, geometry.u_along, type="A")

    def model(**v: Any) -> Any:
        millimetres = v["probe spacing"] / v["scale"] * v.get("distortion", 1)
        return (
            millimetres / 1000 * v["frame rate"] * (rate / setup.fps) / (v["lag"] + v["interpolation and wave shape"])
        )

    return propagate(model, inputs, units="m/s", method=settings.uncertainty.method)
