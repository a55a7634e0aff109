"""Only the stage that is out of date is done again, by `run` or by `reanalyse`."""

import json
import lzma
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import filmscope
from filmscope.batch import announce, find_jobs, read_listing, write_listing
from stored import numbers

FIXTURES = Path(__file__).parents[1] / "fixtures"
FIRST = "--fps 3000 --px-per-mm 30 --set waves.threshold=2"
LATER = "--fps 2000 --px-per-mm 40 --set scale.u_px_per_mm=0.5"
RESULT = Path("out/day/a.npy.h5")


@pytest.fixture
def call(call, save_film):
    save_film("archive/day/a.npy")
    assert call(f"run archive -o out {FIRST}")[0] == 0
    return call


def setting(key, path=RESULT):
    table, name = key.split(".")
    return json.loads(filmscope.open_result(path).attrs["settings"])[table][name]


def spoil_unseen(path):
    """Blank all but the fingerprint's samples, and keep the time: a run that read the frames would show it."""
    before, content = path.stat(), bytearray(path.read_bytes())
    starts = [(len(content) - 4096) * step // 15 for step in range(16)]
    for start, following in zip(starts, starts[1:], strict=False):  # noqa: RUF007
        content[start + 4096 : following] = bytes(following - start - 4096)
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_new_scale_reads_no_frames_and_gives_a_fresh_runs_numbers(call):
    call(f"run archive -o fresh {LATER}")
    spoil_unseen(Path("archive/day/a.npy"))
    assert "1 to analyse again" in call(f"run archive -o out {LATER} --dry-run")[1]
    status, out, err = call(f"run archive -o out {LATER}")
    assert status == 0 and "1 analysed again" in out
    assert "since recording.fps, scale.px_per_mm, scale.u_px_per_mm, waves.threshold changed: day/a.npy" in err
    assert numbers(RESULT) == numbers("fresh/day/a.npy.h5")


def test_status_and_a_dry_run_tell_the_stages_apart(call, save_film):
    save_film("archive/new.npy", 1)
    assert "1 done already, 1 to measure" in call(f"run archive -o out {FIRST} --dry-run")[1]
    assert "since film.liquid changed" in call(f"run archive -o out {FIRST} --set film.liquid=dark --dry-run")[1]
    given = {"recording.fps": 1, "scale.px_per_mm": 1}
    announce(find_jobs(["archive"], Path("out"), given), Path("out"))
    assert "2 pending (1 to measure, 1 to analyse again)" in call("status out")[1]
    announce(find_jobs(["archive"], Path("out"), given | {"recording.frames": [0, 9]}), Path("out"))
    assert "2 pending (2 to measure)" in call("status out")[1]


@pytest.mark.parametrize(("stage", "done"), [("detection", "1 done."), ("analysis", "1 analysed again")])
def test_a_new_method_redoes_its_own_stage(call, stage, done):
    with h5py.File(RESULT, "r+") as file:
        recipe = json.loads(file.attrs["made_from"])
        recipe[stage]["method"] -= 1
        file.attrs["made_from"] = json.dumps(recipe)
    _, out, err = call(f"run archive -o out {FIRST}")
    assert done in out and "since the method changed" in err


def test_a_moved_archive_is_done_and_a_renamed_folder_takes_its_results_along(call, rows):
    before = RESULT.read_bytes()
    Path("archive").rename("moved")
    assert "1 done earlier" in call(f"run out/../moved -o out {FIRST}")[1]
    Path("moved/day").rename("moved/monday")
    assert "1 done already" in call(f"run moved -o out {FIRST} --dry-run")[1] and RESULT.exists()
    assert "1 done earlier" in call(f"run moved -o out {FIRST}")[1]
    assert Path("out/monday/a.npy.h5").read_bytes() == before and not RESULT.parent.exists()
    assert {name: row["result_notes"] for name, row in rows().items()} == {"monday/a.npy": ""}


def test_a_corrected_condition_or_compression_reaches_the_result(call, rows):
    for gas in (2.5, 3.5):
        Path("runs.csv").write_text(f"recording,gas\nday/a.npy,{gas}\n")
        assert "1 analysed again" in call(f"run archive -o out {FIRST} --sheet runs.csv")[1]
    assert "1 analysed again" in call(f"run archive -o out {FIRST} --set output.compression=1")[1]
    with h5py.File(RESULT) as file:
        assert (json.loads(file.attrs["conditions"]), rows()["day/a.npy"]["gas"]) == ({"gas": 3.5}, "3.5")
        assert file["films/bottom/thickness"].compression == "gzip"


def test_reanalyse_needs_no_recording_and_keeps_what_it_is_not_given(call, rows):
    call(f"run archive -o fresh {LATER} --set waves.threshold=2")
    shutil.rmtree("archive")
    assert "1 to analyse again" in call(f"reanalyse out {LATER} --dry-run")[1]
    assert "1 analysed again" in call(f"reanalyse out {LATER}")[1]
    assert numbers(RESULT) == numbers("fresh/day/a.npy.h5")
    assert rows()["day/a.npy"]["mean_thickness_mm"] == rows("fresh")["day/a.npy"]["mean_thickness_mm"]
    assert "1 done earlier" in call(f"reanalyse out {LATER}")[1]


def test_a_sheets_row_still_outranks_the_settings_file(call, rows):
    Path("runs.csv").write_text("recording,px_per_mm,gas\nday/a,25,2.5\n")
    Path("s.toml").write_text("[scale]\npx_per_mm = 10\n[recording]\nfps = 500\n")
    assert call("reanalyse out --sheet runs.csv")[0] == call("reanalyse out -c s.toml")[0] == 0
    assert (setting("scale.px_per_mm"), setting("recording.fps"), rows()["day/a.npy"]["gas"]) == (25, 500, "2.5")


def test_a_calibration_that_has_gone_is_taken_from_the_result(call):
    shutil.copy(FIXTURES / "calibration-1.toml", "archive/target.toml")
    np.save("archive/day/a.npy", np.load("archive/day/a.npy")[:, -96:, :160])  # the size that it was made for
    scale = "--set scale.calibration=archive/target.toml"
    assert call(f"run archive -o out --fps 3000 {scale}")[0] == call(f"run archive -o fresh --fps 9 {scale}")[0] == 0
    shutil.rmtree("archive")
    assert call("reanalyse out --fps 9")[0] == 0
    assert numbers(RESULT) == numbers("fresh/day/a.npy.h5")


def test_a_list_of_jobs_comes_back_from_its_file_as_it_was(call, save_film):
    Path("runs.csv").write_text("recording,recording.roi,gas\nday/a,0 0 99 99,2.5\n")
    given = {"wall.side": ["top", "bottom"], "wall.top.reference": save_film("dry.npy"), "waves.probes": [1, 9]}
    jobs = find_jobs(["archive"], Path("out"), given, sheet=Path("runs.csv"), check=False)
    write_listing(Path("list"), jobs, ["a note"])
    assert read_listing(Path("list")) == (jobs, ["a note"])


def test_a_setting_that_needs_the_frames_is_refused_by_name(call):
    before = RESULT.read_bytes()
    status, _, err = call("reanalyse out --fps 9 --set recording.roi=0,0,99,99")
    assert status == 2 and "recording.roi" in err and RESULT.read_bytes() == before


def test_a_result_with_no_trace_is_refused_alone_and_stays_done(call, rows):
    old = lzma.decompress((FIXTURES / "format-1/film.npy.h5.xz").read_bytes())
    Path("out/film.npy.h5").write_bytes(old)
    status, _, err = call(f"reanalyse out {LATER}")
    assert status == 1 and "film.npy.h5: holds no trace" in err
    assert Path("out/film.npy.h5").read_bytes() == old and setting("recording.fps") == 2000
    assert rows()["film.npy"]["status"] == "done" and "another version" in rows()["film.npy"]["result_notes"]
    assert np.isfinite(float(rows()["film.npy"]["mean_thickness_mm"]))
