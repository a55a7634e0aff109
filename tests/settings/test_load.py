import numpy as np
import pytest

from filmscope import Settings, SettingsError
from filmscope.settings import load_settings, parse_assignment


def test_later_layers_override_key_by_key(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text("\ufeff[recording]\nfps = 100\nu_fps = 1\n[scale]\npx_per_mm = 5\n", encoding="utf-8")
    settings = load_settings(file, {"recording.fps": 200, "scale.px_per_mm": 6}, {"recording": {"fps": 300}}, None)
    assert (settings.recording.fps, settings.recording.u_fps, settings.scale.px_per_mm) == (300, 1, 6)


def test_paths_start_from_the_file_and_a_flag_replaces_the_other_way_of_giving_the_scale(tmp_path):
    (tmp_path / "target.toml").touch()
    (tmp_path / "dry.png").touch()
    file = tmp_path / "s.toml"
    file.write_text('[scale]\ncalibration = "target.toml"\n[wall]\nside = "top"\n[wall.top]\nreference = "dry.png"\n')
    settings = load_settings(file)
    assert (settings.scale.calibration, settings.wall.top.reference) == (tmp_path / "target.toml", tmp_path / "dry.png")
    assert load_settings(settings) == settings
    assert load_settings(file, {"scale.px_per_mm": 3}).scale.calibration is None


def test_numpy_values_and_no_settings_at_all():
    assert load_settings(None) == Settings()
    assert load_settings({"wall": {"points": np.array([[0, 1], [2, 3]])}}).wall.points == ((0, 1), (2, 3))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("recording.fps=3e3", 3000),
        ("film.liquid = dark", "dark"),
        ('film.liquid="dark"', "dark"),
        ("recording.roi=0,1,2,3", [0, 1, 2, 3]),
        ("wall.points=[[0, 1.5], [9, 2]]", [[0, 1.5], [9, 2]]),
        ("wall.side=top,bottom", ["top", "bottom"]),
        ("wall.reference=1,2=3", "1,2=3"),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(text)[1] == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[scale]\npx_per_m = 5", "did you mean scale.px_per_mm?"),
        ("fps = 5", "did you mean recording.fps?"),
        ("[scale]\nfps = 5", "did you mean recording.fps?"),
        ("[recordings]\nFPS = 5", "did you mean recording.fps?"),
        ("[wall.top]\npoint = 5", "did you mean wall.top.points?"),
        ("[film]\nzzz = 5", "[film] takes liquid, search_from"),
        ("[flim]", "did you mean film?"),
        ("scale = 5", "scale is a table"),
        ("[recording]\nfps = -1", "recording.fps = -1 should be greater than 0"),
        ("[recording]\nfps = nan", "finite"),
        ("[recording]\nfps = true", "true or false"),
        ("[recording]\nroi = [1, 2, 3]", "too few"),
        ("[recording]\nroi = [5, 0, 3, 9]", "x1 above x0"),
        ('[wall]\nside = "up"', "'bottom', 'top', 'left' or 'right'"),
        ('[wall]\nreference = "gone.png"', "gone.png, which is missing"),
        ("[recording\nfps = 1", "line 1"),
    ],
)
def test_one_line_names_the_file_and_the_fault(tmp_path, text, words):
    file = tmp_path / "s.toml"
    file.write_text(text)
    with pytest.raises(SettingsError) as caught:
        load_settings(file)
    message = str(caught.value)
    assert message.startswith(str(file)) and words in message and "\n" not in message


def test_a_flag_is_not_blamed_on_the_file(tmp_path):
    (tmp_path / "s.toml").write_text("[recording]\nfps = 1")
    with pytest.raises(SettingsError, match=r"^recording\.fps = 0"):
        load_settings(tmp_path / "s.toml", {"recording.fps": 0})
    with pytest.raises(SettingsError, match=r"absent\.toml: cannot read"):
        load_settings(tmp_path / "absent.toml")
    with pytest.raises(SettingsError, match=r"table\.key=value"):
        parse_assignment("recording.fps")
