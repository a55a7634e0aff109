"""Each thing that spoils a picture, with the default settings."""

import numpy as np
import pytest
import tifffile

from films import film_of, measure, score_of
from filmscope import RecordingError, open_recording
from filmscope.detection import plan
from filmscope.settings import load_settings
from filmscope.simulate import DEFECTS, Scene, dry_wall, render, settings_for, thickness_px, wall_px
from filmscope_kernels import flags

THIN = DEFECTS["thin film"]
# The scene, the greatest root mean square error in pixels, and the least share measured.
CASES = {
    "bubbles": (DEFECTS["bubbles"], 0.22, 0.98),
    "droplets": (DEFECTS["droplets"], 0.17, 0.98),
    "stripes": (DEFECTS["stripes"], 0.12, 1),
    "flicker": (DEFECTS["flicker"], 0.12, 1),
    "absorption": (DEFECTS["absorption"], 0.2, 0.999),
    "saturation": (DEFECTS["saturation"], 0.3, 1),
    "low light": (DEFECTS["low light"], 0.3, 0.99),
    "reflection band": (DEFECTS["reflection band"], 0.25, 0.99),
    "bright narrow band": ({"band": 0.7}, 0.35, 0.6),
    "mirror image": (DEFECTS["mirror image"], 0.11, 1),
    "scratches": (DEFECTS["scratches"], 0.13, 0.98),
    "stains": (DEFECTS["stains"], 0.14, 0.99),
    "room": (DEFECTS["room"], 0.13, 0.99),
    "scratched silhouette": ({"appearance": "silhouette", "scratches": 6, "stains": 4}, 0.18, 0.99),
    "glare": (DEFECTS["glare"], 0.11, 0.99),
    "shake": (DEFECTS["shake"], 0.11, 1),
    "thin": (THIN, 0.11, 0.999),
    "thin, flickering": (THIN | {"flicker": 0.15}, 0.13, 0.999),
    "thin, mirrored": (THIN | {"mirror": 0.3}, 0.11, 0.999),
    "thin, shaking": (THIN | {"shake_px": 1}, 0.15, 0.98),
    "thin, under droplets": (THIN | {"droplets": 14}, 0.17, 0.95),
    "thin, under glare": (THIN | {"glare": 1 / 3}, 0.15, 0.6),
    "clear liquid": (DEFECTS["clear liquid"], 0.13, 0.999),
    "clear liquid, narrow line": ({"appearance": "clear", "line_px": 2}, 0.16, 0.999),
    "ring": (DEFECTS["ring"], 0.1, 1),
}


@pytest.mark.parametrize("name", CASES)
def test_is_right_or_says_that_it_could_not_measure(name):
    defect, rms_px, measured = CASES[name]
    scene = Scene(frames=150, **defect)
    found = score_of(scene, film_of(scene))
    assert found.rms_px < rms_px
    assert found.measured >= measured
    assert found.gross < 0.005
    assert found.within_2u > 0.9
    assert name == "saturation" or found.median_u_px < 1.75 * found.rms_px


def test_the_uncertainty_of_saturated_edges_matches_their_errors_over_many_exposures():
    """What the correction for clipping leaves is the same in all of a scene's samples, so one scene cannot show it."""
    scenes = [Scene(frames=30, seed=seed, level=level) for seed, level in enumerate((1.2, 1.6, 2.0, 2.5))]
    found = [score_of(scene, film_of(scene)) for scene in scenes]
    assert min(each.within_2u for each in found) > 0.85
    assert np.mean([each.median_u_px for each in found]) < 1.75 * np.sqrt(np.mean([each.rms_px**2 for each in found]))


def test_dry_patches_are_zero_and_flagged():
    scene = Scene(frames=150, **THIN)
    film, truth = film_of(scene), thickness_px(scene)
    assert np.mean(film.thickness[truth == 0] == 0) > 0.9
    assert np.array_equal(film.thickness == 0, film.flag == flags.DRY)
    assert np.mean(film.thickness[truth > 0.5] == 0) < 1e-3


