"""Calling a model that may take only scalars, or fail at some points."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from filmscope._errors import FilmscopeError, SettingsError
from filmscope.uncertainty._arrays import Array, Shape, Values, as_values

Outputs = dict[str, Array]
# How a model says "no value here". Any other error on plain numbers is a fault in the model, and is raised.
_NO_VALUE = (ValueError, ArithmeticError, RuntimeError, FilmscopeError)


class Model:
    """A function of named inputs, evaluated once at their estimates and then wherever it is asked.

    `shape` is the inputs' common shape. Every output is broadcast against it, and is NaN where the
    function fails. `names` are the outputs to report should it fail everywhere.
    """

    def __init__(
        self, function: Callable[..., Any], estimates: Mapping[str, Values], shape: Shape, names: Iterable[str]
    ) -> None:
        self._function = function
        self._writes = False
        self.estimates = estimates
        self.shape = shape
        self.nominal: Outputs = {}
        self.errors: dict[tuple[int, ...], str] = {}
        outputs = self.attempt(estimates) if shape else None
        self.takes_arrays = outputs is not None
        if outputs is None:
            outputs = self.one_by_one(estimates, shape, True, self.errors)
        if not outputs:
            outputs = {name: np.full(shape, np.nan) for name in names}
        if not outputs:
            raise SettingsError(f"the model gave no outputs: {next(iter(self.errors.values()), 'an empty result')}")
        self.nominal = {name: self._aligned(name, y).copy() for name, y in outputs.items()}

    def __call__(self, changed: Mapping[str, Values], where: Values = True) -> Outputs:
        """The outputs with some inputs changed. Only the elements `where` is true are sure to be computed."""
        values = {**self.estimates, **changed}
        outputs = self.attempt(values) if self.takes_arrays else None
        if outputs is None and self.shape and not np.all(where):
            outputs = self._some(values, np.broadcast_to(where, self.shape))
        if outputs is None:
            outputs = self.one_by_one(values, self.shape, where)
        return {name: _spread(outputs.get(name, np.nan), y.shape) for name, y in self.nominal.items()}

    def attempt(self, values: Mapping[str, Values]) -> Outputs | None:
        """One call on arrays; None if it raises, which calls on plain numbers will then explain."""
        try:
            result = self._function(**{name: self._argument(x) for name, x in values.items()})
        except MemoryError:
            raise
        except Exception as error:
            if self._writes or "read-only" not in str(error):
                return None
            self._writes = True
            return self.attempt(values)
        return _outputs(result)

    def one_by_one(
        self,
        values: Mapping[str, Values],
        shape: Shape,
        where: Values,
        errors: dict[tuple[int, ...], str] | None = None,
    ) -> Outputs:
        """One call for each element of `shape`, on plain numbers."""
        columns = {name: _spread(x, shape) for name, x in values.items()}
        indices = map(tuple, np.argwhere(_spread(where, shape)).tolist()) if shape else [()] * bool(where)
        outputs: Outputs = {}
        for index in indices:
            try:
                result = self._function(**{name: x[index] for name, x in columns.items()})
            except _NO_VALUE as error:
                if errors is not None:
                    errors[index] = str(error) or type(error).__name__
                continue
            for name, y in _outputs(result).items():
                if self.shape and y.ndim:
                    raise SettingsError(
                        "the model failed on arrays, and gives an array when called on single numbers: "
                        "make every array that it uses an Input, with shapes that fit"
                    )
                if name not in outputs:
                    outputs[name] = np.full(shape + y.shape, np.nan)
                outputs[name][index] = y
        return outputs

    def _some(self, values: Mapping[str, Values], where: Values) -> Outputs | None:
        # One bad row must not make a million good ones go one by one at every step.
        part = self.attempt({name: np.broadcast_to(x, self.shape)[where] for name, x in values.items()})
        if part is None or any(y.shape != (np.count_nonzero(where),) for y in part.values()):
            return None
        outputs = {name: np.full(self.shape, np.nan) for name in part}
        for name, y in part.items():
            outputs[name][where] = y
        return outputs

    def _argument(self, x: Values) -> Values:
        if np.ndim(x) == 0:
            return np.float64(x)  # unlike a float, it gives NaN for a negative number's root, not a complex number
        return x.copy() if self._writes else np.broadcast_to(x, x.shape)  # a read-only view

    def _aligned(self, name: str, y: Array) -> Array:
        try:
            return np.broadcast_to(y, np.broadcast_shapes(y.shape, self.shape))
        except ValueError:
            raise SettingsError(
                f"the model's output {name!r} has shape {y.shape} and its inputs {self.shape}: an array input must be "
                "used element by element; where a model sums or fits, make each element an Input of its own"
            ) from None


def _spread(values: Values, shape: Shape) -> Array:
    """As np.broadcast_to, which costs more than a small model does, where the shapes differ."""
    array = np.asarray(values)
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _outputs(result: Any) -> Outputs:
    if not isinstance(result, Mapping):
        raise SettingsError("propagate_many needs a model that returns a dict of outputs; for one, use propagate")
    return {name: np.asarray(as_values(y, f"the model's output {name!r}")) for name, y in result.items()}
