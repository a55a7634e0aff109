"""From the user's inputs to jobs, refusing a call that is wrong as a whole before any work starts."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from filmscope import analysis, detection
from filmscope._errors import SettingsError
from filmscope.batch._archive import LOOSE, NAMED, Say, find_recordings, nothing_found
from filmscope.batch._matching import match_rows
from filmscope.batch._sheet import read_sheet, refuse
from filmscope.settings import Settings, SettingsSource, files_in, load_settings

WORK_FOLDER = ".filmscope"


@dataclass(frozen=True)
class Job:
    """One recording to measure. Its paths are absolute, since a worker may start in another folder."""

    source: Path
    name: str  # the result's path below `output`, without ".h5"
    output: Path
    settings: Settings
    size: int = 0  # bytes, of all its files
    conditions: dict[str, str | float] = field(default_factory=dict, hash=False)  # the run sheet's other columns

    @property
    def result_path(self) -> Path:
        return self.output / f"{self.name}.h5"


def find_jobs(
    inputs: Iterable[str | os.PathLike[str]],
    output: Path,
    settings: SettingsSource = None,
    *,
    sheet: Path | None = None,
    overrides: Sequence[Mapping[str, Any]] = (),
    say: Say = lambda _: None,
    check: bool = True,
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
    wanted = [item for item in found if not item.doubt or item.source in matched]
    if not wanted:
        raise nothing_found(sources, found)

    common = cache(lambda: load_settings(settings, *overrides))  # alone, they may need what the rows give
    own: dict[int, Settings] = {}
    faults: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        try:
            own[row.number] = load_settings(settings, row.settings, *overrides)
        except SettingsError as error:
            faults[str(error)].append(str(row.number))
    for fault, numbers in faults.items():
        is_elsewhere = isinstance(settings, str | os.PathLike) and fault.startswith(f"{settings}: ")
        problems.append(fault if is_elsewhere else f"{sheet}, row{'s' * (len(numbers) > 1)} {_some(numbers)}: {fault}")
    refuse(problems + unmatched)

    jobs = []
    for item in wanted:
        its = matched.get(item.source)
        resolved, conditions = (own[its.number], its.conditions) if its else (common(), {})
        jobs.append(Job(item.source, item.name, output, resolved, item.size, conditions))
    passed = [item for item in found if item.doubt and item.source not in matched]
    if loose := [item.name for item in passed if item.doubt == LOOSE and not item.source.is_dir()]:
        say(f"loose pictures are passed over, unless named as inputs or in the run sheet: {_some(loose)}")
    if spared := [item.name for item in passed if item.doubt == NAMED]:
        say(f"passed over, since the settings use them: {_some(spared)}")
    if sheet and (rowless := [job.name for job in jobs if job.source not in matched]):
        say(f"{sheet}: has no row for {_some(rowless)}; the other settings apply, with no test conditions")
    _check_names(jobs)
    if check:
        _check_settings(jobs)
    return jobs


def prepare_output(output: Path) -> None:
    """Make the output folder and prove that it takes files."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=output, prefix=".").close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise SettingsError(f"{output}: the output folder cannot be written ({cause}); choose another") from None


def _absolute(path: Path) -> Path:
    """A link keeps its own name, which is the one that the user knows."""
    return path.resolve() if path.name in ("", "..") else path.absolute()


def _check_names(jobs: Sequence[Job]) -> None:
    sources = {os.path.realpath(job.source) for job in jobs}
    taken: dict[str, Job] = {}
    for job in jobs:
        name = job.name.casefold()  # many network shares ignore case
        if name == "campaign" or name.startswith(("reductions/", f"{WORK_FOLDER}/")):
            raise SettingsError(f"{job.source}: its result would be {job.name}.h5, a name filmscope keeps; rename it")
        if os.path.realpath(job.result_path) in sources:
            raise SettingsError(f"{job.source}: its result would replace the input {job.result_path}; change -o")
        if taken.setdefault(name, job) is not job:
            raise SettingsError(
                f"{taken[name].source} and {job.source} would share the result {job.name}.h5; "
                "rename one, or give each its own output folder"
            )


def _check_settings(jobs: Sequence[Job]) -> None:
    """Settings that suit no recording are one mistake, not a failure of each."""
    first: SettingsError | None = None
    for job in jobs:
        try:
            with detection.open_with(job.source, job.settings) as recording:
                analysis.check_settings(detection.header_of(recording, job.settings), job.settings)
        except SettingsError as error:
            first = first or error
        except Exception:  # this recording's own trouble, which its task will report
            continue
        else:
            return
    if first:
        raise first


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
