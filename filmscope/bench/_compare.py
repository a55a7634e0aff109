"""Two benchmarks side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from filmscope._errors import SettingsError
from filmscope.bench._record import Record

_DRIFT = 1.05  # runs on one machine differ by this much, however steady the repeats within each


@dataclass(frozen=True)
class Comparison:
    what: str
    a: list[float]
    b: list[float]

    @property
    def ratio(self) -> float | None:
        """How many times faster B is; None if the difference is inside the noise."""
        return median(self.a) / median(self.b) if differ(self.a, self.b) else None


def differ(a: Sequence[float], b: Sequence[float]) -> bool:
    """Welch's test on the logarithms, at 99 % because a table makes a dozen such tests."""
    from scipy.special import stdtrit

    if 1 / _DRIFT < median(a) / median(b) < _DRIFT:
        return False
    x, y = np.log(a), np.log(b)
    vx, vy = x.var(ddof=1) / x.size, y.var(ddof=1) / y.size
    if vx + vy == 0:
        return True
    dof = (vx + vy) ** 2 / (vx**2 / (x.size - 1) + vy**2 / (y.size - 1))
    return bool(abs(x.mean() - y.mean()) > stdtrit(dof, 0.995) * np.sqrt(vx + vy))


def compare(a: Record, b: Record, names: str = "The two files") -> list[Comparison]:
    if a.workload != b.workload:
        other = b.workload.model_dump()
        unlike = "; ".join(f"{key} {value} and {other[key]}" for key, value in a.workload if value != other[key])
        raise SettingsError(
            f"{names} come from different workloads ({unlike}), so their times cannot be compared. "
            "Run the same version of `filmscope bench` on both machines, with --quick on both or neither."
        )
    rows = [Comparison(name, times, b.stages[name]) for name, times in a.stages.items() if name in b.stages]
    theirs = {job.workers: job for job in b.jobs}
    for job in a.jobs:
        if job.workers in theirs:
            workers = f"{job.workers} worker{'s' * (job.workers > 1)}"
            rows.append(Comparison(f"whole job, {workers}", job.long, theirs[job.workers].long))
    if a.jobs[-1].workers != b.jobs[-1].workers:
        rows.append(Comparison("whole job, all cores", a.jobs[-1].long, b.jobs[-1].long))
    if a.storage.cache_emptied and b.storage.cache_emptied:  # a cache against a disk says nothing
        rows.append(Comparison("storage, 1 GB whole", a.storage.whole, b.storage.whole))
        rows.append(Comparison("storage, 1 GB's film rows", a.storage.band, b.storage.band))
    return rows
