import csv
import json
import math
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray

from filmscope import Result
from filmscope._tree import Group, Variable
from filmscope.batch import Job, announce
from filmscope.batch._keys import provenance, recipe_attrs, recipe_for
from filmscope.cli import main
from filmscope.settings import load_settings
from filmscope.store import _gather, _ledger, digest_of, gather, read_campaign, seconds_left, stamp, write_tree
from filmscope.uncertainty import Input, Quantity, propagate

SETTINGS = load_settings({"recording": {"fps": 100}, "scale": {"px_per_mm": 10}})
OTHER_SETTINGS = load_settings({"recording": {"fps": 200}, "scale": {"px_per_mm": 10}})


def job_in(output, name, size=100, **conditions):
    return Job(output.parent / "archive" / name, name, output, SETTINGS, size, conditions)


def total(a):
    return propagate(lambda a, b: a + b, {"a": Input(a, 0.3), "b": Input(1.0, 0.4)}, units="mm")


def finish(job, a=1.0, seconds=1.0, created="2020"):
    """A result whose mean thickness is a + 1, with u = 0.5."""
    film = Group({"mean_thickness": total(a), "wave_speed": Quantity.unmeasured("no waves", "m/s")})
    recipe = replace(recipe_for(job.settings, job.from_sheet), recording={"fingerprint": str(a), "bytes": job.size})
    attrs = provenance(job.source, (), job.settings, 10) | recipe_attrs(recipe)
    attrs |= {"fps": 100.0, "conditions": json.dumps(job.conditions), "created": created}
    tree = Group({"films": Group({"bottom": film})}, attrs)
    write_tree(job.result_path, tree)
    _ledger.keep_digest(job.output, job.name, stamp(job.result_path), digest_of(Result(tree)))
    record(job, seconds=seconds)


def record(job, **facts):
    asked = job.asked(recipe_for(job.settings), job.known_size)
    _ledger.record(job.output, _ledger.Attempt(job.name, asked, stamp(job.result_path), **facts))


def fail(job):
    record(job, error="no film was found")


def expect(output, jobs):
    announce(jobs, output)


def summary(output):
    gather(output)
    with (output / "summary.csv").open(encoding="utf-8") as file:
        return {row["recording"]: row for row in csv.DictReader(file)}


def statuses(output):
    return {entry.name: entry.status for entry in read_campaign(output).recordings}


def table(output, group):
    return xarray.load_dataset(output / "campaign.h5", group=group, engine="h5netcdf")


def stamps(output):
    return {path: path.stat().st_mtime_ns for path in output.rglob("*")}


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code, "".join(capsys.readouterr())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def night(out):
    """Two recordings done, and one each failed, damaged and pending."""
    names = ["day 1/é.cine", "b", "failed", "damaged", "pending"]
    jobs = [job_in(out, name, **{"flow (l/min)": index + 0.5, "fluid": "water"}) for index, name in enumerate(names)]
    expect(out, jobs)
    for index, job in enumerate(jobs[:4]):
        finish(job, float(index))
    jobs[2].result_path.unlink()
    fail(jobs[2])
    jobs[3].result_path.write_bytes(jobs[3].result_path.read_bytes()[:3000])
    return jobs


def test_every_recording_has_a_row_in_both_files(out, night):
    rows, recordings = summary(out), table(out, "recordings")
    for name in ("failed", "damaged", "pending"):
        assert rows[name]["status"] == recordings.status.sel(recording=name) == name
        assert rows[name]["reasons"] == recordings.reason.sel(recording=name) != ""
        assert rows[name]["mean_thickness_mm"] == rows[name]["result"] == ""
    assert (rows["b"]["mean_thickness_mm"], rows["pending"]["flow (l/min)"]) == ("2.0", "4.5")
    conditions = table(out, "recordings/conditions").sel(recording="b")
    assert (conditions.flow_l_per_min, conditions.fluid) == (1.5, "water")


