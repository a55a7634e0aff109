import os

import cv2
import numpy as np
import pytest
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import open_recording


def page_by_page(path, frames, **options):
    with tifffile.TiffWriter(path) as tiff:
        for frame in frames:
            tiff.write(frame, **options)


WRITERS = {
    "plain": tifffile.imwrite,
    "no description": lambda path, frames: tifffile.imwrite(path, frames, metadata=None),
    "big": lambda path, frames: tifffile.imwrite(path, frames, bigtiff=True),
    "big-endian": lambda path, frames: tifffile.imwrite(path, frames, byteorder=">"),
    "strips": lambda path, frames: tifffile.imwrite(path, frames, rowsperstrip=5),
    "tiles": lambda path, frames: tifffile.imwrite(path, frames, tile=(16, 16)),
    "lzw": lambda path, frames: tifffile.imwrite(path, frames, compression="lzw", predictor=True, byteorder=">"),
    "packed": lambda path, frames: tifffile.imwrite(path, frames, bitspersample=12),
    "imagej": lambda path, frames: tifffile.imwrite(path, frames, imagej=True),
    "one directory": lambda path, frames: tifffile.imwrite(path, frames, imagej=True, truncate=True, byteorder=">"),
    "ome": lambda path, frames: tifffile.imwrite(path, frames, ome=True, metadata={"axes": "TYX"}),
    "a series a page": page_by_page,
    "two series": lambda path, frames: page_by_page(path, [frames[:7], frames[7:]]),
    "libtiff": lambda path, frames: cv2.imwritemulti(str(path), list(frames)),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_frame_is_read(tmp_path, frames, reads_as, writer):
    WRITERS[writer](tmp_path / "a.tif", frames)
    recording = reads_as(tmp_path / "a.tif", frames)
    assert not recording.warnings and recording.fps is None
    assert recording.white_level == (4095 if writer == "packed" else None)


@pytest.mark.parametrize("writer", WRITERS)
def test_cut_short(tmp_path, frames, reads_as, writer):
    path = tmp_path / "a.tif"
    WRITERS[writer](path, frames)
    with tifffile.TiffFile(path) as tiff:
        first = tiff.pages.first.dataoffsets[0]
        sixth = tiff.pages[5].dataoffsets[0] if len(tiff.pages) > 1 else first + 5 * frames[0].nbytes
    os.truncate(path, sixth + 100)
    # Where the directories and the count all follow the pixels, nothing says that the rest are frames.
    whole = 1 if writer in ("no description", "ome") else 5
    assert "cut short" in reads_as(path, frames[:whole]).warnings[0]


@pytest.mark.parametrize("planar", [False, True])
def test_colour(tmp_path, frames, planar):
    colour = np.stack([frames, frames // 2, frames[::-1]], axis=1 if planar else -1)
    tifffile.imwrite(tmp_path / "a.tif", colour, photometric="rgb", planarconfig="separate" if planar else "contig")
    with open_recording(tmp_path / "a.tif") as recording:
        np.testing.assert_array_equal(recording.read(0, 9, rows=slice(2, 7), channel="blue"), frames[::-1, 2:7])


def test_levels_mean_brightness(tmp_path, frames, reads_as):
    frames = frames.astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", frames, photometric="miniswhite")
    reads_as(tmp_path / "a.tif", 255 - frames)
    tifffile.imwrite(tmp_path / "b.tif", frames, colormap=np.tile(np.arange(255, -1, -1, dtype="u2") * 257, (3, 1)))
    reads_as(tmp_path / "b.tif", 255 - frames)


@pytest.mark.parametrize(
    ("metadata", "fps", "source"),
    [
        ({"finterval": 0.002}, 500, "header"),
        ({"finterval": 4, "tunit": "ms"}, 250, "header"),
        ({"fps": 7}, 7, "container"),
    ],
)
def test_imagej_rate(tmp_path, frames, metadata, fps, source):
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, metadata={"axes": "TYX", **metadata})
    with open_recording(tmp_path / "a.tif") as recording:
        assert (recording.fps, recording.fps_source) == (pytest.approx(fps), source)


@pytest.mark.parametrize("kind", [{"imagej": True}, {"ome": True}, {}])
def test_channels_are_not_taken_for_time(tmp_path, frames, kind):
    tifffile.imwrite(tmp_path / "a.tif", frames[:8].reshape(4, 2, 22, 31), metadata={"axes": "TCYX"}, **kind)
    with pytest.raises(RecordingError, match="mix channels"):
        open_recording(tmp_path / "a.tif")


def test_a_thumbnail_and_an_odd_page(tmp_path, frames, reads_as):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(frames[0, :8, :8], subfiletype=1)
        for frame in [*frames[:4], frames[0, :10], *frames[4:]]:
            tiff.write(frame)
    assert reads_as(tmp_path / "a.tif", frames).warnings == ["1 page(s) of another size or type are left out."]


def test_a_rewritten_file_is_indexed_again(tmp_path, frames, reads_as):
    for count in (9, 6):
        tifffile.imwrite(tmp_path / "a.tif", frames[:count])
        reads_as(tmp_path / "a.tif", frames[:count])
