import math
import os
import pickle
import threading

import h5py
import numpy as np
import pytest
import xarray

from filmscope import ResultError, open_result
from filmscope._tree import Group, Variable
from filmscope.store import FORMAT_VERSION, read_tree, tree_file, write_tree
from filmscope.uncertainty import Input, Quantity, propagate

THICKNESS = np.random.default_rng(0).random((700, 1000), "f4")
MEAN = propagate(lambda h, s: h / s, {"h": Input(20.0, 0.1, dof=9, units="px"), "s": Input(50.0, 1.0)}, units="mm")
CURVE = propagate(lambda a, b: a * b, {"a": Input(np.arange(3.0), 0.1), "b": Input(2.0, 0.1)}, units="W")


def tree(thickness=THICKNESS):
    film = {
        "thickness": Variable(thickness, ("time", "x"), "mm", {"flag_masks": np.array([1, 2], "u1")}, MEAN.budget),
        "time": Variable(np.arange(700) / 10, ("time",), "s"),
        "x": Variable(np.arange(1000) / 50, ("x",), "mm"),
        "mean_thickness": MEAN,
        "curve": CURVE,
        "drawn": Quantity(1.0, 0.1, math.inf, 2.0, 0.2, notes={"draws": 5.0, "ok": True}, interval=(0.9, 1.3)),
        "wave_speed": Quantity.unmeasured("one frame", "m/s"),
        "correlation": Group(
            {
                "sensitivity": Variable(np.ones((700, 2)), ("time", "probe"), "1/mm"),
                "none": Variable(np.empty((0, 2)), ("wave", "probe")),
                "label": Variable(np.array(["a", "é"]), ("probe",)),
                "count": Variable(np.array(3), ()),
            }
        ),
    }
    attrs = {"warnings": [], "input": "caf\udce9.npy", "unknown": None}
    return Group({"films": Group({"top": Group(film)})}, attrs)


@pytest.fixture
def path(tmp_path):
    write_tree(tmp_path / "a.h5", tree())
    return tmp_path / "a.h5"


@pytest.mark.parametrize("compression", [0, 1])
def test_what_is_written_is_read(tmp_path, compression):
    write_tree(tmp_path / "a.h5", tree(), compression=compression)
    result = pickle.loads(pickle.dumps(open_result(tmp_path / "a.h5")))
    film, written = result.films["top"], tree().members["films"].members["top"].members
    assert set(film) == set(written) and set(film.correlation) == set(written["correlation"].members)
    np.testing.assert_array_equal(film.thickness, THICKNESS, strict=True)
    assert film["mean_thickness"] == MEAN and film.drawn == written["drawn"]
    assert math.isnan(film.wave_speed.value) and film.wave_speed.reason == "one frame"
    np.testing.assert_array_equal(film.curve.budget[1].contribution, CURVE.budget[1].contribution)
    assert list(film.correlation.label) == ["a", "é"] and film.correlation.count == 3
    assert result.warnings == []
    assert film.budget["thickness"] == MEAN.budget
    assert read_tree(tmp_path / "a.h5").members["films"].members["top"].members["thickness"].dims == ("time", "x")
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["films/top/thickness"].compression == ("gzip" if compression else None)
    with pytest.raises(AttributeError, match="thickness"):
        film.thicknes  # noqa: B018


@pytest.mark.filterwarnings("error")
def test_every_group_opens_in_xarray_with_units_and_named_axes(path):
    groups = xarray.open_groups(path, engine="h5netcdf")
    for group in groups.values():
        with group:
            group.load()
            assert not any("phony" in dim for dim in group.dims)
            assert all("units" in variable.attrs for variable in group.variables.values())
    assert groups["/films/top"].thickness.sel(time=0.3, x=0.1) == THICKNESS[3, 5]
    assert groups["/films/top"].mean_thickness.attrs["U"] == MEAN.U
    assert groups["/films/top/correlation"].sensitivity.dims == ("time", "probe")
    assert groups["/films/top/budget/mean_thickness"].contribution.sel(name="h") == pytest.approx(0.1 / 50)


def test_long_series_are_streamed_and_a_failed_write_leaves_the_old_file(path):
    class FullDisk:
        shape, dtype = THICKNESS.shape, THICKNESS.dtype

        def __getitem__(self, rows):
            if rows.start:
                raise OSError(28, "full")
            return THICKNESS[rows]

    before = path.read_bytes()
    with pytest.raises(ResultError, match=r"a\.h5: cannot be written \(No space left"):
        write_tree(path, tree(FullDisk()))
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == before


@pytest.mark.parametrize("compression", [0, 1])
def test_an_array_that_is_written_ahead_is_read_once_and_takes_its_place(tmp_path, compression):
    class Counted:
        shape, dtype, read = THICKNESS.shape, THICKNESS.dtype, 0

        def __getitem__(self, rows):
            self.read += len(THICKNESS[rows])
            return THICKNESS[rows]

    with tree_file(tmp_path / "a.h5", compression=compression) as file:
        file.write_ahead(values := Counted())
        assert values.read == len(THICKNESS)
        file.write(tree(values))
    assert values.read == len(THICKNESS)
    with xarray.open_dataset(tmp_path / "a.h5", group="films/top", engine="h5netcdf") as film:
        assert film.thickness.dims == ("time", "x")
        np.testing.assert_array_equal(film.thickness, THICKNESS)


def test_a_failure_after_writing_ahead_leaves_no_file_and_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), tree_file(tmp_path / "run" / "a.h5", scratch=tmp_path) as file:
        file.write_ahead(THICKNESS)
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_an_error_that_the_disk_reports_only_to_an_early_flush_fails_the_write(path, monkeypatch):
    errors, before = [OSError(5, "lost")], path.read_bytes()

    def fsync(_):
        if errors and threading.current_thread() is not threading.main_thread():
            raise errors.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(ResultError, match=r"a\.h5: cannot be written \(Input/output error"):
        write_tree(path, tree())
    assert path.read_bytes() == before


def test_a_new_thread_that_frees_an_hdf5_object_does_not_stop_the_write(path, monkeypatch):
    """It may collect garbage before it has said that it started, and that takes h5py's lock."""
    start, got_the_lock = threading.Thread.start, []

    def start_after_using_hdf5(thread):
        start(other := threading.Thread(target=h5py.h5s.create_simple, args=[(1,)]))
        other.join(5)
        got_the_lock.append(not other.is_alive())
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_after_using_hdf5)
    write_tree(path, tree())
    assert got_the_lock == [True]


def test_a_newer_format_and_a_damaged_file_are_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(ResultError, match="newer"):
        open_result(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ResultError, match="damaged"):
        open_result(path)


def test_arrays_of_a_replaced_file_are_not_mixed_with_the_old_scalars(path):
    result = open_result(path)
    write_tree(path, tree(THICKNESS + 1), compression=1)
    with pytest.raises(ResultError, match="changed"):
        result.films["top"].thickness  # noqa: B018


@pytest.mark.parametrize("compression", [0, 1])
@pytest.mark.filterwarnings("error")
def test_a_disk_that_fills_at_any_point_is_a_message_and_leaves_nothing(tmp_path, compression):
    resource = pytest.importorskip("resource")
    path, small = tmp_path / "a.h5", tree(np.zeros_like(THICKNESS))
    write_tree(path, small, compression=compression)
    size = path.stat().st_size
    path.unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (0, 2000, 10_000, size // 2, size - 10_000, size - 1):
        with pytest.raises(ResultError, match="cannot be written"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
            try:
                write_tree(path, small, compression=compression)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert not list(tmp_path.iterdir())
