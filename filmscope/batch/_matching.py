"""Which recording a run sheet's row means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from filmscope.batch._archive import Found
from filmscope.batch._sheet import Row
from filmscope.tables import local_path

_Key = tuple[str, str]  # a way of naming, and the name
_MOST_SUGGESTIONS = 10  # each compares a row with every name


def match_rows(sheet: Path, rows: Sequence[Row], found: Sequence[Found]) -> tuple[dict[Path, Row], list[str]]:
    """The row of each source that has one, and every row that means no recording, or several."""
    index: dict[_Key, list[Found]] = defaultdict(list)
    for item in found:
        for key in set(_known_as(item)):
            index[key].append(item)
    matched: dict[Path, Row] = {}
    problems: list[str] = []
    for row in rows:
        where = f"{sheet}, row {row.number}"
        hits = [index[key] for key in _may_mean(row.recording, sheet.parent) if key in index]
        # `run1` is the recording, not the snapshot that was saved beside it.
        sure = [kept for items in hits if (kept := [item for item in items if not item.doubt])]
        meant = (sure or hits or [[]])[0]
        if not row.recording:
            problems.append(f"{where}: names no recording; fill in its recording cell, or delete the row")
        elif not meant:
            names = {_fold(item.name): item.name for item in found if len(problems) < _MOST_SUGGESTIONS}
            near = get_close_matches(_fold(row.recording), names, n=1)
            advice = f"did you mean {names[near[0]]}?" if near else "give its path below the archive's root"
            problems.append(f"{where}: {row.recording} matches no recording among the inputs; {advice}")
        elif len(meant) > 1:
            names_meant = " or ".join(item.name for item in meant[:4]) + " or others" * (len(meant) > 4)
            problems.append(f"{where}: {row.recording} may be {names_meant}; write the one that is meant in full")
        elif (other := matched.setdefault(meant[0].source, row)) is not row:
            problems.append(f"{where}: {meant[0].name} has row {other.number} already; keep one row a recording")
    return matched, problems


def _fold(name: str) -> str:
    parts = unicodedata.normalize("NFC", name).casefold().replace("\\", "/").strip('"').split("/")
    return "/".join(part.strip() for part in parts if part.strip() not in ("", "."))


def _known_as(item: Found) -> Iterator[_Key]:
    yield "name", _fold(item.name)
    yield "path", os.path.normpath(item.source)
    above = _fold(item.name).rpartition("/")[0]
    folders = _fold(str(item.source.parent)).split("/")
    lasts = [item.source.name, *item.companions]
    for last in map(_fold, lasts if item.source.is_dir() else [*lasts, item.source.stem]):
        yield "name", f"{above}/{last}".lstrip("/")
        for start in range(len(folders) + 1):
            yield "end", "/".join([*folders[start:], last])


def _may_mean(typed: str, folder: Path) -> Iterator[_Key]:
    """The strictest reading first."""
    name = _fold(typed)
    yield "name", name
    if typed:
        yield "path", os.path.normpath(local_path(typed, folder))
    yield "end", name
    if re.match(r'"?([A-Za-z]:|[\\/])', typed):  # where it lay on the camera's computer
        parts = name.split("/")
        for start in range(1, len(parts)):
            yield "name", "/".join(parts[start:])
