"""Numbers as the cells of a page's tables, rounded as the GUM asks."""

import math
from dataclasses import dataclass
from typing import Any

from filmscope.uncertainty import Quantity, format_measurement


@dataclass(frozen=True)
class Cell:
    text: str
    key: float | None = None  # what it sorts by; text sorts by itself
    note: str = ""  # shown on hovering
    incomplete: bool = False  # its budget lacks a source
    link: str = ""
    style: str = ""


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[Cell]]
    total: int  # rows, shown or not


def quantity_cell(quantity: Quantity | None) -> Cell:
    """Value ± U, without units."""
    if quantity is None:
        return Cell("")
    if math.isnan(quantity.value):
        return Cell("not measured", note=quantity.reason, style="number absent")
    missing = ", ".join(source.name for source in quantity.budget if source.missing)
    note = f"U leaves out: {missing}" if missing else quantity.reason
    unresolved = " (not resolved)" if quantity.reason.startswith("not resolved") else ""
    text = format_measurement(quantity.value, quantity.U) + unresolved
    return Cell(text, quantity.value, note, bool(missing), style="number")


def plain_cell(value: Any) -> Cell:
    if not isinstance(value, int | float):
        return Cell("" if value is None else str(value))
    return Cell(f"{value:.10g}", float(value), style="number") if math.isfinite(value) else Cell("")


def digits(value: float, count: int = 2) -> str:
    """To so many significant digits, trailing zeros too. An uncertainty takes two (GUM 7.2.6)."""
    if not math.isfinite(value) or value == 0:
        return {"nan": "–", "inf": "∞"}.get(f"{value:g}", f"{abs(value):g}")
    rounded = f"{value:.{count - 1}e}"
    power = int(rounded.partition("e")[2])
    return f"{float(rounded):.{max(count - 1 - power, 0)}f}" if -5 < power < 6 else rounded


def beside(value: float, u: float) -> str:
    """A value to the last place of its uncertainty."""
    if not 0 < u < math.inf or value == 0 or not math.isfinite(value):
        return f"{value:.6g}"
    mantissa, _, rest = format_measurement(value, u).partition(" ± ")
    return mantissa.lstrip("(") + rest.partition(")")[2]
