"""OME-TIFF, and the other things that a TIFF's tags may say."""

import uuid

import av
import numpy as np
import pytest
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import open_recording

HEAD = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{}">'


def urn(name):
    return uuid.uuid5(uuid.NAMESPACE_DNS, name).urn


def description(own, counts):
    """After the OME-TIFF specification's example of a dataset in several files."""
    data, first = "", 0
    for name, count in counts.items():
        data += f'<TiffData FirstT="{first}" IFD="0" PlaneCount="{count}"><UUID FileName="{name}">{urn(name)}</UUID></TiffData>'  # noqa: E501
        first += count
    sizes = f'SizeX="31" SizeY="22" SizeZ="1" SizeC="1" SizeT="{first}" TimeIncrement="2" TimeIncrementUnit="ms"'
    pixels = f'<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" {sizes}>{data}</Pixels>'
    return f'{HEAD.format(urn(own))}<Image ID="Image:0">{pixels}</Image></OME>'


def write_parts(folder, frames, counts, describe=description, **options):
    for name, part in zip(counts, np.split(frames, np.cumsum(list(counts.values()))[:-1]), strict=True):
        text = describe(name, counts)
        tifffile.imwrite(folder / name, part, description=text, metadata=None, ome=False, photometric=1, **options)


PARTS = {"b.ome.tif": 4, "a.ome.tif": 2, "c.ome.tif": 3}


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_any_part_opens_the_whole(tmp_path, frames, reads_as, compression):
    write_parts(tmp_path, frames, PARTS, compression=compression)
    for name in PARTS:
        recording = reads_as(tmp_path / name, frames)
        assert [file.name for file in recording.files] == list(PARTS)
        assert (recording.fps, recording.warnings) == (500, [])


@pytest.mark.parametrize("master", ["b.ome.tif", "all.companion.ome"])
def test_parts_that_only_point_to_the_description(tmp_path, frames, reads_as, master):
    def pointer(own, counts):
        pointing = f'{HEAD.format(urn(own))}<BinaryOnly MetadataFile="{master}" UUID="{urn(master)}"/></OME>'
        return description(own, counts) if own == master else pointing

    write_parts(tmp_path, frames, PARTS, pointer)
    (tmp_path / "all.companion.ome").write_text(description("all.companion.ome", PARTS))
    assert tmp_path / master in reads_as(tmp_path / "c.ome.tif", frames).files


def test_a_missing_part_is_a_named_gap_until_it_arrives(tmp_path, frames, reads_as):
    write_parts(tmp_path, frames, PARTS)
    (tmp_path / "a.ome.tif").rename(tmp_path / "away")
    recording = reads_as(tmp_path / "b.ome.tif", frames[[0, 1, 2, 3, 6, 7, 8]])
    assert recording.ticks.tolist() == [0, 1, 2, 3, 6, 7, 8] and "a.ome.tif" in recording.warnings[-1]
    (tmp_path / "away").rename(tmp_path / "a.ome.tif")
    reads_as(tmp_path / "b.ome.tif", frames)


def test_a_part_outside_the_archive_is_refused(tmp_path, frames):
    (tmp_path / "archive").mkdir()
    write_parts(tmp_path / "archive", frames, {"a.ome.tif": 5, "../b.ome.tif": 4})
    with pytest.raises(RecordingError, match="outside its archive"):
        open_recording(tmp_path / "archive/a.ome.tif")
    assert len(open_recording(tmp_path / "archive/a.ome.tif", within=tmp_path)) == 9


def test_a_file_a_frame_in_the_order_of_the_description(tmp_path, frames, reads_as):
    counts = {f"t{8 - i}.ome.tif": 1 for i in range(9)}
    write_parts(tmp_path, frames, counts, lambda *_: "-")
    for name in counts:
        tifffile.tiffcomment(tmp_path / name, description(name, counts))
    assert reads_as(tmp_path, frames).fps == 500


