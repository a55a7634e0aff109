import math
from dataclasses import replace

import numpy as np
import pytest

from filmscope.simulate import DEFECTS, Scene, dry_wall, interface_px, render, thickness_px, wall_px, write_npy
from filmscope.simulate import _render as rendering
from filmscope.simulate._geometry import share_below

IDEAL = Scene(frames=12, fps=600, bits=16, level=0.5, background=0, snr=math.inf, blur_px=0)
ROW = np.arange(128)[:, None]


def shades(scene=IDEAL, **changes):
    return render(replace(scene, **changes)) / (0.5 * 65535)


def test_coverage_equals_counting_points():
    edge = np.random.default_rng(0).uniform(-3, 14, 40)
    fine = (np.arange(300) + 0.5) / 300 - 0.5
    line = edge[:, None] + np.gradient(edge)[:, None] * fine
    counted = [((row + fine[:, None, None]) > line).mean(axis=(0, 2)) for row in range(12)]
    np.testing.assert_allclose(share_below(edge, 12), counted, atol=3e-3)


@pytest.mark.parametrize("side", ["bottom", "top", "left", "right"])
def test_the_light_in_a_column_gives_thickness_and_position(side):
    upright = side in ("left", "right")
    scene = replace(IDEAL, side=side, height=160, width=160, tilt_deg=8, bend_px=2, margin_px=20)
    picture = shades(scene).swapaxes(1, 2) if upright else shades(scene)
    wall, thickness = wall_px(scene), thickness_px(scene)
    cosine = np.cos(np.arctan(np.gradient(wall, edge_order=2)))
    np.testing.assert_allclose(picture.sum(axis=1) * cosine, thickness, atol=2e-3)
    middle = (picture * np.arange(160)[:, None]).sum(axis=1) / picture.sum(axis=1)
    inward = 1 if side in ("top", "left") else -1
    np.testing.assert_allclose(middle, wall + inward * thickness / cosine / 2, atol=0.02)


def test_the_interface_follows_shake_and_stretch():
    scene = replace(IDEAL, frames=200, width=32, shake_px=1.5, stretch=0.2, wave_px=0, wall_shade=1)
    np.testing.assert_allclose(127.5 - shades(scene).sum(axis=1), interface_px(scene), atol=2e-3)
    still = interface_px(replace(scene, shake_px=0))
    assert (interface_px(scene) - still).std() == pytest.approx(1.5, rel=0.15)
    magnification = (wall_px(scene) - still) / thickness_px(scene)
    assert 1.1 < magnification.min() < magnification.max() < 1.2


def test_two_walls_carry_two_films():
    scene = replace(IDEAL, side=("bottom", "top"), height=256)
    picture, top, bottom = shades(scene), thickness_px(scene, side="top"), thickness_px(scene)
    np.testing.assert_allclose(picture[:, :128].sum(axis=1), top, atol=2e-3)
    np.testing.assert_allclose(picture[:, 128:].sum(axis=1), bottom, atol=2e-3)
    assert np.corrcoef(top.ravel(), bottom.ravel())[0, 1] < 0.8


def test_a_ring_runs_clockwise_from_the_top():
    from scipy.ndimage import map_coordinates

    scene = replace(IDEAL, **DEFECTS["ring"], centre_offset_px=(4, -3))
    angle, radius = np.radians(np.arange(360)), np.arange(0, 120, 0.25)[:, None]
    rays = [124.5 - radius * np.cos(angle), 131.5 + radius * np.sin(angle)]
    for picture, thickness in zip(shades(scene), thickness_px(scene), strict=True):
        error = 0.25 * map_coordinates(picture, rays, order=1).sum(axis=0) - thickness
        assert np.abs(error).max() < 0.2 and abs(error.mean()) < 0.01


def test_level_noise_and_blur_are_as_asked():
    scene = Scene(frames=40, wave_px=0, ripple=0, level=0.5, background=0.2, snr=20, blur_px=1.5)
    frames = render(scene).astype(float)
    liquid, gas = frames[:, 104], frames[:, :80]
    assert (liquid.mean(), gas.mean()) == pytest.approx((0.5 * 4095, 0.1 * 4095), rel=2e-3)
    assert (liquid.mean() - gas.mean()) / liquid.std() == pytest.approx(20, rel=0.02)
    assert gas.var() / liquid.var() == pytest.approx(0.6, rel=0.04)
    assert abs(np.corrcoef(gas[1:].ravel(), gas[:-1].ravel())[0, 1]) < 0.005
    rise = np.diff(frames.mean(axis=(0, 2)))[86:104]
    spread = np.cov(np.arange(18), aweights=np.abs(rise), ddof=0)
    assert spread == pytest.approx(1.5**2 + 0.3 * 0.7, rel=0.04)  # the edge lies 0.3 px into a pixel


