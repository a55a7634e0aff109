import os
import shutil

import pytest

from filmscope.batch._keys import identity, is_same, out_of_date, recipe_for
from filmscope.settings import load_settings
from filmscope.store import fingerprint


def test_a_copy_keeps_the_fingerprint_and_other_bytes_change_it(tmp_path):
    first, copy = tmp_path / "a", tmp_path / "b"
    first.write_bytes(bytes(1_000_000))
    shutil.copy(first, copy)
    assert fingerprint([first]) == fingerprint([copy])
    copy.write_bytes(bytes(999_999) + b"x")
    assert fingerprint([first]) != fingerprint([copy])


@pytest.mark.parametrize(("time_ns", "same"), [(0, True), (123_456_700, True), (900_000_000, False), (10**9, False)])
def test_a_recording_is_known_by_its_time_as_finely_as_its_storage_keeps_it(tmp_path, time_ns, same):
    first, moved = tmp_path / "a", tmp_path / "b"
    for path, time in (first, 123_456_789), (moved, time_ns):
        path.write_bytes(bytes(100))
        os.utime(path, ns=(0, 10**18 + time))
    assert is_same(identity(first, [first]), identity(moved, [moved])) == same


def test_renumbered_frames_are_another_recording(tmp_path):
    (frame := tmp_path / "1.png").touch()
    before = identity(tmp_path, [frame])
    assert not is_same(before, identity(tmp_path, [frame.rename(tmp_path / "5.png")]))


@pytest.mark.parametrize(
    ("change", "stage"),
    [
        ({"recording.fps": 1}, "analyse"),
        ({"wall.u_px": 1}, "analyse"),
        ({"waves.threshold": 1}, "analyse"),
        ({"recording.roi": [0, 0, 9, 9]}, "measure"),
        ({"film.liquid": "dark"}, "measure"),
    ],
)
def test_a_setting_outdates_its_own_stage(change, stage):
    assert out_of_date(recipe_for(load_settings()), recipe_for(load_settings(change))) == (
        stage,
        f"{min(change)} changed",
    )


def test_a_named_file_counts_by_its_content_wherever_it_lies(tmp_path):
    recipes = []
    for name, content in ("a.png", b"1"), ("b.png", b"1"), ("b.png", b"2"):
        (tmp_path / name).write_bytes(content)
        recipes.append(recipe_for(load_settings({"wall.reference": tmp_path / name})))
    assert [out_of_date(recipes[0], other) for other in recipes[1:]] == [None, ("measure", "wall.reference changed")]
