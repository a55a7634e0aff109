"""Pictures unlike the simulator's own, drawn here from their description, and recordings that change."""

import numpy as np
import pytest
from scipy.special import ndtr

import filmscope
from filmscope.detection import find_readings
from filmscope.settings import load_settings
from filmscope_kernels import flags

ROW, COLUMN = np.arange(128)[:, None], np.arange(256)
PHASE = COLUMN / 23 + 0.9 * np.arange(40)[:, None]
WAVES = np.sin(PHASE) + 0.3 * np.sin(2.3 * PHASE)
WALL = 100.3 + 0.004 * COLUMN


def below(rows, blur=1.2):
    return ndtr((ROW - np.broadcast_to(rows, PHASE.shape)[:, None]) / blur)


def exposed(light, noise=0.02):
    return np.rint(400 + 2500 * (light + np.random.default_rng(0).normal(0, noise, light.shape))).astype(np.uint16)


def glow(height, wall=WALL, blur=1.2):
    return below(wall - height, blur) - below(wall, blur)


def traced(frames, **keys):
    trace = filmscope.detect(frames, load_settings(None, {key.replace("_", ".", 1): v for key, v in keys.items()}))
    [film] = trace.films.values()
    return film, film.warnings


def readings(frames):
    with filmscope.open_recording(frames) as recording:
        return find_readings(recording, load_settings(None, {}))


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def flume():
    """Dark water with no floor in view, behind glass that reflects a room, with a post at one end."""
    room = np.kron(np.random.default_rng(1).uniform(0, 0.2, (16, 8)), np.ones((8, 32)))
    light = 0.8 - 0.5 * below(60 - 15 * WAVES) + room
    light[:, :, :30] = 0.02
    return exposed(light, 0.01)


@pytest.mark.parametrize("side", ["bottom", "top", "left"])
def test_a_flume_is_found_unaided_with_a_datum_and_without_its_post(side):
    frames = {"bottom": flume(), "top": flume()[:, ::-1], "left": flume()[:, ::-1].swapaxes(1, 2)}[side]
    best = readings(frames)[0]
    assert (best.side, best.datum, best.settings["film.liquid"]) == (side, True, "dark")
    [film] = filmscope.detect(frames, load_settings(None, best.settings)).films.values()
    error = film.height[:][:, 40:] - (67 + 15 * WAVES[:, 40:])
    assert np.isfinite(error).mean() > 0.99 and rms(error) < 0.3
    assert (film.flag[:][:, :30] == flags.HIDDEN).all()


def test_a_refusal_names_what_the_picture_shows():
    with pytest.raises(filmscope.RecordingError, match=r"shows dark liquid on the bottom side, with no wall.*init"):
        traced(flume())


def test_the_film_round_a_bubble_ends_at_its_rim_and_a_slug_has_none():
    tube = 1 - 0.3 * (below(WALL - 1.5) - below(WALL + 1.5))
    rim = (below(WALL - 25) - below(WALL - 9)) * (COLUMN < 150)
    points = [[0, WALL[0]], [255, WALL[-1]]]
    film, warnings = traced(exposed(tube - 0.7 * rim, 0.005)[:1], wall_side="bottom", wall_points=points)
    assert np.abs(film.height[0, :145] - 9).max() < 0.5 and np.isnan(film.height[0, 155:]).all() and not warnings


def test_a_bubble_whose_ends_leave_the_region_is_kept():
    bubble = WALL - 9 - 100 * np.minimum(((COLUMN - 128) / 45) ** 16, 2)
    light = 1 - 0.3 * (below(WALL - 1.5) - below(WALL + 1.5)) - 0.7 * (below(bubble - 16) - below(bubble))
    points = [[0, WALL[0]], [255, WALL[-1]]]
    for top in range(50, 80, 3):
        keys = {"wall_side": "bottom", "wall_points": points, "recording_roi": (0, top, 256, 128)}
        assert np.abs(traced(exposed(light, 0.005)[:1], **keys)[0].height[0, 105:150] - 9).max() < 0.5


def whole_tube():
    """Bubbles 110 px long pass along a tube 80 px wide. Their film is 9 px thick."""
    walls = below(WALL - 1.5) - below(WALL + 1.5) + below(WALL - 81.5) - below(WALL - 78.5)
    rims = below(WALL - 22) - below(WALL - 9) + below(WALL - 71) - below(WALL - 58)
    place = (COLUMN - 13 * np.arange(40)[:, None]) % 220
    return exposed(1 - 0.5 * walls - 0.7 * rims * (place < 110)[:, None], 0.005), place


@pytest.mark.parametrize("count", [1, 40])
def test_the_far_wall_of_a_tube_is_no_interface(count):
    frames, place = (each[:count] for each in whole_tube())
    film, _ = traced(frames, wall_side="bottom", wall_points=[[0, WALL[0]], [255, WALL[-1]]])
    assert np.abs(film.height[:][(place > 8) & (place < 102)] - 9).max() < 0.5
    assert np.isnan(film.height[:][(place > 115) & (place < 215)]).all()


@pytest.mark.parametrize("count", [1, 40])
def test_a_tube_is_found_unaided(count):
    bottom, top = readings(whole_tube()[0][:count])
    assert (bottom.side, top.side, bottom.settings["film.liquid"], bottom.datum) == ("bottom", "top", "bright", False)
    assert (bottom.median_px, top.median_px) == pytest.approx((9, 9), abs=0.5)


def test_a_wall_shows_between_many_spots_of_glare():
    height, spots = 25 + 6 * WAVES, np.repeat(np.random.default_rng(3).random(64) < 0.4, 4)
    film, _ = traced(exposed(glow(height, np.full(256, 100.3)) + spots * (below(100.3) - below(109.3))))
    assert np.abs(film.wall - 100.3).max() < 0.1


