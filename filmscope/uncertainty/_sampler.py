"""Evaluating a model on many draws, in the fastest way that gives what single calls give."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from filmscope.uncertainty._arrays import Array, Values
from filmscope.uncertainty._correlation import Group
from filmscope.uncertainty._draws import draw_inputs
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model, Outputs
from filmscope.uncertainty._quantity import Quantity

_BATCH = 100_000  # model values computed in one call
_TRIAL_DRAWS = 7

# Rising indices into the flattened outputs. A shorter output has only the first of them.
Part = NDArray[np.intp]


class Sampler:
    """`elements` are those at which any output has a value; `batched` says whether draws go in as arrays."""

    def __init__(
        self,
        model: Model,
        inputs: Mapping[str, Input],
        groups: Sequence[Group],
        seed: int,
        linear: Mapping[str, Quantity],
    ) -> None:
        self._model, self._inputs, self._groups, self._seed = model, inputs, groups, seed
        self._slack = {name: 0.05 * np.nan_to_num(np.ravel(q.u)) for name, q in linear.items()}
        self._ndim = max(y.ndim for y in model.nominal.values())
        self._size = max(y.size for y in model.nominal.values())
        alive = np.zeros(self._size, bool)
        for y in model.nominal.values():
            alive[: y.size] |= np.isfinite(y).ravel()
        self.elements = np.flatnonzero(alive)
        self._sliced = bool(model.shape and self.elements.size) and self._can_slice()
        self.batched = self.elements.size > 0 and self._can_batch()

    def sample(self, part: Part, draws: int) -> Outputs:
        """Each output as (elements, draws)."""
        samples = {name: np.empty((part[part < y.size].size, draws)) for name, y in self._model.nominal.items()}
        batch = max(_BATCH // (part.size if self._sliced else self._size), 1)
        for start in range(0, draws, batch):
            count = min(batch, draws - start)
            values = self._draw(part, start, count)
            outputs = self._together(values, part, count) if self.batched else None
            for name, y in (outputs or self._singly(values, part, count)).items():
                samples[name][:, start : start + count] = y.T
        return samples

    def _can_slice(self) -> bool:
        """Whether some elements can be computed without the rest: not if the model holds arrays of its own."""
        model = self._model
        if any(y.shape != model.shape for y in model.nominal.values()):
            return False
        if not model.takes_arrays:
            return True
        part = self.elements[-1:]
        one = model.attempt({name: self._select(x, part) for name, x in model.estimates.items()})
        return one is not None and all(
            one[name].size == 1 and self._alike(name, part, one[name].ravel(), y.flat[part])
            for name, y in model.nominal.items()
        )

    def _can_batch(self) -> bool:
        """Whether an axis of draws passes through the model: `np.mean([a, b])` would average over it."""
        part = self.elements[:1] if self._sliced else self.elements
        values = self._draw(part, 0, _TRIAL_DRAWS)
        together, singly = self._together(values, part, _TRIAL_DRAWS), self._singly(values, part, _TRIAL_DRAWS)
        return together is not None and all(self._alike(name, part, together[name], y) for name, y in singly.items())

    def _alike(self, name: str, part: Part, a: Array, b: Array) -> bool:
        slack = self._slack[name][part[: b.shape[-1]]] + 1e-12 * np.abs(b)
        return bool(np.all((np.abs(a - b) <= slack) | ~np.isfinite(b)))

    def _select(self, x: Values, part: Part, further_axes: int = 0) -> Values:
        if np.ndim(x) == further_axes:
            return x
        shape = self._model.shape
        return np.broadcast_to(x, shape + x.shape[x.ndim - further_axes :])[np.unravel_index(part, shape)]

    def _draw(self, part: Part, start: int, count: int) -> Outputs:
        return draw_inputs(
            self._inputs,
            self._groups,
            [self._seed, start],
            (count, 1) if self._sliced else (count,) + (1,) * self._ndim,
            lambda x, further_axes: self._select(x, part, further_axes) if self._sliced else x,
        )

    def _together(self, values: Outputs, part: Part, count: int) -> Outputs | None:
        outputs = self._model.attempt(values)
        if outputs is None:
            return None
        columns = {}
        for name, y in self._model.nominal.items():
            shape = part.shape if self._sliced else (1,) * (self._ndim - y.ndim) + y.shape
            try:
                flat = np.broadcast_to(outputs[name], (count, *shape)).reshape(count, -1)
            except ValueError:
                return None
            columns[name] = flat if self._sliced else flat[:, part[part < y.size]]
        return columns

    def _singly(self, values: Outputs, part: Part, count: int) -> Outputs:
        model = self._model
        if self._sliced:
            outputs = model.one_by_one(values, (count, part.size), True)
            return {name: np.broadcast_to(outputs.get(name, np.nan), (count, part.size)) for name in model.nominal}
        parts = {name: part[part < y.size] for name, y in model.nominal.items()}
        outputs = {name: np.empty((count, own.size)) for name, own in parts.items()}
        for i in range(count):
            drawn = {name: x[i].reshape(x.shape[x.ndim - len(model.shape) :]) for name, x in values.items()}
            for name, y in model(drawn).items():
                outputs[name][i] = y.flat[parts[name]]
        return outputs
