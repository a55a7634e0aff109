import csv
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from filmscope.cli import main
from filmscope.reductions._shell import _kind
from filmscope.reductions._shell._kind import Given, Reduced, kind_names, number, section, text
from filmscope.store import read_tree
from filmscope.uncertainty import Input

EXAMPLES = Path(__file__).parents[2] / "examples/reductions"


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["reduce", *map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize("kind", kind_names())
def test_example_is_the_committed_one_and_runs(kind, tmp_path, capsys):
    assert status(kind, "--example", "-o", tmp_path) == 0
    assert "made-up" in capsys.readouterr().out
    for path in tmp_path.iterdir():
        assert path.read_text() == (EXAMPLES / path.name).read_text()
    assert status(kind, tmp_path / f"{kind}.toml", "-o", tmp_path / "out") == 0
    assert {path.suffix for path in (tmp_path / "out/reductions").iterdir()} == {".h5", ".csv", ".png"}
    assert status("--list") == 0
    (tmp_path / f"{kind}.toml").write_text("# mine")
    assert status(kind, "--example", "-o", tmp_path) == 2


@dataclass(kw_only=True)
class Leads(Given):
    lead_ohm: Input = number("resistance", "ohm")


@dataclass(kw_only=True)
class Ohm(Given):
    voltage_v: Input = number("voltage", "V")
    current_a: Input = number("current", "A", above=0)
    metal: np.ndarray = text("metal", default="copper")
    leads: Leads | None = section("leads", Leads, default=None)


def reduce_ohm(given):
    given.points.warn(given.current_a.value > 3, "current_a", "heats the wire")
    return Reduced(given.points.propagate(lambda voltage_v, current_a: {"r": voltage_v / current_a}, {"r": "ohm"}))


@pytest.fixture
def ohm(tmp_path, monkeypatch):
    kind = SimpleNamespace(__name__="ohm", Inputs=Ohm, reduce=reduce_ohm, plot=lambda *_: None)
    monkeypatch.setattr(_kind, "load_kind", lambda name: kind)

    def run(toml, table=""):
        (tmp_path / "a.toml").write_text(toml)
        (tmp_path / "t.csv").write_text(table)
        return status("ohm", tmp_path / "a.toml", "-o", tmp_path)

    return run


@pytest.mark.parametrize("method", ["gum", "monte-carlo", "independent"])
def test_bad_rows_are_refused_and_the_rest_reduced(ohm, tmp_path, capsys, method):
    table = "Note;Current (A);u_current_a\n=1+1;2,0;0,02\n\nb;-1;0\nc;oops;0\nd;4;0,08\ne;1;-1\n"
    assert ohm(f'readings = "t.csv"\nvoltage_v = 8\nmethod = "{method}"', table) == 1
    screen = capsys.readouterr()
    assert "row 4, column Current (A): -1 is impossible" in screen.err
    assert "given for voltage_v" in screen.out
    rows = list(csv.DictReader((tmp_path / "reductions/a.csv").read_text().splitlines()))
    assert [bool(row["refused"]) for row in rows] == [False, True, True, False, True]
    assert (rows[0]["note"], rows[3]["warnings"]) == ("'=1+1", "column Current (A): 4 heats the wire")
    r = read_tree(tmp_path / "reductions/a.h5").members["r"]
    expected = [[4, np.nan, np.nan, 2, np.nan], [0.04, np.nan, np.nan, 0.04, np.nan]]
    np.testing.assert_allclose([r.value, r.u], expected, rtol=0.02)


@pytest.mark.parametrize("count", [0, 1, 4000, 20_000])
def test_constants_and_lists(ohm, tmp_path, count):
    assert ohm(f"voltage_v = 6\nu_voltage_v = 0.2\ncurrent_a = {[2] * count or 2}\n[leads]\nlead_ohm = [1, 2, 3]") == 0
    r = read_tree(tmp_path / "reductions/a.h5").members["r"]
    assert np.size(r.value) == max(count, 1)
    np.testing.assert_allclose(r.u, 0.1)


@pytest.mark.parametrize(
    ("toml", "table", "message"),
    [
        ("curent_a = 1", "", "did you mean current_a"),
        ("", "", "current_a is missing"),
        ("current_a = 0", "", "must be above 0"),
        ("current_a = true", "", "should be a number"),
        ("current_a = [1, 2]\nu_current_a = [1, 2, 3]", "", "one value for each point"),
        ('readings = "t.csv"', "current_a,u_current_ma\n1,1\n", "did you mean u_current_a"),
        ('readings = "t.csv"', "current_a\nmA\n1\n", "said to be in mA"),
        ('readings = "t.csv"\ncurrent_a = 1', "current_a\n1\n", "keep one"),
        ('readings = "t.csv"\nname = "../t"', "current_a\n1\n", "no slash"),
    ],
)
def test_wrong_input_is_named(ohm, capsys, toml, table, message):
    assert ohm(f"voltage_v = 1\n{toml}", table) == 2
    assert message in capsys.readouterr().err
