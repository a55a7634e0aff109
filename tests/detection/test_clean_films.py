import math

import numpy as np
import pytest
from scipy.special import ndtr

import filmscope
from films import film_of, measure, score_of
from filmscope.simulate import Scene, render, wall_px

PIXELS = {"recording": {"fps": 1}, "scale": {"px_per_mm": 1, "u_px_per_mm": 0}}


@pytest.mark.parametrize("side", ["bottom", "top", "left", "right"])
@pytest.mark.parametrize("appearance", ["fluorescent", "silhouette"])
def test_finds_the_side_the_wall_and_the_film(side, appearance):
    size = {"height": 256, "width": 128} if side in ("left", "right") else {"width": 256}
    scene = Scene(frames=60, side=side, appearance=appearance, tilt_deg=1.5, **size)
    result = measure(scene)
    assert list(result.films) == [side]
    film = result.films[side]
    found = score_of(scene, film)
    assert np.abs(film.wall - wall_px(scene)).max() < 0.05
    assert found.measured == 1
    assert found.rms_px < 0.12
    assert abs(found.bias_px) < 0.02
    assert film.wave_speed.value == pytest.approx(scene.speed, rel=0.002)


@pytest.mark.parametrize(("blur", "snr"), [(0.6, 25), (1, 25), (1, 100), (2.5, 40)])
def test_noise_is_near_the_cramer_rao_bound_and_stated_truly(blur, snr):
    scene = Scene(frames=60, blur_px=blur, snr=snr, shot_share=0, base_px=26, wave_px=0, ripple=0.03, margin_px=18)
    found = score_of(scene, film_of(scene))
    bound = math.sqrt(2 * math.sqrt(math.pi) * math.sqrt(blur**2 + 1 / 12)) / snr
    assert bound < found.rms_px < 1.5 * bound
    assert found.median_u_px == pytest.approx(found.rms_px, rel=0.2)


def test_a_dim_column_has_a_larger_uncertainty():
    scene = Scene(frames=60, snr=math.inf, background=0)
    gain = np.where(np.arange(scene.width) < 256, 1, 0.4)
    frames = render(scene) * gain + np.random.default_rng(0).normal(200, 30, scene.shape)
    u = film_of(scene, frames).u_thickness
    assert np.median(u[:, 300:]) / np.median(u[:, :200]) == pytest.approx(2.5, rel=0.15)


def test_no_pull_toward_whole_pixels():
    rows, height = np.arange(64)[:, None], np.linspace(20, 24, 200) + 0.5 * np.sin(np.arange(200) / 9)
    picture = 100 + 3000 * (ndtr(rows - 50.25 + height) - ndtr(rows - 50.25))
    film = filmscope.measure(picture.astype(np.uint16), PIXELS | {"wall": {"side": "bottom"}}).films["bottom"]
    np.testing.assert_allclose(film.thickness[0], height, atol=0.01)


def test_thickness_is_normal_to_a_steep_wall():
    scene = Scene(frames=30, width=200, height=160, tilt_deg=12, margin_px=35)
    assert abs(score_of(scene, film_of(scene)).bias_px) < 0.03  # leaving out the cosine would add 0.5


@pytest.mark.parametrize(("bend", "shape"), [(0, "line"), (2, "curve")])
def test_the_wall_bends_only_where_the_data_do(bend, shape, tmp_path):
    import h5py

    scene = Scene(frames=30, bend_px=bend)
    np.save(tmp_path / "a.npy", render(scene))
    filmscope.run([tmp_path / "a.npy"], tmp_path / "out", PIXELS)
    with h5py.File(tmp_path / "out/a.npy.h5") as file:
        assert file["films/bottom/wall"].attrs["shape"] == shape
        assert np.abs(file["films/bottom/wall"][:] - wall_px(scene)).max() < 0.03


def test_the_walls_stated_uncertainty_matches_its_scatter():
    ratios = []
    for seed in range(40):
        scene = Scene(frames=4, width=128, height=96, wave_px=10, seed=seed, tilt_deg=1)
        film = film_of(scene, wall={"side": "bottom"})
        stated = next(row.u for row in film.mean_thickness.budget if row.name == "wall")
        ratios.append(np.mean(film.wall - wall_px(scene)) / stated)
    assert 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.4


def test_a_wall_given_by_points_inside_a_region():
    scene = Scene(frames=30, appearance="silhouette", wall_shade=0, tilt_deg=1)
    wall = wall_px(scene)
    film = film_of(scene, wall={"points": [[0, wall[0]], [511, wall[-1]]]}, recording={"roi": [100, 8, 300, 128]})
    whole = film_of(scene, wall={"points": [[0, wall[0]], [511, wall[-1]]]})
    assert np.array_equal(film.pixel, np.arange(100, 300))
    np.testing.assert_allclose(film.wall, wall[100:300], atol=1e-4)
    np.testing.assert_allclose(film.thickness, whole.thickness[:, 100:300], atol=0.25 / scene.px_per_mm)
    assert abs(score_of(scene, whole).bias_px) < 0.02


@pytest.mark.parametrize("convert", [lambda f: f / 4095, lambda f: f.astype(np.int32) - 9000, lambda f: f * 16])
def test_the_type_of_the_pixels_does_not_matter(convert):
    scene = Scene(frames=20, width=128)
    frames = render(scene)
    difference = film_of(scene, convert(frames)).thickness - film_of(scene, frames).thickness
    assert np.quantile(np.abs(difference), 0.99) * scene.px_per_mm < 0.01


def test_one_late_tall_wave_is_measured_whole():
    scene = Scene(frames=900, width=64, height=160, wave_px=0, rogue_px=100, rogue_frame=885, speed=5)
    film = film_of(scene)
    found = score_of(scene, film)
    assert np.nanmax(film.thickness) * scene.px_per_mm > 110
    assert found.measured == 1
    assert found.gross == 0
