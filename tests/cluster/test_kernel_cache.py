"""The project's way of caching, around two small kernels in a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import filmscope_kernels

KERNEL = "from filmscope_kernels._jit import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
CALL = "from filmscope_kernels.outer import outer\nprint(*map(outer, {}), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "filmscope_kernels"
    folder.mkdir(parents=True)
    for name in ("__init__.py", "_jit.py", "_cache.py", "_linking.py"):
        shutil.copy(Path(filmscope_kernels.__file__).with_name(name), folder)
    (folder / "inner.py").write_text(KERNEL.format("", "inner", "x * 2"))
    (folder / "outer.py").write_text(
        KERNEL.format("from filmscope_kernels.inner import inner", "outer", "inner(x) + 1")
    )
    (tmp_path / "tmp").mkdir()
    return folder


def start(package, *values):
    environment = {"HOME": os.devnull, "TMPDIR": str(package.parents[1] / "tmp")}
    command = [sys.executable, "-B", "-c", CALL.format(values)]
    return subprocess.Popen(command, cwd=package.parent, env=environment, stdout=subprocess.PIPE, text=True)


def answer(process):
    """The kernel's results, then how many of its versions came from the cache."""
    return process.communicate(timeout=120)[0].split()


def test_processes_that_start_cold_together_leave_a_right_cache(package):
    processes = [start(package, value) for value in (3, 0.25, 1j) * 2]
    assert [answer(process)[0] for process in processes] == ["7", "1.5", "(1+2j)"] * 2
    assert answer(start(package, 3, 0.25, 1j)) == ["7", "1.5", "(1+2j)", "3"]


def test_a_change_in_an_inlined_kernel_or_a_damaged_file_is_compiled_again(package):
    assert answer(start(package, 3)) == ["7", "0"]
    (package / "inner.py").write_text(KERNEL.format("", "inner", "x * 5"))
    assert answer(start(package, 3)) == ["16", "0"]
    [kept] = package.glob("__pycache__/outer*.nbc")
    kept.write_bytes(kept.read_bytes()[:500])
    assert answer(start(package, 3)) == ["16", "0"]


@pytest.mark.skipif(os.name != "posix", reason="needs folders with owners")
def test_a_read_only_install_with_no_home_uses_a_private_folder_or_none(package):
    (package / "__pycache__").touch()  # unwritable even for root
    assert [answer(start(package, 3)) for _ in range(2)] == [["7", "0"], ["7", "1"]]
    [private] = (package.parents[1] / "tmp").iterdir()
    private.chmod(0o777)
    assert answer(start(package, 3)) == ["7", "0"]
