"""What the search of an archive makes of recordings in several files, of damage, and of files that it cannot read."""

import os
import sys

import h5py
import numpy as np
import pytest
import scipy.io

from filmscope._isolation import Crashed
from filmscope.batch import _glance, _walk
from filmscope.batch._archive import find_recordings, is_wanted, passed_over
from filmscope.settings import load_settings
from recordings.test_hdf5_links import external, virtual
from recordings.test_layouts import write_davis
from recordings.test_numbering import photron_pictures
from recordings.test_ome import PARTS, write_parts

FRAMES = np.random.default_rng(0).integers(0, 4096, (9, 22, 31)).astype(np.uint16)


def search(root, settings=None):
    """The names that are measured, and what is said of the rest."""
    found = find_recordings([root], root / "out", [], lambda _: None)
    wanted = [item for item in found if is_wanted(item, lambda: load_settings(settings))]
    return [item.name for item in wanted], " ".join(passed_over([item for item in found if item not in wanted]))


def test_a_recording_in_several_files_is_one(tmp_path):
    (tmp_path / "parts").mkdir()
    write_parts(tmp_path, FRAMES, PARTS)
    virtual(tmp_path / "virtual.h5", FRAMES, ("parts/first.h5", "parts/second.h5"))
    external(tmp_path / "external.h5", FRAMES, ("one.bin", "two.bin"))
    names, said = search(tmp_path, {"recording.raw_size": [31, 22]})
    assert names == ["b.ome.tif", "external.h5", "virtual.h5"]
    assert "6 files" in said and "parts of other recordings" in said


def test_an_excerpt_does_not_hide_its_source(tmp_path):
    with h5py.File(tmp_path / "whole.h5", "w") as file:
        file["frames"] = FRAMES
    layout = h5py.VirtualLayout(FRAMES[:3].shape, FRAMES.dtype)
    layout[:] = h5py.VirtualSource("whole.h5", "frames", FRAMES.shape)[:3]
    with h5py.File(tmp_path / "start.h5", "w") as file:
        file.create_virtual_dataset("frames", layout)
    assert search(tmp_path) == (["start.h5", "whole.h5"], "")


def test_two_cameras_pictures_go_by_their_headers(tmp_path):
    photron_pictures(tmp_path, "C001", 3000)
    assert search(tmp_path) == ([tmp_path.name], "")
    photron_pictures(tmp_path, "C002", 3000)
    assert search(tmp_path) == (["C001.cih", "C002.cih"], "")


def test_nothing_that_may_be_a_recording_is_passed_over_in_silence(tmp_path):
    np.save(tmp_path / "a.npy", FRAMES)
    scipy.io.savemat(tmp_path / "film.mat", {"film": FRAMES.T})
    scipy.io.savemat(tmp_path / "fit.mat", {"slope": 3, "covariance": np.eye(9)})
    for name in ("b.nd2", "c.ND2", "d.raw", "notes.txt", "README"):
        (tmp_path / name).write_bytes(bytes(100))
    names, said = search(tmp_path)
    assert names == ["a.npy", "film.mat"]
    assert "2 .nd2 files (b.nd2, c.ND2)" in said and "fit.mat" in said and "d.raw" in said
    assert "notes" not in said and "README" not in said
    assert "d.raw" in search(tmp_path, {"recording.raw_size": [10, 10]})[0]


def test_a_davis_set_is_one_recording_or_is_named_for_want_of_its_reader(tmp_path, monkeypatch):
    (tmp_path / "run").mkdir()
    for name in ("run.set", "Properties.set", *(f"run/B{i:05d}.im7" for i in range(1, 10))):
        (tmp_path / name).write_bytes(bytes(100))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "lvpyio", None)
        names, said = search(tmp_path)
    assert not names and "1 file (run.set)" in said and "pip install lvpyio" in said


def test_a_real_davis_set(tmp_path):
    write_davis(tmp_path / "run.set", FRAMES)
    assert search(tmp_path) == (["run.set"], "")


def test_a_file_that_is_damaged_or_crashes_its_library_is_listed_with_the_rest(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "m.h5", "w") as file:
        file["frames"] = FRAMES
    content = bytearray((tmp_path / "m.h5").read_bytes())
    content[112] ^= 255
    (tmp_path / "m.h5").write_bytes(content)
    np.save(tmp_path / "z.npy", FRAMES)
    assert search(tmp_path)[0] == ["m.h5", "z.npy"]

    def crash(*_, **__):
        raise Crashed("the process crashed")

    monkeypatch.setattr(_glance, "isolated", crash)
    assert search(tmp_path)[0] == ["m.h5", "z.npy"]


@pytest.mark.parametrize("fault", ["cannot be read", "folders deep"])
def test_a_folder_that_cannot_be_searched_is_a_failure_by_name(tmp_path, monkeypatch, fault):
    (tmp_path / "a/b").mkdir(parents=True)
    np.save(tmp_path / "z.npy", FRAMES)
    scandir = os.scandir
    if fault == "folders deep":
        monkeypatch.setattr(_walk, "MAX_DEPTH", 1)
    else:  # permissions do not bind root, who may run the tests
        monkeypatch.setattr(os, "scandir", lambda path: scandir(f"{path}/gone" if path == tmp_path / "a/b" else path))
    bad, good = find_recordings([tmp_path], tmp_path / "out", [], lambda _: None)
    assert (bad.name, good.name, good.problem) == ("a/b", "z.npy", "") and fault in bad.problem
