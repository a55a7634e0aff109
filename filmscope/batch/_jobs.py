"""From the user's inputs to jobs, refusing a call that is wrong as a whole before any work starts."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from filmscope._errors import SettingsError
from filmscope.batch._archive import Say, find_recordings, is_wanted, nothing_found, passed_over
from filmscope.batch._claims import claim_results
from filmscope.batch._job import Job
from filmscope.batch._matching import match_rows
from filmscope.batch._origins import scale_origin, unused_conditions
from filmscope.batch._sheet import read_sheet, refuse
from filmscope.batch._work import PATIENCE_S, apart
from filmscope.recordings import some
from filmscope.settings import Settings, SettingsSource, files_in, flatten, load_settings
from filmscope.store import REDUCTIONS, WORK_FOLDER

_GLANCE_S = 10  # for a header that is opened only to try the settings on it


def find_jobs(
    inputs: Iterable[str | os.PathLike[str]],
    output: Path,
    settings: SettingsSource = None,
    *,
    sheet: Path | None = None,
    overrides: Sequence[Mapping[str, Any]] = (),
    say: Say = lambda _: None,
    check: bool = True,
    patience_s: float = PATIENCE_S,
) -> list[Job]:
    """A job for each recording among the inputs, in a fixed order. No frame is read and nothing is written.

    `overrides` outrank the sheet's row, which outranks `settings`. `check` refuses settings that suit no recording
    at their first fault; a dry run turns it off, to list them all.
    """
    sources = list(dict.fromkeys(_absolute(Path(path)) for path in inputs))
    if not sources:
        raise SettingsError("no recording was named")
    if not any(map(os.path.exists, sources)):
        raise SettingsError(f"{sources[0]}: no such file or folder")
    output = _absolute(output)
    rows, problems = read_sheet(sheet, say) if sheet else ([], [])
    named = files_in(settings, *overrides) + [path for row in rows for path in row.files]
    found = find_recordings(sources, output, named, say)
    matched, unmatched = match_rows(sheet, rows, found) if sheet and found else ({}, [])
    common = cache(lambda: load_settings(settings, *overrides))  # alone, they may need what the rows give
    wanted = [item for item in found if item.source in matched or is_wanted(item, common)]
    if not wanted:
        raise nothing_found(sources, found)

    own: dict[int, Settings] = {}
    faults: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        try:
            own[row.number] = load_settings(settings, row.settings, *overrides)
        except SettingsError as error:
            faults[str(error)].append(str(row.number))
    for fault, numbers in faults.items():
        is_elsewhere = isinstance(settings, str | os.PathLike) and fault.startswith(f"{settings}: ")
        problems.append(fault if is_elsewhere else f"{sheet}, row{'s' * (len(numbers) > 1)} {some(numbers)}: {fault}")
    refuse(problems + unmatched)

    jobs = []
    flagged = {key for layer in overrides for key, _ in flatten(layer)}
    for item in wanted:
        its = matched.get(item.source)
        resolved, conditions = (own[its.number], its.conditions) if its else (common(), {})
        given = tuple(key for key in its.settings if key not in flagged) if its else ()
        job = Job(item.source, item.name, output, resolved, item.size, conditions, given, item.root)
        origin = scale_origin(settings, sheet, its, overrides)
        jobs.append(replace(job, searched=item.root in sources, problem=item.problem, scale_origin=origin))
    for sentence in unused_conditions(sheet, [(row, own[row.number]) for row in rows]) if sheet else ():
        say(sentence)
    taken = {job.source for job in jobs}
    for sentence in passed_over([item for item in found if item.source not in taken]):
        say(sentence)
    if sheet and (rowless := [job.name for job in jobs if job.source not in matched and not job.problem]):
        say(f"{sheet}: has no row for {some(rowless)}; the other settings apply, with no test conditions")
    _check_names(jobs)
    if check:
        _check_settings(jobs, min(patience_s, _GLANCE_S))
    return claim_results(jobs, output, patience_s)


def _absolute(path: Path) -> Path:
    """A link keeps its own name, which is the one that the user knows."""
    return path.resolve() if path.name in ("", "..") else path.absolute()


def _check_names(jobs: Sequence[Job]) -> None:
    sources = {os.path.realpath(job.source) for job in jobs}
    taken: dict[str, Job] = {}
    for job in jobs:
        name = job.name.casefold()  # many network shares ignore case
        if name == "campaign" or name.startswith((f"{REDUCTIONS}/", f"{WORK_FOLDER}/")):
            raise SettingsError(f"{job.source}: its result would be {job.name}.h5, a name filmscope keeps; rename it")
        if os.path.realpath(job.result_path) in sources:
            raise SettingsError(f"{job.source}: its result would replace the input {job.result_path}; change -o")
        if taken.setdefault(name, job) is not job:
            raise SettingsError(
                f"{taken[name].source} and {job.source} would share the result {job.name}.h5; "
                "rename one, or give each its own output folder"
            )


def _check_settings(jobs: Sequence[Job], seconds: float) -> None:
    """Settings that suit no recording are one mistake, not a failure of each."""
    first: SettingsError | None = None
    for job in (job for job in jobs if not job.problem):
        try:
            apart("check_settings", seconds, job)()
        except SettingsError as error:
            first = first or error
        except Exception:  # this recording's own trouble, which its task will report
            continue
        else:
            return
    if first:
        raise first
