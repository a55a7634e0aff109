"""The budgets of a film: which sources there are, and the models that join them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from filmscope.analysis._geometry import Geometry
from filmscope.analysis._setup import Setup
from filmscope.detection import Film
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


def is_independent(setup: Setup) -> bool:
    """Whether to follow Farias (2010, appendix B), who takes every error as independent of every other."""
    return setup.settings.uncertainty.method == "independent"


def shared_sources(setup: Setup, film: Film, geometry: Geometry, *, of_mean: bool) -> Shared:
    """For each column, or for the mean along the wall and over time."""
    settings, wall = setup.settings, film.wall
    given = settings.wall.of(film.view.side).u_px
    if given is not None or wall.u is None:
        offsets = {"wall": Input(0, given, units="px")}
    else:
        offsets = {"wall": Input(0, wall.u_mean if of_mean else wall.u, type="A", dof=wall.dof, units="px")}
        if film.tracker and not of_mean:
            offsets["wall motion"] = Input(0, film.tracker.u, type="A", units="px")
    if settings.uncertainty.interface_px is None and not is_independent(setup):
        offsets["edge shape"] = Input(0, film.u_shape, units="px")
    factors = {}
    if geometry.u_mean:
        factors["distortion"] = Input(1, geometry.u_mean if of_mean else geometry.u_across, type="A")
    if settings.film.reflection_radius_mm:
        factors["reflection"] = Input(1, settings.film.u_reflection, distribution="rectangular")
    return Shared(offsets, _scale_input(setup), factors)


def _scale_input(setup: Setup) -> Input:
    return Input(setup.scale.px_per_mm, setup.scale.u_px_per_mm, units="px/mm")


def _rate_input(setup: Setup) -> Input:
    return Input(setup.fps, setup.settings.recording.u_fps, units="1/s")


def propagate_by_method(setup: Setup, model: Callable[..., Any], inputs: Mapping[str, Input], units: str) -> Quantity:
    if not is_independent(setup):
        return propagate(model, inputs, units=units, method=setup.settings.uncertainty.method)
    result = propagate(model, inputs, units=units, k=2)
    return replace(result, notes=result.notes | {"method": "independent"})


def _with_shared(
    setup: Setup, shared: Shared, own: Mapping[str, Input], to_mm: Callable[..., Any], samples: float = 1
) -> Quantity:
    """Propagate `to_mm(*own, sum of the offsets)` through the scale and the factors.

    With `samples`, the shared sources are averaged down as if each of so many had its own.
    """

    def model(**values: Any) -> Any:
        thickness = to_mm(*(values[name] for name in own), sum(values[offset] for offset in shared.offsets))
        return thickness * shared.scale.value / values["scale"] * math.prod(values[f] for f in shared.factors)

    inputs = dict(own)
    for name, source in {**shared.offsets, "scale": shared.scale, **shared.factors}.items():
        u = None if source.missing else math.sqrt(np.mean(np.square(source.u)) / samples)
        inputs[name] = Input(
            source.value, u, type=source.type, dof=source.dof, distribution=source.distribution, units=source.units
        )
    return propagate_by_method(setup, model, inputs, "mm")


def _interface_input(setup: Setup, height: float, noise_px: float) -> Input:
    measured = setup.settings.uncertainty.interface_px is None
    return Input(height, noise_px, type="A" if measured else "B", units="px")


def thickness_budget(setup: Setup, film: Film, geometry: Geometry, mean: float, noise_px: float) -> Quantity:
    """The budget of one sample of the mean thickness, with the root mean square noise."""
    height = geometry.height_of(mean)
    slope = geometry.mean_at(height)[1]
    shared = shared_sources(setup, film, geometry, of_mean=False)
    own = {"interface": _interface_input(setup, height, noise_px)}
    return _with_shared(setup, shared, own, lambda h, offset: mean + slope * (h - height + offset))


def mean_thickness(setup: Setup, film: Film, geometry: Geometry, frame_means: np.ndarray, noise_px: float) -> Quantity:
    """The flow's long-run mean. The record's scatter holds the samples' noise, which so has no row of its own."""
    record = mean_of_series(frame_means, "mm")
    if is_independent(setup):
        result = _independent_mean(setup, film, geometry, frame_means[np.isfinite(frame_means)], noise_px)
    else:
        result = statistic(setup, film, geometry, record, "height")
    return replace(result, notes=result.notes | {key: record.notes[key] for key in ("n_effective", "short_record")})


