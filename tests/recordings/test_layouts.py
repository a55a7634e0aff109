"""Arrays with their axes in any order, and the files of MATLAB, pco, LaVision and cameras that write no header."""

import itertools
import json
import pickle
import struct
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings import _array, _matlab, open_recording


def in_order(frames, order):
    return np.einsum(f"tyx->{order}", frames)


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("tyx")])
def test_every_order_by_the_setting(tmp_path, frames, reads_as, monkeypatch, order):
    monkeypatch.setattr(_array, "_BLOCK_BYTES", 4 * frames[0].nbytes)
    array = in_order(frames, order)
    np.save(tmp_path / "c.npy", np.ascontiguousarray(array))
    np.save(tmp_path / "f.npy", np.asfortranarray(array))
    tifffile.imwrite(tmp_path / "a.tif", array, photometric="minisblack")
    scipy.io.savemat(tmp_path / "a.mat", {"film": array}, do_compression=True)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("film", data=array, chunks=(4, 4, 4))
    for source in (array, *tmp_path.iterdir()):
        reads_as(source, frames, axis_order=order)


def test_an_order_that_cannot_be(frames):
    with pytest.raises(SettingsError, match="axis_order"):
        open_recording(frames, axis_order="ttx")
    with pytest.raises(RecordingError, match="does not fit"):
        open_recording(frames, axis_order="tcyx")


@pytest.mark.parametrize(
    ("attribute", "labels"),
    [
        ("DIMENSION_LABELS", ["x (mm)", "Rows", "time"]),
        ("axes", "XYT"),
        ("axes", "column:row:frame"),
        ("_ARRAY_DIMENSIONS", np.array([b"x", b"y", b"z"])),
        ("axistags", json.dumps({"axes": [{"key": key} for key in "xyt"]})),
    ],
)
def test_labelled_axes(tmp_path, frames, reads_as, attribute, labels):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("film", data=frames.T).attrs[attribute] = labels
    assert reads_as(tmp_path / "a.h5", frames).details["axes"] == "xyt"


def test_a_tiff_labelled_with_time_last(tmp_path, frames, reads_as):
    tifffile.imwrite(tmp_path / "a.tif", in_order(frames, "yxt"), metadata={"axes": "YXT"}, photometric="minisblack")
    reads_as(tmp_path / "a.tif", frames)


def test_a_dimension_scale_gives_the_axis_and_the_times(tmp_path, frames, reads_as):
    ticks = [0, 1, 2, 3, 5, 6, 7, 8, 9]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time"] = np.array(ticks) * 0.5 + 40
        file["time"].attrs["units"] = "milliseconds since the trigger"
        file.create_dataset("film", data=in_order(frames, "yxt")).dims[2].attach_scale(file["time"])
    recording = reads_as(tmp_path / "a.h5", frames)
    assert recording.ticks.tolist() == ticks and recording.fps == pytest.approx(2000)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("dtype", ["u2", "f8"])
def test_matlab(tmp_path, frames, reads_as, monkeypatch, compressed, dtype):
    monkeypatch.setattr(_matlab, "_RESTART_BYTES", 3000)
    others = {"note": "dye", "rig": {"bore": 26}, "dark": frames[0], "FrameRate": 1500.5, "z": frames.T * 1j}
    scipy.io.savemat(
        tmp_path / "a.mat", others | {"I": in_order(frames, "yxt").astype(dtype)}, do_compression=compressed
    )
    assert reads_as(tmp_path / "a.mat", frames.astype(dtype)).fps == 1500.5
    reads_as(tmp_path / "a.mat", frames[:1], dataset="dark")


