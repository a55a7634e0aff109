import csv
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import psutil
import pytest
from distributed import Client

from cluster.helpers import FLAGS, SETTINGS, filmscope, said, until
from faults import sabotage
from filmscope.batch import _slurm, find_jobs, write_listing
from stored import numbers

AWKWARD = """a b 'c' "d" $HOME $(touch x) `touch x` 100%j é"""


@contextmanager
def partition(state):
    said("scontrol", "update", "PartitionName=films", f"State={state}")
    try:
        yield
    finally:
        said("scontrol", "update", "PartitionName=films", "State=UP")


@contextmanager
def queued_cluster(recording, folder, *options):
    """A run whose cluster's one job has been taken and has not started: the process, its log, and the job."""
    options = ["jobs=1", "cores=2", "processes=2", "partition=films", "interface=lo", *options]
    call = ["run", recording, "-o", "out", *FLAGS, "--cluster", "slurm", *(f"--cluster-option={o}" for o in options)]
    quick = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"}
    command = [sys.executable, "-m", "filmscope", *map(str, call)]
    with (folder / "log").open("w") as log, partition("DOWN"):
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=quick)
        try:
            until(lambda: said("squeue", "--noheader"), (folder / "log").read_text)
            yield process, (folder / "log").read_text, said("squeue", "--noheader", "--format=%i")
        finally:
            process.terminate()
            process.wait(60)
    until(lambda: not said("squeue", "--noheader"))


def listening():
    """The addresses that these tests' own processes listen on, the children of Slurm's job steps among them."""
    own = psutil.Process().children(recursive=True)
    for job in said("scontrol", "listpids").splitlines()[1:]:
        with suppress(psutil.Error, ValueError):
            own.append(psutil.Process(int(job.split()[0])))
    addresses = set()
    for process in own:
        with suppress(psutil.Error):
            addresses |= {link.laddr.ip for link in process.net_connections() if link.status == "LISTEN"}
    return addresses


def test_an_array_keeps_its_list_and_flags_through_a_requeue_and_awkward_names(
    slurm, recording, plain, tmp_path, monkeypatch
):
    home = tmp_path / AWKWARD
    (home / "in").mkdir(parents=True)
    names = [f"{AWKWARD} {number}.npy" for number in range(4)]
    for name in names:
        shutil.copy(recording, home / "in" / name)
    # The tasks dawdle until one has been requeued, so that the signal cannot come too late.
    requeued = tmp_path / "requeued"
    sabotage(monkeypatch, tmp_path, dict.fromkeys(names, f"os.path.exists('{requeued}') or time.sleep(0.5)"))
    request = ["--jobs", 2, "--cpus", 1, "--partition", "films", "--time", "1h", "--memory", "3G", "--account", "lab"]
    others = os.environ | {"SBATCH_ACCOUNT": "other", "SBATCH_TIMELIMIT": "5:00:00", "SBATCH_PARTITION": "nowhere"}
    with partition("DOWN"):  # it takes jobs, and starts none
        answer = filmscope("submit", "in", "-o", "out", *FLAGS, "--chunk-frames", 4, *request, cwd=home, env=others)
        shutil.copy(recording, home / "in" / "0 late.npy")
        assert "4 pending" in filmscope("status", home / "out").stdout
    assert answer.returncode == 0, answer.stderr
    array, last = re.search(r"array (\d+); job (\d+)", answer.stdout).groups()
    out = home / "out"

    def logs():
        return "\n".join(f"{path.name}: {path.read_text()}" for path in out.glob(".filmscope/slurm/*/*.log"))

    def shown(job):
        return set(said("scontrol", "show", "job", job).split())

    until(lambda: any(out.glob(".filmscope/work/*/*.part")), logs)
    said("scancel", "--batch", "--signal=USR1", array)  # what Slurm does before the time limit
    until(lambda: "Restarts=1" in shown(array), logs)
    requeued.touch()
    assert {"Partition=films", "TimeLimit=01:00:00", "MinMemoryNode=3G", "Account=lab"} <= shown(array)
    assert {"JobState=PENDING", "TimeLimit=00:30:00", "MinMemoryNode=2G", "Account=lab"} <= shown(last)
    until(lambda: not said("squeue", "--noheader"), logs)

    assert "JobState=COMPLETED" in shown(last), logs()
    assert "Stopped early" in logs()
    assert all(numbers(out / f"{name}.h5") == plain for name in names)
    with (out / "summary.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == len(names)
    assert (out / "campaign.h5").is_file()
    assert sorted(path.name for path in home.iterdir()) == ["in", "out"]


def test_a_cluster_started_through_slurm_gives_the_same_numbers(slurm, recording, plain, tmp_path):
    options = ["jobs=2", "cores=1", "memory=2G", "time=10m", "partition=films", "interface=lo", "wait=90s"]
    cluster = ["--cluster", "slurm", *(f"--cluster-option={option}" for option in options)]
    call = ["run", recording, "-o", tmp_path / "out", *FLAGS, "--chunk-frames", 16, *cluster]
    addresses = set()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(filmscope, *call, cwd=tmp_path)
        while not wait([run], timeout=0.5).done:
            addresses |= listening()
    answer = run.result()
    assert answer.returncode == 0, answer.stderr
    assert "Traceback" not in answer.stderr
    assert addresses == {"127.0.0.1"}
    assert numbers(tmp_path / "out" / "film.npy.h5") == plain
    until(lambda: not said("squeue", "--noheader"))


def test_a_lost_job_of_two_processes_is_replaced_even_after_a_refusal(slurm, recording, plain, tmp_path, monkeypatch):
    begun = tmp_path / "begun"
    sabotage(monkeypatch, tmp_path, {"film.npy": f"os.path.exists('{begun}') or os.mkdir('{begun}') or time.sleep(99)"})
    with queued_cluster(recording, tmp_path) as (process, log, job):
        said("scontrol", "update", "PartitionName=films", "State=UP")
        until(begun.exists, log)
        with partition("INACTIVE"):
            said("scancel", job)  # as at its time limit
            until(lambda: "refused a job" in log(), log)
        assert process.wait(120) == 0, log()
    assert numbers(tmp_path / "out/film.npy.h5") == plain and "Traceback" not in log()


def test_a_cluster_admits_nobody_without_its_key_and_does_not_wait_without_end(slurm, recording, tmp_path):
    with queued_cluster(recording, tmp_path, "wait=8s") as (process, log, job):
        [port] = re.findall(r"tls://127\.0\.0\.1:(\d+)", said("scontrol", "write", "batch_script", job, "-"))
        [folder] = (tmp_path / "out/.filmscope").glob("tls-*")
        assert {path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())} == {0}
        with pytest.raises(OSError):
            Client(f"tcp://127.0.0.1:{port}", timeout=1, set_as_default=False)
        assert process.wait(60) == 1 and "has had no worker for 8 s" in log()
    assert not folder.exists()


