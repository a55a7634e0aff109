"""The same command again does only what is missing, whatever stopped the last one."""

import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import filmscope
from filmscope.batch import Local, Progress, Run, find_jobs
from filmscope.simulate import Scene, settings_for, write_npy
from stored import numbers

SCENE = Scene(frames=600, width=128, height=96, wave_px=16, wave_spacing_px=250)
SETTINGS = settings_for(SCENE)
NAMES = ("a.npy", "b.npy", "c.npy")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    for seed, name in enumerate(NAMES):
        write_npy(Scene(**vars(SCENE) | {"seed": seed}), root / name)
    return root


@pytest.fixture(scope="module")
def plain(archive, tmp_path_factory):
    return {o.name: numbers(o.path) for o in filmscope.run(archive, tmp_path_factory.mktemp("plain"), SETTINGS)}


def start(archive, output, *more):
    settings = ["--fps", "3000", "--px-per-mm", "30", "--set", "scale.u_px_per_mm=0"]
    command = [sys.executable, "-m", "filmscope", "run", archive, "-o", output, *settings, *more]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait_for_work(process, output):
    while process.poll() is None and not any(output.glob(".filmscope/work/*/*.part")):
        time.sleep(0.002)


def stored(output):
    return {name: numbers(output / f"{name}.h5") for name in NAMES}


def test_twenty_kills_lose_nothing(archive, plain, tmp_path):
    dice, killed, output = random.Random(0), 0, tmp_path / "0"
    while killed < 20:
        process = start(archive, output, "--chunk-frames", str(dice.choice([7, 20, 50])))
        wait_for_work(process, output)
        time.sleep(dice.uniform(0, 1))
        process.kill()
        process.communicate()
        killed += process.returncode == -signal.SIGKILL
        for path in output.glob("*.npy.h5"):  # whatever has a final name is whole
            assert numbers(path) == plain[path.stem]
        if killed == 20 or len(list(output.glob("*.npy.h5"))) == len(NAMES):
            filmscope.run(archive, output, SETTINGS)
            assert stored(output) == plain
            assert not any(output.glob(".filmscope/work/*"))
            output = tmp_path / f"{output.name}0"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_stops_with_75_and_the_next_run_resumes(archive, plain, tmp_path, number):
    process = start(archive, tmp_path, "--chunk-frames", "1")
    wait_for_work(process, tmp_path)
    process.send_signal(number)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 75
    assert "Traceback" not in errors
    filmscope.run(archive, tmp_path, SETTINGS)
    assert stored(tmp_path) == plain


def test_max_time_stops_with_75(archive, tmp_path):
    process = start(archive, tmp_path, "--max-time", "0.01s")
    assert "same command again" in process.communicate(timeout=60)[1]
    assert process.returncode == 75


def test_a_task_that_hangs_does_not_hold_up_a_stop():
    program = """
import os, signal, time
from filmscope.cli import _stopping
with _stopping.stopping() as stopper:
    stopper.ask(0.1)
    time.sleep(600)
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60).returncode == 75


def test_two_jobs_on_one_output(archive, plain, tmp_path):
    processes = [start(archive, tmp_path, "--chunk-frames", size, "--workers", "1") for size in ("11", "11", "17")]
    errors = [process.communicate(timeout=300)[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0, 0], errors
    assert stored(tmp_path) == plain


def test_a_long_recording_resumes_inside(archive, plain, tmp_path):
    class Stopping(Progress):
        frames = 0

        def measured(self, job, frames):
            self.frames += frames
            if self.frames == 200:
                call.stop()

    jobs, first, second = find_jobs([archive / "a.npy"], tmp_path, SETTINGS), Stopping(), Stopping()
    call = Run(tmp_path, Local(1), progress=first, chunk_frames=50)
    assert call.measure(jobs)[0].status == "stopped"
    assert Run(tmp_path, Local(1), progress=second, chunk_frames=70).measure(jobs)[0].status == "done"
    assert second.frames == 400
    assert numbers(tmp_path / "a.npy.h5") == plain["a.npy"]


@pytest.mark.parametrize("change", ["nothing", "input", "settings", "result cut short", "result removed"])
def test_done_means_the_same_input_and_settings(archive, tmp_path, change):
    frames, source, settings = np.load(archive / "a.npy")[:40], tmp_path / "a.npy", SETTINGS
    np.save(source, frames)
    [first] = filmscope.run(source, tmp_path / "out", settings)
    if change == "input":
        times = source.stat()
        np.save(source, frames[::-1])
        os.utime(source, ns=(times.st_atime_ns, times.st_mtime_ns))
    elif change == "settings":
        settings = SETTINGS | {"scale": {"px_per_mm": 31}}
    elif change == "result cut short":
        first.path.write_bytes(first.path.read_bytes()[:-5000])
    elif change == "result removed":
        first.path.unlink()
    [second] = filmscope.run(source, tmp_path / "out", settings)
    assert (first.reused, second.status, second.reused) == (False, "done", change == "nothing")


def test_an_input_that_vanishes_is_a_message_and_its_parts_stay(archive, plain, tmp_path):
    source, away, output = tmp_path / "a.npy", tmp_path / "away", tmp_path / "out"
    source.hardlink_to(archive / "a.npy")

    class Unmounting(Progress):
        def measured(self, job, frames):
            if source.exists():
                source.rename(away)

    [outcome] = Run(output, Local(1), progress=Unmounting(), chunk_frames=100).measure(
        find_jobs([source], output, SETTINGS)
    )
    assert "a.npy" in str(outcome.error)
    assert any(output.glob(".filmscope/work/*/0-100.part"))
    away.rename(source)
    assert numbers(filmscope.run(source, output, SETTINGS)[0].path) == plain["a.npy"]


def test_a_full_disk_is_a_message_and_finished_work_stays(archive, plain, tmp_path):
    filmscope.run(archive / "a.npy", tmp_path, SETTINGS)
    program = "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000)); "
    program += "from filmscope.cli import main; main(sys.argv[1:])"
    settings = ["--fps", "3000", "--px-per-mm", "30", "--set", "scale.u_px_per_mm=0", "--chunk-frames", "100"]
    command = [sys.executable, "-c", program, "run", archive, "-o", tmp_path, *settings]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "cannot be written" in done.stderr
    assert "Traceback" not in done.stderr
    assert [outcome.reused for outcome in filmscope.run(archive, tmp_path, SETTINGS)] == [True, False, False]
    assert stored(tmp_path) == plain
