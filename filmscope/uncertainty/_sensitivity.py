"""Partial derivatives of a model that can only be evaluated."""

from collections.abc import Mapping

import numpy as np

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Array, Values
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model, Outputs

_SHRINK = 8
_REFINEMENTS = 6
_AGREEMENT = 3e-3
_ROUNDING = 8 * np.finfo(float).eps


def sensitivities(model: Model, inputs: Mapping[str, Input]) -> dict[str, Outputs]:
    """The derivative of each output by each input, as [output][input]."""
    steps = {name: _first_step(given) for name, given in inputs.items()}
    finite = {output: np.isfinite(y) for output, y in model.nominal.items()}
    slopes = {name: _differentiate(model, name, step, finite) for name, step in steps.items()}
    result = {output: {name: slopes[name][output] for name in inputs} for output in model.nominal}
    if model.takes_arrays:
        _refuse_mixed_elements(model, steps, result)
    return result


def _first_step(given: Input) -> Values:
    # Steps start near u, because a property library's noise swamps the tiny step that would suit algebra.
    size = np.abs(given.value)
    usable = (given.u > 0) & (given.u < np.inf)
    if np.all(usable):
        return np.maximum(given.u / 2, 1e-12 * size)
    return np.where(usable, np.maximum(given.u / 2, 1e-12 * size), 1e-3 * np.where(size > 0, size, 1))


def _differentiate(model: Model, name: str, step: Values, finite: Mapping[str, Values]) -> Outputs:
    """Shrink the step until two successive central differences agree, element by element."""
    first = _slopes(model, name, step, finite)
    estimates = {output: _Estimate(model.nominal[output], first[output], finite[output]) for output in first}
    for _ in range(_REFINEMENTS):
        wanted = {output: estimate.open for output, estimate in estimates.items()}
        if not any(mask.any() for mask in wanted.values()):
            break
        step = step / _SHRINK
        for output, slope in _slopes(model, name, step, wanted).items():
            estimates[output].refine(slope, step)
    return {output: estimate.slope for output, estimate in estimates.items()}


class _Estimate:
    """The best slope so far of one output. Where the steps never agree, the pair that came nearest stands."""

    def __init__(self, y: Array, slope: Array, finite: Values) -> None:
        self.slope = slope
        self.open = np.array(finite)
        self._y = y
        self._coarse = slope
        self._least: Values = np.inf

    def refine(self, fine: Array, step: Values) -> None:
        coarse, self._coarse = self._coarse, fine
        change = fine - coarse
        gap = np.abs(change)
        # Richardson: what is left of a central difference's error falls as the square of the step.
        extrapolated = fine + change / (_SHRINK**2 - 1)
        agree = gap <= _AGREEMENT * np.abs(fine)
        rounding = gap * step <= _ROUNDING * np.abs(self._y)
        best = np.where(rounding, coarse, extrapolated)
        done = agree | rounding
        if self._least is np.inf and np.array_equal(done, self.open):
            self.slope, self.open = best, np.zeros_like(self.open)
            return
        # A model that rounds its output, or stops iterating, looks flat under a small enough step.
        flat = (fine == 0) & ~np.isnan(coarse)
        nearer = (gap < self._least) & ~flat
        take = self.open & (done | nearer | np.isnan(self.slope))
        self.slope = np.where(take, np.where(done, best, coarse), self.slope)
        self._least = np.where(nearer, gap, self._least)
        self.open = self.open & ~(done | flat)


def _slopes(model: Model, name: str, step: Values, wanted: Mapping[str, Values]) -> Outputs:
    """Central differences; one-sided at the edge of the model's domain."""
    where: Values = False
    for mask in wanted.values():
        where = where | (mask if mask.shape == model.shape else mask.any())
    x = model.estimates[name]
    high, low = x + step, x - step
    above = {output: y.copy() for output, y in model({name: high}, where).items()}  # a model may reuse its buffer
    below = model({name: low}, where)
    slopes = {}
    for output, y in model.nominal.items():
        slope = above[output] - below[output]
        slope /= high - low
        if not np.array_equal(np.isfinite(slope), np.isfinite(y)):
            for side in (above[output] - y) / (high - x), (y - below[output]) / (x - low):
                slope = np.where(np.isfinite(slope), slope, side)
            slope = np.where(np.isfinite(slope) & np.isfinite(y), slope, np.nan)
        slopes[output] = np.asarray(slope)
    return slopes


def _refuse_mixed_elements(model: Model, steps: Mapping[str, Values], slopes: Mapping[str, Outputs]) -> None:
    """Raise if an output element moves when only other elements' inputs do.

    All elements were stepped together, so a sum or a fit over an array would have had its
    independent errors taken for one shared error, with nothing to show for it.
    """
    for shape in sorted({np.shape(step) for step in steps.values() if np.size(step) > 1}):
        names = [name for name, step in steps.items() if np.shape(step) == shape]
        rng = np.random.default_rng(0)
        moved = rng.integers(0, 2, shape, dtype=bool)
        moved.flat[:2] = True, False
        # Unequal shares, so that the inputs of a difference do not cancel.
        probe = model.attempt(
            {**model.estimates, **{n: model.estimates[n] + steps[n] * moved * rng.uniform(0.5, 1) for n in names}}
        )
        for output, y in model.nominal.items() if probe else ():
            assert probe is not None
            leak = np.where(moved, 0, np.abs(probe[output] - y))
            if not np.any(leak > 0):
                continue
            # A model whose answer differs from call to call leaks with nothing moved.
            repeats = [np.abs(model({})[output] - y) for _ in range(3)]
            noise = 10 * np.max(repeats, initial=0, where=np.isfinite(repeats))
            reach = sum(np.abs(slopes[output][name] * step) for name, step in steps.items())
            if np.any(leak > 0.01 * reach + noise + 1e3 * _ROUNDING * np.abs(y)):
                raise SettingsError(
                    f"the model mixes the elements of an array input ({', '.join(map(repr, names))}): arrays are "
                    "separate measurements; where a model sums or fits, make each element an Input of its own"
                )
