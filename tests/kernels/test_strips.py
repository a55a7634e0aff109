"""The steps from frames to strips, against NumPy, OpenCV and closed forms."""

import cv2
import numpy as np
import pytest
import tifffile

from filmscope.detection._view import Marks, View, turned
from filmscope.recordings import in_file, open_recording
from filmscope.simulate import write_cine


def noise(shape, dtype=np.uint16, top=None):
    return np.random.default_rng(0).integers(0, top or np.iinfo(dtype).max, shape, dtype)


def whole(frames, side="bottom", **how):
    return View(side, (0, 0, frames.shape[2], frames.shape[1]), **how).strips(frames)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("name", ["a.npy", "bottom-up.cine", "folder"])
def test_turning_is_numpys_for_every_cut_from_memory_or_file(tmp_path, dtype, name):
    frames, rng, path = noise((3, 150, 1100), dtype), np.random.default_rng(1), tmp_path / name
    if name == "folder":
        path.mkdir()
        for index, frame in enumerate(frames):
            tifffile.imwrite(path / f"{index}.tif", frame)
    else:
        np.save(path, frames) if name == "a.npy" else write_cine(path, frames, 1000)
    with open_recording(path) as recording, in_file(recording, 0, 3, slice(0, 150)) as stored:
        for trial, side in enumerate(["bottom", "top", "left", "right"] * 20):
            (y0, y1), (x0, x1) = (sorted(rng.choice(size + 1, 2, replace=False).tolist()) for size in (150, 1100))
            roi = (0, y0, 1100, y1) if trial < 8 else (x0, y0, x0 + 1 + (x1 - x0) % 20 if trial < 24 else x1, y1)
            for source in (frames, stored):
                np.testing.assert_array_equal(View(side, roi).cutting(source).strips(), turned(frames, side, roi))
    with pytest.raises(IndexError):
        View("left", (0, 0, 1100, 151)).strips(frames)


@pytest.mark.parametrize(("bits", "flip"), [(10, "none"), (12, "none"), (12, "vertical")])
def test_packed_frames_are_cut_from_their_file_as_their_reader_gives_them(tmp_path, bits, flip):
    written, rng = noise((2, 150, 1104), top=4000) + np.uint16(64), np.random.default_rng(1)
    with open_recording(write_cine(tmp_path / "a.cine", written, 1000, packed=bits), flip=flip) as recording:
        frames = recording[:]
        np.testing.assert_allclose(frames, written[:, :: 1 if flip == "none" else -1], atol=0 if bits == 12 else 5)
        with in_file(recording, 0, 2, slice(0, 150)) as stored:
            for trial, side in enumerate(["bottom", "top", "left", "right"] * 12):
                (y0, y1), (x0, x1) = (sorted(rng.choice(size + 1, 2, replace=False).tolist()) for size in (150, 1104))
                roi = (0, y0, 1104, y1) if trial < 8 else (x0, y0, x1, y1)
                np.testing.assert_array_equal(View(side, roi).cutting(stored).strips(), turned(frames, side, roi))


def test_unrolling_is_opencvs_cubic_interpolation():
    frames = noise((2, 40, 50), top=4096)
    points = np.float32(np.random.default_rng(2).integers(32, [[[48 * 32]], [[38 * 32]]], (2, 9, 360)) / 32)
    strips = View("ring", (0, 0, 50, 40), (-2000.0, 5.0), rays=points).cutting(frames, 0, (2, 9)).strips()
    for frame, strip in zip(frames, strips, strict=True):
        expected = (cv2.remap(np.float32(frame), *points[:, 2:], cv2.INTER_CUBIC) + 2000) * 5
        np.testing.assert_allclose(strip, expected, atol=5)  # the weights have 14 bits


def test_rays_beyond_the_frame_take_the_levels_at_its_edge():
    ramp = np.broadcast_to(np.arange(50, dtype=np.uint16) * 100, (1, 40, 50))
    points = np.tile([[[-30, 900.0]], [[-5, 900]]], 180)
    np.testing.assert_allclose(whole(ramp, "ring", rays=points), [[[100, 4800] * 180]], atol=5)


@pytest.mark.parametrize(
    ("binning", "gain", "marked"), [(1, 7.0, 0), (1, 40.0, 0), (1, 0.7, 0), (3, 7.0, 0), (2, 7.0, 1)]
)
def test_conditioning_bins_levels_clears_and_clips(binning, gain, marked):
    strips = noise((2, 12, 203), top=4096)
    marks = np.float32(np.random.default_rng(3).uniform([[[0]], [[0.8]]], [[[900]], [[1.2]]], (2, 12 // binning, 203)))
    expected = (strips.reshape(2, -1, binning, 203).mean(axis=2) - 500) * gain
    expected = (expected - marks[0]) * marks[1] if marked else expected
    found = whole(strips, binning=binning, grey=(500.0, gain), marks=Marks(*marks, marks[0]) if marked else None)
    np.testing.assert_allclose(found, expected.clip(0, 65535 // gain * gain if gain == 40 else 65535), atol=0.51)


@pytest.mark.parametrize("deviation", [1, 1.6, 2.7, 4, 8])
def test_smoothing_spreads_a_point_as_a_gaussian_does(deviation):
    x = np.arange(-50, 51)
    point = np.uint16(1000 + 60000 * (x == 0))[None, None]
    weights = (whole(point, smoothing=deviation)[0, 0] - 1000.0) / 60000
    assert (weights.sum(), weights @ x) == pytest.approx((1, 0), abs=0.002)
    assert np.sqrt(weights @ x**2) == pytest.approx(deviation, rel=0.1)
    assert weights @ weights == pytest.approx(1 / (2 * np.sqrt(np.pi) * deviation), rel=0.12)


def test_smoothing_mirrors_a_row_shorter_than_its_reach():
    assert np.all(whole(np.full((1, 2, 3), 65535, np.uint16), smoothing=6.0) == 65535)
