import hashlib
import json
import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from filmscope._errors import RecordingError
from filmscope.recordings import _video, open_recording

HEIGHT, WIDTH = 48, 68


def drifting(count=40, top=255):
    """A texture that moves, so that codecs predict each frame from others."""
    t, y, x = np.ogrid[:count, :HEIGHT, :WIDTH]
    wave = 0.5 + 0.25 * np.sin((x - 1.3 * t) / 5) + 0.2 * np.cos((y + 0.7 * t) / 4) + y / 1000
    return (wave * top).astype(np.uint8 if top < 256 else np.uint16)


def write(path, pictures, codec, pixels, *, given="gray", options=None, stamps=None, rate=25, muxer=None):
    with av.open(str(path), "w", options=muxer or {}) as container:
        stream = container.add_stream(codec, rate=rate, options=options or {})
        stream.height, stream.width = pictures.shape[1:3]
        stream.pix_fmt = pixels
        for i, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, format=given)
            frame.pts, frame.time_base = i if stamps is None else int(stamps[i]), 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def luma_in_sequence(path):
    with av.open(str(path)) as container:
        planes = []
        for frame in container.decode(video=0):
            dtype = np.uint8 if frame.format.components[0].bits == 8 else np.uint16
            planes.append(np.frombuffer(frame.planes[0], dtype).reshape(frame.height, -1)[:, : frame.width].copy())
        return np.array(planes)


def write_camera_avi(path, pictures, palette):
    """8-bit, palette, bottom row first, rows padded to 4 bytes: from Microsoft's description of AVI and DIB."""

    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body

    count, height, width = pictures.shape
    bodies = [np.pad(picture[::-1], ((0, 0), (0, -width % 4))).tobytes() for picture in pictures]
    size = len(bodies[0])
    main = struct.pack("<14I", 40000, 0, 0, 0x10, count, 0, 1, size, width, height, 0, 0, 0, 0)
    stream = b"vidsDIB " + struct.pack("<10I4H", 0, 0, 0, 1, 25, 0, count, size, 0, 0, 0, 0, width, height)
    bitmap = struct.pack("<IiiHH6I", 40, width, height, 1, 8, 0, size, 0, 0, 256, 0)
    bitmap += b"".join(bytes([level] * 3 + [0]) for level in palette)
    header = chunk(b"avih", main) + chunk(b"LIST", b"strl" + chunk(b"strh", stream) + chunk(b"strf", bitmap))
    movie = chunk(b"LIST", b"movi" + b"".join(chunk(b"00db", body) for body in bodies))
    index = b"".join(b"00db" + struct.pack("<3I", 0x10, 4 + i * (size + 8), size) for i in range(count))
    path.write_bytes(chunk(b"RIFF", b"AVI " + chunk(b"LIST", b"hdrl" + header) + movie + chunk(b"idx1", index)))
    return path


CLOSED = {"x264-params": "keyint=8:bframes=3:b-adapt=0:scenecut=0"}
OPEN = {"x264-params": CLOSED["x264-params"] + ":open-gop=1"}


@pytest.mark.parametrize(
    ("suffix", "codec", "pixels", "options"),
    [
        *[(suffix, "libx264", "yuv420p", gop) for suffix in ("mp4", "mkv", "avi") for gop in (CLOSED, OPEN)],
        ("mp4", "libx264", "yuv420p", {"x264-params": "keyint=8:intra-refresh=1:bframes=0"}),
        ("mov", "libx264", "yuv422p10le", CLOSED),
        ("mp4", "libx265", "yuv420p", {"x265-params": "keyint=8:log-level=none:pools=none"}),
        ("avi", "mpeg4", "yuv420p", {"g": "8", "bf": "2"}),
        ("avi", "mpeg4", "yuv420p", {"g": "8"}),
        ("mkv", "mpeg2video", "yuv420p", {"g": "9", "bf": "2"}),
        ("mkv", "libvpx-vp9", "yuv420p", {"g": "8", "deadline": "realtime"}),
        ("avi", "mjpeg", "yuvj420p", {}),
        ("mov", "prores", "yuv422p10le", {}),
    ],
)
def test_a_frame_by_seek_is_the_frame_in_sequence(tmp_path, reads_as, suffix, codec, pixels, options):
    path = write(tmp_path / f"a.{suffix}", drifting(), codec, pixels, options=options)
    expected = luma_in_sequence(path)
    assert len(expected) == 40
    recording = reads_as(path, expected)
    assert (recording.fps, recording.fps_source, recording.warnings) == (25, "container", [])
    assert recording.ticks is None
    assert recording.random_access == (codec in ("mjpeg", "prores"))


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi"])
@pytest.mark.parametrize("gop", [CLOSED, OPEN])
def test_a_seek_is_short_and_reading_on_makes_none(tmp_path, monkeypatch, suffix, gop):
    path = write(tmp_path / f"a.{suffix}", drifting(), "libx264", "yuv420p", options=gop)
    starts, decode_from = [], _video.VideoRecording._decode_from
    monkeypatch.setattr(_video.VideoRecording, "_decode_from", lambda r, key: starts.append(key) or decode_from(r, key))
    with open_recording(path) as recording:
        for start in range(18, 40, 4):
            recording.read(start, start + 4)
    assert len(starts) == 1 and starts[0] > 8


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "top"),
    [
        ("ünï: 1.avi", "rawvideo", "gray", 255),
        ("a.mkv", "ffv1", "gray", 255),
        ("a.mkv", "ffv1", "gray12le", 4095),
        ("a.avi", "ffv1", "gray16le", 65535),
        ("a.mov", "png", "gray16be", 65535),
    ],
)
def test_lossless_grey_keeps_its_counts(tmp_path, reads_as, name, codec, pixels, top):
    pictures = drifting(top=top)
    recording = reads_as(write(tmp_path / name, pictures, codec, pixels, given=pixels), pictures)
    assert recording.white_level == (top if top < 65535 else None)
    assert not recording.colour and not recording.warnings


