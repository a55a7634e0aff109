"""Which recordings to look at before their numbers are used, and why."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from filmscope.report._words import HEADLINES, label
from filmscope.store import Entry

STANDINGS = ("failed", "damaged", "pending", "doubtful", "sound")  # the worst first
_WIDE = 0.1  # U over the value


@dataclass(frozen=True)
class Verdict:
    entry: Entry
    standing: str
    reasons: list[str]


def judge(entry: Entry) -> Verdict:
    if entry.status != "done":
        return Verdict(entry, entry.status, [entry.reason])
    reasons = [*_doubts(entry), *entry.warnings]
    return Verdict(entry, "doubtful" if reasons else "sound", reasons)


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """Doubtful recordings go by their missing samples, in steps of 5 %, then their lost or vaguest number."""

    def rank(verdict: Verdict) -> tuple[int, int, float, int]:
        entry = verdict.entry
        missing = 1 - min(entry.measured.values(), default=1)
        vaguest = max((width for *_, width in _widths(entry) if width > _WIDE), default=0)
        return STANDINGS.index(verdict.standing), -int(20 * missing), -vaguest, -len(verdict.reasons)

    return sorted(verdicts, key=rank)


def _widths(entry: Entry) -> Iterator[tuple[str, str, float]]:
    """U over the value of each number that this recording should give; infinite for one that it does not."""
    for side, film in entry.films.items():
        for name in HEADLINES:
            if name in film and not (name == "wave_speed" and (side == "ring" or entry.frames == 1)):
                value, expanded = film[name].value, film[name].U
                yield side, name, expanded / abs(value) if value and math.isfinite(value + expanded) else math.inf


def _doubts(entry: Entry) -> Iterator[str]:
    for side, name, width in _widths(entry):
        quantity, place = entry.films[side][name], f"{side}: " * (len(entry.films) > 1)
        if math.isnan(quantity.value):
            yield f"{place}No {label(name)}: {quantity.reason}."
        elif width > _WIDE:
            yield f"{place}The {label(name)}, {quantity}, is uncertain by more than {100 * _WIDE:.0f} %."
