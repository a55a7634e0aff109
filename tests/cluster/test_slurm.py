import csv
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import psutil
import pytest

from cluster.helpers import FLAGS, filmscope, said, until
from filmscope.batch import _slurm
from stored import numbers

AWKWARD = """a b 'c' "d" $HOME $(touch x) `touch x` 100%j é"""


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


def test_an_array_survives_a_requeue_and_awkward_names(slurm, recording, plain, tmp_path):
    home = tmp_path / AWKWARD
    (home / "in").mkdir(parents=True)
    names = [f"{AWKWARD} {number}.npy" for number in range(4)]
    for name in names:
        shutil.copy(recording, home / "in" / name)
    request = ["--jobs", 2, "--cpus", 1, "--partition", "films", "--time", "1h", "--memory", "2G", "--account", "lab"]
    answer = filmscope("submit", "in", "-o", "out", *FLAGS, "--chunk-frames", 2, *request, cwd=home)
    assert answer.returncode == 0, answer.stderr
    array, last = re.search(r"array (\d+); job (\d+)", answer.stdout).groups()
    out = home / "out"

    def logs():
        return "\n".join(f"{path.name}: {path.read_text()}" for path in out.glob(".filmscope/slurm/*/*.log"))

    def shown(job):
        return set(said("scontrol", "show", "job", job).split())

    until(lambda: any(out.glob(".filmscope/work/*/*")), logs)
    said("scancel", "--batch", "--signal=USR1", array)  # what Slurm does before the time limit
    until(lambda: "Restarts=1" in shown(array), logs, patience_s=40)
    assert {"Partition=films", "TimeLimit=01:00:00", "MinMemoryNode=2G", "Account=lab"} <= shown(array)
    assert "JobState=PENDING" in shown(last)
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
    until(lambda: not said("squeue", "--noheader"), patience_s=30)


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
    *_, folder = _slurm.submit_scripts(script, script, tmp_path / "a\\b %j")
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
    arguments = [str(item) for item in (recording, "-o", tmp_path / "out", *FLAGS, "--max-time", "0.001s")]
    script = _slurm.array_script(arguments, _slurm.Request(jobs=1, cpus=1))
    job = {"SLURM_ARRAY_TASK_ID": "0", "SLURM_RESTART_COUNT": str(_slurm.MOST_REQUEUES), "PATH": str(tmp_path)}
    answer = subprocess.run([shutil.which("bash"), "-c", script], env=os.environ | job, capture_output=True, text=True)
    assert (answer.returncode, "Still unfinished" in answer.stderr) == (75, True)
