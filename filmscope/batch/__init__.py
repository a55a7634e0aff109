"""Private: finding the work, and running it as Dask tasks."""

from filmscope.batch._driver import Outcome, Progress, run_jobs
from filmscope.batch._functions import measure, run
from filmscope.batch._jobs import Job, find_jobs, prepare_output
from filmscope.batch._scheduler import Scheduler, Threads, available_cores

__all__ = [
    "Job",
    "Outcome",
    "Progress",
    "Scheduler",
    "Threads",
    "available_cores",
    "find_jobs",
    "measure",
    "prepare_output",
    "run",
    "run_jobs",
]
