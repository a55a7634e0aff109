import os

import cv2
import numpy as np
import pytest
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import FORMATS, open_recording
from recordings.test_video import drifting, write


@pytest.mark.parametrize("suffix", [*(entry.suffixes[0] for entry in FORMATS), ".txt"])
@pytest.mark.parametrize("content", [None, b"", b"not a recording at all " * 40])
def test_absent_empty_or_something_else(tmp_path, suffix, content):
    path = tmp_path / f"run7{suffix}"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(RecordingError, match="run7"):
        open_recording(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_does_not_hang(tmp_path):
    os.mkfifo(tmp_path / "a.npy")
    with pytest.raises(RecordingError, match="ordinary file"):
        open_recording(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "array",
    [
        np.zeros(9),
        np.zeros((0, 8, 8)),
        np.zeros((3, 0, 8)),
        np.zeros((2, 8, 8, 5)),
        np.zeros((2, 8, 8), complex),
        np.full((2, 8, 8), None),
    ],
)
def test_arrays_that_are_not_frames(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    for source, name in ((array, "the array"), (tmp_path / "a.npy", r"a\.npy")):
        with pytest.raises(RecordingError, match=name):
            open_recording(source)


@pytest.mark.parametrize(("shape", "message"), [((9, 10**6, 10**6), "limits"), ((10**30, 900, 900), "no whole frame")])
def test_an_absurd_header(tmp_path, shape, message):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<u2", "fortran_order": False, "shape": shape})
        file.write(bytes(1000))
    with pytest.raises(RecordingError, match=message):
        open_recording(tmp_path / "a.npy")


WRITERS = {
    "a.npy": np.save,
    "raw.tif": tifffile.imwrite,
    "imagej.tif": lambda path, frames: tifffile.imwrite(path, frames, imagej=True, truncate=True),
    "zlib.tif": lambda path, frames: tifffile.imwrite(path, frames, compression="zlib"),
    "a.png": lambda path, frames: cv2.imwrite(str(path), frames[0]),
    "a.bmp": lambda path, frames: cv2.imwrite(str(path), frames[0]),
    "a.avi": lambda path, frames: write(path, frames, "rawvideo", "gray"),
    "a.mp4": lambda path, frames: write(path, frames, "libx264", "yuv420p", muxer={"movflags": "faststart"}),
    "a.mkv": lambda path, frames: write(path, frames, "ffv1", "gray"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_mutations_give_a_clear_error_or_a_valid_read(tmp_path, name):
    WRITERS[name](tmp_path / name, drifting(6))
    original = np.fromfile(tmp_path / name, np.uint8)
    random = np.random.default_rng(0)
    for trial in range(60):
        data = original[: random.integers(1, len(original))].copy() if trial % 4 == 0 else original.copy()
        data[random.integers(0, min(len(data), 300 if trial % 2 else len(data)), 3)] = random.integers(0, 256, 3)
        path = tmp_path / f"{trial}{name}"
        data.tofile(path)
        try:
            with open_recording(path) as recording:
                assert recording[:].shape == recording.shape
        except RecordingError as error:
            assert path.name in str(error)
