import os

import numpy as np
import pytest
import tifffile
from PIL import Image

from filmscope._errors import RecordingError
from filmscope.recordings import _folder, open_recording


def fill(folder, names, frames):
    for name, frame in zip(names, frames, strict=False):
        Image.fromarray(frame).save(folder / name)


@pytest.mark.parametrize(
    ("suffix", "dtype"), [("png", "u1"), ("PNG", "u2"), ("bmp", "u1"), ("pgm", "u1"), ("pgm", "u2"), ("tif", "u2")]
)
def test_one_picture_keeps_its_depth(tmp_path, frames, reads_as, suffix, dtype):
    fill(tmp_path, [f"película 膜.{suffix}"], frames.astype(dtype))
    reads_as(tmp_path / f"película 膜.{suffix}", frames[:1].astype(dtype))


@pytest.mark.parametrize(("name", "samples"), [("a.png", 2), ("a.png", 4), ("a.bmp", 3), ("a.tif", 2), ("a.tif", 4)])
def test_colour_order_and_alpha(tmp_path, frames, name, samples):
    picture = np.dstack(frames[:samples]).astype(np.uint8)
    fill(tmp_path, [name], [picture])
    with open_recording(tmp_path / name) as recording:
        np.testing.assert_array_equal(recording.read(0, 1, channel="red")[0], picture[..., 0])
        np.testing.assert_allclose(recording[0], Image.fromarray(picture).convert("L"), atol=1)


def test_jpeg(tmp_path, frames):
    fill(tmp_path, ["a.jpg"], frames.astype(np.uint8))
    np.testing.assert_allclose(open_recording(tmp_path / "a.jpg")[0], Image.open(tmp_path / "a.jpg"), atol=1)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.bmp", "a.pgm", "a.tif"])
def test_half_a_picture_is_refused(tmp_path, name):
    fill(tmp_path, [name], np.random.default_rng(0).integers(0, 256, (1, 200, 200), np.uint8))
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size // 2)
    with pytest.raises(RecordingError, match=name):
        open_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("pattern", "first"), [("{}.tif", 6), ("run3_{:04d}_cam1.png", 98), ("img-{}.tif", 0), ("img{:03d}.png", -4)]
)
def test_numeric_order(tmp_path, frames, reads_as, pattern, first):
    names = [pattern.format(first + i) for i in range(9)]
    fill(tmp_path, names, frames)
    (tmp_path / "notes.txt").write_text("dye added")
    (tmp_path / f"._{names[0]}").write_text("a resource fork")
    recording = reads_as(tmp_path, frames)
    assert recording.files == tuple(tmp_path / name for name in names)
    assert (recording.first_frame_number, recording.ticks, recording.warnings) == (first, None, [])


def test_gaps_and_strays(tmp_path, frames, reads_as):
    fill(tmp_path, [f"f{number}.png" for number in (6, 7, 8, 10, 11, 12, 15, 16, 17)], frames)
    fill(tmp_path, ["background.png", "target1.png"], frames)
    recording = reads_as(tmp_path, frames)
    assert recording.ticks.tolist() == [0, 1, 2, 4, 5, 6, 9, 10, 11]
    assert "3 in 2 gap(s), the first after number 8" in recording.warnings[0]
    assert "background.png, target1.png" in recording.warnings[1]


def test_an_interrupted_copy(tmp_path, frames, reads_as):
    fill(tmp_path, [f"{i}.tif" for i in range(9)], frames)
    os.truncate(tmp_path / "8.tif", 500)
    assert "8.tif" in reads_as(tmp_path, frames[:8]).warnings[0]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "no numbered images"),
        (["wall.png", "target.png"], "no numbered images"),
        ([f"cam{c}_{i}.png" for c in (1, 2) for i in range(4)], "more than one series"),
        (["1.png", "01.png", "2.png"], "same number"),
    ],
)
def test_folders_that_are_not_one_recording(tmp_path, frames, names, message):
    fill(tmp_path, names, frames)
    with pytest.raises(RecordingError, match=message):
        open_recording(tmp_path)


def test_an_odd_or_vanished_frame_is_named(tmp_path, frames):
    fill(tmp_path, [f"{i}.png" for i in range(5)], [frames[0], frames[1].astype("u1"), frames[2, :9], *frames[3:]])
    with open_recording(tmp_path) as recording:
        (tmp_path / "3.png").unlink()
        for i in (1, 2, 3):
            with pytest.raises(RecordingError, match=rf"{i}\.png"):
                recording[i]


@pytest.mark.parametrize("options", [{}, {"bigtiff": True, "byteorder": ">", "rowsperstrip": 4}])
def test_only_tiffs_unlike_the_first_are_parsed(tmp_path, frames, reads_as, monkeypatch, options):
    expected = frames.copy()
    expected[4] = 65535 - frames[4]
    for i, frame in enumerate(frames):
        photometric = "miniswhite" if i == 4 else "minisblack"  # the same size of file, with another meaning
        stamp = {"datetime": f"2020:01:01 00:00:0{i}", "extratags": [(65000, "I", 1, i)]}
        tifffile.imwrite(tmp_path / f"{i}.tif", frame, photometric=photometric, **stamp, **options)
    reads_as(tmp_path, expected)
    with open_recording(tmp_path) as recording:
        parsed = []
        opener = _folder.open_picture
        monkeypatch.setattr(_folder, "open_picture", lambda path, _: parsed.append(path.name) or opener(path, {}))
        recording[:]
    assert parsed == ["4.tif"]


def test_a_tiff_of_the_same_size_and_another_shape(tmp_path, frames):
    fill(tmp_path, ["0.tif", "1.tif", "2.tif"], [frames[0], frames[1].T, frames[2]])
    with open_recording(tmp_path) as recording, pytest.raises(RecordingError, match=r"1\.tif: it is 22 x 31"):
        recording[1]
