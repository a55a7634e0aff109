"""Clock readings, with or without a date, as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from filmscope.tables._cells import Cell

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    rf"(?:(?P<date>\d{{1,4}}[-/. ](?:\d{{1,2}}|{'|'.join(_MONTHS)})[-/. ]\d{{1,4}})[T_ ,]+)?"
    r"(?P<parts>\d{1,4}:\d\d?(?::\d\d?)?)(?:[.,:](?P<fraction>\d{1,30}))?"
    r" ?(?P<half>[AP]\.?M\.?)? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d))?",
    re.IGNORECASE | re.ASCII,
)
_DAY = 86_400
_DATE_ORDERS = (2, 1, 0), (2, 0, 1), (0, 1, 2)  # where the year, the month and the day stand


def is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_CLOCK.fullmatch(cell))


def clock_seconds(cells: Sequence[Cell]) -> np.ndarray:
    """Seconds from the first reading, with NaN for a cell that is none. Raises ValueError where there is doubt."""
    matches = {i: match for i, cell in enumerate(cells) if isinstance(cell, str) and (match := _CLOCK.fullmatch(cell))}
    seconds = np.full(len(cells), np.nan)
    if not matches:
        return seconds
    found = list(matches.values())
    # A spreadsheet shows a stamp with decimals as minutes and seconds.
    no_hours = any(match["fraction"] and match["parts"].count(":") == 1 for match in found)
    times = np.array([_time_of_day(match, no_hours) for match in found])
    if all(match["date"] for match in found):
        times += _DAY * _days([match["date"] for match in found])
    else:
        period = 3600 if no_hours else _DAY
        times[1:] += period * np.cumsum(np.diff(times) < -period / 2)
    seconds[list(matches)] = np.round(times - times[0], 9)
    return seconds


def _time_of_day(match: re.Match[str], no_hours: bool) -> float:
    parts = [int(part) for part in match["parts"].split(":")]
    if len(parts) == 2 and not (no_hours or match["date"] or match["half"]):
        raise ValueError(f"{match[0]} may be hours and minutes, or minutes and seconds; write all three")
    hours, minutes, seconds = parts if len(parts) == 3 else [0, *parts] if no_hours else [*parts, 0]
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    if match["zone"]:
        hours, minutes = hours - int(match["zone"]), minutes - int(match["zone"][0] + match["zone_minutes"])
    return 3600 * hours + 60 * minutes + seconds + float(f"0.{match['fraction'] or 0}")


def _days(dates: list[str]) -> np.ndarray:
    """Days from the first date. Of the orders of day and month that can be meant, a log has the shortest."""
    words = {text: re.split(r"[-/. ]", text.lower()) for text in dict.fromkeys(dates)}
    numbers = {text: [int(p) if p.isdigit() else _MONTHS.index(p) + 1 for p in parts] for text, parts in words.items()}
    readings = []
    for order in _DATE_ORDERS:
        with suppress(ValueError):
            days = {text: date(*(parts[i] for i in order)).toordinal() for text, parts in numbers.items()}
            readings.append(days)
    if not readings:
        raise ValueError(f"its dates, from {dates[0]} on, are not all days of the calendar; correct them")
    days = min(readings, key=lambda days: max(days.values()) - min(days.values()))
    return np.array([days[text] - days[dates[0]] for text in dates])