def test_a_long_description_is_never_pixels(tmp_path, frames, reads_as):
    tifffile.imwrite(tmp_path / "a.tif", frames[0], description="-", metadata=None)
    tifffile.tiffcomment(tmp_path / "a.tif", "ImageJ=1.53\nimages=9\nnote=" + "x" * frames.nbytes)
    assert "8 of its 9" in reads_as(tmp_path / "a.tif", frames[:1]).warnings[0]


def test_two_images_are_not_joined(tmp_path, frames):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for name, part, interval in ("near", frames[:7], 0.01), ("far", frames[7:], 0.02):
            tiff.write(part, metadata={"axes": "TYX", "Name": name, "TimeIncrement": interval})
    with pytest.raises(RecordingError, match="one of near, far"):
        open_recording(tmp_path / "a.ome.tif")
    with open_recording(tmp_path / "a.ome.tif", dataset="far") as recording:
        assert np.array_equal(recording[:], frames[7:]) and recording.fps == 50


@pytest.mark.parametrize(("unit", "each", "digits"), [("s", 1, 7), ("ms", 1e-3, 0), ("µs", 1e-6, 0)])
def test_each_planes_own_time(tmp_path, unit, each, digits):
    ticks = np.delete(np.arange(200), [5, 90, 91])
    planes = {"DeltaT": np.round((7 + ticks / 300) / each, digits).tolist(), "DeltaTUnit": [unit] * len(ticks)}
    metadata = {"axes": "TYX", "Plane": planes, "PhysicalSizeX": 20.0, "PhysicalSizeY": 0.01, "PhysicalSizeYUnit": "mm"}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.zeros((len(ticks), 8, 8), np.uint8), metadata=metadata)
    with open_recording(tmp_path / "a.ome.tif") as recording:
        assert recording.ticks.tolist() == ticks.tolist() and recording.fps == pytest.approx(300, rel=3e-4)
        assert recording.pixel_aspect == pytest.approx(2)


@pytest.mark.parametrize(
    ("unit", "fps"), [("\\u00B5s", 5e5), ("nsec", 5e8), ("milliseconds", 500), ("min", 1 / 120), ("fortnight", None)]
)
def test_imagej_units(tmp_path, frames, unit, fps):
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, metadata={"axes": "TYX", "finterval": 2, "tunit": unit})
    with open_recording(tmp_path / "a.tif") as recording:
        assert recording.fps == pytest.approx(fps) and bool(recording.warnings) == (fps is None)


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv422p", "yuv411p", "yuv444p"])
@pytest.mark.parametrize("compression", ["raw", "packbits", "lzw"])
def test_ycbcr_as_ffmpeg_writes_it(tmp_path, frames, pixels, compression):
    luma = (frames[0] // 32 + 64).astype(np.uint8)
    (tmp_path / "a.tif").write_bytes(ycbcr_tiff(luma, pixels, compression))
    with open_recording(tmp_path / "a.tif") as recording:
        np.testing.assert_allclose(recording[0], luma, atol=1)
        # ITU-R BT.601: R = Y + 1.402 (Cr - 128)
        np.testing.assert_allclose(recording.read(0, 1, channel="red")[0], luma + 1.402 * 20, atol=1)


def ycbcr_tiff(luma, pixels="yuv420p", compression="packbits"):
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], pixels)
    for plane, level in zip(frame.planes, (0, 118, 148), strict=True):
        rows = np.full((plane.height, plane.line_size), level, np.uint8)
        if not level:
            rows[:, : plane.width] = luma
        plane.update(rows.tobytes())
    encoder = av.CodecContext.create("tiff", "w")
    encoder.height, encoder.width, encoder.pix_fmt = *luma.shape, pixels
    encoder.options = {"compression_algo": compression}
    return bytes(encoder.encode(frame)[0])


def test_inks_are_not_light(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((8, 8, 4), np.uint8), photometric="separated")
    with pytest.raises(RecordingError, match="grey or RGB"):
        open_recording(tmp_path / "a.tif")
