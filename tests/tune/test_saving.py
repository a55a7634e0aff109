import pytest

from filmscope import SettingsError
from filmscope.settings import load_settings
from filmscope.tune._settings_file import save


@pytest.mark.parametrize(
    ("before", "edits", "after"),
    [
        (
            "# rig\n[Recording]\nFPS = 3e3   # Phantom\n\n# flows\n[flow]\npipe_diameter_mm = 15.80\n",
            {"recording.fps": 250},
            "# rig\n[Recording]\nFPS = 250   # Phantom\n\n# flows\n[flow]\npipe_diameter_mm = 15.80\n",
        ),
        ("[recording]\nfps = 3e3\n", {"recording.fps": 3000}, "[recording]\nfps = 3e3\n"),
        (
            "[recording]\nfps = 9 # why\nu_fps = 1\n",
            {"recording.fps": None, "recording.u_fps": None},
            "[recording]\n# why\n",
        ),
        (
            "[wall]\npoints = [\n  [0, 9], # left\n  [99, 9], # right\n] # by eye\n",
            {"wall.points": [[0, 8.5], [99, 8]]},
            "[wall]\npoints = [[0, 8.5], [99, 8]] # left # right # by eye\n",
        ),
        ("recording.fps = 9 # a\n", {"recording.fps": 8}, "recording.fps = 8 # a\n"),
        ('"recording.fps" = 9\n', {"recording.fps": 8}, '"recording.fps" = 8\n'),
        ("recording = {fps = 9} # a\n", {"recording.fps": 8}, "recording = {fps = 8} # a\n"),
        ('[scale]\ncalibration = "c.toml"\n', {"scale.px_per_mm": 30}, "[scale]\npx_per_mm = 30\n"),
        ("[recording]\r\nfps = 9 # µ\r\n", {"recording.u_fps": 1}, "[recording]\r\nfps = 9 # µ\r\nu_fps = 1\r\n"),
    ],
)
def test_only_the_edited_values_change(tmp_path, before, edits, after):
    path = tmp_path / "s.toml"
    path.write_bytes(before.encode())
    save(path, edits)
    assert path.read_bytes().decode() == after


@pytest.mark.parametrize(
    "before",
    [
        "",
        "recording.fps = 9\nwall.u_px = 1",
        "recording = {fps = 9}\nwall = {u_px = 1}\n",
        "[wall.top]\nu_px = 1\n[scale]\npx_per_mm = 1,5\n[wall]\nside = “top”\n",
    ],
)
def test_new_keys_join_tables_however_they_are_written(tmp_path, before):
    path = tmp_path / "s.toml"
    path.write_text(before, encoding="utf-16")
    edits = {"recording.roi": [0, 0, 9, 9], "wall.side": ["bottom", "top"], "wall.bottom.points": [[0, 1], [5, 1]]}
    wanted = load_settings(path, edits)
    save(path, edits)
    assert load_settings(path) == wanted


def test_a_link_and_its_permissions_stay_and_wrong_settings_are_not_written(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "link.toml"
    real.write_text("[recording]\nfps = 9\n")
    real.chmod(0o640)
    link.symlink_to(real)
    save(link, {"recording.fps": 8})
    with pytest.raises(SettingsError, match="greater than 0"):
        save(link, {"recording.fps": -1})
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640 and real.read_text() == "[recording]\nfps = 8\n"
