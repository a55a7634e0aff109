import math

import numpy as np
import pytest

from films import film_of, measure
from filmscope.simulate import Scene, render
from filmscope.uncertainty import mean_of_series

SCENE = Scene(frames=400, width=256)
GIVEN = {"scale": {"u_px_per_mm": 0.6}, "wall": {"u_px": 2}}


def rows(quantity):
    return {row.name: row for row in quantity.budget}


def test_each_samples_uncertainty_is_the_closed_form():
    film = film_of(SCENE, uncertainty={"interface_px": 3}, **GIVEN)
    h_px = film.thickness * SCENE.px_per_mm
    np.testing.assert_allclose(film.u_thickness / film.thickness, np.sqrt(13 / h_px**2 + 0.02**2), rtol=1e-4)
    typical = math.hypot(*(row.contribution for row in film.budget["thickness"]))
    assert typical == pytest.approx(math.sqrt(13 / 30**2 + (0.02 * film.mean_thickness.value) ** 2), rel=1e-4)


def test_shared_errors_do_not_average_away_and_noise_counts_once():
    film = film_of(SCENE, **GIVEN)
    mean, budget = film.mean_thickness, rows(film.mean_thickness)
    assert mean.value == pytest.approx(film.thickness.mean(dtype=float), rel=1e-6)
    assert list(budget) == ["record", "wall", "edge shape", "scale"]
    assert budget["wall"].contribution == pytest.approx(2 / 30, rel=1e-4)
    assert budget["scale"].contribution == pytest.approx(0.02 * mean.value, rel=1e-4)
    assert budget["record"].contribution == pytest.approx(mean_of_series(film.thickness.mean(axis=1)).u, rel=1e-3)


def test_the_speeds_budget_adds_relative_variances():
    speed = film_of(SCENE, recording={"u_fps": 30}, waves={"u_spacing_px": 0.5}, **GIVEN).wave_speed
    budget = rows(speed)
    spacing, lag = 0.5 / budget["probe spacing"].value, budget["lag"].u / budget["lag"].value
    assert speed.u / speed.value == pytest.approx(math.hypot(0.02, 0.01, spacing, lag), rel=1e-3)


def test_what_was_not_given_is_listed_as_missing():
    import filmscope

    settings = {"recording": {"fps": 3000}, "scale": {"px_per_mm": 30}, "wall": {"points": [[0, 113.2], [255, 113.2]]}}
    film = filmscope.measure(render(SCENE), settings).films["bottom"]
    assert {row.name for row in film.mean_thickness.budget if row.missing} == {"wall", "scale"}
    assert {row.name for row in film.wave_speed.budget if row.missing} == {"frame rate", "scale"}


def test_the_users_probes_are_used():
    film = film_of(SCENE, waves={"probes": [40, 200]}, recording={"roi": [20, 0, 256, 128]})
    assert film.correlation.probes.tolist() == [[40, 200]]
    assert film.wave_speed.value == pytest.approx(SCENE.speed, rel=0.003)


def test_a_single_picture_has_a_thickness_and_no_speed():
    result = measure(SCENE, render(SCENE)[0], wall={"side": "bottom"})
    film = result.films["bottom"]
    assert film.thickness.shape == (1, 256)
    assert math.isnan(film.wave_speed.value)
    assert "single picture" in film.wave_speed.reason
    assert rows(film.mean_thickness)["record"].missing


@pytest.mark.parametrize("kept", [np.r_[0:150, 163:290, 295:400], np.arange(0, 400, 2)])
def test_dropped_frames_keep_time_true(kept, tmp_path):
    import tifffile

    frames = render(SCENE)
    for i in kept:
        tifffile.imwrite(tmp_path / f"{i}.tif", frames[i])
    film = film_of(SCENE, tmp_path)
    np.testing.assert_allclose(film.time, kept / SCENE.fps)
    assert film.wave_speed.value == pytest.approx(SCENE.speed, rel=0.002)
