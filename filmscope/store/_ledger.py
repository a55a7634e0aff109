"""What the result files cannot say: which recordings are awaited, which failed and why, and how long each took.

    OUT/.filmscope/ledger/expected/   a file for each list of recordings that a call has named
                          outcomes/   a file a recording: how its last attempt ended
                          digests/    a file a result: a copy of its scalars, good while its size and time stay

Each file is replaced whole, so jobs need no locks. One that is missing or damaged counts as never written, and one
that cannot be written is passed over: no result depends on the ledger.
"""

import hashlib
import json
import os
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from filmscope._errors import ResultError
from filmscope.store._atomic import replacing
from filmscope.store._digest import Digest
from filmscope.store._entry import Stage
from filmscope.store._layout import to_json
from filmscope.store._origin import short_hash

WORK_FOLDER = ".filmscope"
FOLDER = Path(WORK_FOLDER, "ledger")

Stamp = list[int]  # a file's size and time; empty where there is no file


@dataclass(frozen=True)
class Expected:
    """A recording as the latest call to name it saw it."""

    source: str
    size: int | None  # bytes; None where it could not be reached
    recipe: str  # a digest of both stages' settings and methods
    conditions: dict[str, Any]
    detection: str = ""  # the same, of the first stage alone


@dataclass(frozen=True)
class Attempt:
    """How a recording last ended."""

    name: str
    asked: Expected
    result: Stamp  # the file that lay under its name just then
    error: str | None = None
    changed: bool = False  # the recording was found to differ from the one that gave that file
    name_taken: bool = False  # that file is another recording's
    key: str = ""
    frames: int = 0
    seconds: float = 0.0
    stage: Stage = "measure"  # what those seconds went on
    ended: float = field(default_factory=lambda: time.time())


def expect(
    output: Path,
    recordings: Mapping[str, Expected],
    roots: Collection[Path] = (),
    notes: Sequence[str] = (),
    renamed: Collection[str] = (),
) -> None:
    """Note every recording of a call, which found them by searching the folders `roots` and had `notes` to say.

    Those of earlier calls stay, unless they have left no result and have gone or been `renamed`.
    """
    turn, known, known_notes = _merged_lists(output)
    listed: dict[str, Any] = {name: asdict(asked) for name, asked in recordings.items()}
    path = output / FOLDER / "expected" / f"{short_hash(sorted(listed))}.json"
    for name in known.keys() - listed.keys():
        # A mistyped or renamed input would otherwise be failed or pending for ever.
        source = Path(known[name]["source"]) if known[name] else None
        is_there = (
            source and name not in renamed and os.path.lexists(source) and not any(map(source.is_relative_to, roots))
        )
        if not (source and (is_there or stamp(output / f"{name}.h5"))):
            listed[name] = None
            with suppress(OSError):
                _path(output, "outcomes", name).unlink()
    said = {str(root): list(notes) for root in roots}
    is_news = any(known_notes.get(root, []) != texts for root, texts in said.items())
    if is_news or any(to_json(known.get(name)) != to_json(item) for name, item in listed.items()):
        kept = (_read(path) or {}).get("notes", {})
        _write(path, {"turn": turn + 1, "recordings": listed, "notes": {k: known_notes[k] for k in kept} | said})


def record(output: Path, attempt: Attempt) -> None:
    """An attempt that took no time found the work done, and is noted only if that is news."""
    path = _path(output, "outcomes", attempt.name)
    if (earlier := _attempt(path)) and earlier.result == attempt.result:
        facts = [(each.error, each.changed, each.asked.source, each.asked.size) for each in (earlier, attempt)]
        if attempt.error is None and not attempt.seconds and facts[0] == facts[1]:
            return
        if attempt.error and earlier.changed:
            attempt = replace(attempt, changed=True)
    _write(path, asdict(attempt))


def expected(output: Path) -> dict[str, Expected]:
    return {name: Expected(**item) for name, item in _merged_lists(output)[1].items() if item}


def notes(output: Path) -> list[str]:
    """What the latest search of each archive had to say."""
    return list(dict.fromkeys(text for texts in _merged_lists(output)[2].values() for text in texts))


def attempts(output: Path) -> dict[str, Attempt]:
    return {attempt.name: attempt for path in _files(output, "outcomes") if (attempt := _attempt(path))}


def kept_digest(output: Path, name: str, found: Stamp) -> Digest | None:
    kept = _read(_path(output, "digests", name))
    return kept["digest"] if kept and kept["stamp"] == found and "fingerprint" in kept["digest"] else None


def keep_digest(output: Path, name: str, found: Stamp, digest: Digest) -> None:
    _write(_path(output, "digests", name), {"stamp": found, "digest": digest})


def state(output: Path) -> list[Any]:
    """Changes whenever a list or an outcome does."""
    paths = [*_files(output, "expected"), *_files(output, "outcomes")]
    return [_checksum_of(path) for path in paths]


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns]


def _merged_lists(output: Path) -> tuple[int, dict[str, Any], dict[str, list[str]]]:
    """The last turn, each recording's latest mention, and each root's notes. Nodes' clocks differ, hence turns."""
    lists = sorted(filter(None, map(_read, _files(output, "expected"))), key=lambda each: each["turn"])
    merged = {name: item for each in lists for name, item in each["recordings"].items()}
    said = {root: texts for each in lists for root, texts in each.get("notes", {}).items()}
    return (lists[-1]["turn"] if lists else 0), merged, said


def _attempt(path: Path) -> Attempt | None:
    fields = _read(path)
    return Attempt(asked=Expected(**fields.pop("asked")), **fields) if fields else None


def _path(output: Path, shelf: str, name: str) -> Path:
    return output / FOLDER / shelf / f"{short_hash(name)}.json"


def _files(output: Path, shelf: str) -> list[Path]:
    try:
        return sorted((output / FOLDER / shelf).glob("*.json"), key=str)
    except OSError:
        return []


def _checksum(body: bytes) -> bytes:
    """The salt is the ledger's version: changing it makes older files count as never written."""
    return hashlib.blake2b(body, digest_size=16, salt=b"1").hexdigest().encode()


def _checksum_of(path: Path) -> str:
    try:
        return _checksum(path.read_bytes()).decode()
    except OSError:
        return ""


def _write(path: Path, content: Mapping[str, Any]) -> None:
    """Two lines of JSON: the content, and its checksum, since a damaged digit would be a wrong number."""
    body = to_json(content).encode()
    with suppress(ResultError), replacing(path) as temporary:
        temporary.write_bytes(b'%s\n"%s"\n' % (body, _checksum(body)))


def _read(path: Path) -> dict[str, Any] | None:
    try:
        body, _, checksum = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(body) if checksum.strip(b'"\n') == _checksum(body) else None
