"""Results as lines of text."""

from collections.abc import Iterator, Sequence

from filmscope.store import Result
from filmscope.uncertainty import Quantity, Source


def columns(rows: Sequence[Sequence[str]], indent: str = "") -> Iterator[str]:
    """Rows of equal length, aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def film_lines(result: Result, *, brief: bool = False) -> Iterator[str]:
    """Each film's quantities, then the warnings. `result` holds scalars only."""
    rows = [
        (side, name.replace("_", " "), str(member))
        for side, film in result.films.items()
        for name, member in film.items()
        if isinstance(member, Quantity) and (name in ("mean_thickness", "wave_speed") or not brief)
    ]
    yield from columns(rows, "  ")
    yield from (f"  warning: {warning}" for warning in result.warnings)


def budget_lines(budget: Sequence[Source], units: str) -> Iterator[str]:
    """What each source adds to the standard uncertainty of a single value."""
    rows = [
        (source.name, source.type, "not given" if source.missing else f"{source.contribution:.2g} {units}")
        for source in budget
    ]
    yield from columns([("source", "type", "contribution to u"), *rows], "      ")
