"""Repeats, interlacing, orientation, oblong pixels, and a video's coarse clock."""

from fractions import Fraction

import av
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import filmscope
from filmscope.recordings import open_recording, symptoms
from filmscope.recordings._stamps import beats
from filmscope.simulate import Scene, render, settings_for
from recordings.test_video import drifting, luma_in_sequence, write, write_camera_avi

SCENE = Scene(frames=150, height=96, width=256)


@pytest.fixture(scope="module")
def film():
    return render(SCENE)


def said(source, **options):
    with open_recording(source, **options) as recording:
        return " ".join(recording.warnings + symptoms(recording, range(len(recording))))


def test_sound_and_still_recordings_show_no_symptom(tmp_path, film):
    noise = np.random.default_rng(0).normal(100, 5, (70, 48, 68))
    mosaic = film * np.tile([[1, 0.2], [0.2, 0.6]], (48, 128))
    video = write(tmp_path / "a.mp4", drifting(70), "libx264", "yuv420p", options={"crf": "35", "g": "10"})
    droplets = noise.copy()
    droplets[::4, 10:30, 20:40] += 200  # quiet frames between sudden ones
    assert [said(each) for each in (film, noise, film[[0] * 70], mosaic, video, droplets)] == [""] * 6


@pytest.mark.parametrize(("camera", "stored"), [(25, 30), (24, 25), (30, 60), (20, 60)])
def test_a_conversions_repeats_are_named_and_can_be_left_out(tmp_path, camera, stored):
    source = np.arange(100) * camera // stored
    path = write(tmp_path / "a.mp4", drifting(100)[source], "libx264", "yuv420p", options={"crf": "15"}, rate=stored)
    assert "repeat the frame before" in said(path) and said(path, repeated_frames="keep") == ""
    with open_recording(path, repeated_frames="extra") as recording:
        np.testing.assert_array_equal(recording[:], luma_in_sequence(path)[np.unique(source, return_index=True)[1]])
        assert recording.ticks is None and recording.fps == pytest.approx(camera, rel=0.03)


