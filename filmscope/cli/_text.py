"""Results as lines of text."""

from collections.abc import Iterable, Iterator, Sequence

from filmscope.store import Result
from filmscope.uncertainty import Quantity, Source

_UNCERTAINTY_KEYS = {
    "scale": "the scale (scale.u_px_per_mm)",
    "frame rate": "the frame rate (recording.u_fps)",
    "wall": "the wall (wall.u_px)",
}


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


def not_given(results: Iterable[Result]) -> list[str]:
    """The type B sources for which no uncertainty was given, in any budget of any film."""
    quantities = (member for result in results for film in result.films.values() for member in film.values())
    budgets = (member.budget for member in quantities if isinstance(member, Quantity))
    names = {source.name: None for budget in budgets for source in budget if source.missing and source.type == "B"}
    return [_UNCERTAINTY_KEYS.get(name, name) for name in names]


def budget_lines(budget: Sequence[Source], units: str) -> Iterator[str]:
    """What each source adds to the standard uncertainty of a single value."""
    rows = [
        (source.name, source.type, "not given" if source.missing else f"{source.contribution:.2g} {units}")
        for source in budget
    ]
    yield from columns([("source", "type", "contribution to u"), *rows], "      ")