def test_a_scratch_along_the_whole_film_is_not_the_interface():
    scene = Scene(frames=150)
    frames = render(scene).astype(float)
    frames += 1200 * np.exp(-0.5 * ((np.arange(scene.height) - 104) / 1.2) ** 2)[:, None]
    found = score_of(scene, film_of(scene, frames, wall={"side": "bottom"}))
    assert found.measured > 0.99
    assert found.gross == 0


def test_a_dark_scratch_that_only_waves_reach_is_not_the_interface():
    scene = Scene(frames=256)
    row, column = np.mgrid[: scene.height, : scene.width]
    passed = 1 - 0.7 * np.exp(-0.5 * ((row - 90 + 0.03 * column) / 1.2) ** 2)
    found = score_of(scene, film_of(scene, render(scene) * passed))
    assert found.measured > 0.99
    assert found.gross < 0.005


def test_films_on_both_faces_of_a_plate(tmp_path):
    scene = Scene(frames=20, appearance="silhouette", wall_shade=0)
    tifffile.imwrite(tmp_path / "dry.tif", np.concatenate([dry_wall(scene), dry_wall(scene)[::-1]]))
    frames = np.concatenate([render(scene), render(scene)[:, ::-1]], axis=1)
    films = measure(scene, frames, wall={"side": ["bottom", "top"], "reference": tmp_path / "dry.tif"}).films
    assert all(score_of(scene, film).rms_px < 0.11 for film in films.values())


def test_a_shadow_is_not_a_dry_patch():
    scene = Scene(frames=60)
    frames = render(scene)
    frames[20:25, :, 200:260] = frames[20:25, :1, 200:260]
    film = film_of(scene, frames)
    assert np.isnan(film.thickness[20:25, 203:257]).all()
    assert np.array_equal(np.isnan(film.thickness), film.flag >= flags.MISSING)


def test_a_frame_without_light_is_missing_not_dry():
    scene = Scene(frames=60)
    frames = render(scene)
    frames[31] = frames[31, :1]
    film = film_of(scene, frames)
    assert np.isnan(film.thickness[31]).all()
    assert np.isfinite(np.delete(film.thickness, 31, axis=0)).all()


def test_a_film_that_leaves_the_picture_is_flagged_not_clipped():
    scene = Scene(frames=150, **DEFECTS["leaves the picture"])
    result = measure(scene)
    film, beyond = result.films["bottom"], thickness_px(scene) > wall_px(scene)
    assert beyond.mean() > 0.1
    assert np.isnan(film.thickness[beyond]).all()
    assert np.mean(film.flag[beyond] == flags.OUT_OF_PICTURE) > 0.98
    assert any("leaves the picture" in warning for warning in result.warnings)
    assert any("mean is biased low" in warning for warning in result.warnings)


@pytest.mark.parametrize("sides", [("bottom", "top"), ("left", "right")])
def test_two_walls_in_one_picture(sides):
    size = {"height": 224} if "top" in sides else {"width": 224, "height": 256}
    scene = Scene(frames=60, side=sides, **size)
    films = measure(scene).films
    assert tuple(films) == sides
    for side in sides:
        found = score_of(scene, films[side], side)
        assert found.measured == 1
        assert found.rms_px < 0.11


@pytest.mark.parametrize(("appearance", "line"), [("silhouette", False), ("fluorescent", False), ("fluorescent", True)])
def test_the_wall_from_a_dry_picture(appearance, line, tmp_path):
    scene = Scene(frames=30, appearance=appearance, wall_shade=0, tilt_deg=1)
    tifffile.imwrite(tmp_path / "dry.tif", dry_wall(scene, line=line))
    film = film_of(scene, wall={"reference": tmp_path / "dry.tif"})
    assert np.abs(film.wall - wall_px(scene)).max() < 0.06
    assert abs(score_of(scene, film).bias_px) < 0.05


def test_a_shaking_ring_keeps_its_radius_and_centre():
    scene = Scene(frames=100, centre_offset_px=(3.3, -2.1), shake_px=1, **DEFECTS["ring"])
    result = measure(scene)
    film = result.films["ring"]
    assert np.abs(film.wall - wall_px(scene)).max() < 0.05
    np.testing.assert_allclose(film.attrs["centre_px"], [127.5 + 3.3, 127.5 - 2.1], atol=0.3)
    assert not any("not round" in warning for warning in result.warnings)


