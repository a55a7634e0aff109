import tomllib

import numpy as np
import openpyxl
import pytest

from filmscope._errors import SettingsError
from filmscope.settings import load_settings
from filmscope.tables import read_table, read_toml

CLEAN = "run,time_s,depth_um\nSão 1,0.5,1200\nb,1.25,\nc,-2,3.5\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "f").write_bytes(text.encode(encoding))
    return tmp_path / "f"


@pytest.mark.parametrize("expect", [(), ["time_s"]])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (CLEAN, [2, 3, 4]),
        (CLEAN.replace(" ", "\u00a0") + "Total,-0.25,1203.5\n", [2, 3, 4]),
        (SEMICOLONS.replace("\n", "\r\n"), [2, 3, 4]),
        ("sep=;\n" + SEMICOLONS.replace("1200", "1.200,0"), [3, 4, 5]),
        (SEMICOLONS.replace(";", "\t").replace("\n", "\r"), [2, 3, 4]),
        ("Rig 2, Monday\nRate;100\n\n" + SEMICOLONS.replace("\nb", "\n;;\nb"), [5, 7, 8]),
        (CLEAN.replace("run,time_s,depth_um", " RUN , Time (s),Depth [µm] ,").replace(",0.5", ", 0.5 "), [2, 3, 4]),
        (CLEAN.replace("time_s,depth_um", "Time,Depth\n,s,µm"), [3, 4, 5]),
        ('run  time_s depth_um\n"São 1"  0.5 1200\n b 1.25 NaN\nc -2 3.5\n', [2, 3, 4]),
    ],
)
def test_every_way_of_saving_gives_one_table(tmp_path, text, rows, encoding, expect):
    table = read_table(saved(tmp_path, text, encoding), expect=expect)
    assert table.text("run") == ["São 1", "b", "c"]
    assert table.rows.tolist() == rows
    np.testing.assert_equal(
        [table.numbers("time_s"), table.numbers("depth_um")], [[0.5, 1.25, -2], [1200, np.nan, 3.5]]
    )


def test_one_column_of_decimal_commas(tmp_path):
    assert read_table(saved(tmp_path, "depth\n1,5\n2,25\n")).numbers("depth").tolist() == [1.5, 2.25]


def test_workbook_with_notes_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("data")
    for row in (["Title"], [], [None, "Run", "x_mm"], [None, 7, 1.234], [None, "b", "2,5"]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert (table.text("run"), list(table.numbers("x_mm")), list(table.rows)) == (["7", "b"], [1.234, 2.5], [4, 5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y;x\n1;1,234\n", "row 2, column x: 1,234 may be 1234 or 1.234"),
        ("y;x\n1;3.000\n", "may be 3 or 3000"),
        ("y,x\n1,2\n1,5,2,5\n", "row 3: has more cells"),
        ("y,x\n1,2\n\n1,1_0\n", "row 4, column x: '1_0' is not a number"),
        ("x,x\n1,2\n", "two columns"),
        ('x,y\n1,"a\n2,b\n', "never closed"),
        ("1,2\n3,4\n", "no row of headings"),
        ("", "empty"),
    ],
)
def test_doubt_is_named(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read_table(saved(tmp_path, text)).numbers("x")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_settings_typed_on_windows(tmp_path, encoding):
    (tmp_path / "réf").mkdir()
    (tmp_path / "réf/new.png").touch()
    text = '[Recording]\r\nFPS = 29,97 # it’s "so"\r\n[wall]\r\nside = “top”\r\nreference = "réf\\new.png"\r\n'
    settings = load_settings(saved(tmp_path, text, encoding))
    assert (settings.recording.fps, settings.wall.side) == (29.97, "top")
    assert settings.wall.reference == tmp_path / "réf/new.png"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\na = 3,000", "line 2: 3,000 may be"),
        ("a = [1,5, 6]", "decimal commas"),
        ("a=1\nA=2", "twice"),
        ("a = top\n", "quotes"),
    ],
)
def test_doubtful_toml_is_named(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read_toml(saved(tmp_path, text))


def test_valid_toml_keeps_its_meaning(tmp_path):
    text = 'a = [[0,108], [511,109]]\nb = "x\\\\y \\"“q”\\" = 1,5"\nc = {d = 1, e = [1,5]}'
    assert read_toml(saved(tmp_path, text)) == tomllib.loads(text)
