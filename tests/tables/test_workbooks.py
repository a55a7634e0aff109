import zipfile

import numpy as np
import openpyxl
import pytest

from filmscope._errors import SettingsError
from filmscope.batch._sheet import read_sheet
from filmscope.tables import read_table


def workbook(folder, rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, pattern in (formats or {}).items():
        book.active[cell].number_format = pattern
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


RUNS = [["a", 1000, 21.7], ["b", 1000, 21.7]]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["recording", "fps", "px_per_mm"], RUNS[0], ["b"]], ["B2:B3", "C2:C3"]),
        ([["recording", "camera", None], [None, "fps", "px_per_mm"], *RUNS], ["A1:A2", "B1:C1"]),
        ([[None, "camera", None], ["recording", "fps", "px_per_mm"], *RUNS], ["B1:C1"]),
        ([["recording", "fps", "px_per_mm"], [], *RUNS], ["A1:A2", "B1:B2", "C1:C2"]),
        ([["recording", "fps", "px_per_mm"], [None, "Hz"], *RUNS], ["A1:A2", "C1:C2"]),
        ([["Monday"], ["recording", "camera"], [None, "fps", "px_per_mm"], *RUNS], ["A1:C1", "A2:A3", "B2:C2"]),
        ([["recording", "rig"], [None, "camera"], [None, "fps", "px_per_mm"], *RUNS], ["A1:A3", "B1:C1", "B2:C2"]),
        ([["recording", "fps", "scale"], [None, None, "px_per_mm", "u_px_per_mm"], *RUNS], ["A1:A2", "B1:B2", "C1:D1"]),
        ([["recording", "fps", "px_per_mm"], RUNS[0], ["Afternoon"], RUNS[1]], ["A3:C3"]),
        ([["recording", "fps", "px_per_mm"], *RUNS], ["C1:D1", "C2:D2", "C3:D3"]),
        ([["day", "recording", "fps", "px_per_mm"], ["Monday", *RUNS[0]], [None, *RUNS[1]]], ["A2:A3"]),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_covers(tmp_path, rows, merged):
    found, problems = read_sheet(workbook(tmp_path, rows, merged), print)
    assert not problems
    assert [(row.recording, row.settings) for row in found] == [
        (name, {"recording.fps": 1000, "scale.px_per_mm": 21.7}) for name in "ab"
    ]


def test_a_group_gives_its_name_and_unit_to_the_columns_under_it(tmp_path):
    rows = [["time_s", "left (mm)", None, "right (um)"], [None, "a", "b", "a", "b"], [0, 1, 2, 3, 4], [1, 1, 2, 3, 4]]
    table = read_table(workbook(tmp_path, rows, ["A1:A2", "B1:C1", "D1:E1"]))
    assert list(map(table.key, table.columns)) == ["time_s", "left_a_mm", "left_b_mm", "right_a_um", "right_b_um"]


def test_a_formula_gives_its_stored_value_or_is_refused_by_its_cell(tmp_path):
    path = workbook(tmp_path, [["recording", "px_per_mm"], ["a", 21.7], ["b", "=B2"]])
    assert "cell B3 is a formula" in read_sheet(path, print)[1][0]
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>").replace(b"<v/>", b"<v>21.7</v>"),
            )
    assert read_table(tmp_path / "saved.xlsx").numbers("px_per_mm").tolist() == [21.7, 21.7]


def test_per_cent_means_the_same_however_it_is_written(tmp_path):
    values = [0.235, 0.235, 0.235, 23.5, 23.5, "23.5 %", "23,5%"]
    patterns = ["0%", "0.0 %", "0.00%;[Red]-0.00%", '0.0"%"', "0.0\\%"]
    formats = {f"{column}{row}": pattern for row, pattern in enumerate(patterns, 2) for column in "AB"}
    table = read_table(
        workbook(tmp_path, [["humidity_percent", "quality"], *zip(values, values, strict=True)], (), formats)
    )
    np.testing.assert_allclose(table.numbers("humidity_percent"), 23.5)
    np.testing.assert_allclose(table.readings("quality", one_percent=0.01)[0], 0.235)
    with pytest.raises(SettingsError, match="percentage"):
        table.numbers("quality")


def test_an_empty_scale_among_given_ones_is_said(tmp_path):
    said = []
    read_sheet(workbook(tmp_path, [["recording", "px_per_mm"], ["run1", 21.7], ["run2"], ["run3"]]), said.append)
    assert len(said) == 1 and "rows 3, 4: px_per_mm is empty" in said[0]
