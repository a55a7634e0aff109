import hashlib
import json
import struct

import h5py
import numpy as np
import pytest

import filmscope
from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings import open_recording, primary_file
from filmscope.simulate import Scene, render, settings_for, write_cine, write_photron, write_seq

FLIPS = {"none": (), "horizontal": (2,), "vertical": (1,), "both": (1, 2)}


@pytest.fixture
def frames():
    """A width that can be packed, and that is no multiple of the kernel's group."""
    return np.random.default_rng(0).integers(0, 4096, (9, 21, 28)).astype(np.uint16)


def as_bytes(frames):
    return (frames >> 4).astype(np.uint8)


def patch(path, at, form, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(form, data, at, *values)
    path.write_bytes(data)


def table_of(cine):
    return struct.unpack_from("<I", cine.read_bytes(), 32)[0]


@pytest.mark.parametrize("flip", FLIPS)
@pytest.mark.parametrize("kind", ["8", "16", "padded", "P12L"])
def test_cine(tmp_path, frames, reads_as, kind, flip):
    frames = {"8": as_bytes(frames), "padded": as_bytes(frames)[..., :27]}.get(kind, frames)
    flags = {"flip_h": 2 in FLIPS[flip], "flip_v": 1 in FLIPS[flip], "packed": 12 if kind == "P12L" else None}
    path = write_cine(tmp_path / "a.cine", frames, 90000, decimation=10, first_number=-85, **flags)
    recording = reads_as(path, np.flip(frames, FLIPS[flip]))
    assert (recording.fps, recording.first_frame_number, recording.exposure_s) == (9000, -85, 1e-5)
    assert (recording.details["flip"], recording.warnings, recording.ticks) == (flip, [], None)
    with open_recording(path, flip="none") as stored:
        np.testing.assert_array_equal(stored[:], frames)
        assert (stored.details["flip"], stored.details["flip flags"]) == ("none", flip)
    with pytest.raises(SettingsError, match="sideways"):
        open_recording(path, flip="sideways")


def test_packed_10_is_linear(tmp_path, reads_as):
    frames = np.random.default_rng(0).integers(5, 4065, (3, 51, 108)).astype(np.uint16)
    path = write_cine(tmp_path / "a.cine", frames, 100, packed=10)
    counts = open_recording(path)[:]
    assert np.abs(counts - frames.astype(int)).max() <= 5  # half a code at the top of the curve
    reads_as(path, counts)


def test_every_code_against_the_published_table(tmp_path, shared):
    path = write_cine(tmp_path / "a.cine", np.zeros((1, 32, 32), np.uint16), 100, packed=10)
    stream = int("".join(f"{code:010b}" for code in range(1024)), 2).to_bytes(1280, "big")
    path.write_bytes(path.read_bytes()[:-1280] + stream)
    assert np.abs(open_recording(path)[0].ravel() - np.loadtxt(shared / "cameras/p10_to_linear12.txt")).max() <= 3


@pytest.mark.parametrize("flip", FLIPS)
@pytest.mark.parametrize("pattern", ["GBRG", "RGGB", "GRBG", "BGGR", None])
def test_colours_survive_a_flip(tmp_path, pattern, flip):
    levels = {"R": 200, "G": 90, "B": 10}
    tile = np.reshape([levels[c] for c in pattern], (2, 2)) if pattern else [[[200, 90, 10]]]
    frame = np.tile(tile, (8, 9) if pattern else (15, 18, 1))[:15].astype(np.uint8)
    with open_recording(write_cine(tmp_path / "a.cine", frame[None], 100, bayer=pattern), flip=flip) as recording:
        for channel in ("red", "green", "blue"):
            assert (recording.read(0, 1, rows=slice(3, 9), channel=channel) == levels[channel[0].upper()]).all()


@pytest.mark.parametrize("write", [write_cine, write_seq])
@pytest.mark.parametrize(
    ("stamps", "ticks", "said"),
    [
        ([0, 1, 2, 5, 6, 7, 8, 9, 11], [0, 1, 2, 5, 6, 7, 8, 9, 11], "3 in 2 gap"),
        ([0, 2, 4, 5, 7, 9, 11, 12, 14], [0, 2, 4, 5, 7, 9, 11, 12, 14], "6 in 6 gap"),
        ([0, 1, 2, 3, 4, 5, 6, 7, 3e10], None, "1 time stamp"),
        ([-1e12, 1, 2, 3, 4, 5, 6, 7, 8], None, "1 time stamp"),
        ([0, 1, 2, 30, 4, 5, 6, 7, 8], None, "1 time stamp"),
        ([0, 1, 2, 3.6, 4, 5, 6, 7, 8], None, "1 time stamp"),
        ([0, 1, -7e8, 3, 4, 7, 8, 9, 10], [0, 1, 2, 3, 4, 7, 8, 9, 10], "1 time stamp"),
        ([0, 1, 2, 3, 4e6, 4e6 + 1, 4e6 + 2, 4e6 + 3, 4e6 + 4], None, "jump"),
        ([0] * 9, None, "unusable"),
    ],
)
def test_dropped_frames_move_time_and_wild_stamps_do_not(tmp_path, frames, reads_as, write, stamps, ticks, said):
    path = tmp_path / f"a.{write.__name__.removeprefix('write_')}"
    recording = reads_as(write(path, frames, 1000, seconds=np.array(stamps) / 1000), frames)
    assert recording.fps == pytest.approx(1000)
    assert (recording.ticks if recording.ticks is None else recording.ticks.tolist()) == ticks
    assert said in " ".join(recording.warnings)


@pytest.mark.parametrize("fps", [29.97, 35087.7, 210_000, 680_000])
def test_stamps_in_whole_microseconds_outvote_the_header(tmp_path, fps):
    path = write_seq(tmp_path / "a.seq", np.zeros((3000, 2, 4), np.uint8), 10, seconds=np.arange(3000) / fps)
    with open_recording(path) as recording:
        assert recording.fps == pytest.approx(fps, rel=3e-4)
        assert (recording.ticks, recording.fps_source, len(recording.warnings)) == (None, "time stamps", 1)


def test_damaged_frames_are_left_out_and_time_stays_true(tmp_path, frames, reads_as):
    path = write_cine(tmp_path / "a.cine", frames, 100, first_number=-3)
    table = table_of(path)
    patch(path, table, "<q", -1)
    patch(path, table + 8 * 6, "<q", 2**62)
    patch(path, table + 8 * 9 + 4 * (8 + frames[0].nbytes), "<II", 0, 0)
    recording = reads_as(path, frames[[1, 2, 3, 5, 7, 8]])
    assert (recording.ticks + recording.first_frame_number).tolist() == [-2, -1, 0, 2, 4, 5]
    assert "3 of its 9 frames are damaged" in recording.warnings[0] and recording.fps == 100


@pytest.mark.parametrize(
    ("write", "name", "data"),
    [(write_cine, "a.cine", "a.cine"), (write_seq, "a.seq", "a.seq"), (write_photron, "a.cih", "a.mraw")],
)
def test_cut_short(tmp_path, frames, reads_as, write, name, data):
    write(tmp_path / name, frames, 100)
    (tmp_path / data).write_bytes((tmp_path / data).read_bytes()[:-2000])
    assert reads_as(tmp_path / name, frames[:7]).warnings == ["The file is cut short: 2 of its 9 frames are missing."]


@pytest.mark.parametrize(
    ("name", "at", "values", "said"),
    [
        ("a.cine", 20, [2**32 - 1], "promises"),
        ("a.cine", 48, [2**30, 2**30], "limits"),
        ("a.cine", 48, [16000, 16000], "no whole frame"),
        ("a.cine", 4, [0x10001], "compressed"),
        ("a.seq", 548, [2**30, 2**30], "limits"),
        ("a.seq", 548, [16000, 16000], "damaged"),
        ("a.seq", 568, [102], "compressed"),
    ],
)
def test_absurd_headers(tmp_path, frames, name, at, values, said):
    path = (write_cine if name == "a.cine" else write_seq)(tmp_path / name, frames, 100)
    patch(path, at, f"<{len(values)}I", *values)
    with pytest.raises(RecordingError, match=f"{name}.*{said}"):
        open_recording(path)


@pytest.mark.parametrize("suffix", [".cih", ".cihx"])
@pytest.mark.parametrize("kind", ["8", "12", "16", "avi"])
def test_photron_by_header_or_by_data(tmp_path, frames, reads_as, suffix, kind):
    frames = as_bytes(frames) if kind in ("8", "avi") else frames
    options = {"packed": kind == "12", "avi": kind == "avi", "step": 4, "first_number": -7}
    header = write_photron(tmp_path / f"run 1.5{suffix}", frames, 6000, **options)
    data = header.with_suffix(".avi" if kind == "avi" else ".mraw")
    data = data.rename(data.with_name(data.name.upper()))
    for path in (header, data):
        recording = reads_as(path, frames)
        assert (recording.fps, recording.fps_source, recording.exposure_s) == (1500, "header", 1e-5)
        assert (recording.first_frame_number, recording.frame_number_step) == (-7, 4)
        assert recording.files == (header, data) and primary_file(path) == header
        assert len(recording.warnings) == 1 and "one frame in 4" in recording.warnings[0]


def test_half_a_photron_recording_is_refused_by_name(tmp_path, frames):
    write_photron(tmp_path / "a.cih", frames, 100).with_suffix(".mraw").rename(tmp_path / "b.mraw")
    with pytest.raises(RecordingError, match=r"a\.cih.*a\.mraw"):
        open_recording(tmp_path / "a.cih")
    with pytest.raises(RecordingError, match=r"b\.mraw.*b\.cih"):
        open_recording(tmp_path / "b.mraw")
    write_photron(tmp_path / "c.cih", as_bytes(frames)[::2], 100, avi=True)
    (tmp_path / "c.avi").rename(tmp_path / "a.avi")
    with pytest.raises(RecordingError, match=r"9 frames.*a\.avi holds 5"):
        open_recording(tmp_path / "a.avi")


def test_primary_files(tmp_path):
    named = {"a.cih": "a.CIHX", "a.CIHX": "a.CIHX", "a.mraw": "a.CIHX", "a.tif": "a.tif", "b.avi": "b.avi"}
    for name in named:
        (tmp_path / name).touch()
    assert {name: primary_file(tmp_path / name).name for name in named} == named
    assert primary_file(tmp_path / "a.txt") is None


@pytest.mark.parametrize("dtype", ["u2", ">u2", "f4"])
@pytest.mark.parametrize("layout", [{}, {"chunks": (2, 8, 8), "compression": "gzip"}])
def test_hdf5(tmp_path, frames, reads_as, dtype, layout):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("camera/frames", data=frames, dtype=dtype, **layout)
        file["camera"].attrs["Frame Rate"] = 250
        file["dark"], file["log"] = frames[0], np.zeros((50, 2))
    assert reads_as(tmp_path / "a.h5", frames.astype(dtype.lstrip(">"))).fps == 250
    with open_recording(tmp_path / "a.h5", dataset="dark") as dark:
        np.testing.assert_array_equal(dark[:], frames[:1])


def test_hdf5_that_is_ambiguous_unfinished_or_a_result(tmp_path, frames, reads_as):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("left", (10**6, 21, 28), "u2", chunks=(1, 21, 14))[:9] = frames
    assert "999991 of" in reads_as(path, frames).warnings[0]
    with h5py.File(path, "a") as file:
        file["right"] = frames
    for dataset in (None, "middle"):
        with pytest.raises(RecordingError, match=r"recording\.dataset to one of /left, /right"):
            open_recording(path, dataset=dataset)
    with h5py.File(path, "a") as file:
        file.attrs.update(format_version=1, program="filmscope")
    with pytest.raises(RecordingError, match="filmscope result"):
        open_recording(path)


def test_hdf5_that_another_holds_locked(tmp_path, frames, reads_as):
    fcntl = pytest.importorskip("fcntl")
    write_hdf5(tmp_path / "a.h5", frames)
    with (tmp_path / "a.h5").open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        reads_as(tmp_path / "a.h5", frames)


def write_hdf5(path, frames):
    with h5py.File(path, "w") as file:
        file.create_dataset("frames", data=frames, compression="gzip")


WRITERS = {
    "a.cine": lambda path, frames: write_cine(path, frames, 100, bayer="RGGB"),
    "p10.cine": lambda path, frames: write_cine(path, frames, 100, packed=10),
    "p12.cine": lambda path, frames: write_cine(path, frames, 100, packed=12),
    "a.cih": lambda path, frames: write_photron(path, frames, 100),
    "a.cihx": lambda path, frames: write_photron(path, frames, 100, packed=True),
    "a.seq": lambda path, frames: write_seq(path, frames, 100),
    "a.h5": write_hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
def test_mutations_give_a_clear_error_or_a_valid_read(tmp_path, frames, name):
    WRITERS[name](tmp_path / name, frames[:, :8, :8])
    original = np.fromfile(tmp_path / name, np.uint8)
    fields = np.flatnonzero(np.convolve(original > 0, np.ones(7), "same"))
    random = np.random.default_rng(0)
    for trial in range(200):
        data = original.copy()
        data[random.choice(fields[:100] if trial % 2 else fields, 3)] = random.integers(0, 256, 3)
        path = tmp_path / str(trial) / name
        path.parent.mkdir()
        data[: random.integers(1, len(data)) if trial % 5 == 0 else None].tofile(path)
        if "cih" in name:
            path.with_suffix(".mraw").write_bytes((tmp_path / "a.mraw").read_bytes())
        try:
            with open_recording(path) as recording:
                assert recording.read(0, len(recording)).shape == recording.shape
                assert recording.fps is None or 0 < recording.fps < np.inf
                assert recording.ticks is None or (np.diff(recording.ticks) > 0).all()
        except RecordingError as error:
            assert str(path.with_suffix("")) in str(error)


def test_real_files(shared):
    for name, entry in json.loads((shared / "cameras/expected.json").read_text()).items():
        path = shared / "cameras" / name / entry["files"][0]
        if not entry["frames"]:
            with pytest.raises(RecordingError, match=f"{path.stem}.mraw"):
                open_recording(path)
        elif "fps" in entry:
            view = next(view for key, view in entry["frames"].items() if key.startswith(("display", "linear12")))
            with open_recording(path) as recording:
                assert recording.fps == pytest.approx(entry["fps"], rel=0.02) and recording.ticks is None
                if "probes" in view["last"]:
                    assert recording[-1].mean() == pytest.approx(view["last"]["sum"] / recording[0].size, abs=3)
                else:
                    assert hashlib.sha256(recording[-1].tobytes()).hexdigest() == view["last"]["sha256"]


def test_a_result_keeps_true_times_and_says_what_was_done(tmp_path):
    scene, kept = Scene(frames=40), np.r_[0:20, 23:40]
    frames = render(scene)[kept]
    settings = settings_for(scene)
    plain = filmscope.measure(frames, settings)
    del settings["recording"]["fps"]
    path = write_cine(tmp_path / "a.cine", frames[:, ::-1], scene.fps, packed=12, flip_v=True, seconds=kept / scene.fps)
    filmscope.run([path], tmp_path / "out", settings)
    with h5py.File(tmp_path / "out/a.cine.h5") as result:
        assert json.loads(result.attrs["recording_details"])["flip"] == "vertical"
        np.testing.assert_allclose(result["films/bottom/time"], kept / scene.fps)
        np.testing.assert_array_equal(result["films/bottom/thickness"], plain.films["bottom"].thickness)
    with pytest.raises(RecordingError, match="filmscope result"):
        open_recording(tmp_path / "out/a.cine.h5")


def test_jitter_does_not_add_up_to_frames(tmp_path):
    random = np.random.default_rng(0)
    kept = np.delete(np.arange(5000), [700, 701, 3000])
    seconds = (kept + random.normal(0, 0.08, len(kept))) / 100
    with open_recording(write_seq(tmp_path / "a.seq", np.zeros((len(kept), 2, 4), "u1"), 100, seconds=seconds)) as seq:
        np.testing.assert_array_equal(seq.ticks, kept)
        assert seq.fps == pytest.approx(100, rel=1e-4)