def test_interleaved_luma_keeps_its_range(tmp_path, reads_as):
    pictures = np.stack([drifting(), np.full((40, HEIGHT, WIDTH), 90, np.uint8)], axis=-1)
    reads_as(write(tmp_path / "a.avi", pictures, "rawvideo", "yuyv422", given="yuyv422"), pictures[..., 0])


@pytest.mark.parametrize("palette", [range(256), range(255, -1, -1)])
def test_a_cameras_uncompressed_avi(tmp_path, reads_as, palette):
    pictures = drifting(12)[:, :, :67]
    path = write_camera_avi(tmp_path / "a.avi", pictures, palette)
    expected = np.array(palette, np.uint8)[pictures]
    with open_recording(path) as recording:
        np.testing.assert_array_equal(recording[7], expected[7])  # before the packet that brings the palette
    recording = reads_as(path, expected)
    assert (recording._raw is not None) == (palette[0] == 0)
    assert not recording.warnings


@pytest.mark.parametrize(
    ("codec", "pixels", "given", "top"),
    [("rawvideo", "bgr24", "rgb24", 255), ("ffv1", "bgr0", "rgb24", 255), ("ffv1", "gbrp12le", "gbrp12le", 4095)],
)
def test_rgb_gives_grey_or_a_channel(tmp_path, codec, pixels, given, top):
    grey = drifting(5, top)
    pictures = np.stack([grey, grey // 2, grey[:, ::-1]], axis=-1)
    with open_recording(write(tmp_path / "a.avi", pictures, codec, pixels, given=given)) as recording:
        for k, channel in enumerate(("red", "green", "blue")):
            np.testing.assert_array_equal(recording.read(0, 5, channel=channel), pictures[..., k])
        np.testing.assert_allclose(recording[:], pictures @ [0.299, 0.587, 0.114], atol=0.7)


@pytest.mark.parametrize(("pixels", "scale"), [("yuv444p", 1), ("yuv444p10le", 4)])
def test_a_channel_of_yuv(tmp_path, pixels, scale):
    grey = drifting(3)
    pictures = np.stack([grey, grey // 2, grey[:, ::-1]], axis=-1)
    with open_recording(write(tmp_path / "a.mkv", pictures, "ffv1", pixels, given="rgb24")) as recording:
        blue = recording.read(0, 3, rows=slice(5, 9), channel="blue")
    np.testing.assert_allclose(blue / scale, pictures[:, 5:9, :, 2], atol=3)


@pytest.mark.parametrize(("suffix", "rate"), [("avi", 25), ("mp4", 3000), ("mkv", Fraction(30000, 1001))])
def test_dropped_frames_keep_time_true(tmp_path, reads_as, suffix, rate):
    stamps = np.delete(np.arange(43), [7, 20, 21])
    path = write(tmp_path / f"a.{suffix}", drifting(), "mpeg4", "yuv420p", stamps=stamps, rate=rate)
    recording = reads_as(path, luma_in_sequence(path))
    np.testing.assert_array_equal(recording.ticks, stamps)
    assert recording.fps == pytest.approx(float(rate), rel=1e-4)
    assert len(recording.warnings) == 1 and "3 in 2 gap" in recording.warnings[0]


@pytest.mark.parametrize("rate", [240, 700, 3000])
@pytest.mark.parametrize(("codec", "options"), [("ffv1", {}), ("libx264", CLOSED)])
def test_millisecond_stamps_are_not_dropped_frames(tmp_path, reads_as, rate, codec, options):
    path = write(tmp_path / "a.mkv", drifting(), codec, "yuv420p", rate=rate, options=options)
    recording = reads_as(path, luma_in_sequence(path))
    assert recording.ticks is None and not recording.warnings
    assert recording.fps == pytest.approx(rate, rel=1e-4)


def test_a_varying_rate_is_a_warning(tmp_path):
    stamps = np.cumsum([10] * 25 + [4] * 15)
    path = write(tmp_path / "a.mp4", drifting(), "mpeg4", "yuv420p", stamps=stamps, rate=300)
    with open_recording(path) as recording:
        assert recording.ticks is None and "no one frame rate" in recording.warnings[0]


def test_frames_that_an_edit_list_hides_are_not_counted(tmp_path, reads_as):
    path = write(tmp_path / "a.mp4", drifting(), "libx264", "yuv420p", options=CLOSED, stamps=np.arange(40) - 3)
    expected = luma_in_sequence(path)
    assert len(expected) == 37
    assert not reads_as(path, expected).warnings


@pytest.mark.parametrize(
    ("suffix", "codec", "pixels"),
    [
        ("avi", "rawvideo", "gray"),
        ("avi", "mjpeg", "yuvj420p"),
        ("avi", "mpeg4", "yuv420p"),
        ("mkv", "ffv1", "gray"),
        ("mp4", "mpeg4", "yuv420p"),
    ],
)
def test_cut_short(tmp_path, reads_as, suffix, codec, pixels):
    muxer = {"movflags": "faststart"} if suffix == "mp4" else None
    path = write(tmp_path / f"a.{suffix}", drifting(), codec, pixels, muxer=muxer)
    expected = luma_in_sequence(path)
    with av.open(str(path)) as container:
        packet = list(container.demux())[29]
        path.write_bytes(path.read_bytes()[: packet.pos + packet.size // 2])
    assert reads_as(path, expected[:29]).warnings == ["The file is cut short: 11 of its 40 frames are missing."]


def test_damage_is_not_painted_over(tmp_path):
    path = write(tmp_path / "a.mp4", drifting(), "libx264", "yuv420p", options=CLOSED | {"qp": "5"})
    expected = luma_in_sequence(path)
    with av.open(str(path)) as container:
        packet = list(container.demux())[16]
    data = bytearray(path.read_bytes())
    data[packet.pos + packet.size // 3 : packet.pos + packet.size] = bytes(packet.size - packet.size // 3)
    path.write_bytes(data)
    with open_recording(path) as recording:
        with pytest.raises(RecordingError, match=r"a\.mp4: frame 1\d is damaged"):
            recording[:]
        np.testing.assert_array_equal(recording[24:], expected[24:])


def test_a_playlist_under_a_videos_name_is_not_followed(tmp_path):
    write(tmp_path / "other.avi", drifting(), "mjpeg", "yuvj420p")
    (tmp_path / "a.avi").write_text("ffconcat version 1.0\nfile other.avi\n")
    with pytest.raises(RecordingError, match=r"a\.avi"):
        open_recording(tmp_path / "a.avi")


@pytest.mark.parametrize("name", ["mp4-h264-piv", "tiff-imagej-16bit"])
def test_real_files(shared, name):
    entry = json.loads((shared / "cameras/expected.json").read_text())[name]
    (view,) = entry["frames"].values()
    with open_recording(shared / "cameras" / name / entry["files"][0]) as recording:
        assert recording.shape == tuple(entry["facts"][key] for key in ("frames", "height", "width"))
        assert hashlib.sha256(recording[-1]).hexdigest() == view["last"]["sha256"]
        assert hashlib.sha256(recording[0]).hexdigest() == view["first"]["sha256"]
        assert not recording.warnings


@pytest.mark.parametrize("suffix", ["avi", "mkv", "mp4"])
def test_cut_short_among_reordered_frames(tmp_path, reads_as, suffix):
    muxer = {"movflags": "faststart"} if suffix == "mp4" else None
    path = write(tmp_path / f"a.{suffix}", drifting(), "libx264", "yuv420p", options=CLOSED, muxer=muxer)
    expected = luma_in_sequence(path)
    with av.open(str(path)) as container:
        packet = list(container.demux())[26]  # frame 28 is stored before the cut, and 25 to 27 after it
        path.write_bytes(path.read_bytes()[: packet.pos + packet.size // 2])
    with open_recording(path) as recording:
        whole = len(recording)
    (warning,) = reads_as(path, expected[:whole]).warnings
    assert whole >= 23 and "cut short" in warning
