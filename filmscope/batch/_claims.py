"""Which result in an output folder belongs to which recording, settled before any work."""

import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch._job import Job
from filmscope.batch._scheduler import LIGHT_WORKERS, Local, each
from filmscope.batch._work import apart
from filmscope.store import Held, held_results, ledger, stamp, writing


def claim_results(jobs: Sequence[Job], output: Path, patience_s: float) -> list[Job]:
    """The jobs, each knowing the result that it may take over. Refuses one whose name is another recording's."""
    held = held_results(output)
    names = {job.name for job in jobs}
    places = {_place(job.source) for job in jobs}
    # A result is free to be renamed if its recording has left, or is one of these under another name.
    free: dict[str, list[str]] = defaultdict(list)
    for name, result in held.items():
        if name not in names and (not os.path.lexists(result.source) or _place(result.source) in places):
            free[result.digest["fingerprint"]].append(name)

    def is_in_doubt(job: Job) -> bool:
        return _place(held[job.name].source) != _place(job.source) if job.name in held else bool(free)

    doubtful = [job for job in jobs if not job.problem and is_in_doubt(job)]
    calls = [apart("fingerprint_of", patience_s, job) for job in doubtful]
    fingerprints = dict(zip((job.name for job in doubtful), each(Local(most=LIGHT_WORKERS), calls), strict=True))
    claimed, clashes = [], []
    for job in jobs:
        found = fingerprints.get(job.name)
        if job.name not in held:
            if isinstance(found, str) and free.get(found):
                # Among copies of one recording, each keeps the result that has its file's name.
                former = min(free[found], key=lambda name: (Path(name).name != job.source.name, name))
                free[found].remove(former)
                job = replace(job, former_name=former)
        elif found is None:
            job = replace(job, succeeds=held[job.name].digest["fingerprint"])
        elif _is_another(job, found, held[job.name]):
            clashes.append(job)
        claimed.append(job)
    if clashes:
        job, more = clashes[0], f" (and so for {len(clashes) - 1} more)" * (len(clashes) > 1)
        raise SettingsError(
            f"{job.source} would replace {job.result_path}, the result of another recording, {held[job.name].source}"
            f"{more}. Give another output folder, or as the input a folder that holds both. To have the result "
            "replaced, delete it first"
        )
    return claimed


def rename_results(jobs: Sequence[Job]) -> None:
    """Give each result the name that its recording has now. Several shards may do this at once."""
    for job in (job for job in jobs if job.former_name and not job.result_path.exists()):
        former = job.output / f"{job.former_name}.h5"
        digest = ledger.kept_digest(job.output, job.former_name, found := stamp(former))
        with writing(job.result_path), suppress(FileNotFoundError):
            job.result_path.parent.mkdir(parents=True, exist_ok=True)
            former.rename(job.result_path)
        if digest:
            ledger.keep_digest(job.output, job.name, found, digest)
        with suppress(OSError):  # the folders that this leaves empty
            for folder in Path(job.former_name).parents[:-1]:
                (job.output / folder).rmdir()


def _is_another(job: Job, found: str | Exception, result: Held) -> bool:
    """One that cannot be opened is judged by its size."""
    if isinstance(found, str):
        return bool(found != result.digest["fingerprint"])
    return len({job.known_size, result.recipe and result.recipe.recording["bytes"]} - {None}) > 1


def _place(source: Path | str) -> str:
    """The same however the way to its folder is spelt. A link is a recording of its own."""
    folder, name = os.path.split(source)
    return os.path.join(os.path.realpath(folder), name)  # noqa: PTH118
