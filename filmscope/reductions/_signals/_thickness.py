"""Which of a table's columns are probes, and their readings as millimetres."""

from collections.abc import Sequence

import numpy as np

from filmscope._errors import SettingsError
from filmscope.reductions._signals._timing import is_time_or_counter
from filmscope.tables import Table, dimension, unit_of_heading

MILLIMETRES = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001}


def probe_columns(table: Table, named: Sequence[str] | None, clock: str | None, *, any_unit: bool) -> list[str]:
    """Those `named`; else those in a unit of length, or else in volts. With `any_unit`, those that state none too."""
    if named:
        probes = [table.heading(name) for name in named]
        for heading in probes:
            if heading == clock or table.has_clock(heading) or dimension(table.unit(heading)) == "time":
                raise SettingsError(f"{table.path}: column {heading} holds times, not a probe; take it out of columns")
    else:
        kinds = {h: dimension(table.unit(h)) for h in table.columns if h != clock and not is_time_or_counter(table, h)}
        others = [heading for heading, kind in kinds.items() if kind == "length" or table.has_numbers(heading)]
        lengths = [h for h in others if kinds[h] == "length" or (any_unit and not table.unit(h))]
        probes = lengths or [heading for heading in others if kinds[heading] == "signal"] or others
    if not probes or len(set(probes)) < len(probes):
        raise SettingsError(f"{table.path}: each probe needs a column of its own")
    return probes


def millimetres_per_unit(table: Table, heading: str, default: str | None, *, has_gain: bool) -> float:
    """What multiplies gain times reading. A gain turns a signal, such as volts, into `default` or else millimetres."""
    stated = {table.unit(heading)} | ({unit_of_heading(heading)} & MILLIMETRES.keys())
    stated = stated - {""} or ({default} if default else set())
    if [dimension(unit) for unit in stated] == ["signal"]:
        if has_gain:
            return MILLIMETRES[default or "mm"]
        unit = table.units.get(heading, stated.pop())
        raise SettingsError(
            f"{table.path}: column {heading} is in {unit}; give gain, in {default or 'mm'} for 1 {unit}, "
            "as one number or as a list with one for each probe"
        )
    if len(stated) != 1 or not stated <= MILLIMETRES.keys():
        problem = f"is said to be in {' and '.join(sorted(stated))}" if stated else "states no unit"
        advice = f"end its name with one of _{', _'.join(MILLIMETRES)}, _v" + (
            "" if stated else ", or give thickness_unit"
        )
        raise SettingsError(f"{table.path}: column {heading} {problem}; {advice}")
    return MILLIMETRES[stated.pop()]


def white_noise(thickness: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, from the median third difference, in which smooth waves nearly vanish."""
    differences = [np.abs(d[np.isfinite(d)]) for d in np.diff(thickness, 3, axis=0).T]
    # 1.4826 turns a median deviation into a standard one, and 20 = 1 + 9 + 9 + 1 is a third difference's variance.
    return np.array([1.4826 * np.median(d) / np.sqrt(20) if d.size else 0.0 for d in differences])
