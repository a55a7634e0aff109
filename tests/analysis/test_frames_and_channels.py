"""Which plane and which frames are measured, from the settings through to the result."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import filmscope
from films import measure, settings_with
from filmscope._errors import SettingsError
from filmscope.recordings import Recording
from filmscope.simulate import Scene, render, thickness_px

SCENE = Scene(frames=12, height=96, width=192, bits=8, wave_px=10, wave_spacing_px=250)
# Each colour shows a film of its own, so a thickness tells which was measured.
COLOURS = {name: replace(SCENE, base_px=base) for name, base in (("red", 12), ("green", 22), ("blue", 32))}
RGB = np.stack([render(scene) for scene in COLOURS.values()], axis=-1)


def error_px(result, truth):
    """That which 95 % of the samples are within; a missing one counts as wrong."""
    error = np.abs(result.films["bottom"].thickness * SCENE.px_per_mm - truth)
    return np.quantile(np.nan_to_num(error, nan=99), 0.95)


@pytest.fixture(params=["array", "pictures", "RGGB", "GRBG"])
def stored(request, tmp_path, monkeypatch):
    """Turns RGB frames into a recording of each kind."""

    def stored(rgb):
        if request.param == "array":
            return rgb
        if request.param == "pictures":
            for i, picture in enumerate(rgb):
                cv2.imwrite(str(tmp_path / f"{i:03}.png"), picture[..., ::-1])
            return tmp_path
        monkeypatch.setattr(Recording, "bayer", request.param)  # as a camera's header would declare it
        mosaic = np.empty(rgb.shape[:3], rgb.dtype)
        for (y, x), colour in zip(np.ndindex(2, 2), request.param, strict=True):
            mosaic[:, y::2, x::2] = rgb[:, y::2, x::2, "RGB".index(colour)]
        return mosaic

    return stored


@pytest.mark.parametrize("channel", COLOURS)
def test_the_chosen_channel_is_measured(stored, channel):
    result = measure(SCENE, stored(RGB), recording={"channel": channel})
    assert error_px(result, thickness_px(COLOURS[channel])) < 0.5


def test_an_orange_dye_is_measured_in_grey_by_default(stored):
    orange = np.rint(render(SCENE)[..., None] * [1.0, 0.6, 0.1]).astype(np.uint8)
    assert error_px(measure(SCENE, stored(orange)), thickness_px(SCENE)) < 0.5


def test_grey_weighs_the_colours_as_bt601_does():
    colour = np.stack([render(replace(SCENE, snr=snr)) for snr in (8, 25, 12)], axis=-1).astype(np.float32)
    grey = (colour @ [0.299, 0.587, 0.114]).astype(np.float32)
    assert error_px(measure(SCENE, colour), measure(SCENE, grey).films["bottom"].thickness * SCENE.px_per_mm) < 1e-3


def test_a_range_of_frames_keeps_its_true_times_and_owes_nothing_to_the_rest():
    scene = replace(SCENE, frames=70)
    frames = render(scene)
    frames[:20] = frames[60:] = 0
    result = measure(scene, frames, recording={"frames": [20, 60]})
    film = result.films["bottom"]
    np.testing.assert_allclose(film.time, np.arange(20, 60) / scene.fps)
    assert error_px(result, thickness_px(scene)[20:60]) < 0.3
    assert film.wave_speed.value == pytest.approx(scene.speed, rel=0.01)


def test_a_range_keeps_true_times_across_dropped_frames(tmp_path):
    kept = np.array([0, 1, 3, 4, 5, 8, 9, 10, 11])
    for number, picture in zip(kept, render(SCENE)[kept], strict=True):
        cv2.imwrite(str(tmp_path / f"{100 + number}.png"), picture)
    result = filmscope.measure(tmp_path, settings_with(SCENE, recording={"frames": [2, 7]}))
    np.testing.assert_allclose(result.films["bottom"].time, kept[2:7] / SCENE.fps)
    np.testing.assert_array_equal(result.films["bottom"].frame_number, 100 + kept[2:7])
    assert error_px(result, thickness_px(SCENE)[kept[2:7]]) < 0.3


def test_a_range_that_overruns_is_a_warning_and_one_beyond_the_end_an_error():
    result = measure(SCENE, recording={"frames": [6, 99]})
    assert len(result.films["bottom"].time) == 6 and any("only 12 frames" in text for text in result.warnings)
    with pytest.raises(SettingsError, match="starts at 12"):
        measure(SCENE, recording={"frames": [12, 20]})


def test_a_mosaic_that_the_file_does_not_declare():
    mosaic = np.empty(RGB.shape[:3], RGB.dtype)
    for (y, x), colour in zip(np.ndindex(2, 2), "GRBG", strict=True):
        mosaic[:, y::2, x::2] = RGB[:, y::2, x::2, "RGB".index(colour)]
    result = measure(SCENE, mosaic, recording={"bayer": "GRBG", "channel": "red"})
    assert error_px(result, thickness_px(COLOURS["red"])) < 0.5
