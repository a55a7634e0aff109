"""When a logged table's rows were sampled: its column of times, and each row's place on a regular grid."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables import Table, dimension, name_key, unit_of_heading

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0}
_TIMES = {"time", "t", "timestamp", "datetime", "elapsed", "zeit", "temps", "tiempo", "tempo", "tijd", "czas", "время"}
_COUNTERS = {"sample", "samples", "frame", "index", "record", "scan", "n", "no", "nr", "number", "i"}
_RATE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Timing:
    heading: str | None  # of the column that gave the times
    places: np.ndarray  # of each row on the grid; -1 for a row with no time
    rate: float  # Hz
    warnings: tuple[str, ...] = ()


def is_time_or_counter(table: Table, heading: str) -> bool:
    return _is_time(table, heading) or _is_counter(table, heading) or name_key(heading) == "date"


def timing_of(table: Table, named: str | None, unit: str | None, rate: float | None, u_rate: float) -> Timing:
    """`named` is the column of times, `unit` its unit if it states none, and `rate` (Hz) what the user gave."""
    clocks = [heading for heading in table.columns if _is_time(table, heading)]
    milliseconds = table.find("ms") if any(map(table.has_clock, clocks)) else None  # Graphtec's, within each second
    clocks = [heading for heading in clocks if heading != milliseconds]
    clocks.sort(key=table.has_clock)  # a logger's own seconds are finer than its computer's clock
    counter = next((heading for heading in table.columns if _is_counter(table, heading)), None)
    heading = table.heading(named) if named else next(iter(clocks), None)
    if heading is None or (_first_word(heading) in _COUNTERS and not _is_time(table, heading)):
        if rate is None:
            raise SettingsError(f"{table.path}: has no column time_s; name one as time_column, or give rate_hz")
        return _counted(table, heading or counter, rate)
    times = table.clock(heading) if table.has_clock(heading) else table.numbers_and_problems(heading)[0]
    if milliseconds and table.has_clock(heading) and not np.any(times % 1 > 0):
        times = times + table.numbers_and_problems(milliseconds)[0] / 1000
    known = np.isfinite(times)
    steps = np.diff(times[known])
    if rate and steps.size and steps.min() == 0 < steps.max() and np.mean(steps == 0) > 0.1:
        return _between_coarse_stamps(table, heading, times, unit, _counted(table, counter, rate))
    places = np.full(len(table), -1)
    places[known], step = regular_grid(times[known], table.rows[known], table, heading)
    found = 1 / (step * _seconds_per_unit(table, heading, unit, rate and 1 / (rate * step)))
    if rate and abs(found / rate - 1) > max(_RATE_TOLERANCE, 3 * u_rate / rate, 1.1 * table.interval_rounding):
        raise SettingsError(f"{table.path}: rate_hz is {rate:g}, but column {heading} gives {found:g}; correct one")
    return Timing(heading, places, rate or found)


def _first_word(heading: str) -> str:
    return name_key(heading).partition("_")[0]


def _is_time(table: Table, heading: str) -> bool:
    kind = dimension(table.unit(heading))
    if kind == "time":  # a_min is more often a minimum, and p_h a pressure
        return table.unit(heading) not in ("min", "h") or heading in table.units or _first_word(heading) in _TIMES
    return table.has_clock(heading) or (not kind and _first_word(heading) in _TIMES and table.has_numbers(heading))


def _is_counter(table: Table, heading: str) -> bool:
    """By its name or, in any language, by numbers that rise in equal steps as no measurement does."""
    if table.unit(heading):
        return False
    if _first_word(heading) in _COUNTERS and set(name_key(heading).split("_")) <= _COUNTERS:
        return True
    with suppress(SettingsError):
        if len(table) >= 20 and table.has_numbers(heading):
            steps = np.diff(table.numbers_and_problems(heading)[0])
            return bool(np.all(steps > 0) and np.quantile(steps, 0.8) < 1.6 * np.quantile(steps, 0.2))
    return False


def _seconds_per_unit(table: Table, heading: str, default: str | None, implied: float | None) -> float:
    """`implied` is what the user's rate makes of it, which settles the unit of a column that states none."""
    if table.has_clock(heading):
        return 1.0
    stated = {table.unit(heading), unit_of_heading(heading)} - {""} or ({default} if default else set())
    if not stated and implied:
        stated = {unit for unit, seconds in SECONDS.items() if abs(seconds / implied - 1) < _RATE_TOLERANCE}
    if len(stated) != 1 or not stated <= SECONDS.keys():
        problem = f"is said to be in {' and '.join(sorted(stated))}" if stated else "states no unit"
        advice = f"end its name with one of _{', _'.join(SECONDS)}" + ("" if stated else ", or give time_unit")
        raise SettingsError(f"{table.path}: column {heading} {problem}; {advice}")
    return SECONDS[stated.pop()]