def _independent_mean(setup: Setup, film: Film, geometry: Geometry, means: np.ndarray, noise_px: float) -> Quantity:
    """u² = Σ (s² + u_h,i²) / N², over the N frames' means: too small, and kept to match published tables."""
    count, mean = means.size, float(means.mean(dtype=float))
    slope = geometry.mean_at(geometry.height_of(mean))[1]
    scatter = float(means.std(ddof=1, dtype=float)) / math.sqrt(count) if count > 1 else None
    own = {
        "record": Input(mean, scatter, type="A", dof=max(count - 1, 1), units="mm"),
        "interface": _interface_input(setup, 0, noise_px / math.sqrt(count)),
    }
    shared = shared_sources(setup, film, geometry, of_mean=False)
    # The scale's share of each u_h,i goes with h_i, so with the root mean square and not the mean.
    spread = math.sqrt(np.mean(np.square(means, dtype=float))) / mean if mean else 1.0
    scale = Input(shared.scale.value, None if shared.scale.missing else shared.scale.u * spread, units="px/mm")
    return _with_shared(setup, replace(shared, scale=scale), own, lambda h, i, offset: h + slope * (i + offset), count)


def statistic(
    setup: Setup, film: Film, geometry: Geometry, quantity: Quantity, kind: Literal["height", "difference", "frequency"]
) -> Quantity:
    """A statistic of the record, with the shared sources that it feels.

    A height feels the wall and the scale, a difference of heights the scale alone, and a frequency the frame rate.
    """
    if not math.isfinite(quantity.value):
        return quantity
    known = math.isfinite(quantity.u)
    own = {"record": quantity.as_input() if known else Input(quantity.value, None, type="A", units=quantity.units)}
    if kind == "frequency":
        inputs = own | {"frame rate": _rate_input(setup)}
        result = propagate_by_method(
            setup, lambda **v: v["record"] * v["frame rate"] / setup.fps, inputs, quantity.units
        )
    else:
        shared = shared_sources(setup, film, geometry, of_mean=True)
        slope = geometry.mean_at(geometry.height_of(quantity.value))[1]
        shared = shared if kind == "height" else replace(shared, offsets={})
        result = _with_shared(setup, shared, own, lambda value, offset: value + slope * offset)
    return replace(result, notes=quantity.notes | result.notes)


def wave_speed(setup: Setup, geometry: Geometry, pattern: PatternSpeed, rate: float) -> Quantity:
    """v = L f / (c n), in m/s. The lag counts samples that come `rate` times a second."""
    if pattern.reason:
        return Quantity.unmeasured(pattern.reason, "m/s")
    scale = _scale_input(setup)
    lags = pattern.lag_inputs("frames", noise_only=is_independent(setup))
    # Probes are columns of one sensor, so their spacing in pixels is exact unless the user knows better.
    spacing = Input(pattern.spacing * scale.value, setup.settings.waves.u_spacing_px or 0, units="px")
    inputs = lags | {"probe spacing": spacing, "frame rate": _rate_input(setup), "scale": scale}
    if geometry.u_along:
        inputs["distortion"] = Input(1, geometry.u_along, type="A")

    def model(**v: Any) -> Any:
        metres = v["probe spacing"] / v["scale"] * v.get("distortion", 1) / 1000
        return metres * v["frame rate"] * (rate / setup.fps) / sum(v[name] for name in lags)

    return propagate_by_method(setup, model, inputs, "m/s")
