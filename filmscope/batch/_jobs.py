"""From the user's inputs to jobs, refusing a call that is wrong as a whole before any work starts."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from filmscope import measurement
from filmscope._errors import SettingsError
from filmscope.settings import Settings

WORK_FOLDER = ".filmscope"


@dataclass(frozen=True)
class Job:
    """One recording to measure. Its paths are absolute, since a worker may start in another folder."""

    source: Path
    name: str  # the result's path below `output`, without ".h5"
    output: Path
    settings: Settings

    @property
    def result_path(self) -> Path:
        return self.output / f"{self.name}.h5"


def find_jobs(inputs: Iterable[str | os.PathLike[str]], output: Path, settings: Settings) -> list[Job]:
    """A job for each input. Nothing is written."""
    sources = dict.fromkeys(_absolute(Path(path)) for path in inputs)
    if not sources:
        raise SettingsError("no recording was named")
    if not any(map(os.path.exists, sources)):
        raise SettingsError(f"{next(iter(sources))}: no such file or folder")
    jobs = [Job(source, source.name, _absolute(output), settings) for source in sources]
    _check_names(jobs)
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
            with measurement.open_with(job.source, job.settings) as recording:
                measurement.check_settings(recording, job.settings)
        except SettingsError as error:
            first = first or error
        except Exception:  # this recording's own trouble, which its task will report
            continue
        else:
            return
    if first:
        raise first
