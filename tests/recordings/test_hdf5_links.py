"""HDF5 datasets whose frames lie in other files."""

import os

import h5py
import pytest

from filmscope._errors import RecordingError
from filmscope.recordings import _hdf5_links, open_recording


def save(path, frames, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("frames", data=frames, **options)


def virtual(path, frames, parts=("first.h5", "second.h5"), length=9):
    layout = h5py.VirtualLayout((length, *frames.shape[1:]), frames.dtype)
    for name, span in zip(parts, (slice(0, 5), slice(5, 9)), strict=True):
        layout[span] = h5py.VirtualSource(name, "frames", frames[span].shape)
        save(path.parent / name, frames[span])
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("frames", layout)


def linked(path, frames, parts):
    save(path.parent / parts[1], frames)
    with h5py.File(path.parent / parts[0], "w") as file:
        file["data"] = h5py.ExternalLink(parts[1], "/")
        file["short"] = h5py.SoftLink("data/frames")
    with h5py.File(path, "w") as file:
        file["entry/film"] = h5py.ExternalLink(parts[0], "short")


def external(path, frames, parts):
    data, cut = frames.tobytes(), 3001
    (path.parent / parts[0]).write_bytes(b"skip" + data[:cut])
    (path.parent / parts[1]).write_bytes(data[cut:])
    with h5py.File(path, "w") as file:
        storage = [(parts[0], 4, cut), (parts[1], 0, h5py.h5f.UNLIMITED)]
        file.create_dataset("frames", frames.shape, frames.dtype, external=storage)


@pytest.mark.parametrize("write", [virtual, linked, external])
def test_parts_are_counted_and_one_that_is_missing_or_short_is_refused(tmp_path, frames, reads_as, write):
    write(tmp_path / "run.h5", frames, ("first.h5", "second.h5"))
    recording = reads_as(tmp_path / "run.h5", frames)
    assert [file.name for file in recording.files] == ["run.h5", "first.h5", "second.h5"]
    for damage in (lambda path: os.truncate(path, 2500), os.remove):
        damage(tmp_path / "second.h5")
        with pytest.raises(RecordingError, match=r"run\.h5.*second\.h5"):
            open_recording(tmp_path / "run.h5")


@pytest.mark.parametrize("write", [virtual, linked, external])
@pytest.mark.parametrize("way", ["../second.h5", "link.h5"])
def test_data_outside_the_archive_are_refused(tmp_path, frames, reads_as, write, way):
    (tmp_path / "archive").mkdir()
    (tmp_path / "archive/link.h5").symlink_to("../second.h5")
    write(path := tmp_path / "archive/run.h5", frames, ("first.h5", way))
    with pytest.raises(RecordingError, match="outside its archive"):
        open_recording(path)
    reads_as(path, frames, within=tmp_path)


def test_a_source_that_is_there_but_not_yet_written(tmp_path, frames):
    virtual(tmp_path / "run.h5", frames)
    for shape in frames[5:].shape, frames[7:].shape:
        with h5py.File(tmp_path / "second.h5", "w") as file:
            file.create_dataset("frames", shape, frames.dtype, chunks=(1, 22, 31))[:2] = frames[5:7]
        with pytest.raises(RecordingError, match=r"frames in second\.h5 is missing"):
            open_recording(tmp_path / "run.h5")
    virtual(tmp_path / "run.h5", frames, length=12)
    with pytest.raises(RecordingError, match="a source for 25%"):
        open_recording(tmp_path / "run.h5")


def test_numbered_sources_as_far_as_they_go(tmp_path, frames, reads_as):
    for i in range(3):
        save(tmp_path / f"part{i}.h5", frames[3 * i : 3 * i + 3])
    space = h5py.h5s.create_simple((9, 22, 31), (h5py.h5s.UNLIMITED, 22, 31))
    space.select_hyperslab((0, 0, 0), (h5py.h5s.UNLIMITED, 1, 1), (3, 1, 1), (3, 22, 31))
    mapping = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    mapping.set_virtual(space, b"part%b.h5", b"frames", h5py.h5s.create_simple((3, 22, 31)))
    with h5py.File(tmp_path / "run.h5", "w") as file:
        h5py.h5d.create(file.id, b"frames", h5py.h5t.NATIVE_UINT16, space, dcpl=mapping)
    assert len(reads_as(tmp_path / "run.h5", frames).files) == 4


def test_loops_and_deep_nesting_are_refused(tmp_path, frames, reads_as):
    with h5py.File(tmp_path / "loop.h5", "w") as file:
        file["film"] = h5py.ExternalLink("loop.h5", "film")
    with pytest.raises(RecordingError, match="loop"):
        open_recording(tmp_path / "loop.h5")
    with h5py.File(tmp_path / "deep.h5", "w") as file:
        file["frames"], file["itself"] = frames, file["/"]
        file.create_group("g/" * (_hdf5_links.MAX_DEPTH + 1))
    with pytest.raises(RecordingError, match="nested more than 100"):
        open_recording(tmp_path / "deep.h5")
    reads_as(tmp_path / "deep.h5", frames, dataset="frames")


def test_a_link_that_leads_nowhere_does_not_spoil_a_files_own_frames(tmp_path, frames, reads_as):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["frames"], file["notes"] = frames, h5py.ExternalLink("gone.h5", "/")
    assert len(reads_as(tmp_path / "a.h5", frames).files) == 1
