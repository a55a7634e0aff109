"""The engine's two entry points."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations
from numbers import Integral, Real
from typing import Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope.uncertainty._arrays import Shape, Values, shaped
from filmscope.uncertainty._correlation import Correlations, correlated_groups
from filmscope.uncertainty._first_order import covariance, first_order, signed_terms
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model
from filmscope.uncertainty._monte_carlo import FEWEST_DRAWS, monte_carlo
from filmscope.uncertainty._quantity import Quantity
from filmscope.uncertainty._sensitivity import sensitivities


def propagate(
    model: Callable[..., Any],
    inputs: Mapping[str, Input],
    *,
    correlations: Correlations | None = None,
    units: str = "",
    method: str = "gum",
    seed: int = 0,
    draws: int | None = None,
    k: float | None = None,
) -> Quantity:
    """The value of `model(**values)`, with its uncertainty and a budget row for each input.

    Array inputs broadcast together and are separate measurements: the model must treat them element
    by element. A model that takes only scalars is called once for each. Where it raises ValueError,
    ArithmeticError or RuntimeError, or gives no finite number, the result is NaN with a reason.

    Args:
        model: a function that takes each input's value by name.
        inputs: an `Input` for each name, in the units that the model expects. Nothing is converted.
        correlations: coefficients by pair of input names, such as `{("v", "i"): 0.4}`. Pairs left out are 0.
        units: the label for the result's units.
        method: "gum" (first order) or "monte-carlo", which also says in `notes` whether first order would do.
        seed, draws: for Monte Carlo. By default a million draws for one value, down to 10,000 for many.
        k: a fixed coverage factor, in place of the one for 95 %.

    Returns:
        A `Quantity` of the shape that the inputs broadcast to.
    """
    quantities, _ = propagate_many(
        lambda **values: {"value": model(**values)},
        inputs,
        correlations=correlations,
        units={"value": units},
        method=method,
        seed=seed,
        draws=draws,
        k=k,
    )
    return quantities["value"]


def propagate_by(method: str, model: Callable[..., Any], inputs: Mapping[str, Input], units: str) -> Quantity:
    """`propagate` by a value of the setting `uncertainty.method`. "independent" is first order with k = 2."""
    if method != "independent":
        return propagate(model, inputs, units=units, method=method)
    result = propagate(model, inputs, units=units, k=2)
    return replace(result, notes=result.notes | {"method": method})


def propagate_many(
    model: Callable[..., Mapping[str, Any]],
    inputs: Mapping[str, Input],
    *,
    correlations: Correlations | None = None,
    units: Mapping[str, str] | None = None,
    method: str = "gum",
    seed: int = 0,
    draws: int | None = None,
    k: float | None = None,
) -> tuple[dict[str, Quantity], dict[tuple[str, str], Values]]:
    """As `propagate`, for a model that returns a dict: its quantities, and their correlations.

    The correlations hold both orders of each pair of outputs of one shape, and can be passed to a
    later stage as they are. They are 0 where an output is exact or NaN.
    """
    _check_options(method, seed, draws, k)
    shape = _common_shape(inputs)
    groups = correlated_groups(list(inputs), correlations or {}, shape)
    units = units or {}
    # NaN is an answer here, with its reason, and steps and draws stray outside a model's domain.
    with np.errstate(all="ignore"):
        estimates = {name: shaped(given.value, _shape(given)) for name, given in inputs.items()}
        function = Model(model, estimates, shape, units)
        slopes = sensitivities(function, inputs)
        terms = {output: signed_terms(inputs, slopes[output]) for output in slopes}
        results = {
            output: first_order(function, output, inputs, groups, slopes[output], terms[output], units.get(output, ""))
            for output in slopes
        }
        pairs = [(a, b) for a, b in combinations(results, 2) if np.shape(results[a].u) == np.shape(results[b].u)]
        if method == "monte-carlo":
            results, between = monte_carlo(function, inputs, groups, results, pairs, seed, draws)
        else:
            between = {(a, b): covariance(groups, terms[a], terms[b]) / (results[a].u * results[b].u) for a, b in pairs}
    both_orders = {}
    for (a, b), r in between.items():
        known = np.isfinite(r) & (results[a].u > 0) & (results[b].u > 0)
        both_orders[a, b] = both_orders[b, a] = shaped(np.where(known, np.clip(r, -1, 1), 0), np.shape(results[a].u))
    if k is not None:
        results = {name: replace(q, k=shaped(k, np.shape(q.u)), U=k * q.u) for name, q in results.items()}
    return results, both_orders


def _check_options(method: str, seed: int, draws: int | None, k: float | None) -> None:
    if method not in ("gum", "monte-carlo"):
        raise SettingsError(f"the propagation method must be 'gum' or 'monte-carlo', not {method!r}")
    if not isinstance(seed, Integral) or seed < 0:
        raise SettingsError(f"the seed must be a whole number, 0 or more, not {seed!r}")
    if draws is not None and (not isinstance(draws, Integral) or draws < FEWEST_DRAWS):
        raise SettingsError(f"draws must be a whole number, {FEWEST_DRAWS} or more for a 95 % interval, not {draws!r}")
    if k is not None and not (isinstance(k, Real) and 0 < k < math.inf):
        raise SettingsError(f"the coverage factor k must be a number above 0, not {k!r}")


def _shape(given: Input) -> Shape:
    return np.broadcast_shapes(np.shape(given.value), np.shape(given.u), np.shape(given.dof))


def _common_shape(inputs: Mapping[str, Input]) -> Shape:
    for name, given in inputs.items():
        if not isinstance(name, str):
            raise SettingsError(f"an input's name must be text, not {name!r}")
        if not isinstance(given, Input):
            advice = "call its as_input()" if isinstance(given, Quantity) else "write Input(value, u)"
            raise SettingsError(f"input {name!r} is a {type(given).__name__}, not an Input: {advice}")
    shapes = {name: _shape(given) for name, given in inputs.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise SettingsError(f"the inputs' shapes do not fit together: {shapes}") from None
