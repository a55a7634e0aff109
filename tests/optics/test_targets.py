"""Finding a target and fitting its map, against the warp through which it was drawn."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from skimage import data

from filmscope._errors import RecordingError
from filmscope.optics import from_target
from filmscope.optics._fit import fit_map
from filmscope.optics._lattice import Lattice
from filmscope.simulate import Scene, render, render_target

SCENE = Scene(height=200, width=260, px_per_mm=20, snr=15)
KINDS = ("lines", "dots", "checkerboard")


def oblique(x, y):
    s, t = (x - 130) / 150, (y - 100) / 150
    gain = (1 + 0.04 * (s * s + t * t)) / (1 + 0.12 * s - 0.06 * t)
    return 130 + 180 * s * gain, 100 + 150 * t * gain


def lengths(to_mm, x, y):
    return np.hypot(*(np.array(to_mm(x + 8, y + 6)) - to_mm(x - 8, y - 6)))


@pytest.fixture(scope="module")
def scale():
    return from_target(render_target(SCENE, 1, turn_deg=115, warp=oblique), "target", 1).scale


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("turn", "negative"), [(0, False), (38, True)])
def test_an_oblique_unevenly_lit_and_partly_hidden_target(kind, turn, negative):
    picture = render_target(SCENE, 1, kind, turn_deg=turn, warp=oblique).astype(float)
    picture = (2700 - picture if negative else picture) * np.linspace(0.35, 1, SCENE.width)
    picture[:, 150:172] = 900  # cuts the target in two
    found = from_target(picture, "target", 1)
    x, y = found.points.T
    assert kind in found.kind
    assert x.min() < 30 and x.max() > 230
    assert lengths(found.scale.to_mm, x, y) * 20 == pytest.approx(lengths(oblique, x, y), rel=0.006)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [(66, 300), (300, 86)])
def test_three_or_four_rows_are_enough(kind, size):
    found = from_target(render_target(replace(SCENE, height=size[0], width=size[1], snr=60), 1, kind), "target", 1)
    assert found.scale.px_per_mm == pytest.approx(20, rel=0.002)
    assert not len(found.rejected)


def test_the_plane_is_upright_and_not_mirrored(scale):
    (right_x, down_x), (_, down_y) = scale.jacobian(*scale.centre[:, None])[0]
    assert right_x > 0 and down_y > 0 and abs(down_x) < 1e-5 * down_y


def test_the_inverse_keeps_shapes_and_nan(scale):
    x, y = np.random.default_rng(0).uniform(-40, 290, (2, 3, 4, 5))
    x[0, 0, 0] = y[0, 0, 0] = np.nan
    np.testing.assert_allclose(scale.to_pixels(*scale.to_mm(x, y)), (x, y), atol=1e-4)
    assert scale.to_pixels(*scale.to_mm(np.float64(3), np.float64(4))) == pytest.approx((3, 4), abs=1e-4)


def test_a_small_target_holds_a_little_beyond_its_points_and_says_where():
    picture = render_target(SCENE, 1, warp=oblique)
    picture[140:] = 2400
    found = from_target(picture, "target", 1)
    x, last = np.arange(40.0, 220, 20), found.points[:, 1].max()
    y = np.full_like(x, last + 15)
    assert lengths(found.scale.to_mm, x, y) * 20 == pytest.approx(lengths(oblique, x, y), rel=0.005)
    assert found.scale.covers(x, y - 10).all()
    assert not found.scale.covers(x, y + 25).any()


def noisy_lattice(random):
    index = np.indices((14, 6)).reshape(2, -1).T
    points = 20.0 * index + [0, 0.3] * index**2 + random.normal(0, 0.1, index.shape)
    return Lattice(-1, index, points, np.tile(20 * np.eye(2), (len(index), 1, 1)))


def test_the_variants_give_the_true_scatter():
    random, scores = np.random.default_rng(1), []
    for _ in range(12):
        scale = fit_map(noisy_lattice(random), 1).scale
        x, y = np.full(2, 100.0), np.array([0, 41.2])  # rows 0 and 2
        length, *moved = (np.ptp(each.to_mm(x, y)[1]) for each in (scale, *scale.variants()))
        scores.append((length - 2) / np.linalg.norm(np.array(moved) - length))
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_the_map_does_not_go_flat_at_each_of_a_few_long_rows():
    index = np.indices((40, 4)).reshape(2, -1).T
    points = 25.0 * index + [0, 1] * index**2 + np.random.default_rng(3).normal(0, 0.02, index.shape)
    scale = fit_map(Lattice(-1, index, points, np.tile(25 * np.eye(2), (len(index), 1, 1))), 1).scale
    row = np.linspace(0, 3, 13)
    slope = scale.jacobian(np.full(13, 500.0), 25 * row + row**2)[:, 1, 1]
    assert 1 / slope == pytest.approx(25 + 2 * row, rel=0.01)


def test_three_slightly_bent_rows_do_not_make_the_map_wavy():
    def lens(x, y):
        gain = 1 + 0.03 * ((x - 200) ** 2 + (y - 26) ** 2) / 200**2
        return 200 + (x - 200) * gain, 26 + (y - 26) * gain

    picture = render_target(Scene(height=52, width=400, px_per_mm=14, snr=60), 1, "checkerboard", warp=lens)
    found = from_target(picture, "target", 1)
    assert lengths(found.scale.to_mm, *found.points.T) * 14 == pytest.approx(lengths(lens, *found.points.T), rel=0.01)


def test_misplaced_points_are_rejected():
    lattice = noisy_lattice(np.random.default_rng(2))
    lattice.points[[0, 30, 47]] += [[3, 2], [-1.5, 0], [0, 5]]
    assert np.flatnonzero(~fit_map(lattice, 1).kept).tolist() == [0, 30, 47]


def hexagonal():
    picture = np.zeros((200, 260), np.uint8)
    for i, j in np.ndindex(13, 12):
        cv2.circle(picture, (23 * i + 23 * (j % 2) // 2, 20 * j), 5, 255, -1)
    return picture


NOISE = np.random.default_rng(0).normal(size=(200, 260))


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.zeros((99, 99)),
        lambda: np.full((99, 99), np.nan),
        lambda: NOISE,
        lambda: NOISE[:3],
        lambda: cv2.GaussianBlur(NOISE, (0, 0), 4),
        lambda: np.sin(np.arange(260) / 3) + 0.1 * NOISE,
        lambda: render(Scene(frames=1, bubbles=14, droplets=14, stripes=0.2))[0],
        data.camera,
        data.coins,
        data.brick,
        hexagonal,
    ],
)
def test_a_picture_with_no_square_target_is_refused(make):
    with pytest.raises(RecordingError, match=r"picture\.png: found"):
        from_target(make(), "picture.png", 1)


def test_a_real_checkerboard_is_found_without_its_reflection(shared):
    found = from_target(cv2.imread(str(shared / "real/plif/checkerboard.tif"), cv2.IMREAD_ANYDEPTH), "board", 25.4)
    assert len(found.points) == 9 * 6
    mm_per_px = np.diag(found.scale.jacobian(np.array([512.0]), np.array([600.0]))[0])
    assert mm_per_px == pytest.approx([0.299, 0.305], rel=0.015)  # as its authors found