def test_an_oval_wall_is_a_warning():
    import cv2

    scene = Scene(frames=20, **DEFECTS["ring"])
    frames = np.array([cv2.resize(frame, (264, 256), interpolation=cv2.INTER_CUBIC) for frame in render(scene)])
    assert any("not round" in warning for warning in measure(scene, frames).warnings)


@pytest.mark.parametrize(("defect", "seed"), [("room", 4), ("room", 28), ("room", 27), ("room", 8), ("scratches", 16)])
def test_a_mark_at_or_above_a_calm_base_film_is_not_taken_for_it_or_for_the_wall(defect, seed):
    scene = Scene(frames=150, seed=seed, **DEFECTS[defect])
    found = score_of(scene, film_of(scene))
    assert found.gross < 0.002 and found.measured > 0.95 and found.within_2u > 0.88


@pytest.mark.parametrize("seed", [2, 26])
def test_a_row_of_bubbles_is_not_the_interface(seed):
    scene = Scene(frames=150, width=160, seed=seed, bubbles=30)
    found = score_of(scene, film_of(scene))
    assert found.gross < 0.005 and found.measured > 0.95


def test_a_dense_spray_is_not_a_mark():
    scene = Scene(frames=150, width=160, droplets=30, wave_px=8)
    found = score_of(scene, film_of(scene))
    assert found.gross < 0.02 and found.measured > 0.95  # droplets that touch the film are measured with it


@pytest.mark.parametrize(("base", "ripple", "seed"), [(10, 0.2, 1), (10, 0.2, 20), (14, 0.14, 2)])
def test_a_calm_film_under_a_reflection_band_is_not_a_mark(base, ripple, seed):
    scene = Scene(frames=150, seed=seed, base_px=base, wave_px=8, ripple=ripple, band=0.4)
    found = score_of(scene, film_of(scene))
    assert found.gross < 0.002 and found.measured > 0.99


def test_a_droplet_over_a_dry_wall_does_not_move_it():
    scene = Scene(frames=150, width=200, **THIN | {"droplets": 14, "blur_px": 0.7})
    assert np.abs(film_of(scene).wall - wall_px(scene)).max() < 0.05


@pytest.mark.parametrize(("margin", "tilt"), [(3.1, 0), (3.1, 0.7), (1.3, 0.7)])
def test_a_wall_is_fitted_only_where_the_picture_holds_its_whole_edge(margin, tilt):
    scene = Scene(frames=60, margin_px=margin, tilt_deg=tilt)
    film = film_of(scene)
    assert np.abs(film.wall - wall_px(scene)).max() < 0.1
    assert score_of(scene, film).within_2u > 0.9


@pytest.mark.parametrize(
    "keys", [{"margin_px": 1.3}, {"margin_px": 3.1, "blur_px": 2}, {"margin_px": 2, "shake_px": 1}]
)
def test_a_wall_at_the_end_of_the_picture_is_refused(keys):
    with pytest.raises(RecordingError, match="too near the end of the region"):
        measure(Scene(frames=60, **keys))


def test_an_interface_at_the_end_of_the_picture_is_flagged():
    scene = Scene(frames=60, appearance="silhouette", wall_shade=0, margin_px=-16)
    row = float(wall_px(scene)[0])
    film = film_of(scene, wall={"side": "bottom", "points": [[0, row], [511, row]], "u_px": 0})
    error = film.thickness * scene.px_per_mm - thickness_px(scene)
    low = thickness_px(scene) < 20
    assert np.isnan(error[low]).mean() > 0.3
    assert abs(np.nanmean(error[low])) < 0.1


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_mirror_image_is_never_brighter_than_the_film():
    keys = {"bubbles": 8, "droplets": 8, "stripes": 0.15, "flicker": 0.1, "absorption_per_px": 0.008, "band": 0.3}
    keys |= {"mirror": 0.2, "scratches": 3, "stains": 2, "room": 0.2, "glare": 0.2, "shake_px": 0.7}
    scene = Scene(frames=150, seed=34, **keys)
    with open_recording(render(scene)) as recording:
        [film] = plan(recording, load_settings(None, settings_for(scene))).films
    assert 0 <= film.detector.model.levels.mirror <= 1
