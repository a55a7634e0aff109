"""The budgets of a film: which sources there are, and the models that join them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from filmscope._trace import FilmTrace
from filmscope.analysis._geometry import Geometry
from filmscope.analysis._setup import Setup
from filmscope.optics import u_reflection
from filmscope.uncertainty import Input, Quantity, mean_of_series, propagate_by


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


def shared_sources(setup: Setup, film: FilmTrace, geometry: Geometry, *, of_mean: bool) -> Shared:
    """For each column, or for the mean along the wall and over time."""
    settings, offsets = setup.settings, {}
    for name, error in film.shared.items():
        if not (of_mean and error.u_mean is None):
            u = error.u_mean if of_mean and error.u is not None else error.u
            offsets[name] = Input(0, u, type=error.type, dof=error.dof, units="px")
    # What the user states of the wall, or of the interface, replaces what detection found.
    if (given := settings.wall.of(film.side).u_px) is not None:
        offsets["wall"] = Input(0, given, units="px")
        offsets.pop("wall motion", None)
    if settings.uncertainty.interface_px is not None or is_independent(setup):
        offsets.pop("edge shape", None)
    factors = {}
    if geometry.u_mean:
        factors["distortion"] = Input(1, geometry.u_mean if of_mean else geometry.u_across, type="A")
    if radius := settings.film.reflection_radius_mm:
        stated = settings.film.u_reflection
        factors["reflection"] = Input(1, u_reflection(radius) if stated is None else stated, distribution="rectangular")
    return Shared(offsets, scale_input(setup), factors)


def scale_input(setup: Setup) -> Input:
    return Input(setup.scale.px_per_mm, setup.scale.u_px_per_mm, units="px/mm")


def rate_input(setup: Setup) -> Input:
    return Input(setup.fps, setup.settings.recording.u_fps, units="1/s")


def propagate_by_method(setup: Setup, model: Callable[..., Any], inputs: Mapping[str, Input], units: str) -> Quantity:
    return propagate_by(setup.settings.uncertainty.method, model, inputs, units)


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


def thickness_budget(setup: Setup, film: FilmTrace, geometry: Geometry, mean: float, noise_px: float) -> Quantity:
    """The budget of one sample of the mean thickness, with the root mean square noise."""
    height = geometry.height_of(mean)
    slope = geometry.mean_at(height)[1]
    shared = shared_sources(setup, film, geometry, of_mean=False)
    own = {"interface": _interface_input(setup, height, noise_px)}
    return _with_shared(setup, shared, own, lambda h, offset: mean + slope * (h - height + offset))


def mean_thickness(
    setup: Setup, film: FilmTrace, geometry: Geometry, frame_means: np.ndarray, noise_px: float
) -> Quantity:
    """The flow's long-run mean. The record's scatter holds the samples' noise, which so has no row of its own."""
    record = mean_of_series(frame_means, "mm")
    if is_independent(setup):
        result = _independent_mean(setup, film, geometry, frame_means[np.isfinite(frame_means)], noise_px)
    else:
        result = statistic(setup, film, geometry, record, "height")
    return replace(result, notes=result.notes | {key: record.notes[key] for key in ("n_effective", "short_record")})


def _independent_mean(
    setup: Setup, film: FilmTrace, geometry: Geometry, means: np.ndarray, noise_px: float
) -> Quantity:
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
    setup: Setup,
    film: FilmTrace,
    geometry: Geometry,
    quantity: Quantity,
    kind: Literal["height", "difference", "frequency"],
) -> Quantity:
    """A statistic of the record, with the shared sources that it feels.

    A height feels the wall and the scale, a difference of heights the scale alone, and a frequency the frame rate.
    """
    if not math.isfinite(quantity.value):
        return quantity
    known = math.isfinite(quantity.u)
    own = {"record": quantity.as_input() if known else Input(quantity.value, None, type="A", units=quantity.units)}
    if kind == "frequency":
        inputs = own | {"frame rate": rate_input(setup)}
        result = propagate_by_method(
            setup, lambda **v: v["record"] * v["frame rate"] / setup.fps, inputs, quantity.units
        )
    else:
        shared = shared_sources(setup, film, geometry, of_mean=True)
        slope = geometry.mean_at(geometry.height_of(quantity.value))[1]
        shared = shared if kind == "height" else replace(shared, offsets={})
        result = _with_shared(setup, shared, own, lambda value, offset: value + slope * offset)
    return replace(result, notes=quantity.notes | result.notes)