def _counted(table: Table, counter: str | None, rate: float) -> Timing:
    """Without a counter, an empty row is a lost sample, unless the whole table is double-spaced."""
    if counter is None:
        places = (table.rows - table.rows[0]) // max(int(np.gcd.reduce(np.diff(table.rows))), 1)
        lost = places[-1] + 1 - len(table)
        return Timing(
            None, places, rate, (f"{table.path}: each empty row ({lost}) is taken as a lost sample",) * bool(lost)
        )
    counts = table.numbers_and_problems(counter)[0]
    known, places = np.isfinite(counts), np.full(len(table), -1)
    places[known], step = regular_grid(counts[known], table.rows[known], table, counter)
    if _first_word(counter) not in _COUNTERS:
        return Timing(counter, places, rate, (f"{table.path}: column {counter} rises evenly, and is taken for time",))
    if abs(step - 1) > _RATE_TOLERANCE:
        raise SettingsError(
            f"{table.path}: column {counter} counts in steps of {step:g}, so rate_hz is in doubt; remove it"
        )
    return Timing(counter, places, rate)


def _between_coarse_stamps(table: Table, heading: str, times: np.ndarray, unit: str | None, counted: Timing) -> Timing:
    """Stamps that repeat cannot place a row, but they can show that the rate is right and that no rows are lost."""
    known = np.isfinite(times) & (counted.places >= 0)
    seconds = times[known] * _seconds_per_unit(table, heading, unit, None)
    tick = np.diff(np.unique(seconds)).min()
    if np.ptp(seconds - counted.places[known] / counted.rate) > 1.05 * tick + 1e-4 * np.ptp(seconds):
        raise SettingsError(
            f"{table.path}: at rate_hz = {counted.rate:g} its rows do not keep pace with column {heading}; "
            "correct the rate, or split the table where rows are lost"
        )
    return Timing(heading, counted.places, counted.rate, counted.warnings)


def regular_grid(times: np.ndarray, rows: np.ndarray, table: Table, heading: str) -> tuple[np.ndarray, float]:
    """Each time's place on the grid, and the grid's step. Stamps may be rounded, and rows may be missing."""

    def refuse(index: int, problem: str) -> SettingsError:
        return SettingsError(f"{table.path}, row {rows[index]}, column {heading}: {times[index]:.10g} {problem}")

    if times.size < 2:
        raise SettingsError(f"{table.path}: column {heading} needs two or more times")
    steps = np.diff(times)
    if (steps <= 0).any():
        advice = "correct it, or if the stamps are too coarse, give rate_hz"
        raise refuse(int(np.argmax(steps <= 0)) + 1, f"is not later than the time before it; {advice}")
    # Rounded stamps make any one step wrong, but not the mean of a run of them.
    step = steps[steps < 1.6 * np.quantile(steps, 0.25, method="lower")].mean()
    places = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / step), 1))])
    if places[-1] > max(20 * times.size, 1e6):
        raise refuse(
            int(steps.argmax()) + 1, "follows a gap far longer than the record; correct it, or split the table"
        )
    step, start = np.polyfit(places, times - times[0], 1)
    off = np.abs(times - times[0] - start - step * places)
    if off.max() > 0.35 * step:
        raise refuse(int(off.argmax()), f"is off the even spacing of {step:.6g}; resample the table at one rate")
    return places.astype(np.intp), float(step)
