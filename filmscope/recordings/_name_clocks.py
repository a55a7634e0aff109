"""Clocks in the names of pictures: beside a counter, or alone."""

import re
from collections import Counter
from itertools import pairwise

# A date if there is one, then hours, minutes, seconds and their decimals, with or without separators.
_CLOCK = re.compile(r"(?<!\d)(?:(?:19|20)\d\d\D?[01]\d\D?[0-3]\d\D?)?([0-2]\d)\D?([0-5]\d)\D?([0-5]\d)\D?(\d{2,9})\D*$")
_DECIMAL = re.compile(r"(?<!\d)()(\d+)[.,](\d+)\D*$")
_LEAST_CLOCK_DIGITS = 4  # or as many values: fewer may be a camera's or a run's number
_LONGEST_STEP = 10  # times the usual one, for two numbers to be one with decimals


def is_counter_beside_clock(rows: list[list[str]], k: int) -> bool:
    """Whether each name's number `k` counts on evenly while its others, read together, move forward as a clock does."""
    order = sorted((int(digits[k]), digits[:k] + digits[k + 1 :]) for digits in rows)
    steps = [after[0] - before[0] for before, after in pairwise(order)]
    clocks = [tuple(map(int, others)) for _, others in order]
    changes = [(step, now > then) for step, (then, now) in zip(steps, pairwise(clocks), strict=True) if now != then]
    if not changes or min(steps) < 1 or max(len(changes) + 1, sum(map(len, order[0][1]))) < _LEAST_CLOCK_DIGITS:
        return False
    usual, least = Counter(steps).most_common(1)[0][0], min(steps)
    is_even = least == 1 or not any(step % least for step in steps)
    return is_even and 2 * sum(step == usual and forward for step, forward in changes) > len(changes)


def times_in(names: list[str]) -> list[int] | None:
    """Each name's time of day, or its number with decimals, in the unit of the last decimal."""
    stems = [name.rpartition(".")[0] for name in names]
    if clocks := _all_alike(_CLOCK, stems):
        seconds = [3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]) for clock in clocks]
        times = [int(f"{whole}{clock[4]}") for whole, clock in zip(seconds, clocks, strict=True)]
        order = sorted(zip(seconds, (int(clock[4]) for clock in clocks), strict=True))
        if all(now[1] == then[1] + 1 if now[0] == then[0] else now[1] <= 1 for then, now in pairwise(order)):
            places = {time: place for place, time in enumerate(sorted(times))}  # a counter, restarted each second
            return [places[time] for time in times]
        return times
    if decimals := _all_alike(_DECIMAL, stems):
        times = [int(number[2] + number[3]) for number in decimals]
        steps = sorted(after - before for before, after in pairwise(sorted(times)))
        return times if steps[-1] <= _LONGEST_STEP * steps[len(steps) // 2] else None
    return None


def _all_alike(pattern: re.Pattern[str], stems: list[str]) -> list[re.Match[str]]:
    """If every stem has the pattern, after the same text and with as many decimals."""
    found = [match for stem in stems if (match := pattern.search(stem))]
    kinds = {(match.string[: match.start(1)], len(match.groups()[-1])) for match in found}
    return found if len(found) == len(stems) > 1 and len(kinds) == 1 else []
