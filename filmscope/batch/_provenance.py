"""What a result was made from, and by what."""

import hashlib
import json
import os
import platform
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filmscope import analysis
from filmscope._errors import RecordingError
from filmscope._version import VERSION
from filmscope.settings import Settings, named_files
from filmscope.store import FORMAT_VERSION

_SAMPLES = 16  # of files in a recording, and of places in a file
_SAMPLE_BYTES = 4096
_WHOLE_BYTES = 2**25
_JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")


def fingerprint(files: Sequence[Path]) -> str:
    """A digest of every size and of evenly spread samples of the bytes. Copying or renaming keeps it."""
    digest = hashlib.sha256(repr([status.st_size for status in _statuses(files)]).encode())
    for path in (files[index] for index in _spread(len(files) - 1)):
        try:
            with path.open("rb", buffering=0) as file:
                for offset in _spread(max(0, file.seek(0, os.SEEK_END) - _SAMPLE_BYTES)):
                    file.seek(offset)
                    digest.update(file.read(_SAMPLE_BYTES))
        except OSError as error:
            raise RecordingError(f"{path}: cannot be read ({error.strerror})") from error
    return digest.hexdigest()[:32]


def work_key(files: Sequence[Path], settings: Settings) -> str:
    """Equal keys mean equal numbers. Modification times catch an edit that falls between the fingerprint's samples."""
    named = [_content(path) for path in named_files(settings).values()]
    facts = [fingerprint(files), _stamps(files), named, settings.model_dump(mode="json"), analysis.METHOD_VERSION]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def origin(files: Sequence[Path]) -> dict[str, Any]:
    """The root attributes that a recording's result and a reduction's share."""
    return {
        "format_version": FORMAT_VERSION,
        "program": "filmscope",
        "program_version": VERSION,
        "input_fingerprint": fingerprint(files) if files else "",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "job": next((os.environ[name] for name in _JOB_VARIABLES if name in os.environ), ""),
    }


def provenance(source: Path | str | None, files: Sequence[Path], settings: Settings, frames: int) -> dict[str, Any]:
    """A result's root attributes, beside those of the measurement. `source` is None for an array."""
    return origin(files) | {
        "method_version": analysis.METHOD_VERSION,
        "input": str(source or "an array"),
        "frames": frames,
        "settings": json.dumps(settings.model_dump(mode="json")),
    }


def _stamps(files: Sequence[Path]) -> list[tuple[str, int, int]]:
    return [(str(path), s.st_size, s.st_mtime_ns) for path, s in zip(files, _statuses(files), strict=True)]


def _content(path: Path) -> object:
    """A calibration or a dry wall counts by all its bytes. A whole recording of the wall counts as recordings do."""
    try:
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        if sum(status.st_size for status in _statuses(files)) > _WHOLE_BYTES:
            return fingerprint(files), _stamps(files)
        return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read ({error.strerror})") from error


def _spread(last: int) -> Iterable[int]:
    return sorted({last * step // (_SAMPLES - 1) for step in range(_SAMPLES)})


def _statuses(files: Sequence[Path]) -> list[os.stat_result]:
    try:
        return [path.stat() for path in files]
    except OSError as error:
        raise RecordingError(f"{error.filename}: cannot be read ({error.strerror})") from error
