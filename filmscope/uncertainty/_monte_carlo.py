"""Propagation of distributions (JCGM 101), and its test of the first-order result (section 8)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from filmscope.uncertainty._arrays import Array, Values, shaped
from filmscope.uncertainty._correlation import Group
from filmscope.uncertainty._coverage import TAIL
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model
from filmscope.uncertainty._quantity import Notes, Quantity
from filmscope.uncertainty._sampler import Sampler

FEWEST_DRAWS = 1000
_DEFAULT_DRAWS = (10_000, 1_000_000)
_DEFAULT_EVALUATIONS = 10_000_000
_HELD = 2_000_000  # model values kept at once for their percentiles
_FAILURES_ALLOWED = 0.005
_SUMMARY = ("mean", "deviation", "low", "high", "low_error", "high_error", "failed")

Pairs = Sequence[tuple[str, str]]


def monte_carlo(
    model: Model,
    inputs: Mapping[str, Input],
    groups: Sequence[Group],
    linear: Mapping[str, Quantity],
    pairs: Pairs,
    seed: int,
    draws: int | None,
) -> tuple[dict[str, Quantity], dict[tuple[str, str], Values]]:
    """The outputs and the correlations of `pairs`. `linear` are the first-order results, whose budgets are kept."""
    sampler = Sampler(model, inputs, groups, seed, linear)
    if draws is None:
        fewest, most = _DEFAULT_DRAWS
        draws = (
            min(max(_DEFAULT_EVALUATIONS // max(sampler.elements.size, 1), fewest), most) if sampler.batched else fewest
        )
    summaries = {name: np.full((len(_SUMMARY), y.size), np.nan) for name, y in model.nominal.items()}
    between = {(a, b): np.full(model.nominal[a].size, np.nan) for a, b in pairs}
    block = max(_HELD // (draws * len(linear)), 1)
    for start in range(0, sampler.elements.size, block):
        part = sampler.elements[start : start + block]
        samples = sampler.sample(part, draws)
        for a, b in pairs:
            between[a, b][part[: len(samples[a])]] = _correlation(samples[a], samples[b])
        for name, y in samples.items():
            summaries[name][:, part[: len(y)]] = _summarise(y)
    results = {}
    for name, q in linear.items():
        summary = dict(zip(_SUMMARY, summaries[name].reshape(len(_SUMMARY), *np.shape(q.value)), strict=True))
        results[name] = _result(q, summary, inputs, {"method": "monte-carlo", "draws": int(draws), "seed": int(seed)})
    return results, {(a, b): r.reshape(model.nominal[a].shape) for (a, b), r in between.items()}


def _centred(y: Array, good: Values) -> tuple[Array, Array]:
    mean = np.sum(y, axis=1, where=good) / np.sum(good, axis=1)
    return mean, np.where(good, y - mean[:, None], 0)


def _correlation(a: Array, b: Array) -> Array:
    good = np.isfinite(a) & np.isfinite(b)
    a, b = _centred(a, good)[1], _centred(b, good)[1]
    return np.sum(a * b, axis=1) / np.sqrt(np.sum(a * a, axis=1) * np.sum(b * b, axis=1))


def _summarise(y: Array) -> Array:
    """The rows of _SUMMARY for (elements, draws), which is sorted in place."""
    y[np.isinf(y)] = np.nan
    y.sort(axis=1)
    good = ~np.isnan(y)
    count = good.sum(axis=1)

    def percentile(share: Values) -> Array:
        return y[np.arange(len(y)), np.clip(np.rint(share * count - 0.5), 0, np.maximum(count - 1, 0)).astype(int)]

    # About the median, so that draws which are all equal give that value and no scatter, exactly.
    median = percentile(0.5)
    offset, deviations = _centred(y - median[:, None], good)
    deviation = np.sqrt(np.einsum("ij,ij->i", deviations, deviations) / (count - 1))
    # The share of draws below a percentile is binomial: three standard errors of it, read off the draws.
    reach = 3 * math.sqrt(TAIL * (1 - TAIL) / y.shape[1])
    errors = [(percentile(share + reach) - percentile(share - reach)) / 2 for share in (TAIL, 1 - TAIL)]
    ends = percentile(TAIL), percentile(1 - TAIL)
    return np.array([median + offset, deviation, *ends, *errors, 1 - count / y.shape[1]])


def _result(linear: Quantity, summary: Mapping[str, Values], inputs: Mapping[str, Input], notes: Notes) -> Quantity:
    shape = np.shape(linear.value)
    unknown = np.isnan(linear.value)
    for row in linear.budget:
        unknown = unknown | ~np.isfinite(row.u)
    spoilt = (summary["failed"] > _FAILURES_ALLOWED) & ~unknown
    lost = unknown | spoilt
    low, high, deviation = (np.where(lost, np.nan, summary[name]) for name in ("low", "high", "deviation"))
    expanded = (high - low) / 2

    # Student's t has no variance at 2 degrees of freedom or fewer, so the draws' own would never settle.
    wild: Values = False
    for row in linear.budget:
        if inputs[row.name].distribution == "normal":
            wild = wild | ((row.dof <= 2) & (row.contribution > 0))
    value = np.where(wild | lost, linear.value, summary["mean"])
    u = np.where(wild, expanded / linear.k, deviation)

    reason = linear.reason if np.any(unknown) else ""
    failed = float(np.max(np.where(unknown, 0, summary["failed"]), initial=0))
    if np.any(spoilt):
        which = f"{np.count_nonzero(spoilt)} of {spoilt.size} values: " if shape else ""
        cause = f"{which}the model has no value for {'up to ' if shape else ''}{100 * failed:.2g} % of the draws"
        reason = "; ".join(filter(None, [reason, f"{cause}: the inputs' distributions reach outside its domain"]))
    notes = {**notes, "u_from": "interval" if np.any(wild) else "draws", "failed_draws": failed}
    notes |= _verdict(linear, summary, u, lost)
    if not shape:
        notes |= {"interval_low": float(low), "interval_high": float(high)}
    return replace(
        linear,
        value=shaped(value, shape),
        u=shaped(u, shape),
        k=shaped(np.where(u == 0, linear.k, expanded / u), shape),
        U=shaped(expanded, shape),
        reason=reason,
        notes=notes,
        interval=(shaped(low, shape), shaped(high, shape)),
    )


def _verdict(linear: Quantity, summary: Mapping[str, Values], u: Values, lost: Values) -> Notes:
    """Do the ends of the two intervals agree to half a unit in the second digit of u (JCGM 101, 8.2)?

    The standard draws until the ends are known well within that tolerance. The number of draws
    is fixed here, so a difference counts only beyond the ends' own sampling error.
    """
    tolerance = 0.5 * 10.0 ** (np.floor(np.log10(u / 0.995)) - 1)
    low = np.abs(linear.value - linear.U - summary["low"])
    high = np.abs(linear.value + linear.U - summary["high"])
    allowed = tolerance + 1e-14 * np.abs(linear.value)
    valid = (low <= allowed + summary["low_error"]) & (high <= allowed + summary["high_error"]) & ~lost
    judged = np.count_nonzero(~np.isnan(linear.value))
    notes: Notes = {"first_order_valid": bool(judged and np.count_nonzero(valid) == judged)}
    if np.ndim(u):
        return notes | {"first_order_valid_share": float(np.count_nonzero(valid) / judged) if judged else math.nan}
    return notes | {
        "first_order_value": linear.value,
        "first_order_u": linear.u,
        "first_order_U": linear.U,
        "first_order_difference": float(np.maximum(low, high)),
        "first_order_tolerance": float(tolerance),
    }
