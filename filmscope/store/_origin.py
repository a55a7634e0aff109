"""What a result was made from, and by what."""

import hashlib
import json
import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from filmscope._errors import RecordingError
from filmscope._version import VERSION
from filmscope.store._layout import FORMAT_VERSION

RECIPE_ATTR = "made_from"
METHOD = "method"  # the entry of a stage's inputs that holds its version

_SAMPLES = 16  # of files in a recording, and of places in a file
_SAMPLE_BYTES = 4096
_JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")


@dataclass(frozen=True)
class Recipe:
    """Each stage's inputs. A setting at its default is left out, and one that names a file holds the file's digest."""

    detection: dict[str, Any]
    analysis: dict[str, Any]
    recording: dict[str, Any] = field(default_factory=dict)  # what it is known by; empty until it has been opened
    from_sheet: Sequence[str] = ()  # the settings that its row of a run sheet gave

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> Self | None:
        """From a result's root attributes. None for a result that holds no trace."""
        return cls(**json.loads(attrs[RECIPE_ATTR])) if RECIPE_ATTR in attrs else None

    @property
    def detection_key(self) -> str:
        """Equal keys mean equal traces."""
        return short_hash([self.recording, self.detection])

    @property
    def analysis_key(self) -> str:
        """Equal keys mean equal numbers throughout."""
        return short_hash([self.detection_key, self.analysis])

    @property
    def settings_key(self) -> str:
        """Equal for two calls that would get the same numbers from one recording."""
        return short_hash([self.detection, self.analysis])


def short_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def fingerprint(files: Sequence[Path | str], found: Sequence[os.stat_result] = ()) -> str:
    """A digest of every size and of evenly spread samples of the bytes. Copying or renaming keeps it.

    `found` are the files' `statuses`, where they are at hand.
    """
    digest = hashlib.sha256(repr([status.st_size for status in found or statuses(files)]).encode())
    for path in (Path(files[index]) for index in _spread(len(files) - 1)):
        try:
            with path.open("rb", buffering=0) as file:
                for offset in _spread(max(0, file.seek(0, os.SEEK_END) - _SAMPLE_BYTES)):
                    file.seek(offset)
                    digest.update(file.read(_SAMPLE_BYTES))
        except OSError as error:
            raise RecordingError(f"{path}: cannot be read ({error.strerror})") from error
    return digest.hexdigest()[:32]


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


def statuses(files: Sequence[Path | str]) -> list[os.stat_result]:
    try:
        return list(map(os.stat, files))
    except OSError as error:
        raise RecordingError(f"{error.filename}: cannot be read ({error.strerror})") from error


def _spread(last: int) -> Iterable[int]:
    return sorted({last * step // (_SAMPLES - 1) for step in range(_SAMPLES)})
