import csv
import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, get_task_stream

from cluster.helpers import FLAGS, filmscope, until
from filmscope._errors import SettingsError
from filmscope.batch import _cluster
from filmscope.batch._distributed import Distributed
from filmscope.batch._graph import chunk_spans, one_task, two_stages
from filmscope.batch._scheduler import each
from stored import numbers

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


def ends(scheduler, graphs):
    """The last that is heard of each graph."""
    heard = {}
    scheduler.compute(graphs, lambda index, _, value: heard.update({index: value}))
    return [heard.get(index) for index in range(len(graphs))]


def connect(address):
    return _cluster.choose_cluster(workers=None, address=address, kind=None, options={}, private=Path())()


@contextmanager
def two_workers():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=2, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **LOOPBACK) as started,
    ):
        yield started


@pytest.fixture(scope="module")
def cluster():
    with two_workers() as started:
        yield started


@pytest.fixture
def own_cluster():
    """For a test that kills workers. Dask does not restart one that dies as it is starting."""
    with two_workers() as started:
        yield started


def test_a_killed_worker_loses_nothing(own_cluster, recording, plain, tmp_path):
    cluster, inputs = own_cluster, [shutil.copy(recording, tmp_path / name) for name in ("a.npy", "b.npy", "c.npy")]
    out = tmp_path / "out"
    with ThreadPoolExecutor() as pool:
        arguments = ["--scheduler", cluster.scheduler_address, "--chunk-frames", 8]
        run = pool.submit(filmscope, "run", *inputs, "-o", out, *FLAGS, *arguments)
        victim = cluster.workers[0]
        until(lambda: run.done() or cluster.scheduler.n_tasks > 15)
        until(lambda: run.done() or cluster.scheduler.workers[victim.worker_address].processing)
        assert not run.done(), run.result().stderr
        os.kill(victim.pid, signal.SIGKILL)
    assert run.result().returncode == 0, run.result().stderr
    assert all(numbers(out / f"{path.name}.h5") == plain for path in inputs)


def test_a_long_recordings_chunks_spread_over_the_workers(cluster, recording, plain, tmp_path):
    arguments = ["--scheduler", cluster.scheduler_address, "--chunk-frames", 4]
    with Client(cluster, set_as_default=False) as client, get_task_stream(client) as stream:
        assert filmscope("run", recording, "-o", tmp_path, *FLAGS, *arguments).returncode == 0
    chunks = [task for task in stream.data if task["key"].startswith("detect")]
    assert (len(chunks), len({task["worker"] for task in chunks})) == (60, 2)
    assert numbers(tmp_path / "film.npy.h5") == plain


def test_an_error_or_the_death_of_workers_ends_its_own_graph_alone(own_cluster):
    failing = two_stages(partial(divmod, 1, 0), max, max, chunk_spans(9, 1))
    with connect(own_cluster.scheduler_address) as scheduler:
        error, sound = ends(scheduler, [failing, one_task("sound", int)])
        assert isinstance(error, ZeroDivisionError) and sound == 0
        assert "every worker that took this recording was lost" in str(each(scheduler, [partial(os._exit, 1)]))
        assert each(scheduler, [int]) == [0]


def test_a_worker_that_cannot_see_the_files_says_so(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they were, so this path exists only here
    Path("local.cine").touch()
    with connect(cluster.scheduler_address) as scheduler:
        assert "cannot see local.cine" in str(ends(scheduler, [one_task("measure", int, [Path("local.cine")])]))


def test_the_tests_cluster_listens_on_loopback_alone(cluster):
    processes = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in cluster.workers.values())]
    sockets = [link for process in processes for link in process.net_connections() if link.status == "LISTEN"]
    assert {link.laddr.ip for link in sockets} == {"127.0.0.1"}


def test_an_empty_cluster_can_be_stopped_or_given_up():
    with LocalCluster(n_workers=0, **LOOPBACK) as empty, ThreadPoolExecutor() as pool:
        with connect(empty.scheduler_address) as scheduler:
            waiting = pool.submit(ends, scheduler, [one_task("measure", int)])
            until(lambda: empty.scheduler.tasks)
            scheduler.stop()
            assert waiting.result(60) == [None]
        with Client(empty, set_as_default=False) as client:
            assert "has had no worker" in str(each(Distributed(client, patience_s=0.5), [int]))
        until(lambda: not empty.scheduler.tasks)


def test_a_scheduler_that_dies_in_a_rerun_takes_no_numbers_away(recording, plain, tmp_path):
    def row():
        with (tmp_path / "summary.csv").open(encoding="utf-8") as file:
            return next(csv.DictReader(file))

    call = ["run", recording, "-o", tmp_path, *FLAGS]
    filmscope(*call)
    before = row()
    with LocalCluster(n_workers=0, **LOOPBACK) as empty, ThreadPoolExecutor() as pool:
        run = pool.submit(filmscope, *call, "--set", "waves.threshold=2", "--scheduler", empty.scheduler_address)
        until(lambda: empty.scheduler.tasks)
        empty.close()
    assert run.result().returncode == 1 and "was lost" in run.result().stderr
    assert "Traceback" not in run.result().stderr
    assert (row()["status"], row()["mean_thickness_mm"]) == ("failed", before["mean_thickness_mm"])
    assert "1 done earlier" in filmscope(*call).stdout and row() == before


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SettingsError, match=f"no Dask scheduler answers at {address}"), connect(address):
            pass
