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
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from filmscope import analysis
from filmscope._errors import ResultError
from filmscope.batch._digest import Digest, digest_of, recipe, short_hash
from filmscope.batch._jobs import WORK_FOLDER, Job
from filmscope.store import Result, replacing, root_attribute, to_json

FOLDER = Path(WORK_FOLDER, "ledger")

Stamp = list[int]  # a file's size and time; empty where there is no file


@dataclass(frozen=True)
class Expected:
    """A recording as the latest call to name it saw it."""

    source: str
    size: int
    recipe: str
    conditions: dict[str, Any]


@dataclass(frozen=True)
class Attempt:
    """How a recording last ended."""

    name: str
    asked: Expected
    key: str
    error: str | None
    frames: int
    seconds: float
    ended: float
    result: Stamp  # the file that lay under its name just then


def expect(output: Path, jobs: Sequence[Job]) -> None:
    """Note every recording of a call. Those of earlier calls stay, unless they have gone and left no result."""
    turn, known = _merged_lists(output)
    listed: dict[str, Any] = {job.name: asdict(_asked(job)) for job in jobs}
    path = output / FOLDER / "expected" / f"{short_hash(sorted(listed))}.json"
    for name in known.keys() - listed.keys():
        # A mistyped or renamed input would otherwise be failed or pending for ever.
        if not known[name] or not (os.path.lexists(known[name]["source"]) or stamp(output / f"{name}.h5")):
            listed[name] = None
            with suppress(OSError):
                _path(output, "outcomes", name).unlink()
    if any(to_json(known.get(name)) != to_json(item) for name, item in listed.items()):
        _write(path, {"turn": turn + 1, "recordings": listed})


def record(job: Job, *, key: str, error: str | None, frames: int, seconds: float, scalars: Result | None) -> None:
    """Note that a recording has failed or is done. One found done already has neither `error` nor `scalars`."""
    path, found = _path(job.output, "outcomes", job.name), stamp(job.result_path)
    if error is None and scalars is None:
        earlier = _attempt(path)
        if earlier and earlier.error is None and (earlier.key, earlier.asked.size) == (key, job.size):
            return
        seconds = 0.0  # it says nothing about the speed of measuring
    # Another job, with other settings, may have replaced the file by now.
    if scalars is not None and root_attribute(job.result_path, "work_key") == scalars.attrs.get("work_key"):
        keep_digest(job.output, job.name, found, digest_of(scalars))
    _write(path, asdict(Attempt(job.name, _asked(job), key, error, int(frames), seconds, time.time(), found)))


def expected(output: Path) -> dict[str, Expected]:
    return {name: Expected(**item) for name, item in _merged_lists(output)[1].items() if item}


def attempts(output: Path) -> dict[str, Attempt]:
    return {attempt.name: attempt for path in _files(output, "outcomes") if (attempt := _attempt(path))}


def kept_digest(output: Path, name: str, found: Stamp) -> Digest | None:
    kept = _read(_path(output, "digests", name))
    return kept["digest"] if kept and kept["stamp"] == found else None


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


def _asked(job: Job) -> Expected:
    made_by = recipe(job.settings.model_dump(mode="json"), analysis.METHOD_VERSION)
    return Expected(str(job.source), job.size, made_by, dict(job.conditions))


def _merged_lists(output: Path) -> tuple[int, dict[str, Any]]:
    """The last turn, and each recording's latest mention. Turns order the lists, since nodes' clocks differ."""
    lists = sorted(filter(None, map(_read, _files(output, "expected"))), key=lambda each: each["turn"])
    merged = {name: item for each in lists for name, item in each["recordings"].items()}
    return (lists[-1]["turn"] if lists else 0), merged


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