def test_the_gathering_follows_the_array_to_the_cluster_that_took_it(recording, tmp_path):
    (tmp_path / "sbatch").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\necho "123;other"\n')
    (tmp_path / "sbatch").chmod(0o700)
    answer = filmscope("submit", recording, "-o", tmp_path / "out", *FLAGS, env=os.environ | {"PATH": str(tmp_path)})
    assert "scancel --clusters=other 123" in answer.stdout
    assert "--dependency=afterany:123 --clusters=other" in (tmp_path / "calls").read_text().splitlines()[1]


@pytest.mark.parametrize(
    "call",
    [
        ["submit", "--partition", "nowhere"],
        ["run", "--cluster", "slurm", "--cluster-option=partition=nowhere", "--cluster-option=interface=lo"],
    ],
)
def test_a_refusal_is_passed_on(slurm, recording, tmp_path, call):
    answer = filmscope(*call, recording, "-o", tmp_path / "out", *FLAGS, cwd=tmp_path)
    assert answer.returncode == 2
    assert "invalid partition" in answer.stderr
    assert "Traceback" not in answer.stderr


def test_logs_reach_a_folder_with_a_backslash(slurm, tmp_path):
    script = "#!/bin/bash\n#SBATCH --mem=1M\necho here\n"
    _slurm.submit_scripts(script, script, folder := _slurm.new_submission(tmp_path / "a\\b %j"))
    until(lambda: not said("squeue", "--noheader"))
    assert [path.read_text() for path in folder.glob("*.log")] == ["here\n"] * 2


def test_without_slurm_a_call_is_checked_and_shown_but_not_submitted(recording, tmp_path):
    call, bare = ["submit", recording, "-o", tmp_path / "out"], os.environ | {"PATH": str(tmp_path)}
    assert "#SBATCH --array=0-0\n" in filmscope(*call, *FLAGS, "--dry-run", env=bare).stdout
    assert "sbatch was not found" in filmscope(*call, *FLAGS, env=bare).stderr
    wrong = filmscope(*call, "--fps", 100, env=bare)
    assert (wrong.returncode, "px_per_mm" in wrong.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_requeueing_is_bounded(recording, tmp_path):
    write_listing(tmp_path / "list", find_jobs([recording], tmp_path / "out", SETTINGS), [])
    script = _slurm.array_script(tmp_path / "list", ["--max-time=0.001s"], _slurm.Request(jobs=1, cpus=1))
    job = {"SLURM_ARRAY_TASK_ID": "0", "SLURM_RESTART_COUNT": str(_slurm.MOST_REQUEUES), "PATH": str(tmp_path)}
    answer = subprocess.run([shutil.which("bash"), "-c", script], env=os.environ | job, capture_output=True, text=True)
    assert (answer.returncode, "Still unfinished" in answer.stderr) == (75, True)
