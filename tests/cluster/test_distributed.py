import os
import shutil
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from cluster.helpers import FLAGS, filmscope, until
from filmscope._errors import RecordingError, SettingsError
from filmscope.batch import Job, _cluster
from filmscope.batch._distributed import Distributed
from filmscope.batch._scheduler import Stopped
from stored import numbers

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


def connect(address):
    return _cluster.open_scheduler(workers=None, address=address, cluster=None, options={})


@pytest.fixture(scope="module")
def cluster():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=2, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **LOOPBACK) as started,
    ):
        yield started


@pytest.fixture
def scheduler(cluster):
    cluster.wait_for_workers(2, timeout=60)
    with connect(cluster.scheduler_address) as opened:
        yield opened


def test_a_killed_worker_loses_nothing(cluster, recording, plain, tmp_path):
    inputs = [shutil.copy(recording, tmp_path / name) for name in ("a.npy", "b.npy", "c.npy")]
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


def test_chunks_spread_over_workers_and_their_plan_is_loaded_once_by_each(scheduler):
    class Plan:
        def __reduce__(self):  # arrives as a number that is new at each loading
            return os.urandom, (16,)

    plan, ended = Plan(), []
    loaded = scheduler.compute([partial(max, plan, b"") for _ in range(60)], ended.append)
    assert len(set(loaded)) == scheduler.workers == 2
    assert sorted(ended) == list(range(60))


def test_a_task_that_kills_workers_fails_alone(scheduler):
    with ThreadPoolExecutor() as pool:
        innocent = pool.submit(scheduler.compute, [partial(time.sleep, 0.05) for _ in range(20)])
        with pytest.raises(RecordingError, match="every worker that took this recording died"):
            scheduler.compute([partial(os._exit, 1)])
    assert innocent.result() == [None] * 20


def test_an_error_keeps_its_kind_and_holds_back_the_rest(scheduler, tmp_path):
    with pytest.raises(ZeroDivisionError):
        scheduler.compute([partial(divmod, 1, 0)] + [(tmp_path / str(n)).touch for n in range(500)])
    assert not (tmp_path / "499").exists()


def test_a_worker_that_cannot_see_the_files_says_so(scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they were, so this path exists only here
    Path("local.cine").touch()
    with pytest.raises(RecordingError, match=r"cannot see local\.cine"):
        scheduler.compute([partial(repr, Job(Path("local.cine"), "local.cine", tmp_path, None))])


def test_the_tests_cluster_listens_on_loopback_alone(cluster):
    processes = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in cluster.workers.values())]
    sockets = [link for process in processes for link in process.net_connections() if link.status == "LISTEN"]
    assert {link.laddr.ip for link in sockets} == {"127.0.0.1"}


def test_an_empty_cluster_can_be_stopped_given_up_or_lost():
    with LocalCluster(n_workers=0, **LOOPBACK) as empty, ThreadPoolExecutor() as pool:
        with connect(empty.scheduler_address) as scheduler:
            waiting = pool.submit(scheduler.compute, [int])
            until(lambda: empty.scheduler.tasks)
            scheduler.stop()
            assert isinstance(waiting.exception(60), Stopped)
        with (
            Client(empty, set_as_default=False) as client,
            Distributed(client, 1, patience_s=0.5) as scheduler,
            pytest.raises(RecordingError, match="has had no worker"),
        ):
            scheduler.compute([int])
        until(lambda: not empty.scheduler.tasks)
        with connect(empty.scheduler_address) as scheduler:
            waiting = pool.submit(scheduler.compute, [int])
            until(lambda: empty.scheduler.tasks)
            empty.close()
            assert "was lost" in str(waiting.exception(60))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SettingsError, match=f"no Dask scheduler answers at {address}"), connect(address):
            pass
