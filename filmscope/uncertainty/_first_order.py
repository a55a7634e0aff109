"""The law of propagation of uncertainty (GUM 5), with effective degrees of freedom (GUM G.4)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from filmscope.uncertainty._arrays import Values, first_index, shaped
from filmscope.uncertainty._correlation import Group
from filmscope.uncertainty._coverage import coverage_factor, two_point_factor
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model, Outputs
from filmscope.uncertainty._quantity import Notes, Quantity, Source

Terms = Mapping[str, Values]


def signed_terms(inputs: Mapping[str, Input], slopes: Outputs) -> Terms:
    """Sensitivity times u. An exact input adds nothing, even where the model has no slope."""
    return {
        name: slopes[name] * given.u if np.all(given.u) else np.where(given.u == 0, 0.0, slopes[name] * given.u)
        for name, given in inputs.items()
    }


def first_order(
    model: Model,
    output: str,
    inputs: Mapping[str, Input],
    groups: Sequence[Group],
    slopes: Outputs,
    terms: Terms,
    units: str,
) -> Quantity:
    """One output of the model, with its budget."""
    value = model.nominal[output]
    shape = value.shape
    value = np.where(np.isfinite(value), value, np.nan)
    variance = np.maximum(covariance(groups, terms, terms) + 0 * value, 0)
    variance = np.where(np.isfinite(variance), variance, np.nan)
    u = np.sqrt(variance)
    dof = _effective_dof(inputs, groups, terms, variance)
    k = coverage_factor(dof)
    if np.any((offset := _largest_offset(inputs, groups, terms)) > 0):
        k = np.where(offset > 0, two_point_factor(np.minimum(offset / u, 1), dof), k)
    if not np.all(np.isfinite(variance)):
        dof, k = (np.where(np.isnan(variance), np.nan, x) for x in (dof, k))
    budget = tuple(
        Source(
            name,
            given.type,
            shaped(given.value, shape),
            shaped(given.u, shape),
            shaped(slopes[name], shape),
            shaped(np.abs(terms[name]), shape),
            shaped(given.dof, shape),
            given.units,
            given.missing,
        )
        for name, given in inputs.items()
    )
    expanded = k * u
    return Quantity(
        shaped(value, shape),
        shaped(u, shape),
        shaped(dof, shape),
        shaped(k, shape),
        shaped(expanded, shape),
        units,
        budget,
        _reason(model, value, np.isnan(expanded), budget),
        {"method": "gum", **_stationary(model, output, inputs, budget, u)},
    )


def _largest_offset(inputs: Mapping[str, Input], groups: Sequence[Group], terms: Terms) -> Values:
    """The largest contribution of a two-point input that stands alone and is exactly known. Others count as normal."""
    offset: Values = 0.0
    for name in (group.names[0] for group in groups if len(group.names) == 1):
        if inputs[name].distribution == "two-point":
            offset = np.fmax(offset, np.abs(terms[name]) * (inputs[name].dof == np.inf))
    return offset


def covariance(groups: Sequence[Group], a: Terms, b: Terms) -> Values:
    """The covariance of two outputs, from their signed terms (GUM H.9)."""
    total: Values = 0.0
    for group in groups:
        for _, share in _shares(group, a, b):
            total += share
    return total


def _shares(group: Group, a: Terms, b: Terms) -> Iterator[tuple[str, Values]]:
    """Each input's part of the covariance: its row of the double sum."""
    if len(group.names) == 1:
        yield group.names[0], a[group.names[0]] * b[group.names[0]]
        return
    stacked = np.stack([b[name] for name in group.names], axis=-1)
    for i, name in enumerate(group.names):
        yield name, a[name] * np.einsum("...j,...j->...", group.matrix[..., i, :], stacked)


def _effective_dof(inputs: Mapping[str, Input], groups: Sequence[Group], terms: Terms, variance: Values) -> Values:
    """Welch-Satterthwaite, in which a correlated group is one term.

    The uncertainties of quantities read together come from the same readings and err together, so
    n simultaneous readings give n - 1 whatever the model, as in GUM H.2.
    """
    reciprocal: Values = 0.0
    fewest: Values = np.inf
    for group in groups:
        if all(np.all(inputs[name].dof == np.inf) for name in group.names):
            continue
        spread: Values = 0.0
        for name, share in _shares(group, terms, terms):
            spread += np.where(share == 0, 0.0, share / (variance * np.sqrt(inputs[name].dof)))
            fewest = np.fmin(fewest, inputs[name].dof)
        reciprocal += spread**2
    # Correlated terms that cancel can take the formula below every input's own figure.
    return np.maximum(np.divide(1, reciprocal), fewest)


def _stationary(model: Model, output: str, inputs: Mapping[str, Input], budget: Sequence[Source], u: Values) -> Notes:
    """A warning where u is 0 only because every slope is, as for a square at 0."""
    flat = u == 0
    if not np.any(flat) or not any(np.any(given.u) for given in inputs.values()):
        return {}
    for row in budget:
        flat = flat & (row.contribution == 0)
    where = flat if np.shape(flat) == model.shape else True
    moved = model({name: model.estimates[name] + given.u for name, given in inputs.items()}, where)[output]
    if not np.any(flat & (np.abs(moved - model.nominal[output]) > 1e-12 * np.abs(moved))):
        return {}
    return {"warning": "u is 0 only to first order, because the model has no slope here: use method 'monte-carlo'"}


def _reason(model: Model, value: Values, failed: Values, budget: Sequence[Source]) -> str:
    if not np.any(failed):
        return ""
    index = first_index(failed)
    cause = _cause(model, value, index, budget)
    return f"{np.count_nonzero(failed)} of {value.size} values; the first, {list(index)}: {cause}" if index else cause


def _cause(model: Model, value: Values, index: tuple[int, ...], budget: Sequence[Source]) -> str:
    def at(values: Values) -> float:
        return float(np.asarray(values)[index])

    if np.isnan(at(value)):
        for row in budget:
            if not np.isfinite(at(row.value)):
                return f"{row.name} has no finite value"
        error = model.errors.get(index if model.shape else ())
        return f"the model failed: {error}" if error else "the model has no finite value at these inputs"
    for row in budget:
        if not np.isfinite(at(row.u)) or (at(row.u) > 0 and np.isnan(at(row.dof))):
            return f"the uncertainty of {row.name} is not known"
        if np.isnan(at(row.contribution)):
            return f"the model has no slope with respect to {row.name}"
    return "the uncertainty is too large to compute"