def test_the_campaign_holds_scalars_budgets_and_links_that_survive_a_move(out, night):
    gather(out)
    moved = out.rename(out.with_name("moved"))
    films, budget = table(moved, "films"), table(moved, "films/budget/mean_thickness")
    assert films.recording.values.tolist() == ["b", "day 1/é.cine"]
    assert (films.mean_thickness.values.tolist(), films.mean_thickness.units) == ([2.0, 1.0], "mm")
    np.testing.assert_allclose(films.u_mean_thickness, 0.5)
    assert math.isnan(films.wave_speed[0])
    assert films.reason_wave_speed[0] == "no waves"
    own = budget.where(budget.recording == "b", drop=True)
    assert dict(zip(own["name"].values, own.contribution.values, strict=True)) == pytest.approx({"a": 0.3, "b": 0.4})
    with h5py.File(moved / "campaign.h5") as file:
        assert file["results/day 1/é.cine.h5/films/bottom/mean_thickness"][()] == 1.0
        assert "failed.h5" not in file["results"]


@pytest.mark.parametrize("harm", ["delete", "change a digit", "block"])
def test_the_results_alone_give_the_same_campaign(out, harm):
    jobs = [job_in(out, name, flow=2.5) for name in "ab"]
    expect(out, jobs)
    for job in jobs:
        finish(job)
    before, budget = summary(out), table(out, "films/budget/mean_thickness")
    (out / "campaign.h5").unlink()
    if harm == "change a digit":
        for path in (out / _ledger.FOLDER).rglob("*.json"):
            path.write_text(path.read_text().replace("2.", "3."))
    else:
        shutil.rmtree(out / _ledger.FOLDER)
    if harm == "block":
        (out / _ledger.FOLDER).touch()
        expect(out, jobs)
        finish(jobs[0])
    assert summary(out) == before
    assert table(out, "films/budget/mean_thickness").identical(budget)


def test_a_rerun_writes_nothing_but_a_changed_condition_or_summary_is_noticed(out):
    job = job_in(out, "a", flow=1.0)
    expect(out, [job])
    finish(job)
    rows, before = summary(out), stamps(out)
    expect(out, [job])
    record(job)
    gather(out)
    assert stamps(out) == before
    (out / "summary.csv").write_text("edited")
    assert summary(out) == rows
    expect(out, [replace(job, conditions={"flow": 2.0}), job_in(out, "b")])
    assert summary(out)["a"]["flow"] == "2.0"
    expect(out, [job])
    assert summary(out)["a"]["flow"] == "1.0"


def test_an_old_result_does_not_answer_new_settings_or_a_changed_recording(out):
    job = job_in(out, "a")
    finish(job)
    for changed in (replace(job, size=200), replace(job, settings=OTHER_SETTINGS)):
        expect(out, [changed])
        assert statuses(out) == {"a": "pending"}
    fail(changed)
    assert statuses(out) == {"a": "failed"}
    expect(out, [job])
    record(job)
    assert statuses(out) == {"a": "done"}


def test_a_failed_rerun_leaves_a_whole_result_its_numbers(out):
    job = job_in(out, "a")
    job.source.parent.mkdir()
    job.source.touch()
    finish(job)
    fail(job)
    row = summary(out)["a"]
    assert (row["status"], row["mean_thickness_mm"]) == ("done", "2.0") and "no film was found" in row["result_notes"]
    expect(out, [changed := replace(job, settings=OTHER_SETTINGS)])
    fail(changed)
    row = summary(out)["a"]
    assert (row["status"], row["mean_thickness_mm"]) == ("failed", "2.0") and "latest settings" in row["result_notes"]
    record(changed, changed=True)
    assert "mean_thickness_mm" not in summary(out)["a"]


