"""Real engines, all on loopback: a one-node Slurm, and a Dask cluster of processes."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

import filmscope
from cluster.helpers import SCENE, SETTINGS, said, until
from filmscope.simulate import write_npy
from stored import numbers


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    return write_npy(SCENE, tmp_path_factory.mktemp("input") / "film.npy")


@pytest.fixture(scope="session")
def plain(recording, tmp_path_factory):
    """The numbers of a run with one thread. It also compiles the kernels for the workers."""
    return numbers(filmscope.run(recording, tmp_path_factory.mktemp("plain"), SETTINGS, workers=1)[0].path)


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def slurm_configuration(folder):
    node = socket.gethostname().partition(".")[0]
    controller_port, node_port = free_ports(2)
    network = {
        "SlurmctldHost": f"{node}(127.0.0.1)",
        "SlurmctldPort": controller_port,
        "SlurmdPort": node_port,
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",  # bind to the node's address alone
        "AuthInfo": f"socket={folder}/socket,cred_expire=5",  # a requeued job waits for its credential to expire
    }
    files = {
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder / "node",
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
    }
    scheduling = {
        "ClusterName": "filmscope",
        "ProctrackType": "proctrack/linuxproc",  # containers have no control groups to give
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "SlurmdParameters": "config_overrides",
        "KillWait": 5,
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32768",
        "PartitionName": f"films Nodes={node} Default=YES",
    }
    return "".join(f"{key}={value}\n" for key, value in (network | files | scheduling).items())


@pytest.fixture(scope="module")
def slurm():
    """Starts the daemons as children of the tests, and points Slurm's commands at them."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    programs = {name: shutil.which(name, path=search) for name in ("munged", "slurmctld", "slurmd", "sbatch")}
    if not all(programs.values()) or os.geteuid() != 0:
        pytest.skip("needs Slurm and munge, and root to run them")
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("Slurm binds to the host name's address, which is not loopback here")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))  # short, for the socket
        log = stack.enter_context((folder / "daemons.log").open("w"))
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))
        (folder / "slurm.conf").write_text(slurm_configuration(folder))
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(secrets.token_bytes(128))

        def daemon(name, *arguments):
            process = subprocess.Popen([programs[name], *arguments], stdout=log, stderr=log, cwd=folder)
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)

        names = {"socket": "socket", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        daemon("munged", "--foreground", "--force", *(f"--{key}={folder / name}" for key, name in names.items()))
        until((folder / "socket").exists)
        daemon("slurmctld", "-D")
        daemon("slurmd", "-D")
        until(lambda: said("sinfo", "--noheader", "--format=%T") == "idle", (folder / "daemons.log").read_text)
        yield
        said("scancel", "--partition=films")
        until(lambda: not said("squeue", "--noheader"))
