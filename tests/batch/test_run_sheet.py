"""Run sheets as people write them."""

import numpy as np
import pytest
from openpyxl import Workbook

from filmscope._errors import SettingsError
from filmscope.batch._jobs import find_jobs
from filmscope.settings import load_settings

BASE = {"recording.fps": 100, "scale.px_per_mm": 10}


@pytest.fixture
def jobs(tmp_path):
    for name in ("day1/a.npy", "day1/b.npy", "day2/a.npy", "day2/dry.npy"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / name, np.zeros((5, 16, 32), np.uint8))
    (tmp_path / "day1/b.png").write_bytes(b"a snapshot")

    def read(text, settings=BASE, encoding="utf-8", **options):
        if text:
            (tmp_path / "sheet").write_text(text, encoding=encoding)
        found = find_jobs([tmp_path], tmp_path / "out", settings, sheet=tmp_path / "sheet", **options)
        return {job.name: job for job in found}

    return read


def test_flags_outrank_the_row_which_outranks_the_file(jobs):
    said = []
    text = "recording,fps,px_per_mm,side\nday1/a.npy,200,20,top\nday1/b.npy,,30,\n"
    found = jobs(text, overrides=[{"wall.side": "left"}], say=said.append)
    got = [(s.recording.fps, s.scale.px_per_mm, s.wall.side) for s in (job.settings for job in found.values())]
    assert got == [(200, 20, "left"), (100, 30, "left"), (100, 10, "left"), (100, 10, "left")]
    assert "no row for day2/a.npy, day2/dry.npy" in said[-1]


