"""Where each recording of an output folder stands, from its result file and the ledger."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from filmscope._errors import ResultError
from filmscope._isolation import Crashed, isolated
from filmscope._version import ANALYSIS_VERSION, DETECTION_VERSION
from filmscope.store import _ledger
from filmscope.store._digest import Digest, entry_of
from filmscope.store._entry import Campaign, Entry, Stage, Status
from filmscope.store._folder import read_reductions, result_files
from filmscope.store._layout import to_json
from filmscope.store._ledger import Attempt, Expected, Stamp
from filmscope.store._origin import METHOD, Recipe, short_hash

_READING_S = 20
_RECENT = 200  # recordings whose pace counts toward the time left
_ALTERNATIVES = ("scale.", "wall.")  # in these tables, one key of a sheet's row can displace another of the file's
_fatal: set[tuple[object, ...]] = set()  # files that are not worth a second wait


@dataclass(frozen=True)
class Held:
    """A whole result in the folder."""

    digest: Digest
    source: str  # where its recording was last seen

    @property
    def recipe(self) -> Recipe | None:
        return Recipe(**self.digest["made_from"]) if self.digest["made_from"] else None


def read_campaign(output: Path, *, remember: bool = False) -> Campaign:
    """The folder as it is now. Nothing is written, unless `remember` lets the ledger keep what had to be read."""
    # A job writes its result and then its outcome, so in this order no outcome is seen without its result.
    expected, attempts = _ledger.expected(output), _ledger.attempts(output)
    results = result_files(output)
    entries: list[Entry] = []
    done: dict[str, Digest] = {}
    for name in sorted({*expected, *attempts, *results}):
        attempt = attempts.get(name)
        asked = expected.get(name) or (attempt.asked if attempt else None)
        found = results.get(name) or _ledger.stamp(output / f"{name}.h5")
        digest, damage = None, ""
        try:
            if found and not (digest := _digest(output, name, found, remember=remember)) and asked:
                damage = f"{name}.h5: is not a recording's result"
        except ResultError as error:
            damage = str(error)
        if asked or digest or damage:
            entries.append(_entry(name, found, digest, damage, asked, attempt))
            if digest and entries[-1].status == "done":
                done[name] = digest
    odd = _odd_settings(done)
    entries = [replace(each, notes=[*odd[each.name], *each.notes]) if each.name in odd else each for each in entries]
    return Campaign(entries, read_reductions(output))


def held_results(output: Path) -> dict[str, Held]:
    attempts, held = _ledger.attempts(output), {}
    for name, found in result_files(output).items():
        try:
            digest = _digest(output, name, found)
        except ResultError:
            continue
        if digest:
            last = attempts.get(name)
            is_its_own = last and last.result == found and last.error is None and not last.changed
            held[name] = Held(digest, last.asked.source if last and is_its_own else digest["input"])
    return held


def _digest(output: Path, name: str, found: Stamp, *, remember: bool = False) -> Digest | None:
    if kept := _ledger.kept_digest(output, name, found):
        return kept
    path = output.absolute() / f"{name}.h5"
    try:
        if (path, *found) in _fatal:
            raise Crashed
        # A damaged file, or a recording that lies here, can crash or hang the HDF5 library.
        digest: Digest | None = isolated("filmscope.store._digest:read_digest", path, seconds=_READING_S)
    except Crashed:
        _fatal.add((path, *found))
        raise ResultError(f"{name}.h5: cannot be read as a result (it is damaged)") from None
    except ResultError as error:
        raise ResultError(str(error).removeprefix(f"{output.absolute()}{os.sep}")) from None
    if digest and remember:
        _ledger.keep_digest(output, name, found, digest)
    return digest


def seconds_left(output: Path, pending: Iterable[Entry]) -> float | None:
    """The pending bytes at the pace of the latest recordings, all jobs together. None while a pace is unknown."""
    expected, attempts = _ledger.expected(output), _ledger.attempts(output).values()
    sizes: Counter[Stage | None] = Counter()
    for entry in pending:
        sizes[entry.stage] += (expected[entry.name].size or 0) if entry.name in expected else 0
    total = 0.0
    for stage, size in sizes.items():
        timed = [each for each in attempts if each.stage == stage and each.error is None and each.seconds > 0]
        recent = sorted(timed, key=lambda each: each.ended)[-_RECENT:]
        busy = reached = 0.0
        for start, end in sorted((each.ended - each.seconds, each.ended) for each in recent):
            busy += max(0.0, end - max(start, reached))  # overlaps count once, and pauses not at all
            reached = max(reached, end)
        if not (measured := sum(each.asked.size or 0 for each in recent)):
            return None
        total += busy * size / measured
    return total


def _entry(
    name: str, found: Stamp, digest: Digest | None, damage: str, asked: Expected | None, attempt: Attempt | None
) -> Entry:
    conditions, source = (asked.conditions, asked.source) if asked else ({}, "")
    # An attempt speaks for the file that it left, and not for one that another job has written since.
    last = attempt if attempt and found in (attempt.result, []) else None
    is_alike = last and asked and (last.asked.recipe, last.asked.size) == (asked.recipe, asked.size)
    error = last.error if last and is_alike else None

    def unfinished(status: Status, reason: str, stage: Stage = "measure", earlier: Entry | None = None) -> Entry:
        status, reason = ("failed", error) if error else (status, reason)
        notes = ["these numbers were not made with the latest settings and method"] if earlier else []
        shown = earlier.conditions if earlier else conditions
        return Entry(name, status, reason, shown, source, notes=notes, stage=stage, earlier=earlier)

    if damage:
        return unfinished("damaged", damage)
    if not digest:
        return unfinished("pending", "its result has gone" if attempt and attempt.result else "not measured yet")
    if last and last.name_taken:
        return replace(entry_of(name, digest, {}, ""), notes=[f"another recording was refused this name: {last.error}"])
    made = digest["made_from"]
    size = last.asked.size if last and last.error is None else made and made["recording"]["bytes"]
    if len({asked and asked.size, size} - {None}) > 1 or (last and last.changed):
        return unfinished("pending", "the recording has changed since it was measured")
    # A recording at another path has yet to be recognised as this one, and its conditions may not be this one's.
    is_known = source == digest["input"] or (last and last.error is None and last.asked.source == source)
    entry = entry_of(name, digest, conditions, source) if is_known else entry_of(name, digest, {}, "")
    if asked and asked.recipe != digest["recipe"]:
        if made and asked.detection == short_hash(made["detection"]):
            return unfinished("pending", "its analysis had other settings or an earlier method", "analyse", entry)
        return unfinished("pending", "it was measured with other settings or an earlier method", "measure", entry)
    notes = []
    if not made or (made["detection"][METHOD], made["analysis"][METHOD]) != (DETECTION_VERSION, ANALYSIS_VERSION):
        notes.append("made by another version of the method")
    if not os.path.exists(entry.input):  # noqa: PTH110 (Path's raises where it may not look)
        notes.append("its input has gone or cannot be reached")
    elif error:
        notes.append(f"the last run could not confirm that it is up to date: {error}")
    return replace(entry, notes=notes)


def _odd_settings(done: Mapping[str, Digest]) -> dict[str, list[str]]:
    """A note for each result that departs from a setting's commonest value, unless its row of a sheet asked for that.

    Among values that are equally common, the latest counts.
    """
    latest_first = sorted(done, key=lambda name: done[name]["created"], reverse=True)
    recipes = {name: Recipe(**done[name]["made_from"]) for name in latest_first if done[name]["made_from"]}
    values = {name: recipe.detection | recipe.analysis for name, recipe in recipes.items()}
    odd: dict[str, list[str]] = {}
    for key in sorted({key for own in values.values() for key in own} - {METHOD}):
        kin = next((table for table in _ALTERNATIVES if key.startswith(table)), None)
        shared = {
            name: to_json(values[name].get(key))
            for name, recipe in recipes.items()
            if not any(given == key or (kin and given.startswith(kin)) for given in recipe.from_sheet)
        }
        for usual, _ in Counter(shared.values()).most_common(1):
            for name in (name for name, value in shared.items() if value != usual):
                odd.setdefault(name, []).append(key)
    return {name: [f"made with other settings than the rest: {', '.join(keys)}"] for name, keys in odd.items()}
