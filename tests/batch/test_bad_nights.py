"""No recording spoils the others, and no result is lost."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from faults import sabotage
from filmscope import RecordingError
from filmscope.batch import Run, _archive, _tasks, find_jobs
from filmscope.batch._work import clear_work
from stored import numbers

FLAGS = "--fps 3000 --px-per-mm 30"
SETTINGS = {"recording.fps": 3000, "scale.px_per_mm": 30}


def test_another_days_recording_of_the_same_name_is_refused_before_any_work(call, save_film, rows):
    save_film("days/monday/run1.npy"), save_film("days/tuesday/run1.npy", 1), save_film("days/tuesday/run2.npy", 2)
    call(f"run days/monday -o out {FLAGS}")
    before = rows()
    status, _, err = call(f"run days/tuesday -o out {FLAGS}")
    assert status == 2 and "monday/run1.npy" in err and "tuesday/run1.npy" in err
    assert rows() == before and not Path("out/run2.npy.h5").exists()
    assert "2 done, 1 done earlier" in call(f"run days -o out {FLAGS}")[1]  # as the message advises
    assert list(rows()) == ["monday/run1.npy", "tuesday/run1.npy", "tuesday/run2.npy"]


def test_a_job_that_overtakes_another_of_the_same_name_does_not_replace_its_result(tmp_path, save_film):
    sources = [save_film(tmp_path / day / "run1.npy", turn) for turn, day in enumerate(("monday", "tuesday"))]
    monday, tuesday = (_tasks.look(find_jobs([source], tmp_path / "out", SETTINGS)[0], None) for source in sources)
    _tasks.measure_whole(monday)
    with pytest.raises(RecordingError, match=r"is the result of .*monday"):
        _tasks.measure_whole(tuesday)


def test_two_days_that_were_queued_together_do_not_mix_their_rows(tmp_path, save_film, rows):
    output, queued = tmp_path / "out", []
    for turn, day in enumerate(("monday", "tuesday")):
        [job] = find_jobs([save_film(tmp_path / day / "run1.npy", turn)], output, SETTINGS)
        queued.append(replace(job, conditions={"day": day}))
    assert [Run(output).measure([job])[0].status for job in queued] == ["done", "failed"]
    row = rows(output)["run1.npy"]
    assert (row["status"], row["day"], row["frames"]) == ("done", "monday", "60") and "tuesday" in row["result_notes"]


def test_a_new_recording_at_the_same_path_leaves_the_earlier_result_on_a_shelf(call, save_film):
    save_film("card/run1.npy")
    call(f"run card -o out {FLAGS}")
    monday = Path("out/run1.npy.h5").read_bytes()
    save_film("card/run1.npy", 1)
    assert ".filmscope/replaced" in call(f"run card -o out {FLAGS}")[2]
    assert [path.read_bytes() for path in Path("out/.filmscope/replaced").iterdir()] == [monday]


def test_an_input_that_is_briefly_out_of_reach_keeps_its_row(call, save_film, rows):
    save_film("archive/b.npy", 1)
    Path("archive/a.npy").symlink_to(save_film("disk/a.npy").absolute())
    call(f"run archive -o out {FLAGS}")
    before = rows()
    Path("disk").rename("unmounted")
    assert call(f"run archive -o out {FLAGS}")[0] == 1
    assert rows()["a.npy"] == before["a.npy"] | {"result_notes": "its input has gone or cannot be reached"}
    Path("unmounted").rename("disk")
    assert "2 done earlier" in call(f"run archive -o out {FLAGS}")[1] and rows() == before


def test_a_crash_a_hang_and_a_kill_for_memory_each_fail_alone(call, save_film, rows, monkeypatch):
    faults = {
        "a.npy": ("ctypes.string_at(0)", "crashed"),
        "b.npy": ("signal.signal(signal.SIGTERM, signal.SIG_IGN); time.sleep(999)", "hung"),
        "c.npy": ("os.kill(os.getpid(), signal.SIGKILL)", "want of memory"),
    }
    for name in (*faults, "d.npy"):
        save_film(f"archive/{name}")
    sabotage(monkeypatch, Path.cwd(), {name: fault for name, (fault, _) in faults.items()})
    status, _, err = call(f"run archive -o out {FLAGS} --workers 1 --patience 5s")
    assert (status, rows()["d.npy"]["status"]) == (1, "done") and "fault in filmscope" not in err
    assert all(
        name in rows()[name]["reasons"] and words in rows()[name]["reasons"] for name, (_, words) in faults.items()
    )


def test_a_recording_that_gets_the_whole_job_killed_comes_last_in_the_next(call, save_film, rows, monkeypatch):
    save_film("archive/a.npy"), save_film("archive/b.npy")
    sabotage(monkeypatch, Path.cwd(), {"a.npy": "os.kill(os.getppid(), signal.SIGKILL); time.sleep(9)"})
    command = [sys.executable, "-m", "filmscope", *f"run archive -o out {FLAGS} --workers 1".split()]
    assert [subprocess.run(command, capture_output=True).returncode for _ in range(2)] == [-9, -9]
    assert rows()["b.npy"]["status"] == "done"


def test_a_folder_that_cannot_be_read_is_a_failure_until_it_can(call, save_film, rows, monkeypatch):
    save_film("archive/a.npy"), save_film("archive/locked/b.npy", 1)
    Path("archive/c.xyz").write_bytes(b"frames")
    scandir = os.scandir

    def refusing(folder):  # permissions do not stop root
        if str(folder).endswith("archive/locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    with monkeypatch.context() as patch:
        patch.setattr(_archive.os, "scandir", refusing)
        assert call(f"run archive -o out {FLAGS}")[0] == 1
    screen = call("status out")[1]
    assert rows()["locked"]["status"] == "failed" and "failed: locked" in screen and "c.xyz" in screen
    assert call(f"run archive -o out {FLAGS}")[0] == 0 and list(rows()) == ["a.npy", "locked/b.npy"]


def test_every_task_can_run_twice(tmp_path, save_film):
    source, output = save_film(tmp_path / "in/a.npy"), tmp_path / "out"
    work = _tasks.look(find_jobs([source], output, SETTINGS)[0], 25)
    surveyed = [_tasks.survey(work) for _ in range(2)][-1]
    for span in [*work.missing, *work.missing]:
        _tasks.detect_part(work, span, surveyed)
    ends = [_tasks.conclude(work, surveyed)]
    first = numbers(work.job.result_path)
    ends.append(_tasks.conclude(work, surveyed))
    clear_work(work)
    ends += [_tasks.conclude(work, surveyed), _tasks.measure_whole(work)]
    shutil.rmtree(source.parent)
    ends += [_tasks.analyse_again(work) for _ in range(2)]
    assert numbers(work.job.result_path) == first
    assert len({end.scalars.groups["films"].groups["bottom"].quantities["mean_thickness"].value for end in ends}) == 1
