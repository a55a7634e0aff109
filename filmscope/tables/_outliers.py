"""Cells that hold no measurement: an instrument's overload codes, and lone wild values."""

import re

import numpy as np

_OVERLOAD_WORD = re.compile(
    r"[-+]?(inf(inity)?|∞|1\.#(inf|ind|qnan)\d*|o\.?l\.?|ovld|ovf|ovr(flw|ld)?|(over|under) ?(load|flow|range)?"
    r"|open( ?t/?c)?|burn ?out|out of range)|\+{3,}|-{4,}|\*{3,}",
    re.IGNORECASE,
)
_HUGE = 1e30  # instruments that follow SCPI write 9.9E+37, and others the largest float
# What loggers write for no reading: rows of nines, Campbell Scientific's 6999 and 7999, and the ends of integers.
_CODES = np.array([999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767, 2147483647])
_CODES = np.concatenate([_CODES, -_CODES, [-999, -32768, -2147483648, 65535]])
_MOST_WILD = 5


def is_overload_word(cell: str) -> bool:
    return bool(_OVERLOAD_WORD.fullmatch(cell))


def overload_codes(values: np.ndarray) -> np.ndarray:
    """Where a column holds a code. 9999 is one only if it lies farther from the other values than they do from 0."""
    huge, coded = np.abs(values) >= _HUGE, np.isin(values, _CODES)
    others = values[~(huge | coded | np.isnan(values))]
    if not others.size:
        return huge | (coded & (values < 0))
    reach = np.abs(others).max()
    return huge | (coded & ((values > others.max() + reach) | (values < others.min() - reach)))


def wild_values(values: np.ndarray) -> np.ndarray:
    """Where a few values lie beyond all the rest, across a gap of several times the rest's whole range.

    A gap is asked for, and not a number of standard deviations, because a film's waves have a long, unbroken tail.
    """
    wild = np.zeros(values.shape, bool)
    known = np.flatnonzero(np.isfinite(values))
    if known.size < 4:
        return wild
    middle = np.median(values[known])
    order = known[np.argsort(np.abs(values[known] - middle))]
    distance = np.abs(values[order] - middle)
    ranges = 3 if known.size >= 10 else 10  # the range of a few readings is often small by chance
    for count in range(min(max(known.size // 10, 1), _MOST_WILD), 0, -1):
        spread = np.ptp(values[order[:-count]]) or 0.02 * abs(middle)  # a steady reading may flicker by a digit
        if spread and distance[-count] - distance[-count - 1] > ranges * spread:
            wild[order[-count:]] = True
            break
    return wild
