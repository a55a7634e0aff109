import json
import re
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

import filmscope
from faults import sabotage
from filmscope.simulate import Scene, render

SCENE = Scene(frames=60, width=256, wave_spacing_px=250)
FRAMES = render(SCENE)
FLAGS = f"--fps {SCENE.fps} --px-per-mm {SCENE.px_per_mm}"


@pytest.fixture
def call(call):
    np.save("film.npy", FRAMES)
    return call


def test_run_prints_each_result_and_inspect_reads_both_kinds_of_file(call):
    Path("s.toml").write_text("[recording]\nfps = 1\n[scale]\npx_per_mm = 1\n")
    status, out, _ = call(f"run film.npy -o out -c s.toml {FLAGS} --side bottom --set scale.u_px_per_mm=0.5")
    assert status == 0
    assert float(re.search(r"wave speed +(\S+) ± \S+ m/s", out)[1]) == pytest.approx(SCENE.speed, rel=0.02)
    assert json.loads(filmscope.open_result("out/film.npy.h5").attrs["settings"])["scale"]["u_px_per_mm"] == 0.5
    assert re.search(r"thickness +\(time: 60, x: 256\) +mm", call("inspect out/film.npy.h5")[1])
    assert "256 x 128" in call("inspect film.npy")[1]


def test_a_single_image_gives_thickness_and_says_why_there_is_no_speed(call):
    cv2.imwrite("one.png", FRAMES[0])
    status, out, _ = call(f"run one.png -o out {FLAGS}")
    assert status == 0 and re.search(r"wave speed +not measured: \w", out)
    assert np.isfinite(filmscope.open_result("out/one.png.h5").films["bottom"].thickness).mean() > 0.9


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run film.npy -o out --fps 100", "px.per.mm"),
        ("run film.npy -o out --px-per-mm 10", "fps"),
        (f"run film.npy -o out {FLAGS} --set film.liqid=dark", "film.liquid"),
        (f"run film.npy -o out {FLAGS} --set recording.roi=0,0,9999,9999", "roi"),
        (f"run film.npy -o film.npy/out {FLAGS}", "output folder"),
        (f"run absent.npy -o out {FLAGS}", "absent.npy"),
        ("inspect absent.npy", "absent.npy"),
    ],
)
def test_a_wrong_call_is_one_line_and_status_2_and_writes_nothing(call, line, words):
    status, out, err = call(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and re.search(words, err)
    assert [path.name for path in Path().iterdir()] == ["film.npy"]


def test_a_bad_recording_is_status_1_and_the_others_are_measured(call):
    Path("empty.tif").touch()
    status, out, err = call(f"run empty.tif film.npy -o out {FLAGS}")
    assert status == 1 and "1 done, 1 failed" in out and err.count("error:") == 1 and "empty.tif" in err
    assert call(f"run empty.tif -o out {FLAGS}")[0] == call("inspect empty.tif")[0] == 1


def test_a_signal_stops_the_run_with_status_75(call, monkeypatch):
    sabotage(monkeypatch, Path.cwd(), {"film.npy": "start or os.kill(os.getppid(), signal.SIGTERM)"})
    assert call(f"run film.npy -o out {FLAGS} --workers 1 --chunk-frames 1")[0] == 75
    assert not Path("out/film.npy.h5").exists()


def test_help_loads_no_numerical_library():
    done = subprocess.run([sys.executable, "-Ximporttime", "-m", "filmscope", "--help"], capture_output=True, text=True)
    assert done.returncode == 0 and "inspect" in done.stdout
    assert not re.search("numpy|pydantic|dask|h5py", done.stderr)


def test_the_driver_leaves_the_numerical_code_to_its_workers(call):
    command = [sys.executable, "-Ximporttime", "-m", "filmscope", "run", "film.npy", "-o", "out", *FLAGS.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and " dask" in done.stderr
    assert not re.search(r" (numba|scipy\.\w+|cv2|distributed)\n", done.stderr)


def test_every_public_name_resolves():
    assert all(getattr(filmscope, name) for name in filmscope.__all__)
