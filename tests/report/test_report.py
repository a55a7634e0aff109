"""The report's files, read as text."""

import html
import re
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

import filmscope
from filmscope.report import _site, write_report
from filmscope.report._cells import beside, digits
from filmscope.report._doubts import judge, worst_first
from filmscope.store import Entry
from filmscope.uncertainty import Quantity


def rows_of(page, after):
    """The cells' text in the first table that follows `after`."""
    table = page.read_text(encoding="utf-8").partition(after)[2].partition("</table>")[0]
    cells = (re.findall(r"<t[dh][ >].*?</t[dh]>", row, re.S) for row in table.split("<tr")[1:])
    return [[html.unescape(re.sub("<.*?>", "", cell)).strip() for cell in row] for row in cells]


def times(out):
    return {path.relative_to(out / "report").as_posix(): path.stat().st_mtime_ns for path in out.rglob("*.html")}


def test_the_front_page_puts_the_worst_first_and_says_why(campaign):
    _, failed, lost, *rest = rows_of(campaign / "report/index.html", 'id="troubled"')
    assert failed[:2] == ["noise.npy", "failed"] and "found no surface" in failed[2]
    assert lost[:2] == ["<script>alert(1)<.npy", "doubtful"] and "leaves the picture" in lost[2]
    assert "day 1/long.npy" not in [row[0] for row in rest]


def test_the_table_holds_each_films_value_rounded_to_its_uncertainty(campaign):
    headings, *rows = rows_of(campaign / "report/index.html", 'id="films"')
    assert len(rows) == 6
    for row in (dict(zip(headings, row, strict=True)) for row in rows):
        with h5py.File(campaign / f"{row['recording']}.h5") as file:
            stored = file[f"films/{row['side']}/mean_thickness"]
            value, expanded = re.fullmatch(r"(\S+) ± (\S+)†", row["mean thickness (mm)"]).groups()  # no u of the scale
            assert float(expanded) == float(f"{stored.attrs['U']:.2g}")
            assert value == f"{stored[()]:.{len(expanded.partition('.')[2])}f}"
        assert (row["wave speed (m/s)"] == "not measured") == (row["side"] == "ring" or row["recording"] == "still.npy")


def test_the_front_page_says_which_results_have_lost_their_recording(campaign):
    [notice] = re.findall(r'class="notice">([^<]*): its input has gone', (campaign / "report/index.html").read_text())
    assert "two.npy" in notice and "noise.npy" not in notice


def test_a_budget_is_ranked_and_names_what_is_missing(campaign):
    sources = filmscope.open_result(campaign / "two.npy.h5").films["top"].mean_thickness.budget
    _, *rows = rows_of(campaign / "report/recordings/two.npy.html", 'id="top-mean_thickness"')
    assert [row[0] for row in rows] == [source.name for source in sorted(sources, key=lambda s: -s.contribution)]
    variance = sum(source.contribution**2 for source in sources)
    assert float(rows[0][8].strip("> %")) == pytest.approx(100 * sources[0].contribution ** 2 / variance, abs=0.1)
    assert rows[-1][:4] == ["scale", "B", "30", "not given"]


@pytest.mark.parametrize(
    ("page", "titles"),
    [
        (
            "two.npy",
            "Frames"
            + (
                ", Space-time map, Thickness trace, Along the wall, Distribution, Spectrum, Correlation peak"
                ", Frequency-wavenumber spectrum, Speeds of the large waves, Speed against height"
            )
            * 2,
        ),
        ("ring #1?%20$x$.npy", "Frames, Space-time map, Thickness trace, Round the pipe, Distribution, Spectrum"),
        ("still.npy", "Frames, Along the wall, Distribution"),
    ],
)
def test_each_kind_of_recording_has_its_figures(campaign, page, titles):
    text = (campaign / f"report/recordings/{page}.html").read_text(encoding="utf-8")
    assert ", ".join(re.findall(r'<img [^>]*alt="(.*?)"', text)) == titles


