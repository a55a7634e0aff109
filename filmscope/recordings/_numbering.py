"""The order of numbered pictures, from their names alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from filmscope.recordings._name_clocks import is_counter_beside_clock, times_in
from filmscope.recordings._refusals import MAX_MISSING

_DIGITS = re.compile(r"([0-9]+)")
_SEPARATORS = ("", "_", "-", " ", ".", "(", "[", "=")
_FEW = 3  # so many pictures, far from the rest, are snapshots and not a burst of frames
_LEAST_FAR = 100  # steps
_RUN_PLACE = 10**5  # a run's number may stand straight before the frame's, as in Photron's S0002000001

_Rows = list[tuple[str, list[str]]]  # each name, with its runs of digits


class Series(NamedTuple):
    numbers: list[int]  # rising
    names: list[str]
    notes: tuple[str, ...] = ()  # what was taken, where the names can be read two ways
    clock: bool = False  # the numbers are times, and do not count frames


def numbered_series(names: Iterable[str], hyphen: str | None = None) -> list[Series]:
    """Sets of names that differ in one number, or in that and a clock: the longest first, each in order of time.

    `hyphen` says whether one before the number is a "minus" or a "separator".
    """
    alike: dict[tuple[str, ...], _Rows] = defaultdict(list)
    for name in names:
        stem, _, suffix = name.rpartition(".")
        parts = _DIGITS.split(stem)
        if len(parts) > 1:
            alike[*parts[::2], suffix.lower()].append((name, parts[1::2]))
    series = [] if hyphen == "separator" else list(_signed_beside_clock(alike))
    unsigned: dict[tuple[str, str], Series] = {}
    for texts, rows in alike.items():
        unsigned.update(_series_among(texts, rows))
    series = [part for each in (*series, *_signed(unsigned, hyphen)) for part in _parted(each)]
    return sorted(series, key=lambda each: len(each.names), reverse=True)


def usual_step(numbers: list[int]) -> tuple[int, int]:
    """The commonest step between neighbours, and how often it comes."""
    return Counter(after - before for before, after in pairwise(numbers)).most_common(1)[0] if numbers[1:] else (1, 0)


def _series_among(texts: tuple[str, ...], rows: _Rows) -> Iterator[tuple[tuple[str, str], Series]]:
    """Each series of names that differ in digits alone, by the text before and after its number."""
    columns = list(zip(*(digits for _, digits in rows), strict=True))
    varying = [k for k, column in enumerate(columns) if len(set(column)) > 1] or [len(columns) - 1]

    def around(k: int, digits: list[str]) -> tuple[str, str]:
        pieces = [text + run for text, run in zip(texts, [*digits, ""], strict=False)]
        return "".join(pieces[:k]) + texts[k], "".join(pieces[k + 1 :]).lower() + "." + texts[-1]

    runs = [digits for _, digits in rows]
    counter = next((k for k in reversed(varying) if len(varying) == 1 or is_counter_beside_clock(runs, k)), None)
    counted = None if counter is None else _in_order((int(digits[counter]), name) for name, digits in rows)
    # A clock without separators is one number, which leaps at each minute.
    if (counted is None or _is_irregular(counted.numbers)) and (times := times_in([name for name, _ in rows])):
        timed = _in_order(zip(times, (name for name, _ in rows), strict=True))
        yield (timed.names[0], ""), timed._replace(clock=True)
    elif counter is not None and counted:
        yield around(counter, rows[0][1]), counted._replace(clock=_is_irregular(counted.numbers))
    else:
        for k in reversed(varying):
            groups: dict[tuple[str, ...], _Rows] = defaultdict(list)
            for row in rows:
                groups[*row[1][:k], *row[1][k + 1 :]].append(row)
            for group in groups.values():
                yield around(k, group[0][1]), _in_order((int(digits[k]), name) for name, digits in group)


def _in_order(members: Iterable[tuple[int, str]]) -> Series:
    numbers, names = zip(*sorted(members), strict=True)
    return Series(list(numbers), list(names))


def _signed_beside_clock(alike: dict[tuple[str, ...], _Rows]) -> Iterator[Series]:
    """Takes from `alike` the names whose clock shows a hyphen to be a sign: it moves forward as their numbers fall."""
    hyphens = [(texts, k) for texts in alike for k in range(len(texts) - 2) if texts[k].endswith("-")]
    for texts, k in hyphens:
        plain = (*texts[:k], texts[k][:-1], *texts[k + 1 :])
        rows = [(name, [*digits[:k], f"-{digits[k]}", *digits[k + 1 :]]) for name, digits in alike.get(texts, [])]
        rows += alike.get(plain, []) if rows else []
        if len(texts) > 3 and rows and is_counter_beside_clock([digits for _, digits in rows], k):
            yield _in_order((int(digits[k]), name) for name, digits in rows)
            del alike[texts]
            alike.pop(plain, None)


def _is_irregular(numbers: list[int]) -> bool:
    """Whether they never count by one, and are not every so many frames either."""
    steps = {after - before for before, after in pairwise(numbers)}
    least = min(steps, default=0)
    return least > 1 and any(step % least for step in steps)


def _signed(series: dict[tuple[str, str], Series], hyphen: str | None) -> Iterable[Series]:
    """Cameras give negative numbers to the frames before the trigger."""
    hyphenated = [key for key in series if key[0].endswith("-") and hyphen != "separator"]
    for before, after in sorted(hyphenated, reverse=True):  # run--1 before run-1, which it may take in
        own = series.get((before, after))
        if own is None or own.numbers[0] == 0 or own.clock:  # nobody writes minus zero
            continue
        numbers, names = [-number for number in reversed(own.numbers)], own.names[::-1]
        key = next((key for key in ((before[:-1], after), (before[:-1] + "+", after)) if key in series), None)
        step = usual_step(numbers)[0]
        is_sign = hyphen == "minus" or before[-2:-1] in _SEPARATORS
        if key and (is_sign or series[key].numbers[0] in (0, 1) or series[key].numbers[0] - numbers[-1] <= 3 * step):
            rest = series.pop(key)
            notes: tuple[str, ...] = ()
            if numbers[-1] == -1 and rest.numbers[0] == 1 and step == 1:
                numbers = [number + 1 for number in numbers]
                notes = (f"The hyphen is read as a minus sign. With no frame 0, {rest.names[0]} follows {names[-1]}.",)
            series[before, after] = Series(numbers + rest.numbers, names + rest.names, notes)
        elif is_sign:
            series[before, after] = Series(numbers, names)
        elif len(names) > 1:
            note = (
                f"The hyphen in {own.names[0]} is read as a separator, so that picture comes first. If it is a minus "
                'sign, time runs backwards and speeds have the wrong sign. Set recording.hyphen to "minus" or '
                '"separator".'
            )
            series[before, after] = own._replace(notes=(note,))
    return series.values()


def _parted(series: Series) -> list[Series]:
    """Apart from what lies far from its frames: a dated snapshot such as img_20260301, or another run."""
    numbers = series.numbers
    if len(numbers) <= 2 * _FEW or numbers[-1] - numbers[0] <= max(len(numbers), _LEAST_FAR):
        return [series]
    steps = [after - before for before, after in pairwise(numbers)]
    step = max(sorted(steps)[len(steps) // 2], 1)
    cuts = [0, *(i for i, gap in enumerate(steps, 1) if gap > step * max(len(numbers), _LEAST_FAR)), len(numbers)]
    pieces = list(pairwise(cuts))
    first, _ = max(pieces, key=lambda piece: piece[1] - piece[0])

    def belongs(a: int, b: int) -> bool:
        distance = abs(numbers[a] - numbers[first])
        return b - a > _FEW and distance <= MAX_MISSING * step and distance % _RUN_PLACE > 0

    kept = [(a, b) for a, b in pieces if a == first or belongs(a, b)]
    first, end = kept[0][0], kept[-1][1]
    return [
        Series(
            numbers[a:b],
            series.names[a:b],
            series.notes,
            series.clock and (not cuts[2:] or _is_irregular(numbers[a:b])),
        )
        for a, b in [(first, end), *(piece for piece in pieces if not first <= piece[0] < end)]
    ]
