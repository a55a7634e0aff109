"""Exports, read back by other libraries and compared with what h5py finds in the result."""

import csv
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import scipy.io
import xarray

import filmscope
from filmscope.report import _export_mat

GAPPY = "<script>alert(1)<.npy"


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("every", [1, 7])
def test_csv_holds_the_series_scalars_and_budgets(campaign, call, every):
    status, _, errors = call(f"export '{campaign / GAPPY}.h5' --every {every}")
    assert status == 0 and "leaves the picture" in errors
    with h5py.File(campaign / f"{GAPPY}.h5") as file:
        film = file["films/bottom"]
        assert np.isnan(film["thickness"][::every]).any()
        for name, stored in (("thickness_mm", "thickness"), ("u_thickness_mm", "u_thickness"), ("flag", "flag")):
            matrix = np.genfromtxt(f"export/{GAPPY}-bottom-{name}.csv", delimiter=",", skip_header=1)
            np.testing.assert_array_equal(matrix[:, 0], film["time"][::every])
            np.testing.assert_allclose(matrix[:, 1:], film[stored][::every], rtol=1e-6)
        assert [float(row["x_mm"]) for row in table(f"export/{GAPPY}-bottom-by-x.csv")] == film["x"][()].tolist()
        speed = next(row for row in table(f"export/{GAPPY}-scalars.csv") if row["quantity"] == "wave_speed")
        assert (float(speed["value"]), float(speed["expanded_u"])) == (
            film["wave_speed"][()],
            film["wave_speed"].attrs["U"],
        )
        assert (speed["units"], speed["not_given"]) == ("m/s", "scale")
        rows = [row for row in table(f"export/{GAPPY}-budgets.csv") if row["quantity"] == "wave_speed"]
        assert [float(row["contribution"]) for row in rows] == film["budget/wave_speed/contribution"][()].tolist()
    assert {"name": "flag 17", "value": "out_of_picture"} in table(f"export/{GAPPY}-about.csv")


def test_mat_holds_them_too(campaign, call):
    assert call(f"export {campaign}/two.npy.h5 --format mat --every 2 -o .")[0] == 0
    top = scipy.io.loadmat("two.npy.mat", simplify_cells=True)["films"]["top"]
    with h5py.File(campaign / "two.npy.h5") as file:
        film = file["films/top"]
        np.testing.assert_array_equal(top["thickness"], film["thickness"][::2])
        np.testing.assert_array_equal(top["spectrum"]["density"], film["spectrum/density"])
        assert [top["wave_speed"][key] for key in "uU"] == [film["wave_speed"].attrs[key] for key in "uU"]
        assert list(top["wave_speed"]["budget"]["name"]) == list(film["budget/wave_speed/name"].asstr())
    assert top["units"]["thickness"] == "mm" and top["frame_number"].dtype == float


def test_too_much_for_matlab_is_refused_with_a_step_that_fits(campaign, call, monkeypatch):
    monkeypatch.setattr(_export_mat, "_MOST_BYTES", 10**6)
    line = f"export '{campaign}/day 1/long.npy.h5' --format csv,mat"
    status, _, errors = call(line)
    assert status == 2 and "--every 4" in errors and not Path("export").exists()
    assert call(f"{line} --every 4")[0] == 0


def test_names_become_valid_and_distinct_in_matlab():
    names = list(_export_mat._fields(dict.fromkeys(["a-b", "a b", "2nd", "_é", "x" * 70, "x" * 71])))
    assert names == ["a_b", "a_b_2", "x2nd", "x__", "x" * 63, "x" * 58 + "_2"]


def test_figures_are_vector_files_with_text(campaign, call):
    assert call(f"export {campaign}/still.npy.h5 --format pdf --format svg")[0] == 0
    assert Path("export/still.npy-frames.pdf").read_bytes().startswith(b"%PDF")
    assert "thickness (mm)" in ElementTree.parse("export/still.npy-bottom-profile.svg").getroot().itertext()
    assert "not given" in ElementTree.parse("export/still.npy-bottom-budget-mean_thickness.svg").getroot().itertext()


