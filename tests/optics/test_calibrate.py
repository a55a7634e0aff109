"""The command, its file, and measurements made through it."""

import math
import os
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest

import filmscope
from filmscope._errors import FilmscopeError, SettingsError
from filmscope.batch._keys import recipe_for
from filmscope.cli import main
from filmscope.optics import read_calibration
from filmscope.settings import load_settings
from filmscope.simulate import DEFECTS, Scene, render, render_target, score, settings_for

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCENE = Scene(frames=40, width=256, wave_spacing_px=250)


@pytest.fixture
def calibrate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(picture, options):
        cv2.imwrite("target.png", picture)
        with pytest.raises(SystemExit) as ended:
            main(["calibrate", "target.png", "-o", "target.toml", *options.split()])
        return ended.value.code, "".join(capsys.readouterr())

    return call


def measure(scene, frames=None, **scale):
    settings = settings_for(scene) | {"scale": {"calibration": "target.toml"} | scale}
    return filmscope.measure(render(scene) if frames is None else frames, settings)


def scale_row(result):
    return next(row for row in result.films["bottom"].mean_thickness.budget if row.name == "scale")


@pytest.mark.parametrize(("side", "kind"), [("bottom", "lines"), ("left", "dots")])
def test_a_curved_walls_stretch_is_undone(calibrate, side, kind):
    size = {"width": 256} if side == "bottom" else {"height": 256, "width": 128}
    scene = Scene(frames=40, side=side, wave_spacing_px=250, **size, **DEFECTS["stretch"])
    assert calibrate(render_target(scene, 0.4, kind), "--pitch-mm 0.4 --u-pitch-mm 0")[0] == 0
    film, plain = measure(scene).films[side], filmscope.measure(render(scene), settings_for(scene)).films[side]
    found = score(scene, film.thickness, film.u_thickness)
    assert found.rms_px < 0.15 and found.within_2u > 0.9 and found.measured > 0.99
    assert np.nanmean(plain.thickness - film.thickness) * scene.px_per_mm > 3
    assert "distortion" in [row.name for row in film.mean_thickness.budget]


def test_an_oblique_ring_is_made_round(calibrate):
    scene = Scene(frames=20, **DEFECTS["ring"])
    shift = np.array([[1, 0, 127.5], [0, 1, 127.5], [0, 0, 1]])
    view = shift @ [[1.25, 0, 0], [0, 1.05, 0], [4e-4, 0, 1]] @ np.linalg.inv(shift)

    def warp(x, y):
        u, v, depth = np.tensordot(view, [x, y, np.ones_like(x)], 1)
        return u / depth, v / depth

    how = {"flags": cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REPLICATE}
    frames = np.array([cv2.warpPerspective(frame, view, (256, 256), **how) for frame in render(scene)])
    assert calibrate(render_target(scene, 0.7, "dots", turn_deg=20, warp=warp), "--pitch-mm 0.7")[0] == 0
    result = measure(scene, frames)
    found = score(scene, result.films["ring"].thickness, result.films["ring"].u_thickness)
    assert found.rms_px < 0.15 and found.measured > 0.98 and found.gross == 0
    assert "not round" not in str(result.warnings)
    try:
        assert "not round" in str(filmscope.measure(frames, settings_for(scene)).warnings)
    except FilmscopeError as refusal:
        assert "wall" in str(refusal)


def test_the_pitchs_uncertainty_reaches_the_budget_or_is_missing(calibrate):
    target = render_target(SCENE, 0.5)
    assert "missing" in calibrate(target, "--pitch-mm 0.5")[1]
    assert scale_row(measure(SCENE)).missing
    calibrate(target, "--pitch-mm 0.5 --u-pitch-mm 0.005")
    assert scale_row(measure(SCENE)).u == pytest.approx(0.3, rel=0.002)
    assert "overrides" in str(measure(SCENE, u_px_per_mm=1).warnings)
    top = tomllib.loads(Path("target.toml").read_text())
    assert (top["px_per_mm"], top["u_px_per_mm"]) == pytest.approx((30, 0.3), rel=0.002)
    assert top["points"] > 100 and top["residual_px"] < 0.1
    assert np.array_equal(cv2.imread("target.png", cv2.IMREAD_ANYDEPTH), target)
    assert cv2.imread("target.points.png").std() > 0


def test_two_points(calibrate):
    assert calibrate(render(SCENE)[0], "--points 10,10,130,100 --distance-mm 5 --u-mark-mm 0.1")[0] == 0
    row = scale_row(measure(SCENE))
    assert (row.value, row.u) == pytest.approx((30, 30 * math.sqrt(2 / 150**2 + 2 * 0.1**2 / 5**2)))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 2, "either"),
        ("--pitch-mm 1 --points 1,1,9,9 --distance-mm 1", 2, "either"),
        ("--pitch-mm nan", 2, "above 0"),
        ("--pitch-mm 1 --u-pitch-mm -1", 2, "0 or more"),
        ("--pitch-mm 1 -o target.png", 2, ".toml"),
        ("--points 1,2,3 --distance-mm 1", 2, "four numbers"),
        ("--points 1,2,3,400 --distance-mm 1", 2, "outside"),
        ("--points 1,2,1,2 --distance-mm 1", 2, "apart"),
        ("--pitch-mm 1", 1, "no target"),
    ],
)
def test_wrong_calls_write_nothing(calibrate, options, status, words):
    code, said = calibrate(render(SCENE, 0, 1)[0], options)
    assert code == status and words in said
    assert [path.name for path in Path().iterdir()] == ["target.png"]


def test_format_1_still_reads():
    """The file is from a 96 x 160 picture of lines 20 px and 0.5 mm apart."""
    scale, size = read_calibration(FIXTURES / "calibration-1.toml")
    x, y = scale.to_mm(np.array([20.0, 140.0]), np.array([20.0, 70.0]))
    assert size == (160, 96) and scale.variants()
    assert (np.ptp(x), np.ptp(y), scale.u_px_per_mm) == pytest.approx((3, 1.25, 0.08), rel=0.002)


@pytest.mark.parametrize(
    ("spoil", "scale", "words"),
    [
        (lambda text: text, {}, "made for 160 x 96"),
        (lambda text: text, {"px_per_mm": 3}, "not both"),
        (lambda text: text[: len(text) // 2], {}, "damaged"),
        (lambda text: text[: text.index("modes")], {}, "damaged"),
        (lambda text: text.replace("[160, 96]", "[256, 128]"), {}, "edited"),
        (lambda text: text.replace("format_version = 1", "format_version = 2"), {}, "Update"),
        (lambda text: "", {}, "not a calibration"),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(calibrate, spoil, scale, words):
    Path("target.toml").write_text(spoil((FIXTURES / "calibration-1.toml").read_text()))
    with pytest.raises(SettingsError, match=words):
        measure(SCENE, np.zeros((2, 128, 256)), **scale)


@pytest.mark.parametrize("key", ["scale.calibration", "wall.reference"])
def test_the_work_key_follows_a_named_files_content_and_not_its_date(tmp_path, key):
    named = tmp_path / "named"
    keys = []
    for byte, date in ((b"a", 1), (b"a", 2), (b"b", 2)):
        named.write_bytes(bytes(5000) + byte + bytes(500_000))
        os.utime(named, (date, date))
        keys.append(recipe_for(load_settings({key: named})).analysis_key)
    assert keys[0] == keys[1] != keys[2]
