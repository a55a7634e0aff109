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
    """Central differences at two steps; where they disagree, at smaller and smaller ones."""
    coarse = _slopes(model, name, step, finite)
    step = step / _SHRINK
    result, ladders = {}, {}
    for output, fine in _slopes(model, name, step, finite).items():
        y = model.nominal[output]
        result[output], agree = _combine(coarse[output], fine, step, y)
        if (doubtful := finite[output] & ~agree).any():
            ladders[output] = _Ladder(doubtful, y, coarse[output], fine)
    for _ in range(_REFINEMENTS):
        if not any(ladder.open.any() for ladder in ladders.values()):
            break
        step = step / _SHRINK
        slopes = _slopes(model, name, step, {key: x.open for key, x in ladders.items()})
        for output, ladder in ladders.items():
            ladder.descend(slopes[output], step)
    for output, ladder in ladders.items():
        result[output][ladder.doubtful] = ladder.best()
    return result


def _combine(coarse: Array, fine: Array, step: Values, y: Array) -> tuple[Array, Values]:
    """The best slope from two steps, and whether they agree."""
    change = fine - coarse
    gap = np.abs(change)
    rounding = gap * step <= _ROUNDING * np.abs(y)
    # Richardson: a central difference's error falls as the square of the step.
    slope = np.where(rounding, coarse, fine + change / (_SHRINK**2 - 1))
    return slope, rounding | (gap <= _AGREEMENT * np.abs(fine))


class _Ladder:
    """Slopes at falling steps, for the `doubtful` elements of one output.

    Curvature makes successive slopes converge and noise makes them diverge. Noise can make one
    pair agree by chance, so an element stays `open` until two in a row do, or the differences fall
    just as curvature predicts.
    """

    def __init__(self, doubtful: Values, y: Array, coarse: Array, fine: Array) -> None:
        self.doubtful = np.asarray(doubtful)
        self.open = self.doubtful.copy()
        self._y = y[self.doubtful]
        self._rungs = [coarse[self.doubtful], fine[self.doubtful]]
        self._agreed = np.zeros(self._y.size, bool)
        self._settled = np.full(self._y.size, np.nan)

    def descend(self, slope: Array, step: Values) -> None:
        pending = self.open[self.doubtful]
        fine = np.where(pending, slope[self.doubtful], np.nan)
        combined, agree = _combine(self._rungs[-1], fine, np.broadcast_to(step, slope.shape)[self.doubtful], self._y)
        # A model that rounds its output, or stops iterating, looks flat under a small enough step.
        flat = (fine == 0) & np.isfinite(self._rungs[0])
        fall = (self._rungs[-2] - self._rungs[-1]) / (self._rungs[-1] - fine)
        settled = agree & (self._agreed | (np.abs(fall / _SHRINK**2 - 1) < 0.1)) & ~flat
        self._settled[settled] = combined[settled]
        self._agreed = agree
        self._rungs.append(fine)
        self.open[self.doubtful] = pending & ~settled & ~flat

    def best(self) -> Array:
        """The settled slope, or else the rung with the least error."""
        unsettled = np.isnan(self._settled)
        rungs = np.array([rung[unsettled] for rung in self._rungs])
        error = np.abs(np.diff(rungs, axis=0))
        error[(rungs[:-1] == 0) & (rungs[1:] == 0)] = np.nan
        # Noise seen at a smaller step is in this one too, in proportion.
        for i in reversed(range(len(error) - 1)):
            error[i] = np.where(error[i + 1] / _SHRINK > error[i], error[i + 1] / _SHRINK, error[i])
        error[1:] *= 2  # a small step must be clearly better: fewer rungs below it can show its noise
        choice = np.argmin(np.nan_to_num(error, nan=np.inf), axis=0)
        self._settled[unsettled] = rungs[choice, np.arange(choice.size)]
        return self._settled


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
        if (np.isfinite(slope) != np.isfinite(y)).any():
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
        if probe is None:
            continue
        for output, y in model.nominal.items():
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
