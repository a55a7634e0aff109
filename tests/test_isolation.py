import ctypes
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from filmscope._isolation import Abandoned, Crashed, Hung, abandoned_when, isolated


def test_a_call_gives_or_raises_in_another_process_that_is_kept():
    assert isolated(divmod, 7, 2, seconds=60) == (3, 1)
    worker = isolated(os.getpid, seconds=60)
    with pytest.raises(ZeroDivisionError):
        isolated(divmod, 1, 0, seconds=60)
    assert isolated(os.write, 1, b"noise\n", seconds=60) == 6
    assert isolated(os.getpid, seconds=60) == worker != os.getpid()


@pytest.mark.parametrize(
    ("call", "words"),
    [((ctypes.string_at, 0), "Segmentation fault"), ((signal.raise_signal, signal.SIGKILL), "want of memory")],
)
def test_a_death_is_an_error(call, words):
    with pytest.raises(Crashed, match=words):
        isolated(*call, seconds=60)
    assert isolated(abs, -1, seconds=60) == 1


@pytest.mark.parametrize("call", [(time.sleep, 600), (sum, range(10**15))], ids=["blocked", "holding the lock"])
def test_a_hang_is_ended(call):
    worker = isolated(os.getpid, seconds=60)
    with pytest.raises(Hung):
        isolated(*call, seconds=0.1)
    assert not psutil.pid_exists(worker)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts the bytes that a process reads")
def test_slow_storage_is_no_hang():
    trickle = f"import time\nfor _ in range(30): time.sleep(0.1); open({__file__!r}).read(1)"
    assert isolated(exec, trickle, {}, seconds=1) is None


def test_a_call_can_be_abandoned():
    with abandoned_when(lambda: True), pytest.raises(Abandoned):
        isolated(time.sleep, 600, seconds=600)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child with its parent")
def test_a_script_needs_no_main_guard_and_a_hung_worker_dies_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom filmscope._isolation import isolated\n"
        "print(isolated(os.getpid, seconds=60), flush=True)\nisolated(sum, range(10**15), seconds=600)\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        while worker.status() != "running":
            time.sleep(0.01)
        parent.kill()
    with pytest.raises(psutil.NoSuchProcess):  # a zombie counts as gone
        for _ in range(3000):
            if worker.status() == "zombie":
                raise psutil.NoSuchProcess(worker.pid)
            time.sleep(0.01)
