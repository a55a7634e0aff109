"""Putting the rows of a logged table on a regular grid of time."""

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables import Table


def regular_grid(times: np.ndarray, rows: np.ndarray, table: Table, heading: str) -> tuple[np.ndarray, float]:
    """Each time's place on the grid, and the grid's step. Stamps may be rounded, and rows may be missing."""

    def refuse(index: int, problem: str) -> SettingsError:
        return SettingsError(f"{table.path}, row {rows[index]}, column {heading}: {times[index]:.10g} {problem}")

    if times.size < 2:
        raise SettingsError(f"{table.path}: column {heading} needs two or more times, as plain numbers")
    steps = np.diff(times)
    if (steps <= 0).any():
        advice = "correct it, or if the stamps are too coarse, remove the column and give rate_hz"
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


def places_of_rows(rows: np.ndarray) -> np.ndarray:
    """Without times, an empty row is a lost sample, unless the whole table is double-spaced."""
    return (rows - rows[0]) // max(int(np.gcd.reduce(np.diff(rows))), 1)
