"""What each stage's numbers depend on, and so which stage of a result is out of date."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filmscope import _version
from filmscope._errors import RecordingError
from filmscope.settings import PATH_KEYS, Settings, detection_keys, flatten
from filmscope.store import METHOD, RECIPE_ATTR, Recipe, Stage, fingerprint, origin, short_hash, statuses

_WHOLE_BYTES = 2**25
_SECOND_NS = 10**9
_SAME_TIME_NS = 10**6  # some file systems keep no finer times


def identity(source: Path, files: Sequence[Path | str]) -> dict[str, Any]:
    """What a recording is known by, wherever it lies. Times catch an edit between the fingerprint's samples."""
    found = statuses(files)
    # The pictures' names give the frames their times.
    numbering = [str(path).rpartition(os.sep)[2] for path in files] if source.is_dir() else []
    times = [status.st_mtime_ns for status in found]
    return {
        "fingerprint": fingerprint(files, found),
        "times": short_hash([[time // _SECOND_NS for time in times], numbering]),
        "newest_ns": max(times),
    }


def is_same(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Of two identities. Tape, tar and some mounts keep whole seconds alone."""
    times = one["newest_ns"], other["newest_ns"]
    is_as_old = abs(times[0] - times[1]) < _SAME_TIME_NS or any(time % _SECOND_NS == 0 for time in times)
    return is_as_old and all(one[key] == other[key] for key in ("fingerprint", "times"))


def content(path: Path) -> str:
    """A calibration or a dry wall counts by all its bytes. A whole recording of the wall counts as recordings do."""
    try:
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        if sum(status.st_size for status in statuses(files)) > _WHOLE_BYTES:
            return short_hash(identity(path, files) | {"newest_ns": None})
        return short_hash([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read ({error.strerror})") from error


def recipe_for(
    settings: Settings, from_sheet: Sequence[str] = (), content_of: Callable[[Path], str] = content
) -> Recipe:
    """The settings' share of a recipe. How a result is stored is no part of it."""
    given = dict(flatten(settings.model_dump(mode="json", exclude_defaults=True, exclude={"output"})))
    given |= {key: content_of(Path(path)) for key, path in given.items() if key in PATH_KEYS}
    first = {key: given.pop(key) for key in sorted(detection_keys(settings) & given.keys())}
    detection, analysis = {METHOD: _version.DETECTION_VERSION}, {METHOD: _version.ANALYSIS_VERSION}
    return Recipe(first | detection, given | analysis, from_sheet=list(from_sheet))


def changed_settings(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Between two of one stage's inputs."""
    return sorted(key for key in {*before, *after} - {METHOD} if before.get(key) != after.get(key))


def out_of_date(stored: Recipe, wanted: Recipe) -> tuple[Stage, str] | None:
    """The first stage whose settings or method differ, and how."""
    stages: dict[Stage, tuple[dict[str, Any], dict[str, Any]]] = {
        "measure": (stored.detection, wanted.detection),
        "analyse": (stored.analysis, wanted.analysis),
    }
    for stage, (before, after) in stages.items():
        if keys := changed_settings(before, after):
            return stage, f"{', '.join(keys)} changed"
        if before[METHOD] != after[METHOD]:
            return stage, "the method changed"
    return None


def provenance(source: Path | str | None, files: Sequence[Path], settings: Settings, frames: int) -> dict[str, Any]:
    """A result's root attributes, beside those of the measurement. `source` is None for an array."""
    return origin(files) | {
        "method_version": _version.ANALYSIS_VERSION,
        "input": str(source or "an array"),
        "frames": frames,
        "settings": json.dumps(settings.model_dump(mode="json")),
    }


def recipe_attrs(recipe: Recipe) -> dict[str, Any]:
    return {
        "input_fingerprint": recipe.recording["fingerprint"],
        "detection_version": recipe.detection[METHOD],
        "detection_key": recipe.detection_key,
        "work_key": recipe.analysis_key,
        RECIPE_ATTR: json.dumps(asdict(recipe)),
    }
