"""`demo` and `init`, the two commands that a new user starts with."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import filmscope
from filmscope.simulate import DEFECTS, Scene, render, thickness_px, write_cine, write_photron

SMALL = {"frames": 40, "width": 256, "wave_spacing_px": 250}


def written():
    return tomllib.loads(Path("settings.toml").read_text())


@pytest.mark.parametrize("name", ["results", "runs.csv", "demo.toml"])
def test_the_demo_leaves_other_peoples_files_alone(call, name):
    Path(name).write_text("mine")
    assert call("demo .")[0] == 2
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "mine")]


@pytest.mark.parametrize(
    "keys", [{"side": "top"}, {"appearance": "silhouette"}, {"appearance": "clear"}, DEFECTS["ring"]], ids=str
)
def test_the_settings_from_init_measure_the_film(call, keys):
    scene = Scene(**SMALL | keys)
    np.save("my film.npy", render(scene))
    status, out, _ = call(f"init 'my film.npy' --fps {scene.fps} --px-per-mm {scene.px_per_mm}")
    assert status == 0 and written()["wall"] == {"side": scene.side} and "instead" not in out
    assert call(out.splitlines()[-1].removeprefix("  filmscope"))[0] == 0
    film = filmscope.open_result("results/my film.npy.h5").films[scene.side]
    assert film.mean_thickness.value == pytest.approx(thickness_px(scene).mean() / scene.px_per_mm, rel=0.02)


def test_a_headers_rate_stays_a_comment_and_run_names_the_missing_scale(call):
    write_cine(Path("a.cine"), render(Scene(**SMALL)), 2500)
    assert "Fill in scale.px_per_mm." in call("init a.cine")[1]
    assert written()["recording"] == written()["scale"] == {} and "# fps = 2500" in Path("settings.toml").read_text()
    status, _, errors = call("run a.cine -c settings.toml -o out")
    assert status == 2 and "px_per_mm" in errors


def test_a_containers_rate_is_not_trusted(call):
    write_photron(Path("a.cih"), render(Scene(**SMALL, bits=8)), 2500, avi=True).unlink()
    assert "Fill in recording.fps" in call("init a.avi")[1] and written()["recording"] == {}


def test_one_of_two_walls_is_not_fixed_in_the_file(call):
    np.save("two.npy", render(Scene(**SMALL | DEFECTS["two walls"])))
    assert "It could instead be bright liquid" in call("init two.npy")[1] and written()["wall"] == {}


def test_with_no_film_init_sets_nothing_whatever_the_name(call):
    np.save("a\nfps = 1.npy", np.random.default_rng(0).integers(0, 255, (10, 64, 96), np.uint8))
    status, out, _ = call("init 'a\nfps = 1.npy'")
    assert status == 0 and "Found no surface" in out
    assert written() == {"recording": {}, "scale": {}, "film": {}, "wall": {}}


@pytest.mark.parametrize("line", ["a.npy -o a.npy", "absent.npy", "a.npy --fps -1"])
def test_a_wrong_call_of_init_writes_nothing(call, line):
    np.save("a.npy", np.zeros((2, 16, 16)))
    before = Path("a.npy").read_bytes()
    assert call(f"init {line}")[0] == 2 and [path.read_bytes() for path in Path().iterdir()] == [before]


@pytest.mark.parametrize("command", ["inspect", "init", "preview -o seen.png"])
def test_a_folder_stands_for_its_only_recording(call, command):
    Path("rig/day1").mkdir(parents=True)
    Path("rig/notes.txt").write_text("water")
    np.save("rig/day1/a.npy", render(Scene(**SMALL)))
    status, out, _ = call(f"{command} rig")
    assert status == 0 and out.startswith("rig/day1/a.npy")
    np.save("rig/day1/b.npy", np.zeros((2, 16, 16)))
    status, _, errors = call(f"{command} rig")
    assert status == 2 and "2 recordings" in errors and "rig/day1/a.npy" in errors
