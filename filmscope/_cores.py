"""How many cores a job may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Slurm, PBS Pro, Torque, SGE, LSF. The first that is set counts.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")


def available_cores() -> int:
    """The cores that this job may use, which on a shared node are fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allotted = [int(text) for name in _ALLOCATIONS if (text := os.environ.get(name, "")).isdecimal() and int(text)]
    return max(1, min([cores, *allotted[:1], *cgroup_quotas()]))


def cgroup_quotas(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> Iterator[int]:
    """The limit in cores of each control group above this process, which is how containers are confined."""
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]  # versions 1 and 2
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                text = " ".join((root / controllers / folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield -(-quota // period)
