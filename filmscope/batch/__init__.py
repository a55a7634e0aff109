"""Private: finding the work, running it as Dask tasks, resuming it, and gathering the campaign."""

from filmscope.batch._archive import recordings_below
from filmscope.batch._campaign import REDUCTIONS, check_output, read_campaign, seconds_left
from filmscope.batch._cluster import open_scheduler
from filmscope.batch._digest import short_hash
from filmscope.batch._driver import Outcome, Progress, run_jobs
from filmscope.batch._dry_run import Checked, check_jobs
from filmscope.batch._functions import analyse, detect, measure, run
from filmscope.batch._gather import gather
from filmscope.batch._jobs import WORK_FOLDER, Job, find_jobs, prepare_output
from filmscope.batch._ledger import stamp
from filmscope.batch._provenance import origin
from filmscope.batch._scheduler import Scheduler, Threads, available_cores
from filmscope.batch._shards import parse_shard, shard
from filmscope.batch._slurm import parse_duration
from filmscope.batch._tasks import is_done

__all__ = [
    "REDUCTIONS",
    "WORK_FOLDER",
    "Checked",
    "Job",
    "Outcome",
    "Progress",
    "Scheduler",
    "Threads",
    "analyse",
    "available_cores",
    "check_jobs",
    "check_output",
    "detect",
    "find_jobs",
    "gather",
    "is_done",
    "measure",
    "open_scheduler",
    "origin",
    "parse_duration",
    "parse_shard",
    "prepare_output",
    "read_campaign",
    "recordings_below",
    "run",
    "run_jobs",
    "seconds_left",
    "shard",
    "short_hash",
    "stamp",
]
