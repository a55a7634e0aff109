import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ttest_ind

import filmscope
from filmscope import bench
from filmscope.bench import _storage
from filmscope.bench._compare import differ
from filmscope.bench._forecast import with_waits
from filmscope.bench._record import Job
from filmscope.bench._run import worker_counts
from filmscope.cli import main
from filmscope.simulate import Scene, render, settings_for

FIXTURE = Path(__file__).parents[1] / "fixtures" / "bench-1.json"


def call(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["bench", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


def machine(*, fixed=0.2, frame=1e-4, cold=0.1, cached=0.1, copy=1e-5):
    record = bench.read_record(FIXTURE)
    short, long = record.workload.short_frames, record.workload.long_frames
    job = Job(workers=1, short=[fixed + frame * short] * 3, long=[fixed + frame * long] * 3)
    storage = record.storage.model_copy(update={"band": [cold] * 3, "band_cached": [cached] * 3})
    return record.model_copy(update={"jobs": [job], "storage": storage, "memory_read": [copy * long] * 3})


def test_a_quick_run_leaves_only_its_file(tmp_path, capsys, monkeypatch):
    for name in ("scratch", "disk"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    output = tmp_path / "a.json"
    status, text = call(capsys, tmp_path / "disk", "--quick", "-o", output)
    assert status == 0, text
    assert {path.name for path in tmp_path.rglob("*")} == {"scratch", "disk", "a.json"}
    record = bench.read_record(output)
    assert [job.workers for job in record.jobs] == worker_counts(record.machine.cores_allowed)
    assert call(capsys, "compare", output, output)[1].count("no difference") >= 7
    status, text = call(capsys, "compare", output, FIXTURE)
    assert status == 2 and "different workloads" in text


def test_a_wrong_answer_is_refused(tmp_path):
    scene = Scene(frames=300)
    result = filmscope.measure(bench.write_repeated(tmp_path / "a.npy", render(scene), 700), settings_for(scene))
    bench.check_answers(scene, result)
    for other in (replace(scene, base_px=18.3), replace(scene, speed=1.37 * 1.02, fps=3000 * 1.02)):
        with pytest.raises(filmscope.FilmscopeError, match="wrong"):
            bench.check_answers(other, result)


@pytest.mark.parametrize("length", [100, 50_000])
def test_one_worker_pays_for_recordings_frames_and_waits(length):
    frames = 2e12 / (1024 * 256 * 2)
    found = bench.forecast(machine(cold=0.6), bench.Archive(terabytes=2, recording_frames=length))
    assert found.hours * 3600 == pytest.approx(0.2 * frames / length + 1e-4 * frames + 0.5 * 2000)


@pytest.mark.parametrize(("change", "limit"), [({}, "processor"), ({"cold": 9}, "storage"), ({"copy": 9e-5}, "memory")])
def test_the_limit(change, limit):
    assert bench.forecast(machine(**change), bench.Archive()).limit == limit


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_waits_follow_the_machine_repair_formula(workers):
    load = 2 / (3 * workers)
    idle = 1 / sum(np.prod(np.arange(workers, workers - k, -1)) * load**k for k in range(workers + 1))
    assert with_waits(3, 2, workers) == pytest.approx(2 / (1 - idle))


def test_differences_agree_with_welchs_test():
    rng = np.random.default_rng(0)
    for _ in range(100):
        a, b = rng.normal(0, 0.1, 4), rng.normal(rng.uniform(0, 0.6), 0.1, 5)
        large = abs(np.log(np.median(np.exp(a)) / np.median(np.exp(b)))) > np.log(1.05)
        assert differ(np.exp(a), np.exp(b)) == (large and ttest_ind(a, b, equal_var=False).pvalue < 0.01)
    assert not differ([1, 1, 1], [1.02, 1.02, 1.02])


def test_compare_names_the_faster(tmp_path, capsys):
    bench.write_record(tmp_path / "a.json", machine())
    bench.write_record(tmp_path / "b.json", machine(fixed=0.1, frame=5e-5))
    assert "B is 2.00 times as fast" in call(capsys, "compare", tmp_path / "a.json", tmp_path / "b.json")[1]


@pytest.mark.parametrize(
    "damage", ["", "[1]", '{"format": "film', {"format_version": 2}, {"jobs": []}, {"memory_read": [0, float("nan")]}]
)
def test_damaged_files_are_refused(tmp_path, capsys, damage):
    path = tmp_path / "bad.json"
    path.write_text(damage if isinstance(damage, str) else json.dumps(json.loads(FIXTURE.read_text()) | damage))
    status, text = call(capsys, "compare", FIXTURE, path)
    assert status == 2 and "bad.json" in text


@pytest.mark.parametrize("arguments", ["compare a", "a b", "absent", "--archive-tb nan", "--archive-tb 0", "-o a.cine"])
def test_wrong_calls(tmp_path, monkeypatch, capsys, arguments):
    monkeypatch.chdir(tmp_path)
    status, text = call(capsys, *arguments.split())
    assert status == 2 and text.startswith("error: ")


def test_nothing_is_written_among_recordings_and_a_warm_cache_is_owned_up_to(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.ones((40, 64, 64), np.uint8))
    monkeypatch.setattr(_storage, "evict", lambda files: None)
    before = tmp_path.stat().st_mtime_ns
    for path in (tmp_path, tmp_path / "a.npy"):
        with _storage.files_to_read(path, 10**7) as (files, scratch):
            found = _storage.measure_storage(
                path, files, scratch=scratch, most=10**7, stride=4096, band=1024, threads=2, seconds=0
            )
        assert found.sample_bytes == (tmp_path / "a.npy").stat().st_size
        assert not found.cache_emptied and not found.scratch
    assert tmp_path.stat().st_mtime_ns == before


def test_a_read_only_folder_is_measured_from_its_files(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(filmscope.SettingsError, match="nothing to read"), _storage.files_to_read(tmp_path, 10**6):
        pass
    (tmp_path / "notes.bin").write_bytes(bytes(100))
    with _storage.files_to_read(tmp_path, 10**6) as found:
        assert found == ([tmp_path / "notes.bin"], False)
