"""The frame kernel reads plain files itself. What it cannot read goes to the recording's own reader."""

import os
from dataclasses import replace

import numpy as np
import psutil
import pytest
import tifffile

import filmscope
from filmscope import detection
from filmscope.detection import _frames
from filmscope.settings import load_settings
from filmscope.simulate import Scene, render, settings_for, thickness_px

BINNED = {"blur_px": 4.2, "height": 400, "base_px": 60, "margin_px": 60.3, "snr": 60}
BINNED |= {"wave_px": 130, "wave_length_px": 160, "wave_spacing_px": 900}
FRAMES = render(Scene(frames=150, width=128))


def test_a_folder_with_an_odd_file_gives_the_heights_of_its_array_and_leaves_no_file_open(tmp_path):
    for index, frame in enumerate(FRAMES):
        tifffile.imwrite(tmp_path / f"{index:03}.tif", frame, compression="zlib" if index == 140 else None)
    expected, before = filmscope.detect(FRAMES).films["bottom"].height[:], psutil.Process().num_fds()
    np.testing.assert_array_equal(filmscope.detect(tmp_path).films["bottom"].height[:], expected)
    assert psutil.Process().num_fds() <= before


def test_a_file_that_shrinks_after_its_survey_is_named(tmp_path):
    np.save(path := tmp_path / "run.npy", FRAMES)
    with filmscope.open_recording(path) as recording:
        plan = detection.plan(recording, load_settings({}))
        os.truncate(path, FRAMES[:100].nbytes)
        with pytest.raises(filmscope.RecordingError, match=r"run\.npy: the file has shrunk"):
            detection.detect_chunk(recording, plan, 0, 150)


def test_a_crowded_frame_is_read_once_and_one_with_a_tall_wave_again(monkeypatch):
    scene = Scene(frames=100, height=256, bubbles=12, droplets=12, band=0.35, rogue_px=120, rogue_frame=50)
    frames, again, measure = render(scene), [], _frames._measure
    with filmscope.open_recording(frames) as recording:
        calm = load_settings({"recording": {"frames": [0, 20]}})
        [film] = detection.plan(recording, calm).films
        monkeypatch.setattr(_frames, "_measure", lambda *given: again.append(given[3][0] == 0) or measure(*given))
        [found] = _frames.measure_frames(recording, [film], 0, scene.frames, "grey")
    tallest = thickness_px(scene).max(axis=1)
    assert sum(again) <= np.count_nonzero(tallest > film.tallest) + 10 < scene.frames
    assert np.nanmax(found.height) == pytest.approx(tallest.max(), abs=2)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"side": "top", "bits": 8},
        {"side": "left", "height": 256, "width": 160},
        {"side": "ring", "height": 256, "width": 256},
        {"snr": 6},
        BINNED,
        {"absorption_per_px": 0.02},
        {"bubbles": 3, "droplets": 3, "shake_px": 1},
    ],
    ids=lambda changes: next(iter(changes), "clean"),
)
def test_rows_read_on_demand_give_the_heights_of_the_whole_band(tmp_path, changes):
    scene = Scene(**{"frames": 120, "height": 160, "width": 256, "wave_px": 50, "wave_spacing_px": 400} | changes)
    np.save(tmp_path / "run.npy", render(scene))
    with filmscope.open_recording(tmp_path / "run.npy") as recording:
        [film] = detection.plan(recording, load_settings(settings_for(scene))).films
        found, whole = _frames.measure_frames(recording, [film, replace(film, spare=0)], 0, scene.frames, "grey")
    assert film.spare >= 16
    assert np.mean(np.isclose(found.height, whole.height, rtol=0, atol=0.02, equal_nan=True)) > 0.999
