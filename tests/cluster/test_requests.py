import os
from datetime import timedelta
from pathlib import Path

import dask
import dask_jobqueue
import pytest

from filmscope import _cores
from filmscope._errors import SettingsError
from filmscope.batch import parse_duration
from filmscope.batch._cluster_options import cluster_request
from filmscope.batch._slurm import Request, array_script


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("90s", timedelta(seconds=90)),
        ("1h30m", timedelta(hours=1.5)),
        ("0.5 H", timedelta(minutes=30)),
        ("10:30", timedelta(minutes=10, seconds=30)),
        ("02:00:00", timedelta(hours=2)),
        ("1-02", timedelta(days=1, hours=2)),
        ("1-02:03:04", timedelta(days=1, hours=2, minutes=3, seconds=4)),
    ],
)
def test_durations(text, meant):
    assert parse_duration(text) == meant.total_seconds()


@pytest.mark.parametrize("text", ["", "0s", "-5m", "soon", "1:2:3:4", "5ms", "nan", "9" * 400])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(SettingsError, match="not a length of time"):
        parse_duration(text)


@pytest.mark.parametrize("field", ["partition", "account", "time", "memory"])
def test_a_request_cannot_add_lines_to_a_script(field):
    with pytest.raises(SettingsError):
        array_script(Path("list"), [], Request(1, 1, **{field: "1\necho"}))


@pytest.mark.parametrize(
    ("job", "lines"),
    [
        (dask_jobqueue.slurm.SLURMJob, ["-p long", "-A lab", "-t 26:00:00", "--mem=8G"]),
        (dask_jobqueue.pbs.PBSJob, ["-q long", "-A lab", "walltime=26:00:00", "ncpus=4"]),
        (dask_jobqueue.sge.SGEJob, ["-q long", "-P lab", "h_rt=26:00:00"]),
        (dask_jobqueue.lsf.LSFJob, ["-q long", '-P "lab"', "-W 26:00\n", "-n 4"]),
    ],
)
def test_options_reach_each_batch_systems_script(job, lines):
    options = {"partition": "long", "account": "lab", "time": "1-02:00:00", "memory": "8G"}
    request = cluster_request(job.config_name, 10, options)
    arguments = request.arguments
    del arguments["scheduler_options"]
    if job.config_name == "lsf":  # or these are asked of the installation
        arguments |= {"use_stdin": True, "lsf_units": "mb"}
    script = job("tcp://127.0.0.1:1", name="worker", **arguments).job_script()
    assert [line for line in lines if line not in script] == []
    assert request.jobs == 3


def test_options_are_laid_over_those_of_jobqueue_yaml():
    own = {"job-extra-directives": ["--qos=high"], "worker-extra-args": ["--lifetime", "1h"], "cores": 8}
    own |= {"job-script-prologue": ["module load a"], "memory": "9GiB", "scheduler-options": {"port": 8786}}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in own.items()}):
        arguments = cluster_request("slurm", None, {"directive": "--nice", "prologue": "module load b"}).arguments
        assert arguments.pop("scheduler_options").items() >= {"port": 8786, "dashboard": False}.items()
        script = dask_jobqueue.slurm.SLURMJob("tcp://127.0.0.1:1", name="worker", **arguments).job_script()
    lines = "--qos=high", "--nice", "load a\nmodule load b", "--lifetime 1h", "--no-dashboard", "task=8", "--mem=9G"
    assert [line for line in lines if line not in script] == []


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(SettingsError, match="did you mean partition"):
        cluster_request("slurm", None, {"partiton": "long"})


@pytest.mark.parametrize("variable", ["SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"])
def test_the_pool_fits_each_systems_allocation(monkeypatch, variable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os, "environ", {variable: "1"})
    assert _cores.available_cores() == 1


def test_quotas_of_both_kinds_of_control_group_are_found(tmp_path):
    files = {
        "membership": "0::/job/step\n3:cpu,cpuacct:/box\n2:memory:/box\n",
        "job/step/cpu.max": "max 100000\n",
        "job/cpu.max": "250000 100000\n",
        "cpu,cpuacct/box/cpu.cfs_quota_us": "-1\n",
        "cpu,cpuacct/box/cpu.cfs_period_us": "100000\n",
        "cpu,cpuacct/cpu.cfs_quota_us": "100000\n",
        "cpu,cpuacct/cpu.cfs_period_us": "50000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_cores.cgroup_quotas(tmp_path, tmp_path / "membership")) == [3, 2]
