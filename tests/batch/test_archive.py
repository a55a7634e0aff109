"""Finding recordings, sharing them out, and checking them without measuring."""

import itertools
import random
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

from filmscope._errors import SettingsError
from filmscope.batch._dry_run import check_jobs
from filmscope.batch._jobs import Job, find_jobs
from filmscope.batch._shards import parse_shard, shard
from filmscope.cli._dry_run import print_dry_run
from filmscope.settings import Settings

SETTINGS = {"recording.fps": 100, "scale.px_per_mm": 10}


def make(root, *names, frames=1):
    for path in (root / name for name in names):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".npy":
            np.save(path, np.zeros((5, 16, 32), np.uint8))
        elif path.suffix == ".tif":
            tifffile.imwrite(path, np.zeros((frames, 16, 32), np.uint8), photometric="minisblack")
        else:
            path.write_bytes(b"0123456789")


def names(root, settings=SETTINGS, **options):
    return [job.name for job in find_jobs([root], root / "out", settings, **options)]


def test_recordings_are_found_at_any_depth_among_other_things(tmp_path):
    make(tmp_path, "a.npy", "d/e/f/b.npy", "notes.txt", "d/._a.npy", ".trash/c.npy", "$RECYCLE.BIN/c.npy")
    make(tmp_path, *(f"d/frames/f{i}.tif" for i in range(12)), "d/frames/LICENSE", "d/frames/rig.jpg")
    make(tmp_path, "photos/IMG_0001.jpg", "photos/IMG_0002.jpg", "photos/IMG_0003.jpg", "d/target.tif")
    make(tmp_path, *(f"album/IMG_{i * i}.jpg" for i in range(10)))
    make(tmp_path, "two/run1.tif", "two/run2.tif", *(f"ten/run{i}.tif" for i in range(10)), frames=5)
    said = []
    stacks = [*(f"ten/run{i}.tif" for i in range(10)), "two/run1.tif", "two/run2.tif"]
    assert names(tmp_path, say=said.append) == ["a.npy", "d/e/f/b.npy", "d/frames", *stacks]
    assert len(said) == 1
    assert "loose pictures" in said[0]
    assert not (tmp_path / "out").exists()


def test_a_header_and_its_data_count_once(tmp_path):
    make(tmp_path, "a.cih", "a.cihx", "a.mraw", "b.cih", "b.avi", "alone.cih")
    jobs = find_jobs([tmp_path], tmp_path / "out", SETTINGS)
    assert [(job.name, job.size) for job in jobs] == [("a.cihx", 30), ("alone.cih", 10), ("b.cih", 20)]
    jobs = find_jobs([tmp_path / name for name in ("b.avi", "b.cih", "a.mraw")], tmp_path / "out", SETTINGS)
    assert [(job.name, job.size) for job in jobs] == [("b.cih", 20), ("a.mraw", 30)]


def test_links_are_followed_once_and_never_upward(tmp_path):
    make(tmp_path, "root/z/a.npy", "disk/b.npy", "beside.npy")
    root = tmp_path / "root"
    for link, target in {"latest": "z", "z/loop": "..", "up": "..", "disk": "../disk", "self": "self"}.items():
        (root / link).symlink_to(target)
    (root / "gone.npy").symlink_to("nowhere.npy")
    assert names(root) == ["disk/b.npy", "gone.npy", "z/a.npy"]


