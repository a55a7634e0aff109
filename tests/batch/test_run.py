import csv
import json
import os
import shutil

import numpy as np
import pytest
import tifffile
import xarray

import filmscope
from faults import sabotage
from filmscope.batch import Local, Progress, Run, find_jobs
from filmscope.settings import load_settings
from filmscope.simulate import Scene, thickness_px, write_npy
from stored import numbers

SCENE = Scene(frames=120, width=256, wave_spacing_px=250)
SETTINGS = {"recording": {"fps": SCENE.fps}, "scale": {"px_per_mm": SCENE.px_per_mm}}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_npy(SCENE, tmp_path_factory.mktemp("input") / "film.npy")


@pytest.fixture(scope="module")
def plain(recording, tmp_path_factory):
    return filmscope.run(recording, tmp_path_factory.mktemp("plain"), SETTINGS, workers=1)[0].path


def summarised(output):
    with (output / "summary.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_result_holds_the_truth_and_where_it_came_from(recording, plain):
    result = filmscope.open_result(plain)
    film = result.films["bottom"]
    assert np.nanstd(film.thickness * SCENE.px_per_mm - thickness_px(SCENE)) < 0.15
    assert film.wave_speed.value == pytest.approx(SCENE.speed, rel=0.01)
    assert (result.attrs["input"], result.attrs["frames"]) == (str(recording), 120)
    assert load_settings(json.loads(result.attrs["settings"])) == load_settings(SETTINGS)
    assert float(summarised(plain.parent)[0]["mean_thickness_mm"]) == film.mean_thickness.value


@pytest.mark.parametrize("chunk_frames", [50, 500])
def test_every_group_of_a_real_result_opens_in_xarray(recording, tmp_path, chunk_frames):
    [outcome] = filmscope.run(recording, tmp_path, SETTINGS, chunk_frames=chunk_frames)
    groups = xarray.open_groups(outcome.path, engine="h5netcdf")
    assert groups["/films/bottom"].thickness.dims == ("time", "x")
    assert groups["/films/bottom"].thickness.units == "mm"
    for group in groups.values():
        assert not any("phony" in dim for dim in group.dims)
        group.close()


@pytest.mark.parametrize(("workers", "chunk_frames"), [(1, 1), (3, 7), (2, 119)])
def test_the_numbers_depend_on_neither_workers_nor_chunks(recording, plain, tmp_path, workers, chunk_frames):
    [outcome] = filmscope.run([recording], tmp_path, SETTINGS, workers=workers, chunk_frames=chunk_frames)
    assert numbers(outcome.path) == numbers(plain)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        ".filmscope",
        "campaign.h5",
        "film.npy.h5",
        "summary.csv",
    ]


def test_measuring_in_memory_gives_what_is_stored(recording, plain):
    stored = filmscope.open_result(plain).films["bottom"]
    for source in (recording, np.load(recording)):
        film = filmscope.measure(source, SETTINGS).films["bottom"]
        np.testing.assert_array_equal(film.thickness, stored.thickness, strict=True)
        assert (film.wave_speed.value, film.wave_speed.U) == (stored.wave_speed.value, stored.wave_speed.U)
        assert set(film) == set(stored)


def test_bad_recordings_fail_alone(recording, tmp_path, monkeypatch):
    empty, cursed = tmp_path / "empty.npy", shutil.copy(recording, tmp_path / "cursed.npy")
    empty.touch()
    sabotage(monkeypatch, tmp_path, {"cursed.npy": "start and 1 / 0"})
    with pytest.warns(RuntimeWarning):
        inputs = [empty, tmp_path / "absent.npy", cursed, recording]
        outcomes = filmscope.run(inputs, tmp_path / "out", SETTINGS, workers=2, chunk_frames=50)
    assert [outcome.status for outcome in outcomes] == ["failed", "failed", "failed", "done"]
    assert all(outcome.name in str(outcome.error) for outcome in outcomes[:3])
    assert "ZeroDivisionError" in str(outcomes[2].error)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        ".filmscope",
        "campaign.h5",
        "film.npy.h5",
        "summary.csv",
    ]


@pytest.mark.parametrize("event", ["stop", "edit"])
def test_a_stop_or_an_edit_midway_leaves_no_result(recording, tmp_path, event):
    copy, output = shutil.copy(recording, tmp_path / "copy.npy"), tmp_path / "out"

    class Meddler(Progress):
        def measured(self, job, frames):
            call.stop() if event == "stop" else os.utime(copy, (0, 0))

    call = Run(output, Local(1), progress=Meddler(), chunk_frames=50)
    [outcome] = call.measure(find_jobs([copy], output, SETTINGS))
    assert outcome.status == "stopped" if event == "stop" else "changed while" in str(outcome.error)
    assert not list(output.glob("*.npy.h5"))
    assert bool(list(output.rglob("*.part"))) == (event == "stop")


@pytest.mark.parametrize(("edited", "when"), [(0, "planned"), (59, "planned"), (31, "planned"), (31, "measured")])
def test_any_picture_that_is_edited_during_the_run_fails_its_folder(recording, tmp_path, edited, when):
    (folder := tmp_path / "frames").mkdir()
    for index, frame in enumerate(np.load(recording)[:60]):
        tifffile.imwrite(folder / f"{index:02}.tif", frame)
    meddler = Progress()
    setattr(meddler, when, lambda *_: os.utime(folder / f"{edited:02}.tif", (0, 0)))
    call = Run(tmp_path / "out", Local(1), progress=meddler, chunk_frames=20)
    [outcome] = call.measure(find_jobs([folder], tmp_path / "out", SETTINGS))
    assert "changed while" in str(outcome.error) and not list(tmp_path.rglob("*.part"))


def test_the_summary_keeps_earlier_runs_but_not_the_result_of_a_recording_that_has_changed(recording, plain, tmp_path):
    shutil.copy(plain, tmp_path / "earlier.npy.h5")
    filmscope.run(shutil.copy(recording, tmp_path / "broken.npy"), tmp_path, SETTINGS)
    (tmp_path / "junk.h5").write_text("not HDF5")
    (tmp_path / "broken.npy").write_bytes(b"")
    with pytest.warns(RuntimeWarning):
        filmscope.run([shutil.copy(recording, tmp_path), tmp_path / "broken.npy"], tmp_path, SETTINGS)
    broken, earlier, fresh, junk = summarised(tmp_path)
    assert (broken["status"], broken["mean_thickness_mm"], junk["mean_thickness_mm"]) == ("failed", "", "")
    assert earlier == fresh | {"recording": "earlier.npy", "result": "earlier.npy.h5"}


@pytest.mark.parametrize(
    ("names", "words"),
    [(["a/x.npy", "b/x.npy"], "share"), (["campaign"], "keeps"), (["x", "out/x.h5"], "replace the input")],
)
def test_names_that_collide_are_refused(tmp_path, names, words):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    with pytest.raises(filmscope.SettingsError, match=words):
        filmscope.run([tmp_path / name for name in names], tmp_path / "out", SETTINGS)
