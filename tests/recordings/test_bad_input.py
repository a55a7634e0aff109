import os

import cv2
import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from filmscope._errors import RecordingError
from filmscope._isolation import Crashed, isolated
from filmscope.recordings import open_recording
from filmscope.recordings._formats import FORMATS
from recordings.test_hdf5_links import external, virtual
from recordings.test_layouts import write_b16, write_davis, write_matlab_73
from recordings.test_ome import ycbcr_tiff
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


def tagged(path, picture):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(picture).save(path, exif=exif, dpi=(300, 400))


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
    "a.webm": lambda path, frames: write(path, frames, "libvpx", "yuv420p"),
    "a.mts": lambda path, frames: write(path, frames, "libx264", "yuv420p"),
    "a.wmv": lambda path, frames: write(path, frames, "wmv2", "yuv420p"),
    "a.mpg": lambda path, frames: write(path, frames, "mpeg2video", "yuv420p"),
    "a.ome.tif": lambda path, frames: tifffile.imwrite(
        path, frames[:, :8, :8], metadata={"axes": "TYX", "TimeIncrement": 0.1, "Plane": {"DeltaT": [*range(6)]}}
    ),
    "labelled.tif": lambda path, frames: tifffile.imwrite(path, frames.T, metadata={"axes": "XYT"}),
    "ycbcr.tif": lambda path, frames: path.write_bytes(ycbcr_tiff(frames[0, :8, :8])),
    "exif.jpg": lambda path, frames: tagged(path, frames[0]),
    "exif.png": lambda path, frames: tagged(path, frames[0]),
    "a.mat": lambda path, frames: scipy.io.savemat(path, {"fps": 9, "film": frames.T}),
    "zlib.mat": lambda path, frames: scipy.io.savemat(path, {"fps": 9, "film": frames.T}, do_compression=True),
    "a.b16": lambda path, frames: write_b16(path, frames[0].astype(np.uint16)),
    "a.raw": lambda path, frames: frames.tofile(path),
}
# Damage can crash or hang these libraries, so they are read as a run reads them: in a worker process.
IN_A_WORKER = {
    "7.3.mat": lambda path, frames: write_matlab_73(path, film=frames.T[:9, :9], fps=9),
    "virtual.h5": lambda path, frames: virtual(path, np.resize(frames, (9, 9, 9))),
    "external.h5": lambda path, frames: external(path, np.resize(frames, (9, 22, 31)), ("first", "second")),
    "a.im7": lambda path, frames: write_davis(path, frames[:1].astype(np.uint16)),
}


def mutations(original, trials):
    original_bytes = np.fromfile(original, np.uint8)
    random = np.random.default_rng(0)
    for trial in range(trials):
        data = original_bytes[: random.integers(1, len(original_bytes)) if trial % 4 == 0 else None].copy()
        data[random.integers(0, min(len(data), 300 if trial % 2 else len(data)), 3)] = random.integers(0, 256, 3)
        path = original.with_name(f"{trial}{original.name}")
        data.tofile(path)
        yield path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_mutations_give_a_clear_error_or_a_valid_read(tmp_path, name):
    WRITERS[name](tmp_path / name, drifting(6))
    for path in mutations(tmp_path / name, 60):
        try:
            with open_recording(path, raw_size=(68, 48), raw_type="uint8") as recording:
                assert recording[:].shape == recording.shape
        except RecordingError as error:
            assert path.name in str(error)


def shapes_agree(path):
    with open_recording(path, dataset="0" if path.suffix == ".im7" else None) as recording:
        return recording[:2].shape[1:] == recording.shape[1:]


@pytest.mark.parametrize("name", IN_A_WORKER)
def test_mutations_that_may_crash_a_library(tmp_path, name):
    IN_A_WORKER[name](tmp_path / name, drifting(6))
    assert shapes_agree(tmp_path / name)
    for path in mutations(tmp_path / name, 30):
        try:
            # By name, since pytest imports this module under one that a worker cannot.
            assert isolated("recordings.test_bad_input:shapes_agree", path, seconds=10)
        except RecordingError as error:
            assert isinstance(error, Crashed) or path.name in str(error)