def test_a_campaign_exports_with_its_cells_as_text(out, call):
    assert call("export out --format csv,mat,svg")[0] == 0
    remarks = {row["recording"]: row["remark $y$"] for row in table("export/campaign-recordings-conditions.csv")}
    assert remarks["two.npy"] == "'=1+1"
    assert "remark $y$" in ElementTree.parse("export/campaign-trend2-remark_y.svg").getroot().itertext()
    rows = table("export/campaign-films-budget-wave_speed.csv")
    lag = next(row for row in rows if (row["recording"], row["side"], row["name"]) == ("two.npy", "top", "lag"))
    assert float(lag["u"]) == filmscope.open_result(out / "two.npy.h5").films["top"].wave_speed.budget[0].u
    recordings = scipy.io.loadmat("export/campaign.mat", simplify_cells=True)["recordings"]
    assert (
        recordings["conditions"]["remark_y"][-1] == "=1+1" and recordings["conditions"]["units"]["gas_m_per_s"] == "m/s"
    )


def test_a_reduction_exports_a_budget_for_each_point(campaign, call):
    assert call(f"export {campaign}/reductions/rotameter.h5 --format csv,pdf")[0] == 0
    points, rows = table("export/rotameter-by-point.csv"), table("export/rotameter-budgets.csv")
    parts = [float(row["contribution"]) for row in rows if (row["quantity"], row["point"]) == ("actual_flow", "2")]
    assert np.linalg.norm(parts) == pytest.approx(float(points[1]["u_actual_flow_m3_per_s"]))
    assert list(table("export/rotameter-inputs.csv")[1].values())[1:] == [
        "reading_m3_per_s",
        "2",
        "0.015",
        "0.0001",
        "m3/s",
    ]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("new.h5", 1, "format version, 2, is newer"),
        ("text.h5", 1, "not HDF5"),
        ("absent.h5", 2, "no such file"),
        ("good.h5 --format xls", 2, "csv, mat, pdf, svg"),
        ("good.h5 -o a.mat", 2, "--format mat"),
        ("good.h5 -o text.h5", 2, "it is a file"),
    ],
)
def test_a_wrong_call_writes_nothing(campaign, call, line, status, words):
    for name in ("good.h5", "new.h5"):
        shutil.copy(campaign / "still.npy.h5", name)
    with h5py.File("new.h5", "r+") as file:
        file.attrs["format_version"] = 2
    Path("text.h5").write_text("no")
    ended, _, errors = call(f"export {line}")
    assert ended == status and words in errors and len(list(Path().iterdir())) == 3


def test_to_xarray_is_what_xarray_reads_from_the_file(campaign, tmp_path):
    result = filmscope.open_result(campaign / "two.npy.h5")
    ours = result.to_xarray("top")
    xarray.testing.assert_equal(
        ours, xarray.load_dataset(campaign / "two.npy.h5", group="films/top", engine="h5netcdf")
    )
    assert ours.wave_speed.attrs["U"] == result.films["top"].wave_speed.U and ours.attrs["warnings"] == result.warnings
    assert ours.x.attrs["units"] == result.films["top"].units["x"] == "mm"
    ours.to_netcdf(tmp_path / "saved.nc", engine="h5netcdf")
    with pytest.raises(filmscope.SettingsError, match="bottom, top"):
        result.to_xarray()
    assert filmscope.open_result(campaign / "still.npy.h5").to_xarray().sizes == {"time": 1, "x": 160}
    assert filmscope.open_result(campaign / "reductions/rotameter.h5").to_xarray().actual_flow.dims == ("point",)


def test_without_xarray_the_message_says_what_to_install(campaign, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        filmscope.open_result(campaign / "still.npy.h5").to_xarray()
