"""The steps from frames to strips, against NumPy, OpenCV and closed forms."""

import cv2
import numpy as np
import pytest

from filmscope.detection import _strips


def noise(shape, dtype=np.uint16, top=None):
    return np.random.default_rng(0).integers(0, top or np.iinfo(dtype).max, shape, dtype)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_transposing_is_numpys_for_every_cut(dtype):
    frames, rng = noise((3, 75, 61), dtype), np.random.default_rng(1)
    for mirrored in [False, True] * 60:
        (top, bottom), (left, right) = (sorted(rng.choice(size + 1, 2, replace=False).tolist()) for size in (75, 61))
        turned = _strips.transposed(frames, range(top, bottom), range(left, right), mirrored)
        np.testing.assert_array_equal(turned, frames[:, top:bottom, left:right].swapaxes(1, 2)[:, :: 1 - 2 * mirrored])
    with pytest.raises(IndexError):
        _strips.transposed(frames, range(76), range(61), False)


def test_unrolling_is_opencvs_cubic_interpolation():
    frames = noise((2, 40, 50), top=4096)
    points = np.float32(np.random.default_rng(2).integers(32, [[[48 * 32]], [[38 * 32]]], (2, 9, 360)) / 32)
    strips = _strips.unrolled(frames, _strips.sampling(points, 40, 50), slice(2, 9), (-2000.0, 5.0))
    for frame, strip in zip(frames, strips, strict=True):
        expected = (cv2.remap(np.float32(frame), *points[:, 2:], cv2.INTER_CUBIC) + 2000) * 5
        np.testing.assert_allclose(strip, expected, atol=0.6)


def test_rays_beyond_the_frame_take_the_levels_at_its_edge():
    ramp = np.broadcast_to(np.arange(50, dtype=np.uint16) * 100, (1, 40, 50))
    places = _strips.sampling(np.array([[[-30, 900.0]], [[-5, 900]]]), 40, 50)
    np.testing.assert_allclose(_strips.unrolled(ramp, places, slice(None), (0.0, 1.0)), [[[100, 4800]]], atol=1)


@pytest.mark.parametrize(
    ("binning", "gain", "marked"), [(1, 7.0, 0), (1, 40.0, 0), (1, 0.7, 0), (3, 7.0, 0), (2, 7.0, 1)]
)
def test_conditioning_bins_levels_clears_and_clips(binning, gain, marked):
    strips = noise((2, 12, 203), top=4096)
    marks = np.float32(np.random.default_rng(3).uniform([[[0]], [[0.8]]], [[[900]], [[1.2]]], (2, 12 // binning, 203)))
    expected = (strips.reshape(2, -1, binning, 203).mean(axis=2) - 500) * gain
    expected = (expected - marks[0]) * marks[1] if marked else expected
    found = _strips.conditioned(strips, binning, (500.0, gain), tuple(marks) if marked else None, 0)
    np.testing.assert_allclose(found, expected.clip(0, 65535 // gain * gain if gain == 40 else 65535), atol=0.51)


@pytest.mark.parametrize("deviation", [1, 1.6, 2.7, 4, 8])
def test_smoothing_spreads_a_point_as_a_gaussian_does(deviation):
    x = np.arange(-50, 51)
    point = np.uint16(1000 + 60000 * (x == 0))[None, None]
    weights = (_strips.conditioned(point, 1, (0.0, 1.0), None, deviation)[0, 0] - 1000.0) / 60000
    assert (weights.sum(), weights @ x) == pytest.approx((1, 0), abs=0.002)
    assert np.sqrt(weights @ x**2) == pytest.approx(deviation, rel=0.1)
    assert weights @ weights == pytest.approx(1 / (2 * np.sqrt(np.pi) * deviation), rel=0.12)


def test_smoothing_mirrors_a_row_shorter_than_its_reach():
    assert np.all(_strips.conditioned(np.full((1, 2, 3), 65535, np.uint16), 1, (0.0, 1.0), None, 6.0) == 65535)
