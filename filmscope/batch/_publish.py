"""A job's result file: whether it is what the job asks for, and putting a new one in its place."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filmscope._errors import RecordingError, ResultError
from filmscope._tree import Group, Rows, Variable
from filmscope.batch._job import Job
from filmscope.batch._keys import content, out_of_date, provenance, recipe_attrs
from filmscope.batch._work import Work
from filmscope.settings import Settings
from filmscope.store import (
    WORK_FOLDER,
    Recipe,
    Result,
    Stage,
    digest_of,
    ledger,
    read_digest,
    read_trace,
    read_tree,
    replacing,
    root_attribute,
    stamp,
    tree_file,
    writing,
)

REPLACED = Path(WORK_FOLDER, "replaced")
_CALIBRATION = "scale.calibration"
_CALIBRATION_ATTR = "calibration_file"


class NameTaken(RecordingError):
    """The result under a job's name is another recording's."""


def stored_digest(job: Job) -> dict[str, Any] | None:
    """Of the job's result, if it has one. Raises `ResultError` if that is damaged."""
    name = job.name if job.result_path.exists() or not job.former_name else job.former_name
    path = job.output / f"{name}.h5"
    if not (found := stamp(path)):
        return None
    if kept := ledger.kept_digest(job.output, name, found):
        return kept
    digest = read_digest(path)
    if digest and digest["made_from"]:  # a file that has changed since it was last read may be damaged further in
        read_trace(path)
    return digest


def need_of(job: Job, recipe: Recipe, digest: dict[str, Any]) -> tuple[Stage | None, str]:
    """The stage that a result of this very recording needs, and why."""
    if stale := out_of_date(Recipe(**digest["made_from"]), recipe):
        return stale
    if json.dumps(digest["conditions"], sort_keys=True) != json.dumps(job.conditions, sort_keys=True):
        return "analyse", "its test conditions changed"
    if digest["settings"]["output"]["compression"] != job.settings.output.compression:
        return "analyse", "output.compression changed"
    return None, ""


@contextmanager
def _calibrated(work: Work) -> Iterator[tuple[Settings, str | None]]:
    """The settings to analyse with, and their calibration's text. One that has gone is taken from the result."""
    settings = work.job.settings
    if (path := settings.scale.calibration) is None:
        yield settings, None
        return
    text = path.read_bytes() if os.access(path, os.R_OK) else None
    if text is None:
        text = (root_attribute(work.job.result_path, _CALIBRATION_ATTR) or "").encode("latin-1")
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_bytes(text)
        if content(copy) != (work.recipe.detection | work.recipe.analysis)[_CALIBRATION]:
            raise RecordingError(f"{work.job.source}: its calibration, {path}, changed during the run; run again")
        scale = settings.scale if os.access(path, os.R_OK) else settings.scale.model_copy(update={"calibration": copy})
        yield settings.model_copy(update={"scale": scale}), text.decode("latin-1")


def publish(work: Work, analyse: Callable[[Settings, Callable[[Rows], None]], Group], frames: int) -> Group:
    """Write the result while `analyse` makes it, and give back its scalars."""
    job = work.job
    with (
        _calibrated(work) as (settings, calibration),
        tree_file(job.result_path, compression=job.settings.output.compression, scratch=work.folder) as file,
    ):
        tree = analyse(settings, file.write_ahead)
        own = recipe_attrs(work.recipe) | {"conditions": json.dumps(job.conditions), _CALIBRATION_ATTR: calibration}
        tree.attrs = provenance(job.source, (), job.settings, frames) | own | tree.attrs
        _make_way(work)
        file.write(tree)
    scalars, found = _scalars(tree), stamp(job.result_path)
    # Another job, with other settings, may have replaced the file by now.
    if root_attribute(job.result_path, "work_key") == work.recipe.analysis_key:
        ledger.keep_digest(job.output, job.name, found, digest_of(Result(scalars)))
    return scalars


def published(work: Work) -> Group | None:
    """The scalars of the result in place, if it is the one that this work would write."""
    with suppress(ResultError):
        digest = stored_digest(work.job)
        stored = Recipe(**digest["made_from"]) if digest and digest["made_from"] else None
        is_same = stored and stored.analysis_key == work.recipe.analysis_key
        if digest and is_same and need_of(work.job, work.recipe, digest)[0] is None:
            return read_tree(work.job.result_path, scalars_only=True)
    return None


def check_name_is_free(job: Job, fingerprint: str, source: str) -> None:
    """Of a result in place that is not this recording's. Two calls that were queued together may both want a name."""
    if fingerprint != job.succeeds and source != str(job.source):
        raise NameTaken(f"{job.source}: {job.result_path} is the result of {source}; use another output folder")


def _make_way(work: Work) -> None:
    """Refuse to replace another recording's result, and keep that of the recording which lay at this path before."""
    job = work.job
    held = root_attribute(job.result_path, "input_fingerprint") if job.result_path.exists() else None
    if held in (None, work.recipe.recording["fingerprint"]):
        return
    check_name_is_free(job, held, root_attribute(job.result_path, "input"))
    kept = job.output / REPLACED / f"{job.name}.{held[:8]}.h5"
    with writing(kept), replacing(kept) as temporary:
        try:
            temporary.hardlink_to(job.result_path)
        except OSError:
            shutil.copy2(job.result_path, temporary)


def _scalars(group: Group) -> Group:
    members = {
        name: _scalars(member) if isinstance(member, Group) else member
        for name, member in group.members.items()
        if not isinstance(member, Variable)
    }
    return Group(dict(members), group.attrs)
