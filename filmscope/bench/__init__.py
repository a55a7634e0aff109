"""Private: how fast this machine measures, what limits it, and how long an archive would take."""

from filmscope.bench._compare import compare
from filmscope.bench._forecast import Forecast, forecast
from filmscope.bench._record import Archive, Record, Workload, read_record, write_record
from filmscope.bench._run import run_bench
from filmscope.bench._storage import evict
from filmscope.bench._timing import spread, take_turns
from filmscope.bench._workload import QUICK, STANDARD, check_answers, scene_of, write_repeated

__all__ = [
    "QUICK",
    "STANDARD",
    "Archive",
    "Forecast",
    "Record",
    "Workload",
    "check_answers",
    "compare",
    "evict",
    "forecast",
    "read_record",
    "run_bench",
    "scene_of",
    "spread",
    "take_turns",
    "write_record",
    "write_repeated",
]
