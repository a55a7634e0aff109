import os
import threading
from functools import partial

import pytest

from filmscope.batch import Threads, available_cores
from filmscope.batch._scheduler import Stopped


def test_tasks_run_side_by_side_and_results_keep_their_order():
    both = threading.Barrier(2, timeout=20)

    def square(number):
        both.wait()
        return number**2

    with Threads(2) as scheduler:
        assert scheduler.compute([partial(square, number) for number in range(6)]) == [0, 1, 4, 9, 16, 25]
        assert scheduler.compute([]) == []


def test_one_worker_reads_forwards():
    order = []
    with Threads(1) as scheduler:
        scheduler.compute([int] * 30, order.append)
    assert order == list(range(30))


def test_no_task_begins_after_an_error_or_a_stop():
    ended = []
    with Threads(1) as scheduler:
        with pytest.raises(ZeroDivisionError):
            scheduler.compute([int, lambda: 1 / 0, int], ended.append)
        with pytest.raises(Stopped):
            scheduler.compute([int, scheduler.stop, int], ended.append)
    assert ended == [0, 0, 1]


@pytest.mark.parametrize(("allotted", "cores"), [("3", 3), ("64", 8), ("", 8), ("4(x2)", 8)])
def test_the_pool_fits_the_allocation(monkeypatch, allotted, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", allotted)
    assert available_cores() == cores
