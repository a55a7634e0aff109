"""Each step of the survey alone, on pictures whose answer is known in closed form."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr

from filmscope.detection._boundary import brokenness, find_boundary, obstructed
from filmscope.detection._filters import optics_for
from filmscope.detection._gamma import edge_shift, symmetric_exponent
from filmscope.detection._imaging import absorption_of, binning_for, edge_scales, is_line, pixel_noise
from filmscope.detection._robust import median, quantile
from filmscope.detection._stations import Stations, evidence, reduced
from filmscope.detection._subject import outline_of
from filmscope.detection._verdict import NoFilm, check_boundary
from filmscope.detection._view import View
from filmscope.detection._wall import rough_wall
from filmscope_kernels.boundary import best_paths

FRAMES, DEPTH, WIDTH = 12, 200, 256
ROW = np.arange(DEPTH)[:, None]
SURFACE = 80 + 12 * np.sin(np.arange(WIDTH) / 60 + np.arange(FRAMES)[:, None])


def below(rows, blur=1.0):
    return ndtr((ROW - np.broadcast_to(rows, SURFACE.shape)[:, None]) / blur)


def outline(light, sign=1, noise=10):
    strips = np.rint(2000 + 1000 * light + np.random.default_rng(0).normal(0, noise, light.shape)).astype(np.uint16)
    weight = np.ones((Stations(WIDTH).count, DEPTH), np.float32)
    return outline_of(View("bottom", (0, 0, WIDTH, DEPTH)), strips, sign, weight)


def test_medians_and_quantiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(9, 14))
    values[values > 0.8] = np.nan
    for axis in (0, 1):
        np.testing.assert_allclose(median(values, axis), np.nanmedian(values, axis))
    assert quantile(values, 0.3) == pytest.approx(np.nanquantile(values, 0.3))


def test_the_best_path_is_that_of_brute_force():
    gain = np.random.default_rng(1).normal(size=(6, 5, 4)).astype(np.float32)
    for table, path in zip(gain, best_paths(gain, 0.4), strict=True):
        every = np.array(list(itertools.product(range(4), repeat=5)))
        worth = table[np.arange(5), every].sum(axis=1) - 0.4 * np.abs(np.diff(every)).sum(axis=1)
        assert path.tolist() == every[worth.argmax()].tolist()


def test_a_sharp_step_gives_its_height_as_evidence():
    levels = reduced(np.broadcast_to(np.where(ROW < 50, 30, 100), (1, DEPTH, WIDTH)))
    assert evidence(levels, 1).max() == pytest.approx(70) == evidence(levels, -1).min() * -1


@pytest.mark.parametrize("shake", [0, 3])
def test_the_boundary_is_the_edge_that_moves_though_a_rigid_one_is_stronger(shake):
    found = outline(0.5 * below(SURFACE) + below(150 + shake * np.cos(np.arange(FRAMES))[:, None]))
    assert np.abs(found.interface - SURFACE).max() < 0.5


def test_a_post_obstructs_its_stations_only():
    light = below(SURFACE)
    light[:, :, 100:140] = 0.3
    found = outline(light)
    centres = found.stations.centres
    assert np.array_equal(obstructed(found.boundary), (centres > 100) & (centres < 140))


def test_frames_without_light_are_left_out():
    assert outline(below(SURFACE) * (np.arange(FRAMES) > 3)[:, None, None]).lit().kept.tolist() == [0] * 4 + [1] * 8


def test_the_wall_is_the_wet_face_of_a_clear_floor():
    light = 1 - below(SURFACE) + 0.35 * below(160.0) + 0.65 * below(177.0)
    assert np.abs(rough_wall(outline(light, -1)).wall.rows - 160).max() < 1


def test_the_rough_wall_follows_a_knock():
    shifts = 15.0 * (np.arange(FRAMES) > 8)
    rough = rough_wall(outline(below(SURFACE + shifts[:, None]) - below(150 + shifts[:, None])))
    np.testing.assert_allclose(rough.wall.rows.mean() + rough.shifts, 150 + shifts, atol=0.2)


@pytest.mark.parametrize("under", [0.1 * below(150.0), below(SURFACE + 30), 0.4 * below(150.0, blur=15)])
def test_a_stain_a_wavy_edge_and_a_shading_are_no_walls(under):
    assert rough_wall(outline(below(SURFACE) - under)) is None


@pytest.mark.parametrize(("blur", "binning"), [(1, 1), (2.5, 1), (5, 2), (11, 4)])
def test_an_edges_scale_is_its_blur(blur, binning):
    found = outline(below(SURFACE, blur))
    blurs, steps = edge_scales(found)
    assert np.median(blurs) == pytest.approx(blur, rel=0.35) and np.median(steps) == pytest.approx(1000, rel=0.15)
    assert binning_for(found) == binning


def test_an_interlaced_edge_is_binned_and_a_dark_line_is_not():
    comb = outline(np.where(ROW % 2, below(SURFACE - 6), below(SURFACE + 6)))
    line = outline(1 - below(SURFACE) + below(SURFACE + 3), -1)
    assert binning_for(comb) % 2 == 0 and binning_for(line) == 1
    assert is_line(line) and not is_line(outline(1 - below(SURFACE), -1))


def test_the_noise_is_found_on_the_edge_itself():
    assert pixel_noise(outline(below(SURFACE), noise=40)) == pytest.approx(40, rel=0.1)


@pytest.mark.parametrize("rate", [0, 0.01])
def test_absorption_follows_beers_law(rate):
    found = outline((below(SURFACE) - below(150.0)) * np.exp(-rate * np.maximum(150 - ROW, 0)))
    wall = np.full(found.boundary.rows.shape, 150.0)
    assert absorption_of(found, wall, wall - found.boundary.rows, 1.0) == pytest.approx(rate, abs=3e-4)


def test_the_exponent_that_makes_an_edge_symmetric_is_gamma():
    gamma = 2.2
    light = 0.05 + ndtr((np.arange(-10, 12)[:, None] - np.linspace(0, 1, 200)) / 2)
    assert symmetric_exponent(light ** (1 / gamma), optics_for(2), 1) == pytest.approx(gamma, rel=0.1)


def test_an_encoded_edge_moves_as_a_finely_sampled_one_does():
    rows = np.linspace(-30, 30, 6001)
    profile = (0.05 + 0.95 * ndtr(rows / 2)) ** (1 / 2.2)
    response = np.convolve(np.gradient(profile), np.exp(-0.5 * (rows / 3) ** 2), "same")
    assert edge_shift(optics_for(2), 0.05, 2.2) == pytest.approx(-rows[response.argmax()], abs=0.05)


def test_glints_are_no_boundary():
    glints = np.random.default_rng(2).random((FRAMES, DEPTH // 4, WIDTH // 8)) > 0.9
    found = outline(np.kron(glints, np.ones((4, 8))))
    assert brokenness(find_boundary(found.steps, found.stations, 1, found.guide.weight)[0]) > 0.3
    with pytest.raises(NoFilm, match="scattered"):
        check_boundary(found)
    check_boundary(outline(below(SURFACE)))
