"""Where each recording of an output folder stands, from its result file and the ledger."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from filmscope._errors import ResultError, SettingsError
from filmscope._tree import Group, Variable
from filmscope.batch import _ledger
from filmscope.batch._digest import Digest, digest_of, entry_of
from filmscope.batch._ledger import Attempt, Expected, Stamp
from filmscope.store import CAMPAIGN_NAME, SUMMARY_NAME, Campaign, Entry, Result, Status, read_attrs, read_tree

REDUCTIONS = "reductions"
_RECENT = 200  # recordings whose pace counts toward the time left


def read_campaign(output: Path, *, remember: bool = False) -> Campaign:
    """The folder as it is now. Nothing is written, unless `remember` lets the ledger keep what had to be read."""
    reductions = {name: _reduction(output / REDUCTIONS / f"{name}.h5") for name in reduction_files(output)}
    return Campaign(read_entries(output, remember=remember), reductions)


def read_entries(output: Path, *, remember: bool = False) -> list[Entry]:
    """The recordings alone."""
    # A job writes its result and then its outcome, so in this order no outcome is seen without its result.
    expected, attempts = _ledger.expected(output), _ledger.attempts(output)
    results = result_files(output)
    entries = []
    for name in sorted({*expected, *attempts, *results}):
        attempt = attempts.get(name)
        asked = expected.get(name) or (attempt.asked if attempt else None)
        found = results.get(name) or _ledger.stamp(output / f"{name}.h5")
        if entry := _entry(output, name, found, asked, attempt, remember):
            entries.append(entry)
    return entries


def check_output(output: Path) -> None:
    """Refuse a folder that is nobody's output, which is most likely a slip of the keyboard."""
    if not os.access(output, os.F_OK):
        raise SettingsError(f"{output}: no such folder; give the one that followed -o")
    marks = (output / _ledger.FOLDER, output / CAMPAIGN_NAME)
    if not (any(map(os.path.exists, marks)) or reduction_files(output) or result_files(output)):
        raise SettingsError(f"{output}: holds no results, and no run has begun in it; give the folder that followed -o")


def seconds_left(output: Path, pending: Iterable[str]) -> float | None:
    """The pending bytes at the pace of the latest recordings, all jobs together. None until one has been measured."""
    expected = _ledger.expected(output)
    timed = [each for each in _ledger.attempts(output).values() if each.error is None and each.seconds > 0]
    recent = sorted(timed, key=lambda each: each.ended)[-_RECENT:]
    busy = reached = 0.0
    for start, end in sorted((each.ended - each.seconds, each.ended) for each in recent):
        busy += max(0.0, end - max(start, reached))  # overlaps count once, and pauses not at all
        reached = max(reached, end)
    measured = sum(each.asked.size for each in recent)
    return busy * sum(expected[name].size for name in pending if name in expected) / measured if measured else None


def result_files(output: Path) -> dict[str, Stamp]:
    """Every file that may be a recording's result, by the recording's name."""
    found: dict[str, Stamp] = {}
    for folder, inner, files in os.walk(output):
        here = Path(folder)
        # A folder with a summary of its own is another campaign.
        inner[:] = [name for name in inner if name[0] != "." and not os.access(here / name / SUMMARY_NAME, os.F_OK)]
        if here == output:
            inner[:] = [name for name in inner if name != REDUCTIONS]
            files = [name for name in files if name != CAMPAIGN_NAME]
        prefix = "" if here == output else f"{here.relative_to(output).as_posix()}/"
        found |= {prefix + name[:-3]: _ledger.stamp(here / name) for name in files if _is_hdf5(name)}
    return found


def reduction_files(output: Path) -> dict[str, Stamp]:
    paths = sorted((output / REDUCTIONS).glob("*.h5"))
    return {path.stem: _ledger.stamp(path) for path in paths if _is_hdf5(path.name)}


def _is_hdf5(name: str) -> bool:
    return name.endswith(".h5") and not name.startswith(".")


def _entry(
    output: Path, name: str, found: Stamp, asked: Expected | None, attempt: Attempt | None, remember: bool
) -> Entry | None:
    conditions = asked.conditions if asked else {}

    def unfinished(status: Status, reason: str) -> Entry:
        return Entry(name, status, reason, conditions, asked.source if asked else "")

    # An attempt speaks for the file that it left, and not for one that another job has written since.
    if asked and attempt and found in (attempt.result, []):
        if attempt.asked.size != asked.size:
            return unfinished("pending", "the recording has changed since it was last tried")
        if attempt.error is not None:
            if attempt.asked.recipe != asked.recipe:
                return unfinished("pending", "not yet tried with the latest settings")
            return unfinished("failed", attempt.error)
    if not found:
        return unfinished("pending", "its result has gone" if attempt else "not measured yet") if asked else None
    try:
        digest = _digest(output, name, found, remember)
    except ResultError as error:
        return unfinished("damaged", str(error).removeprefix(f"{output}{os.sep}"))
    if digest is None:
        return unfinished("damaged", f"{name}.h5: is not a recording's result") if asked else None
    if asked and asked.recipe != digest["recipe"]:
        return unfinished("pending", "its result was made with other settings or an older method")
    return entry_of(name, digest, conditions)


def _digest(output: Path, name: str, found: Stamp, remember: bool) -> Digest | None:
    """None for an HDF5 file that is something else, such as a recording."""
    if kept := _ledger.kept_digest(output, name, found):
        return kept
    path = output / f"{name}.h5"
    if "format_version" not in read_attrs(path):
        return None
    result = Result(read_tree(path, scalars_only=True))
    if "films" not in result or "input" not in result.attrs:
        return None
    try:
        digest = digest_of(result)
    except (ValueError, TypeError, AttributeError) as error:
        raise ResultError(f"{path}: cannot be read as a result (it is damaged)") from error
    if remember:
        _ledger.keep_digest(output, name, found, digest)
    return digest


def _reduction(path: Path) -> Group:
    try:
        tree = _loaded(read_tree(path))
    except ResultError as error:
        return Group(attrs={"status": "damaged", "reason": str(error).removeprefix(f"{path.parents[1]}{os.sep}")})
    tree.attrs["status"] = "done"
    return tree


def _loaded(group: Group) -> Group:
    """With its arrays in memory, so that damage shows now and not while the campaign is being written."""
    for name, member in group.members.items():
        if isinstance(member, Group):
            _loaded(member)
        elif isinstance(member, Variable) and not isinstance(member.values, np.ndarray):
            group.members[name] = replace(member, values=member.values[:])
    return group