def test_rows_say_when_their_settings_are_not_the_rests_or_their_input_has_gone(out):
    jobs = {name: job_in(out, name) for name in "abcd"}
    jobs["c"] = replace(jobs["c"], settings=OTHER_SETTINGS)
    jobs["d"] = replace(jobs["d"], settings=OTHER_SETTINGS, from_sheet=("recording.fps",))
    jobs["a"].source.parent.mkdir()
    expect(out, list(jobs.values()))
    for job in jobs.values():
        job.source.touch()
        finish(job)

    def notes():
        return {name: row["result_notes"] for name, row in summary(out).items() if row["result_notes"]}

    other = "made with other settings than the rest: recording.fps"
    assert notes() == {"c": other}
    jobs["a"].source.unlink()
    assert notes() == {"a": "its input has gone or cannot be reached", "c": other}
    jobs["a"].result_path.unlink()
    finish(jobs["c"], created="2021")  # one against one: the later is the norm
    assert notes() == {"b": other}


def test_a_mistyped_input_is_forgotten_and_other_hdf5_files_are_passed_over(out):
    typo, right = job_in(out, "typo"), job_in(out, "right")
    expect(out, [typo])
    fail(typo)
    expect(out, [right])
    with h5py.File(out / "camera.h5", "w") as file:
        file["frames"] = np.zeros((2, 2, 2))
    assert statuses(out) == {"right": "pending"}


def test_a_slow_shard_does_not_leave_its_older_view(out, monkeypatch):
    first, last = job_in(out, "a"), job_in(out, "b")
    expect(out, [first, last])
    finish(first)
    write = _gather.write_summary

    def overtaken(*arguments):
        monkeypatch.undo()
        finish(last)
        gather(out)
        return write(*arguments)

    monkeypatch.setattr(_gather, "write_summary", overtaken)
    gather(out)
    assert "pending" not in (out / "summary.csv").read_text()
    assert table(out, "recordings").status.values.tolist() == ["done", "done"]


def test_reductions_are_copied_with_their_budgets(out):
    members = {"sum": total(np.array([1.0, 2.0])), "label": Variable(np.array(["x", "y"]), ("point",))}
    write_tree(out / "reductions" / "rig.h5", Group(members, {"kind": "made up"}))
    (out / "reductions" / "cut.h5").write_bytes(b"not HDF5")
    assert summary(out) == {}
    for group in ("", "/budget/sum"):
        original = xarray.load_dataset(out / "reductions" / "rig.h5", group=group or None, engine="h5netcdf")
        assert table(out, f"reductions/rig{group}").equals(original)
    assert table(out, "reductions/cut").status == "damaged"


def test_time_left_counts_jobs_side_by_side_once_and_pauses_not_at_all(out, monkeypatch):
    jobs = [job_in(out, name) for name in "abc"]
    expect(out, [*jobs, job_in(out, "d", size=600)])
    pending = read_campaign(out).recordings[-1:]
    assert seconds_left(out, pending) is None
    for job, ended in zip(jobs, (1010.0, 1010.0, 9000.0), strict=True):
        monkeypatch.setattr(_ledger.time, "time", lambda ended=ended: ended)
        finish(job, seconds=10.0)
    assert seconds_left(out, pending) == pytest.approx(40)  # 300 bytes took 20 s


def test_status_writes_nothing_and_gather_and_inspect_agree_with_it(out, night, capsys):
    shutil.rmtree(out / _ledger.FOLDER / "digests")
    before = stamps(out)
    code, screen = command(capsys, "status", out)
    assert (code, stamps(out)) == (0, before)
    tally = "2 done, 1 failed, 1 damaged, 1 pending"
    assert all(text in screen for text in (tally, "failed: no film was found", "Time left: about"))
    assert tally in command(capsys, "gather", out)[1]
    screen = command(capsys, "inspect", out / "campaign.h5")[1]
    assert all(text in screen for text in ("2 done", "2.00 ± 0.98", "no film was found"))


@pytest.mark.parametrize("name", ["status", "gather"])
def test_a_folder_that_is_no_output_is_refused(tmp_path, capsys, name):
    assert command(capsys, name, tmp_path)[0] == command(capsys, name, tmp_path / "absent")[0] == 2
    assert not list(tmp_path.iterdir())
