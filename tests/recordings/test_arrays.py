import os

import numpy as np
import pytest

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings import _array, open_recording


def saved(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    return tmp_path / "a.npy"


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", ">i4", "f4", ">f8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_every_type_and_order(tmp_path, frames, reads_as, dtype, order):
    stored = (frames % 2 if dtype == "?" else frames).astype(dtype, order=order)
    expected = stored.astype(stored.dtype.newbyteorder("="))
    assert reads_as(stored, expected).path is None
    recording = reads_as(saved(tmp_path, stored), expected)
    assert (recording.files, recording.fps, recording.warnings) == ((tmp_path / "a.npy",), None, [])


@pytest.mark.parametrize("order", "CF")
def test_one_picture(tmp_path, frames, reads_as, order):
    reads_as(saved(tmp_path, frames[0].copy(order)), frames[:1])


def test_fortran_order_beyond_one_block(tmp_path, frames, reads_as, monkeypatch):
    monkeypatch.setattr(_array, "_BLOCK_BYTES", 2 * frames[0].nbytes)
    assert not reads_as(saved(tmp_path, np.asfortranarray(frames)), frames).random_access


@pytest.mark.parametrize("dtype", ["u2", "f4", "i4"])
@pytest.mark.parametrize(("order", "samples"), [("C", 3), ("C", 4), ("F", 3)])
def test_colour(tmp_path, frames, dtype, order, samples):
    colour = np.stack([np.roll(frames, k, axis=0) for k in range(samples)], axis=-1).astype(dtype, order=order)
    for source in (colour, saved(tmp_path, colour)):
        with open_recording(source) as recording:
            assert recording.shape == frames.shape and recording.colour
            np.testing.assert_allclose(recording[:], colour[..., :3] @ [0.299, 0.587, 0.114], atol=0.7)
            for k, channel in enumerate(("red", "green", "blue")):
                band = recording.read(2, 5, rows=slice(4, 9), channel=channel)
                np.testing.assert_array_equal(band, colour[2:5, 4:9, :, k])
    assert open_recording(colour[0]).shape == (1, *frames.shape[1:])


@pytest.mark.parametrize("pattern", ["RGGB", "GRBG", "GBRG", "BGGR"])
def test_bayer(frames, pattern):
    levels = {"R": 3000, "G": 1000, "B": 200}
    mosaic = np.tile(np.array([levels[c] for c in pattern], np.uint16).reshape(2, 2), (1, 6, 8))
    recording = open_recording(mosaic)
    recording.bayer = pattern
    np.testing.assert_array_equal(recording[0], mosaic[0])
    for channel in ("red", "green", "blue"):
        assert (recording.read(0, 1, rows=slice(3, 8), channel=channel) == levels[channel[0].upper()]).all()
    recording = open_recording(frames)
    recording.bayer = pattern
    for rows in (slice(0, 1), slice(5, 12), slice(6, 7), slice(21, 22)):
        np.testing.assert_array_equal(recording.read(0, 9, rows=rows), recording.read(0, 9)[:, rows])


def test_without_positional_reads(tmp_path, frames, reads_as, monkeypatch):
    monkeypatch.delattr(os, "preadv", raising=False)
    reads_as(saved(tmp_path, frames), frames)


def test_cut_short(tmp_path, frames, reads_as):
    path = saved(tmp_path, frames)
    os.truncate(path, path.stat().st_size - 2 * frames[0].nbytes - 1)
    assert "3 of its 9 frames" in reads_as(path, frames[:6]).warnings[0]


def test_a_file_that_shrinks_while_open(tmp_path, frames):
    path = saved(tmp_path, frames)
    with open_recording(path) as recording:
        os.truncate(path, 2000)
        with pytest.raises(RecordingError, match=r"a\.npy: the file has shrunk"):
            recording[5]


def test_wrong_calls(frames):
    with open_recording(frames) as recording:
        assert len(list(recording)) == 9 and recording[4:2].shape == (0, 22, 31)
        for wrong in (lambda: recording[-10], lambda: recording.read(-1, 3), lambda: recording.read(10, 12)):
            with pytest.raises(IndexError):
                wrong()
        for out in (np.empty(frames.shape, np.uint8), np.empty(5, np.uint16), np.empty_like(frames)[:, ::2]):
            with pytest.raises(ValueError, match="out must"):
                recording.read(0, 1, out=out)
        with pytest.raises(SettingsError, match="green"):
            recording.read(0, 1, channel="teal")
    with pytest.raises(RecordingError, match="closed"):
        recording[0]
    with pytest.raises(SettingsError, match="speed"):
        open_recording(frames, speed=3)
