"""Propagation of distributions (JCGM 101), and its test of the first-order result (section 8)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from filmscope.uncertainty._arrays import Array, Values, shaped
from filmscope.uncertainty._correlation import Group
from filmscope.uncertainty._coverage import TAIL
from filmscope.uncertainty._draws import draw_inputs
from filmscope.uncertainty._inputs import Input
from filmscope.uncertainty._model import Model, Outputs
from filmscope.uncertainty._quantity import Notes, Quantity

FEWEST_DRAWS = 1000
_DEFAULT_DRAWS = (10_000, 1_000_000)
_DEFAULT_EVALUATIONS = 10_000_000
_HELD = 2_000_000  # model values kept at once for their percentiles
_BATCH = 100_000  # model values computed in one call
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
    sampler = _Sampler(model, inputs, groups, seed, linear)
    size = max(y.size for y in model.nominal.values())
    if draws is None:
        fewest, most = _DEFAULT_DRAWS
        draws = min(max(_DEFAULT_EVALUATIONS // max(size, 1), fewest), most) if sampler.batched else fewest
    summaries = {name: np.empty((len(_SUMMARY), y.size)) for name, y in model.nominal.items()}
    between = {(a, b): np.empty(model.nominal[a].size) for a, b in pairs}
    block = max(_HELD // (draws * len(linear)), 1)
    for start in range(0, size, block):
        part = slice(start, min(start + block, size))
        samples = sampler.sample(part, draws)
        for a, b in pairs:
            between[a, b][part] = _correlation(samples[a], samples[b])
        for name, y in samples.items():
            summaries[name][:, part] = _summarise(y)
    results = {}
    for name, q in linear.items():
        summary = dict(zip(_SUMMARY, summaries[name].reshape(len(_SUMMARY), *np.shape(q.value)), strict=True))
        results[name] = _result(q, summary, inputs, {"method": "monte-carlo", "draws": int(draws), "seed": int(seed)})
    return results, {(a, b): r.reshape(model.nominal[a].shape) for (a, b), r in between.items()}


class _Sampler:
    """Evaluates the model on draws in the fastest way that gives what single calls give."""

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
        self._sliced = self._size > 1 and self._can_slice()
        self.batched = self._size > 0 and self._can_batch()

    def sample(self, part: slice, draws: int) -> Outputs:
        """(elements, draws) of each output, for a `part` of its flattened elements."""
        samples = {name: np.empty((y.ravel()[part].size, draws)) for name, y in self._model.nominal.items()}
        batch = max(_BATCH // (part.stop - part.start if self._sliced else self._size), 1)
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
        good = int(np.argmax(np.isfinite(next(iter(model.nominal.values())))))
        part = slice(good, good + 1)
        one = model.attempt({name: self._part(x, part) for name, x in model.estimates.items()})
        return one is not None and all(
            one[name].size == 1 and self._alike(name, part, one[name].ravel(), y.flat[part])
            for name, y in model.nominal.items()
        )

    def _can_batch(self) -> bool:
        """Whether an axis of draws passes through the model: `np.mean([a, b])` would average over it."""
        count = 7
        good = int(np.argmax(np.isfinite(next(iter(self._model.nominal.values())))))
        part = slice(good, good + 1) if self._sliced else slice(0, self._size)
        values = self._draw(part, 0, count)
        together, singly = self._together(values, part, count), self._singly(values, part, count)
        return together is not None and all(self._alike(name, part, together[name], y) for name, y in singly.items())

    def _alike(self, name: str, part: slice, a: Array, b: Array) -> bool:
        return bool(np.all((np.abs(a - b) <= self._slack[name][part] + 1e-12 * np.abs(b)) | ~np.isfinite(b)))

    def _part(self, x: Values, part: slice, extra: int = 0) -> Values:
        if np.ndim(x) == extra:
            return x
        shape = self._model.shape
        index = np.unravel_index(np.arange(part.start, part.stop), shape)
        return np.broadcast_to(x, shape + x.shape[x.ndim - extra :])[index]

    def _draw(self, part: slice, start: int, count: int) -> Outputs:
        size = (count, 1) if self._sliced else (count,) + (1,) * self._ndim
        return draw_inputs(
            self._inputs,
            self._groups,
            [self._seed, start],
            size,
            lambda x, extra: self._part(x, part, extra) if self._sliced else x,
        )

    def _together(self, values: Outputs, part: slice, count: int) -> Outputs | None:
        outputs = self._model.attempt(values)
        if outputs is None:
            return None
        shaped_outputs = {}
        for name, y in self._model.nominal.items():
            shape = (part.stop - part.start,) if self._sliced else (1,) * (self._ndim - y.ndim) + y.shape
            try:
                flat = np.broadcast_to(outputs[name], (count, *shape)).reshape(count, -1)
            except ValueError:
                return None
            shaped_outputs[name] = flat if self._sliced else flat[:, part]
        return shaped_outputs

    def _singly(self, values: Outputs, part: slice, count: int) -> Outputs:
        model = self._model
        if self._sliced:
            shape = (count, part.stop - part.start)
            alive = np.any([np.isfinite(y.flat[part]) for y in model.nominal.values()], axis=0)
            outputs = model.one_by_one(values, shape, alive)
            return {name: np.broadcast_to(outputs.get(name, np.nan), shape) for name in model.nominal}
        outputs = {name: np.empty((count, y.ravel()[part].size)) for name, y in model.nominal.items()}
        for i in range(count):
            drawn = {name: x[i] if model.shape else x[i].item() for name, x in values.items()}
            for name, y in model(drawn).items():
                outputs[name][i] = y.flat[part]
        return outputs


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
    low, high, u = (np.where(lost, np.nan, summary[name]) for name in ("low", "high", "deviation"))
    value = np.where(lost, linear.value, summary["mean"])
    expanded = (high - low) / 2

    # Student's t has no variance at 2 degrees of freedom or fewer, so the draws' own would never settle.
    wild: Values = False
    for row in linear.budget:
        if inputs[row.name].distribution == "normal":
            wild = wild | ((row.dof <= 2) & (row.contribution > 0))
    value, u = np.where(wild, linear.value, value), np.where(wild, expanded / linear.k, u)

    reason = linear.reason if np.any(unknown) else ""
    failed = float(np.max(summary["failed"], initial=0, where=~unknown))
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