@pytest.mark.parametrize("name", DEFECTS)
def test_each_defect_shows_and_any_range_is_reproducible(name):
    scene = Scene(frames=70, **DEFECTS[name])
    frames = render(scene, 60)
    np.testing.assert_array_equal(render(scene, 63, 66), frames[3:6])
    np.testing.assert_array_equal(thickness_px(scene, 63, 66), thickness_px(scene)[63:66])
    assert not np.array_equal(frames, render(Scene(frames=70), 60))
    assert (frames.shape, frames.dtype) == ((10, scene.height, scene.width), scene.dtype)


def test_bubbles_stay_in_the_film_and_droplets_in_the_gas():
    clean = shades()
    bubbles, droplets = shades(bubbles=10) - clean, shades(droplets=10) - clean
    assert bubbles.min() < -0.8 and not bubbles[clean == 0].any()
    assert droplets.max() > 0.8 and not droplets[clean > 0.9999].any()


def test_reflections_lie_beyond_the_interface_and_under_the_wall():
    scene = replace(IDEAL, wave_px=0, margin_px=30.5)
    band, mirror = shades(scene, band=0.5) - shades(scene), shades(scene, mirror=0.25) - shades(scene)
    np.testing.assert_allclose(band[:, :90].sum(axis=1), 0.5 * 0.3 * thickness_px(scene), atol=2e-3)
    np.testing.assert_allclose(mirror[:, 97:].sum(axis=1), 0.25 * thickness_px(scene), atol=2e-3)


def test_uneven_light():
    assert shades(frames=200, width=8, flicker=0.1)[:, 108, 0].std() == pytest.approx(0.1, rel=0.15)
    assert shades(stripes=0.15)[:, 108].std() == pytest.approx(0.15, rel=0.15)
    assert shades(absorption_per_px=0.05)[:, 103] == pytest.approx(np.exp(-0.05 * 10.2), abs=1e-4)
    assert render(Scene(frames=1, **DEFECTS["saturation"]))[0, 108].min() == 4095


def test_marks_do_not_move_and_glare_covers_its_share():
    marked = shades(base_px=0, wave_px=0, scratches=3, stains=3, room=0.3)
    assert marked.max() > 0.5 and (marked == marked[0]).all()
    assert (shades(glare=0.3)[0, 116] > 0.7).mean() == pytest.approx(0.3, abs=0.01)


def test_clear_liquids_dark_line_begins_at_the_interface():
    picture, depth = shades(appearance="clear", wave_px=0), ROW - interface_px(replace(IDEAL, wave_px=0))[:, None]
    for inside, shade in ((depth < -1, 1), (np.abs(depth - 1.5) < 0.5, 0.05), (np.abs(depth - 6) < 2, 0.85)):
        np.testing.assert_allclose(picture[inside], shade, atol=1e-4)


@pytest.mark.parametrize("appearance", ["fluorescent", "silhouette", "clear"])
def test_the_dry_wall_shows(appearance):
    scene = replace(IDEAL, appearance=appearance, tilt_deg=1)
    picture = dry_wall(scene).astype(float)
    solid = (picture - picture[0]) / (picture[-1] - picture[0])
    np.testing.assert_allclose(127.5 - solid.sum(axis=0), wall_px(scene), atol=1e-3)
    line = np.abs(dry_wall(scene, line=True) - picture[0])
    np.testing.assert_allclose((line * ROW).sum(axis=0) / line.sum(axis=0), wall_px(scene), atol=1e-3)


def test_a_file_written_in_blocks_holds_the_frames(tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "_BLOCK_PIXELS", 4 * 128 * 64)
    scene = Scene(frames=10, width=64, bits=8)
    np.testing.assert_array_equal(np.load(write_npy(scene, tmp_path / "a.npy")), render(scene), strict=True)
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]
