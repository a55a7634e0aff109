"""A budget as a reader weighs it: the largest source first, with its share of the variance."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from filmscope._tree import Group
from filmscope.report._chart import BLUE, ORANGE
from filmscope.report._figures import Plot, new_axes, printable
from filmscope.report._words import label, percent, with_units
from filmscope.uncertainty import Quantity, Source


@dataclass(frozen=True)
class Budget:
    name: str
    title: str
    units: str
    rows: list[tuple[Source, float]]  # each source at one point, and its share
    quantity: Quantity | None  # None for an array's typical value

    @property
    def dominant(self) -> Source | None:
        source, share = self.rows[0]
        return source if share > 0 else None

    @property
    def missing(self) -> list[str]:
        return [source.name for source, _ in self.rows if source.missing]


def budgets_of(group: Group) -> Iterator[Budget]:
    """Of a quantity with many points, that of the point whose u is the median."""
    for name, quantity in group.quantities.items():
        known = np.flatnonzero(np.isfinite(quantity.value) & np.isfinite(quantity.u))
        if not (quantity.budget and known.size):
            continue
        point = int(known[np.argsort(np.ravel(quantity.u)[known])[known.size // 2]])
        title = label(name) + f", point {point + 1} of {np.size(quantity.value)}" * (np.size(quantity.value) > 1)
        one = point_of(quantity, point)
        if one.budget:
            yield Budget(name, title, quantity.units, _ranked(one.budget), one)
    for name, variable in group.variables.items():
        if variable.budget:
            yield Budget(name, f"{label(name)} of a typical sample", variable.units, _ranked(variable.budget), None)


def point_of(quantity: Quantity, point: int) -> Quantity:
    """One of a quantity's values, with the sources that it depends on."""

    def at(item: Any, *names: str) -> Any:
        numbers = {name: np.broadcast_to(getattr(item, name), np.shape(quantity.value)).flat[point] for name in names}
        return replace(item, **{name: float(number) for name, number in numbers.items()})

    sources = [at(source, "value", "u", "sensitivity", "contribution", "dof") for source in quantity.budget]
    felt = tuple(source for source in sources if source.sensitivity or source.contribution)
    one = at(quantity, "value", "u", "U", "k", "dof")
    return replace(one, budget=felt, reason=quantity.reason if np.ndim(quantity.value) == 0 else "")


def _ranked(sources: Sequence[Source]) -> list[tuple[Source, float]]:
    squares = [source.contribution**2 if math.isfinite(source.contribution) else 0.0 for source in sources]
    shares = [square / (sum(squares) or 1) for square in squares]
    return sorted(zip(sources, shares, strict=True), key=lambda row: (-row[1], row[0].missing))


def budget_plot(budget: Budget) -> Plot:
    names = [printable(source.name) for source, _ in budget.rows]
    figure, (axes,) = new_axes(6.0, 0.9 + 0.26 * len(names), left=min(0.3 + 0.07 * max(map(len, names)), 3))
    lengths = [abs(source.contribution) if share else 0.0 for source, share in budget.rows]
    bars = axes.barh(range(len(names)), lengths, color=[ORANGE] + [BLUE] * (len(names) - 1), tick_label=names)
    axes.bar_label(bars, ["not given" if s.missing else percent(share) for s, share in budget.rows], padding=3)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=with_units("contribution to u", budget.units), xlim=(0, 1.25 * lengths[0] or 1))
    axes.set_title(printable(f"{budget.title}; shares are of the variance"))
    return Plot(f"budget-{budget.name}", budget.title, "", figure)