def test_results_are_passed_over_wherever_they_lie_but_other_hdf5_is_not(tmp_path):
    make(tmp_path, "a.npy", "out/a.npy.h5", "out/campaign.h5", "out/b.npy", "old/summary.csv")
    for name in ("old/frames.h5", "out/reductions/probes.h5"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with h5py.File(tmp_path / name, "w") as file:
            file.attrs.update(program="filmscope", format_version=1)
    with h5py.File(tmp_path / "old/camera.h5", "w") as file:
        file["frames"] = np.zeros((5, 16, 32), np.uint8)
    assert names(tmp_path) == ["a.npy", "old/camera.h5", "out/b.npy"]
    (tmp_path / "old/camera.h5").rename(tmp_path / "out/b.npy.h5")
    with pytest.raises(SettingsError, match="would replace the input"):
        find_jobs([tmp_path / "out"], tmp_path / "out", SETTINGS)


def test_files_that_the_settings_use_are_not_measured(tmp_path):
    make(tmp_path, "a.npy", "dry.npy")
    assert names(tmp_path, SETTINGS | {"wall.reference": tmp_path / "dry.npy"}) == ["a.npy"]


def test_a_folder_of_nothing_but_pictures_is_meant_when_it_is_named(tmp_path):
    make(tmp_path, "short/1.tif", "short/2.tif", "short/3.tif", "stills/one.tif", "stills/other.tif")
    assert names(tmp_path / "short") == ["short"]
    assert names(tmp_path / "stills") == ["one.tif", "other.tif"]
    with pytest.raises(SettingsError, match=r"no recording was found.*name it as an input"):
        names(tmp_path)


def test_an_empty_root_and_shared_names_are_refused(tmp_path):
    with pytest.raises(SettingsError, match="no recording was found"):
        names(tmp_path)
    make(tmp_path, "one/a.npy", "two/a.npy")
    with pytest.raises(SettingsError, match="would share"):
        find_jobs([tmp_path / "one", tmp_path / "two"], tmp_path / "out", SETTINGS)


@pytest.mark.parametrize("seed", range(5))
def test_shards_divide_the_jobs_nearly_as_well_as_can_be_in_any_order(seed):
    draw = random.Random(seed)
    jobs = [Job(Path(), str(i), Path(), Settings(), draw.randint(1, 9) * 10**9) for i in range(7)]
    shares = [shard(jobs, index, 3) for index in range(3)]
    assert sorted(job.name for share in shares for job in share) == [job.name for job in jobs]
    assert shares == [shard(jobs[::-1], index, 3)[::-1] for index in range(3)]
    best = min(
        max(sum(job.size for job, to in zip(jobs, way, strict=True) if to == index) for index in range(3))
        for way in itertools.product(range(3), repeat=len(jobs))
    )
    assert max(sum(job.size for job in share) for share in shares) <= best * 4 / 3
    assert shard(jobs, 8, 9) == []


@pytest.mark.parametrize("text", ["4/4", "0/0", "-1/2", "1", "a/b", "1/2/3"])
def test_a_wrong_shard_is_refused(text):
    assert parse_shard("3/4") == (3, 4)
    with pytest.raises(SettingsError, match="--shard takes"):
        parse_shard(text)


def test_a_dry_run_finds_every_wrong_setting_of_a_recording(tmp_path):
    make(tmp_path, "a.npy")
    tifffile.imwrite(tmp_path / "dry.tif", np.zeros((9, 9), np.uint8))
    wrong = {"recording.frames": [9, 20], "recording.roi": [0, 0, 99, 16], "waves.probes": [1, 500]}
    wrong |= {"wall.reference": tmp_path / "dry.tif"}
    [checked] = check_jobs(find_jobs([tmp_path], tmp_path / "out", wrong, check=False))
    said = " ".join(map(str, checked.problems))
    assert [key for key in [*wrong, "scale is missing"] if key not in said] == []
    [checked] = check_jobs(find_jobs([tmp_path], tmp_path / "out", check=False))
    assert len(checked.problems) == 2  # the rate and the scale
    assert checked.fps is None


@pytest.mark.parametrize(
    "wall",
    [
        {"side": "bottom", "points": [[5, 0], [5, 15]]},
        {"side": "ring", "points": [[0, 5], [31, 5]]},
        {"side": "bottom", "points": [[0, 500], [31, 500]]},
    ],
)
def test_a_dry_run_finds_a_wall_that_cannot_be(tmp_path, wall):
    make(tmp_path, "a.npy")
    [checked] = check_jobs(find_jobs([tmp_path], tmp_path / "out", SETTINGS | {"wall": wall}))
    assert "wall.points" in str(checked.problems[0])


def test_a_dry_run_lists_each_state(tmp_path, capsys):
    make(tmp_path, "a.npy", "b.npy", "broken.avi")
    jobs = find_jobs([tmp_path], tmp_path / "out", SETTINGS)
    assert print_dry_run(check_jobs(jobs)) == 1
    out, err = capsys.readouterr()
    assert [line.rsplit("  ", 1)[1] for line in out.splitlines()[1:4]] == ["to measure", "to measure", "unreadable"]
    assert "100 (settings)" in out
    assert "error: broken.avi" in err
    assert print_dry_run(check_jobs(jobs[:2])) == 0
    assert print_dry_run(check_jobs(find_jobs([tmp_path], tmp_path / "out", check=False))) == 2


def test_a_stack_that_has_lost_all_but_its_first_frame_is_no_loose_picture(tmp_path):
    frames = np.zeros((8, 64, 96), np.uint8)
    tifffile.imwrite(tmp_path / "picture.tif", frames[0])
    tifffile.imwrite(tmp_path / "cut.tif", frames)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:8000])
    (tmp_path / "unlinked.tif").write_bytes((tmp_path / "picture.tif").read_bytes() + frames[1:].tobytes())
    assert names(tmp_path) == ["cut.tif", "unlinked.tif"]
