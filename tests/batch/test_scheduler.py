import os
import threading
from functools import partial

import pytest

from filmscope._cores import available_cores
from filmscope.batch._graph import chunk_spans, two_stages
from filmscope.batch._scheduler import Local, each


def graph(detect, chunks=30):
    return two_stages(int, lambda span, _: detect(span[0]), lambda _, *parts: sum(parts), chunk_spans(chunks, 1))


def ends(scheduler, graphs):
    heard = {}
    scheduler.compute(graphs, lambda index, key, value: heard.update({index: (key == graphs[index].last, value)}))
    return heard


def test_tasks_run_side_by_side_and_results_keep_their_order():
    both = threading.Barrier(2, timeout=20)

    def square(number):
        both.wait()
        return number**2

    assert each(Local(2), [partial(square, number) for number in range(6)]) == [0, 1, 4, 9, 16, 25]
    assert each(Local(2), []) == []


def test_one_worker_reads_forwards_and_finishes_a_recording_before_the_next():
    order = []
    ends(Local(1), [graph(lambda frame, name=name: order.append((name, frame)) or 0) for name in "abc"])
    assert order == [(name, frame) for name in "abc" for frame in range(30)]


def test_an_error_ends_its_own_graph_alone():
    begun = []
    heard = ends(Local(1), [graph(lambda frame: begun.append(frame) or 1 / (3 - frame)), graph(abs)])
    assert begun == [0, 1, 2, 3] and isinstance(heard[0][1], ZeroDivisionError)
    assert heard[1] == (True, 435)


def test_no_task_begins_after_a_stop():
    scheduler, begun = Local(1), []
    heard = ends(scheduler, [graph(lambda frame: begun.append(frame) or scheduler.stop()), graph(begun.append)])
    assert (begun, heard) == ([0], {0: (False, None)})


@pytest.mark.parametrize(("allotted", "cores"), [("3", 3), ("64", 8), ("", 8), ("4(x2)", 8)])
def test_the_pool_fits_the_allocation(monkeypatch, allotted, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", allotted)
    assert available_cores() == cores