def test_repeats_give_a_warning_or_the_cameras_own_result(film):
    settings = settings_for(SCENE)
    converted = film[np.arange(180) * 5 // 6]
    assert any("repeat the frame before" in warning for warning in filmscope.measure(converted, settings).warnings)
    mended = filmscope.settings.load_settings(settings, {"recording.repeated_frames": "extra"})
    results = filmscope.measure(converted, mended), filmscope.measure(film, settings)
    assert results[0].films["bottom"].wave_speed.value == results[1].films["bottom"].wave_speed.value


def test_repeats_that_stand_in_for_lost_frames_leave_gaps(film):
    source = np.arange(40)
    source[[7, 20, 21]] = 6, 19, 19
    with open_recording(film[source], repeated_frames="lost") as recording:
        assert recording.ticks.tolist() == sorted(set(source))
        np.testing.assert_array_equal(recording[:], film[recording.ticks])


def test_time_on_the_last_axis_that_nothing_declares(film):
    assert "axis_order" in said(film.transpose(1, 2, 0)) and said(film.transpose(1, 2, 0), axis_order="yxt") == ""


def test_interlacing_that_no_header_declares(film, reads_as):
    woven = film[::2].copy()
    woven[:, 1::2] = film[1::2, 1::2]
    assert "looks interlaced" in said(woven) and said(woven, interlaced=True) == ""
    rows = np.arange(96)
    expected = np.apply_along_axis(lambda column: np.interp(rows, rows[::2], column[::2]), 1, woven[:3])
    reads_as(woven[:3], np.rint(expected).astype(film.dtype), interlaced=True)


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.mts", "libx264"), ("a.mpg", "mpeg2video")])
def test_a_video_that_says_it_is_interlaced(tmp_path, reads_as, name, codec):
    path = write(tmp_path / name, drifting(12), codec, "yuv420p", options={"flags": "+ildct+ilme"})
    stored = luma_in_sequence(path)
    assert "says that it is interlaced" in said(path)
    assert np.array_equal(open_recording(path)[:][:, 1], np.rint(stored[:, [0, 2]].mean(axis=1)))
    assert not reads_as(path, stored, interlaced=False).warnings


@pytest.mark.parametrize("code", range(2, 9))
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif"])
def test_orientation_tags_against_pillow(tmp_path, frames, reads_as, name, code):
    picture = Image.fromarray(frames[0].astype(np.uint8))
    picture.getexif()[274] = code
    picture.save(tmp_path / name, exif=picture.getexif())
    stored = Image.fromarray(open_recording(tmp_path / name)[0])
    assert stored.size == (31, 22) and "orientation tag" in said(tmp_path / name)
    stored.getexif()[274] = code
    assert not reads_as(tmp_path / name, np.array([ImageOps.exif_transpose(stored)]), obey_orientation=True).warnings


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_video_that_players_turn(tmp_path, reads_as, turns):
    path = write(tmp_path / "a.mp4", drifting(4), "libx264", "yuv420p")
    data = bytearray(path.read_bytes())
    cos, sin = round(np.cos(turns * np.pi / 2)) << 16, round(np.sin(turns * np.pi / 2)) << 16
    matrix = data.index(b"tkhd") + 44  # ISO 14496-12
    data[matrix : matrix + 20] = np.array([cos, -sin, 0, sin, cos], ">i4").tobytes()
    path.write_bytes(data)
    with av.open(str(path)) as container:
        assert next(container.decode(video=0)).rotation % 360 == 90 * turns  # anticlockwise
    reads_as(path, np.rot90(luma_in_sequence(path), turns, (1, 2)), obey_orientation=True)


def test_oblong_pixels(tmp_path, frames):
    for suffix in ("png", "jpg", "bmp", "tif"):
        Image.fromarray(frames[0].astype(np.uint8)).save(tmp_path / f"a.{suffix}", dpi=(300, 400))
    tifffile.imwrite(tmp_path / "stack.tif", frames, imagej=True, resolution=(30, 40), metadata={"unit": "mm"})
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        stream = container.add_stream("libx264", 25, height=48, width=68)
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
        container.mux(stream.encode(av.VideoFrame.from_ndarray(drifting(1)[0], "gray")) + stream.encode())
    for path in tmp_path.iterdir():
        assert open_recording(path).pixel_aspect == pytest.approx(4 / 3, rel=1e-3) and "not square" in said(path)


@pytest.mark.parametrize("period", [2, 1000 / 480, 2.5, 10 / 3, 1000 / 240, 20.02, 375.375])
@pytest.mark.parametrize("lost", [0, 0.01, 0.1, 0.3])
@pytest.mark.parametrize("rounded", [np.floor, np.rint])
def test_dropped_frames_on_a_coarse_clock(period, lost, rounded):
    ticks = np.flatnonzero(np.random.default_rng(0).random(600) >= lost)
    assert np.array_equal(beats(rounded(ticks * period).astype(np.int64)), ticks - ticks[0])


@pytest.mark.parametrize(("rate", "lost"), [(240, 0.1), (480, 0), (480, 0.1), (437, 0), (600, 0.1)])
def test_a_phones_clock_of_600(tmp_path, rate, lost):
    ticks = np.flatnonzero(np.random.default_rng(0).random(80) >= lost)
    stamps, clock = ticks * 600 // rate, {"video_track_timescale": "600"}
    path = write(tmp_path / "a.mov", drifting(len(ticks)), "mjpeg", "yuvj420p", stamps=stamps, rate=600, muxer=clock)
    with open_recording(path) as recording:
        assert recording.fps == pytest.approx(rate, rel=2 / stamps[-1])
        assert recording.ticks.tolist() == (ticks - ticks[0]).tolist() if lost else not recording.warnings


@pytest.mark.parametrize("rate", [240, 800, 3000])
def test_matroskas_milliseconds(tmp_path, rate):
    ticks = np.delete(np.arange(60), [9, *range(30, 38)])
    with open_recording(write(tmp_path / "a.mkv", drifting(51), "ffv1", "gray", stamps=ticks, rate=rate)) as recording:
        assert "too coarse" in recording.warnings[-1] if rate > 1000 else recording.ticks.tolist() == ticks.tolist()


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.webm", "libvpx"), ("a.MTS", "libx264"), ("a.wmv", "wmv2"), ("a.mpg", "mpeg2video"), ("a.m2v", "mpeg2video")],
)
def test_more_containers(tmp_path, reads_as, name, codec):
    bidirectional = {"bf": "2"} if codec == "mpeg2video" else {}
    path = write(tmp_path / name, drifting(30), codec, "yuv420p", options={"g": "8"} | bidirectional, rate=30)
    path = path.rename(path.with_suffix(".mpg")) if name == "a.m2v" else path  # a stream with no container
    recording = reads_as(path, luma_in_sequence(path))
    assert recording.fps == pytest.approx(30, rel=1e-3) and not recording.warnings


def test_an_avi_with_an_empty_palette(tmp_path, reads_as):
    write_camera_avi(tmp_path / "a.avi", drifting(5), [0] * 256)
    reads_as(tmp_path / "a.avi", drifting(5))