def write_matlab_73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("uint16")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def test_matlab_73_and_colour_as_its_video_reader_gives_it(tmp_path, frames):
    colour = np.stack([frames, frames // 2, frames // 3], axis=-1)
    write_matlab_73(tmp_path / "new.mat", video=colour.transpose(1, 2, 3, 0), fps=800)
    scipy.io.savemat(tmp_path / "old.mat", {"video": colour.transpose(1, 2, 3, 0), "fps": 800})
    for name in ("new.mat", "old.mat"):
        with open_recording(tmp_path / name) as recording:
            assert recording.fps == 800
            assert np.array_equal(recording.read(2, 9, rows=slice(3, 9), channel="green"), frames[2:, 3:9] // 2)


def write_b16(path, frame):
    height, width = frame.shape
    header = struct.pack("<4s6i", b"PCO-", 512 + frame.nbytes, 512, width, height, -1, 0)
    path.write_bytes(header.ljust(512, b"\0") + frame.astype("<u2").tobytes())


@pytest.mark.parametrize("shift", [0, 2])
@pytest.mark.parametrize("ticks", [range(9), [0, 1, 2, 3, 4, 5, 7, 8, 9]])
def test_pco_pictures_are_timed_by_their_binary_stamps(tmp_path, frames, reads_as, shift, ticks):
    for i, tick in enumerate(ticks):
        when = datetime(2023, 1, 20, 23, 59, 59, 998000) + timedelta(microseconds=400 * tick)
        frames[i, 0, :14] = (
            np.frombuffer(bytes.fromhex(f"{tick + 1:08d}{when:%Y%m%d%H%M%S%f}"), "u1").astype("u2") << shift
        )
        write_b16(tmp_path / f"f{i}.b16", frames[i])
    recording = reads_as(tmp_path, frames)
    assert recording.fps == pytest.approx(2500, rel=1e-4)
    assert list(range(9) if recording.ticks is None else recording.ticks) == list(ticks)


def test_headerless(tmp_path, frames, reads_as):
    (tmp_path / "a.raw").write_bytes(b"head!" + b"gap".join(frame.astype(">u2").tobytes() for frame in frames))
    layout = {"raw_size": (31, 22), "raw_type": "uint16-be", "raw_offset": 5}
    assert not reads_as(tmp_path / "a.raw", frames, **layout, raw_gap=3).warnings
    assert "24 bytes are left over" in open_recording(tmp_path / "a.raw", **layout).warnings[0]
    with pytest.raises(RecordingError, match="raw_size"):
        open_recording(tmp_path / "a.raw")
    (tmp_path / "frames").mkdir()
    for i, frame in enumerate(frames):
        (tmp_path / f"frames/{i}.raw").write_bytes(b"head!" + frame.astype(">u2").tobytes())
    reads_as(tmp_path / "frames", frames, **layout)


def write_davis(path, frames, ticks=None):
    lvpyio = pytest.importorskip("lvpyio")
    buffers = [lvpyio.arrays_to_buffer([frame, frame // 2]) for frame in frames]
    for buffer, tick in zip(buffers, ticks or range(len(frames)), strict=True):
        for frame in buffer.frames:
            frame.attributes["AcqTimeSeries"] = f"{1000 + 250 * tick} µs"
    lvpyio.write_set(buffers, str(path)) if path.suffix == ".set" else lvpyio.write_buffer(buffers[0], str(path))


def test_a_davis_set_or_its_folder(tmp_path, frames, reads_as):
    ticks = [0, 1, 2, 3, 4, 5, 7, 8, 9]
    write_davis(tmp_path / "run.set", frames, ticks)
    for name in ("run.set", "run"):
        recording = reads_as(tmp_path / name, frames // 2, dataset="1")
        assert recording.fps == pytest.approx(4000) and recording.ticks.tolist() == ticks
        assert sum(file.suffix == ".im7" for file in recording.files) == 9
    with pytest.raises(RecordingError, match="2 cameras"):
        open_recording(tmp_path / "run.set")


def test_davis_without_the_makers_reader(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "lvpyio", None)
    (tmp_path / "a.im7").write_bytes(bytes(300))
    with pytest.raises(RecordingError, match="pip install lvpyio"):
        open_recording(tmp_path / "a.im7")


def test_to_dask_reads_only_what_is_computed_and_carries_no_frames(tmp_path, frames, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", np.tile(frames, (10, 1, 1)).T)
    with open_recording("a.npy", axis_order="xyt") as recording:
        lazy = recording.to_dask(4)
    monkeypatch.chdir("/")
    assert lazy.chunks[0][:2] == (4, 4) and len(pickle.dumps(lazy)) < frames.nbytes
    sent = pickle.loads(pickle.dumps(lazy))
    np.testing.assert_array_equal(sent[9:18].compute(), frames, strict=True)
    np.testing.assert_array_equal(sent[5, 3:7, ::2].compute(), frames[5, 3:7, ::2])
    np.testing.assert_allclose(open_recording(frames).to_dask().mean(axis=0).compute(), frames.mean(axis=0))
    np.save(tmp_path / "a.npy", frames.T)
    assert open_recording(tmp_path / "a.npy", axis_order="xyt").to_dask(4).name != lazy.name
    with pytest.raises(RecordingError, match="has changed"):
        lazy[0].compute()
