"""From timings to the hours that an archive takes, and what limits them."""

from dataclasses import dataclass
from statistics import median
from typing import Literal

from filmscope.bench._record import Archive, Job, Record, Workload


@dataclass(frozen=True)
class Forecast:
    hours: float
    workers: int
    recordings: float
    limit: Literal["storage", "memory", "processor"]
    computing_hours: float  # if storage cost nothing
    storage_hours: float  # if computing cost nothing


def costs(job: Job, workload: Workload) -> tuple[float, float]:
    """Seconds for each recording and for each frame: the line through the short and the long one."""
    short, long = median(job.short), median(job.long)
    frame = (long - short) / (workload.long_frames - workload.short_frames)
    if frame <= 0 or frame * workload.long_frames > long:  # noise; a negative cost must not be extrapolated
        return 0.0, long / workload.long_frames
    return long - frame * workload.long_frames, frame


def with_waits(computing: float, waiting: float, workers: int) -> float:
    """The time for workers that compute, then queue for one store: the sum for one, nearly the larger for many.

    Mean value analysis of a closed queue (Reiser and Lavenberg 1980).
    """
    queue = total = 0.0
    for count in range(1, workers + 1):
        response = waiting * (1 + queue)
        total = (computing * workers + response) / count
        queue = response / total
    return total


def forecast(record: Record, archive: Archive) -> Forecast:
    """For recordings like the workload's, with the number of workers that ends soonest."""
    workload, storage = record.workload, record.storage
    frames = archive.terabytes * 1e12 / workload.frame_bytes
    recordings = max(frames / archive.recording_frames, 1)
    reading = median(storage.band) * archive.terabytes * 1000
    # Copying from the page cache is already in the job's time.
    waiting = max(reading - median(storage.band_cached) * archive.terabytes * 1000, 0)
    copying = median(record.memory_read) / workload.long_frames * frames

    def using(job: Job) -> Forecast:
        fixed, frame = costs(job, workload)
        computing = fixed * recordings + frame * frames
        total = max(with_waits(computing, waiting, job.workers), reading)
        shares: dict[Literal["storage", "memory", "processor"], float] = {
            "storage": waiting,
            "memory": copying,
            "processor": computing - copying,
        }
        limit = max(shares, key=lambda name: shares[name])
        return Forecast(total / 3600, job.workers, recordings, limit, computing / 3600, reading / 3600)

    return min(map(using, record.jobs), key=lambda found: found.hours)
