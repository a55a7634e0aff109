"""Shares of an archive, which every node works out for itself."""

import heapq
import re
from collections.abc import Sequence

from filmscope._errors import SettingsError
from filmscope.batch._job import Job

_OVERHEAD_BYTES = 2**12  # a recording takes some time however small it is


def parse_shard(text: str) -> tuple[int, int]:
    """The index and the count in `I/N`."""
    parts = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not parts or int(parts[1]) >= int(parts[2]):
        raise SettingsError(f"--shard takes I/N with I from 0 to N - 1, such as 0/4 to 3/4, not {text!r}")
    return int(parts[1]), int(parts[2])


def shard(jobs: Sequence[Job], index: int, count: int) -> list[Job]:
    """Share `index` of `count`, in the jobs' order. It depends only on their names and sizes.

    The largest job left goes to the lightest share, which comes within 4/3 of the best division (Graham, 1969).
    """
    if not 0 <= index < count:
        raise SettingsError(f"there is no shard {index}/{count}: they count from 0")
    loads = [(0, share) for share in range(min(count, len(jobs)))]
    mine = set()
    for job in sorted(jobs, key=lambda job: (-job.size, job.name)):
        load, share = loads[0]
        heapq.heapreplace(loads, (load + job.size + _OVERHEAD_BYTES, share))
        if share == index:
            mine.add(job.name)
    return [job for job in jobs if job.name in mine]
