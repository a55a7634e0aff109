"""The three Dask tasks of a recording: survey, a chunk, finish. They take and give only small, picklable values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from filmscope import measurement
from filmscope._errors import RecordingError
from filmscope._tree import Group, Variable
from filmscope.batch._jobs import WORK_FOLDER, Job
from filmscope.batch._parts import Span, join_parts, write_part
from filmscope.batch._provenance import provenance, work_key
from filmscope.store import write_tree


@dataclass(frozen=True)
class Work:
    """A surveyed job."""

    job: Job
    plan: measurement.Plan
    key: str
    random_access: bool

    @property
    def folder(self) -> Path:
        return self.job.output / WORK_FOLDER / self.key


def survey(job: Job) -> Work:
    with measurement.open_with(job.source, job.settings) as recording:
        measurement.check_settings(recording, job.settings)
        key = work_key(recording.files, job.settings)
        return Work(job, measurement.plan(recording, job.settings), key, recording.random_access)


def measure_part(work: Work, span: Span) -> None:
    with measurement.open_with(work.job.source, work.job.settings) as recording:
        write_part(work.folder, span, measurement.measure_chunk(recording, work.plan, *span))


def finish(work: Work, parts: Sequence[Span]) -> Group:
    """Write the result, and give back its scalars. With no parts, the recording is measured here as one chunk."""
    job, plan = work.job, work.plan
    with measurement.open_with(job.source, job.settings) as recording:
        series = join_parts(work.folder, parts) if parts else measurement.measure_chunk(recording, plan, 0, plan.frames)
        files = recording.files
    if work_key(files, job.settings) != work.key:
        raise RecordingError(f"{job.source}: changed while it was being measured; run again once it is complete")
    tree = measurement.conclude(plan, series)
    tree.attrs = provenance(job.source, files, job.settings, plan.frames) | {"work_key": work.key} | tree.attrs
    write_tree(job.result_path, tree, compression=job.settings.output.compression, scratch=work.folder)
    return _scalars(tree)


def _scalars(group: Group) -> Group:
    members = {
        name: _scalars(member) if isinstance(member, Group) else member
        for name, member in group.members.items()
        if not isinstance(member, Variable)
    }
    return Group(dict(members), group.attrs)
