"""Private: finding the work, running it as Dask tasks, and resuming it.

Importing it loads none of the numerical code, which only the worker processes need.
"""

from filmscope.batch._archive import recordings_below
from filmscope.batch._cluster import choose_cluster
from filmscope.batch._driver import Outcome, Progress, Run, announce
from filmscope.batch._dry_run import Checked, check_jobs
from filmscope.batch._functions import analyse, detect, measure, run
from filmscope.batch._job import Job
from filmscope.batch._jobs import find_jobs
from filmscope.batch._listing import read_listing, write_listing
from filmscope.batch._publish import REPLACED
from filmscope.batch._reanalysis import find_reanalysis
from filmscope.batch._requests import parse_duration
from filmscope.batch._scheduler import LIGHT_WORKERS, Local
from filmscope.batch._shards import parse_shard, shard
from filmscope.batch._work import PATIENCE_S, Work

__all__ = [
    "LIGHT_WORKERS",
    "PATIENCE_S",
    "REPLACED",
    "Checked",
    "Job",
    "Local",
    "Outcome",
    "Progress",
    "Run",
    "Work",
    "analyse",
    "announce",
    "check_jobs",
    "choose_cluster",
    "detect",
    "find_jobs",
    "find_reanalysis",
    "measure",
    "parse_duration",
    "parse_shard",
    "read_listing",
    "recordings_below",
    "run",
    "shard",
    "write_listing",
]