def test_a_line_with_no_wall_in_view_has_its_liquid_below():
    surface = 14 - 5 * WAVES
    stones = np.kron(np.random.default_rng(2).random((16, 32)) < 0.4, np.ones((8, 8))) * (ROW > 70)
    best = readings(exposed(1 - 0.7 * (below(surface) - below(surface + 6)) - 0.9 * stones, 0.01))[0]
    assert (best.settings["film.search_from"], best.side) == ("gas", "bottom")


def test_a_film_with_many_dry_patches_is_no_scatter_of_glints():
    height = np.maximum(1.5 + 2 * np.sin(COLUMN / 7 + 0.9 * np.arange(40)[:, None]) + 2 * WAVES, 0)
    film, _ = traced(exposed(glow(height)))
    assert np.isfinite(film.height[:]).mean() > 0.95 and rms(film.height[:] - height) < 0.3


def test_a_film_that_is_never_thick_is_measured_by_its_light():
    height = 3.5 + WAVES
    film, warnings = traced(exposed(glow(height)))
    assert rms(film.height[:] - height) < 0.1 and np.abs(film.wall - WALL).max() < 0.1 and not warnings


def test_a_thin_film_with_no_ripples_needs_its_wall():
    frames = exposed(glow(np.float64(3)))
    with pytest.raises(filmscope.RecordingError, match=r"wall\.points"):
        traced(frames)
    film, _ = traced(frames, wall_side="bottom", wall_points=[[0, WALL[0]], [255, WALL[-1]]])
    assert np.mean(film.height[:]) == pytest.approx(3, abs=0.15)


def test_a_strong_dyes_slope_is_no_edge():
    height = 40 + 20 * WAVES
    inside = np.exp(-0.03 * (WALL - ROW) + 0.03**2 * 0.72) * glow(height, WALL - 0.03 * 1.44)  # blurred in closed form
    film, _ = traced(exposed(inside, 0.01))
    assert np.isfinite(film.height[:]).mean() > 0.999 and abs(np.nanmean(film.height[:] - height)) < 0.1
    assert np.abs(film.wall - WALL).max() < 0.05


def test_a_soft_edge_is_measured_at_its_own_scale():
    surface = 60 - 5 * np.sin(PHASE / 3)
    datum = {"wall_side": "bottom", "wall_points": [[0, 127], [255, 127]], "film_liquid": "dark"}
    film, _ = traced(exposed(1 - below(surface, blur=9)), **datum)
    assert rms(film.height[:] - (127 - surface)) < 0.3 and film.facts["blur_px"] == pytest.approx(9, rel=0.15)


def test_encoded_levels_are_a_warning_and_are_undone_when_gamma_is_given():
    height = 30 + 6 * WAVES
    frames = np.rint(255 * (exposed(glow(height, blur=2), 0.01) / 4095) ** (1 / 2.2)).astype(np.uint8)
    film, [warning] = traced(frames)
    assert "recording.gamma" in warning and 1 < np.mean(film.height[:] - height) < 2 * film.shared["gamma"].u_mean
    film, warnings = traced(frames, recording_gamma=2.2)
    assert abs(np.mean(film.height[:] - height)) < 0.05 < film.shared["gamma"].u_mean and not warnings


def test_a_mirror_image_as_bright_as_the_film_shows_by_its_dip():
    height = 45 + 8 * WAVES
    depth = 0.72 * height[:, None] - np.abs(WALL - ROW - 0.72 * height[:, None])
    assert traced(exposed(glow(height) * np.exp(-0.005 * depth)))[0].reflection == "merged"
    assert traced(exposed(glow(height) * np.exp(-0.005 * (WALL - ROW))))[0].reflection == ""


@pytest.mark.parametrize(("first", "shift", "base"), [(39, 14, 25), (20, -18, 25), (25, 10, 7)])
def test_a_knocked_camera_is_followed(first, shift, base):
    height, wall = base * (1 + 0.3 * WAVES), WALL + shift * (np.arange(40) >= first)[:, None]
    film, _ = traced(exposed(glow(height, wall)))
    assert np.abs(film.height[:] - height).max() < 0.7


def test_frames_whose_wall_has_left_the_picture_are_flagged():
    film, _ = traced(exposed(glow(25 + 6 * WAVES, WALL + 35 * (np.arange(40) >= 36)[:, None])))
    assert (film.flag[36:] == flags.UNEXPLAINED).all() and np.isfinite(film.height[:36]).all()


def test_light_that_comes_late_and_fades():
    height, light = 9 + 4 * WAVES, np.geomspace(1, 0.2, 40) * (np.arange(40) >= 8)
    film, _ = traced(exposed(glow(height) * light[:, None, None], 0.005))
    assert (film.flag[:8] == flags.NO_LIGHT).all() and np.abs(film.height[8:] - height[8:]).max() < 0.6


def test_a_given_wall_is_followed_and_checked_against_the_picture():
    height, points = 25 + 6 * WAVES, [[0, WALL[0]], [255, WALL[-1]]]
    shaking = exposed(glow(height, WALL + np.sin(np.arange(40))[:, None]))
    film, [warning] = traced(shaking, wall_side="bottom", wall_points=points)
    assert rms(film.height[:] - height) < 0.1 and "moves" in warning
    film, [warning] = traced(exposed(glow(height, WALL + 4)), wall_side="bottom", wall_points=points)
    assert rms(film.height[:] - (height - 4)) < 0.1 and "4.0 px from" in warning
