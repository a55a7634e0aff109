"""A result, its budget, and how it is written."""

import math
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal

import numpy as np

from filmscope.uncertainty._arrays import Values
from filmscope.uncertainty._inputs import Input

Notes = dict[str, str | float | bool]
_PRINTED_VALUES = 6


@dataclass(frozen=True)
class Source:
    """One row of a budget. Its numbers are floats, or arrays of the result's shape.

    Attributes:
        name: the input's name.
        type: "A" (from the statistics of readings) or "B" (from anything else).
        value, u: the input's estimate and its standard uncertainty, in `units`.
        sensitivity: the derivative of the result by this input.
        contribution: this input's part of the result's standard uncertainty, in the result's units.
        dof: the degrees of freedom of `u`.
        missing: true if nobody gave this uncertainty. It then counts as 0.
    """

    name: str
    type: str
    value: Values
    u: Values
    sensitivity: Values
    contribution: Values
    dof: Values
    units: str = ""
    missing: bool = False


@dataclass(frozen=True)
class Quantity:
    """A value with its standard uncertainty `u` and its expanded uncertainty `U` = `k` u, for 95 % coverage.

    The numbers are floats for a scalar model, and otherwise arrays of one shape. `str()` gives "value ± U", rounded.

    Attributes:
        value, u, U: in `units`.
        k, dof: the coverage factor, and the effective degrees of freedom of `u`.
        budget: a `Source` for each input.
        reason: why a value is NaN, or is not resolved. It is empty otherwise.
        notes: single values that say how the result was reached.
        interval: Monte Carlo's (low, high), which need not be centred on the value.
    """

    value: Values
    u: Values
    dof: Values
    k: Values
    U: Values
    units: str = ""
    budget: tuple[Source, ...] = ()
    reason: str = ""
    notes: Notes = field(default_factory=dict)
    interval: tuple[Values, Values] | None = None

    @classmethod
    def unmeasured(cls, reason: str, units: str = "") -> "Quantity":
        """A quantity whose numbers are all NaN, with the reason."""
        return cls(math.nan, math.nan, math.nan, math.nan, math.nan, units, reason=reason)

    def as_input(self) -> Input:
        """This result as one input of a later stage: type A if all that contributes to it is.

        The later stage cannot know what else shares its sources: give it the correlations, or
        propagate from the raw inputs in one model. If a row of this budget is missing, so is part
        of this u, and the later row is marked missing too.
        """
        types = {row.type for row in self.budget if np.any(row.contribution > 0)} or {row.type for row in self.budget}
        # Monte Carlo's u has been widened for few degrees of freedom already.
        dof = math.inf if self.notes.get("u_from") == "draws" else self.dof
        return Input(
            self.value,
            self.u,
            type="A" if types == {"A"} else "B",
            dof=dof,
            units=self.units,
            missing=any(row.missing for row in self.budget),
        )

    def __str__(self) -> str:
        if np.ndim(self.value) == 0:
            if math.isnan(self.value):
                return f"not measured: {self.reason}" if self.reason else "not measured"
            text = format_measurement(self.value, self.U)
        else:
            expanded = np.broadcast_to(self.U, self.value.shape)
            shown = map(format_measurement, self.value.flat[:_PRINTED_VALUES], expanded.flat[:_PRINTED_VALUES])
            text = f"[{', '.join(shown)}{', ...' if self.value.size > _PRINTED_VALUES else ''}]"
        return (text if self.units in ("", "1") else f"{text} {self.units}") + (
            f" ({self.reason})" if self.reason else ""
        )


def marked_if_unresolved(quantity: Quantity) -> Quantity:
    """Give a reason to a single value whose interval reaches 0, as 70 ± 160 Hz does."""
    if quantity.reason or not abs(quantity.value) < quantity.U:
        return quantity
    return replace(quantity, reason="not resolved: the interval reaches 0")


def format_measurement(value: float, U: float) -> str:
    """Write "value ± U" with U to two significant digits and the value to the same place (GUM 7.2.6).

    >>> format_measurement(1.23456, 0.0996), format_measurement(1.2345e-7, 2.1e-9)
    ('1.23 ± 0.10', '(1.234 ± 0.021)e-7')
    """
    if not math.isfinite(value):
        return f"{value:g}"
    if not 0 < U < math.inf:
        return f"{value:.6g} ± {U:g}"
    expanded = Decimal(f"{U:.1e}")
    exact = Context(prec=700)  # holds any float at the last place of any other
    rounded = exact.plus(Decimal(repr(float(value))).quantize(expanded, context=exact))  # plus drops the sign of -0
    power = max(abs(rounded), expanded).adjusted()
    if power < -4 or expanded.adjusted() > 5:
        return f"({rounded.scaleb(-power, exact):f} ± {expanded.scaleb(-power):f})e{power}"
    return f"{rounded:f} ± {expanded:f}"