def test_a_second_call_redraws_only_what_changed(out):
    before = times(out)
    assert write_report(out).drawn == 0 and times(out) == before
    with h5py.File(out / "still.npy.h5", "r+") as file:
        file.attrs["host"] = "elsewhere"
    (out / "two.npy.h5").unlink()
    assert write_report(out).drawn == 2
    after = times(out)
    assert {name for name in before if after.get(name) != before[name]} == {
        "index.html",
        "recordings/still.npy.html",
        "recordings/two.npy.html",
    }
    assert "recordings/two.npy.html" not in after


def test_missing_damaged_and_newer_results_are_rows(out, call):
    (out / "still.npy.h5").unlink()
    (out / "day 1/long.npy.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(300))
    (out / "reductions/rotameter.h5").write_bytes(b"no")
    with h5py.File(out / "two.npy.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with h5py.File(out / "ring #1?%20$x$.npy.h5", "r+") as file:
        del file["samples/image"]  # its scalars are whole, so only drawing it shows the damage
    status, printed, _ = call("report out")
    assert status == 0 and "1 failed, 3 damaged, 1 pending, 1 doubtful" in printed
    rows = {row[0]: row[1:] for row in rows_of(out / "report/index.html", 'id="troubled"')}
    assert rows["still.npy"] == ["pending", "its result has gone"]
    assert rows["two.npy"][0] == "damaged" and "format version, 99, is newer" in rows["two.npy"][1]
    assert rows["day 1/long.npy"][0] == rows["ring #1?%20$x$.npy"][0] == "damaged"
    assert "rotameter.h5: cannot be read" in (out / "report/index.html").read_text(encoding="utf-8")
    assert set(times(out)) == {"index.html", "recordings/<script>alert(1)<.npy.html"}


def test_processes_draw_the_same_pages_and_a_stopped_report_resumes(campaign, tmp_path, monkeypatch):
    monkeypatch.setattr(_site, "_PAGES_A_PROCESS", 1)
    assert write_report(campaign, tmp_path, 1, lambda done, total: False).drawn == 2
    assert write_report(campaign, tmp_path, 2).drawn == 5
    for name in times(campaign):
        assert (tmp_path / name).read_bytes() == (campaign / "report" / name).read_bytes()


def test_results_alone_make_a_report(campaign, call):
    Path("copied").mkdir()
    shutil.copy(campaign / "still.npy.h5", "copied")
    assert call("report copied -o pages")[0] == 0
    assert rows_of(Path("pages/index.html"), 'id="films"')[1][6] == "30"
    assert [path.name for path in Path("copied").iterdir()] == ["still.npy.h5"]


def test_someone_elses_page_and_a_wrong_folder_are_refused(out, call):
    (out / "report/index.html").write_text("mine")
    status, _, errors = call("report out")
    assert status == 2 and "not a filmscope report" in errors and (out / "report/index.html").read_text() == "mine"
    assert call("report absent")[0] == 2 and not Path("absent").exists()


def test_doubts_and_their_order():
    def entry(name, speed=1.0, expanded=0.01, measured=1.0, side="bottom", **more):
        thickness = Quantity(1.0, expanded / 2, 9, 2, expanded, "mm")
        speeds = replace(thickness, value=speed, U=0.01, reason="no pattern")
        films = {side: {"mean_thickness": thickness, "wave_speed": speeds}}
        return Entry(name, "done", frames=9, films=films, measured={side: measured}, **more)

    nan = float("nan")
    entries = [
        Entry("failed", "failed", "why"),
        Entry("pending", "pending", "why"),
        entry("gappy", measured=0.6, warnings=["missing"]),
        entry("no speed", speed=nan),
        entry("vague", expanded=0.3),
        entry("warned", warnings=["rate"]),
        entry("ring", speed=nan, side="ring"),
    ]
    verdicts = worst_first(map(judge, reversed(entries)))
    assert [verdict.entry for verdict in verdicts] == entries
    assert verdicts[3].reasons == ["No wave speed: no pattern."] and verdicts[-1].standing == "sound"


def test_rounding():
    assert list(map(digits, (0.0996, 0.05, 1234, 1.2e-7, 0, float("inf")))) == [
        "0.10",
        "0.050",
        "1200",
        "1.2e-07",
        "0",
        "∞",
    ]
    assert [beside(1.23456, 0.012), beside(1.2345e-7, 2.1e-9), beside(50, 0)] == ["1.235", "1.234e-7", "50"]