@pytest.mark.parametrize("typed", ["DAY1\\B.NPY", "day1/b", "b", "b.npy", ".\\day1\\b.npy", "D:\\rig\\day1\\b.npy"])
def test_a_recording_may_be_named_in_many_ways(jobs, typed):
    assert [name for name, job in jobs(f"recording,gas\n{typed},4\n").items() if job.conditions] == ["day1/b.npy"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_continental_sheet(jobs, encoding):
    text = "Mesures d'été\n\nRecording;FPS;Px/mm;Side;Débit;Liquid;Lot\nday1\\a;2000;12,5;Top;0,25;water;007\n;;;;;;\n"
    job = jobs(text, encoding=encoding)["day1/a.npy"]
    assert job.settings == load_settings({"recording.fps": 2000, "scale.px_per_mm": 12.5, "wall.side": "top"})
    assert job.conditions == {"Débit": 0.25, "Liquid": "water", "Lot": "007"}


def test_a_workbook(jobs, tmp_path):
    book = Workbook()
    for row in (["Runs"], [], ["recording", "waves.min_frames", "gas"], ["b", 3, 1.5]):
        book.active.append(row)
    book.save(tmp_path / "sheet")
    job = jobs("")["day1/b.npy"]
    assert (job.settings.waves.min_frames, job.conditions) == (3, {"gas": 1.5})


@pytest.mark.parametrize(
    ("key", "cell", "value"),
    [
        *(
            ("recording.roi", cell, [0, 1, 30, 16])
            for cell in ("[0, 1, 30, 16]", "0,1,30,16", "0 1 30 16", "0;1;30;16")
        ),
        ("waves.probes", "100,200", [100, 200]),
        ("waves.speed_range", "-0,5; 2,5", [-0.5, 2.5]),
        ("wall.side", "Top + bottom", ["top", "bottom"]),
        ("wall.points", "[[0, 9.5], [31, 9]]", [[0, 9.5], [31, 9]]),
        ("wall.points", "0 9,5; 31 9", [[0, 9.5], [31, 9]]),
        ("wall.points", "0,9; 31,8", [[0, 9], [31, 8]]),
    ],
)
def test_lists_in_cells(jobs, key, cell, value):
    assert jobs(f'recording,{key}\nb,"{cell}"\n')["day1/b.npy"].settings == load_settings(BASE, {key: value})


def test_paths_start_from_the_sheet_and_their_files_are_not_measured(jobs, tmp_path):
    found = jobs("recording,wall.reference\nb,day2\\dry.npy\nb.png,\n")
    assert found["day1/b.npy"].settings.wall.reference == tmp_path / "day2/dry.npy"
    assert list(found) == ["day1/a.npy", "day1/b.npy", "day1/b.png", "day2/a.npy"]


@pytest.mark.parametrize(
    ("heading", "cell", "meant"),
    [
        *((heading, 5, "recording.fps") for heading in ("fsp", "fpss", "Frame rate", "fps (kHz)", "recording.fsp")),
        *((heading, 5, "scale.px_per_mm") for heading in ("px_per_m", "pixels per mm", "scale.px_mm", "mm/px")),
        ("u_px_per_mm", 1, "scale.u_px_per_mm"),
        ("liquid", "dark", "film.liquid"),
        ("sied", "top", "wall.side"),
        ("roi", "0 0 30 16", "recording.roi"),
    ],
)
def test_a_heading_that_nearly_matches_a_setting_is_refused(jobs, heading, cell, meant):
    with pytest.raises(SettingsError, match=rf"did you mean {meant}\?"):
        jobs(f"recording,{heading}\nb,{cell}\n")


def test_ordinary_conditions_are_not_taken_for_settings(jobs):
    headings = [
        "size",
        "site",
        "wall_temp",
        "wave_speed",
        "film_Re",
        "recording date",
        "channel",
        "rep",
        "Re",
        "frames",
    ]
    headings += ["gas_m_per_s", "pressure", "flow rate", "u_gas", "u_l", "test.no", "pipe_radius_mm", "point"]
    job = jobs(f"recording,{','.join(headings)}\nb{',2' * len(headings)}\n")["day1/b.npy"]
    assert job.conditions == dict.fromkeys(headings, 2)


def test_every_problem_is_named_at_once(jobs):
    with pytest.raises(SettingsError) as refused:
        jobs("recording,fps\na,5\nday1/c.npy,1\nb,fast\nday1/b,1\n,7\nday3/b.npy,1\n")
    for words in (
        "row 2: a may be day1/a.npy or day2/a.npy",
        "row 3: day1/c.npy matches no recording",
        "row 4: recording.fps = 'fast'",
        "row 5: day1/b.npy has row 4 already",
        "row 6: names no recording",
        "row 7: day3/b.npy matches no recording",
    ):
        assert words in str(refused.value)


def test_a_setting_in_another_unit_is_refused(jobs):
    with pytest.raises(SettingsError, match="is in kHz"):
        jobs("recording,fps\n,kHz\nb,3\n")


def test_a_first_row_that_looks_like_units_is_not_lost_in_silence(jobs):
    with pytest.raises(SettingsError, match="reads as a row of units"):
        jobs("recording,repeat\na,1\nb,2\n")


def test_offered_words_may_be_in_any_case_and_free_text_keeps_its_own(jobs):
    found = jobs("recording,recording.bayer,recording.dataset\nb,rggb,/Cam/Frames\n", BASE | {"wall.side": ["TOP"]})
    settings = found["day1/b.npy"].settings
    assert settings.wall.sides == ("top",)
    assert (settings.recording.bayer, settings.recording.dataset) == ("RGGB", "/Cam/Frames")


def test_a_higher_calibration_drops_a_lower_scale_with_its_uncertainty(tmp_path):
    (tmp_path / "target.toml").touch()
    typed, calibrated = {"scale": {"px_per_mm": 5, "u_px_per_mm": 1}}, {"scale.calibration": tmp_path / "target.toml"}
    assert load_settings(typed, calibrated) == load_settings(calibrated)
    assert load_settings(calibrated, {"scale.u_px_per_mm": 2}).scale.u_px_per_mm == 2
