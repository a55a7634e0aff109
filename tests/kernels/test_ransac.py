import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from filmscope_kernels.ransac import ransac


def line_with_outliers(seed, share):
    rng = np.random.default_rng(seed)
    x = np.linspace(-1, 1, 200)
    y = 40 + 3 * x + rng.normal(0, 0.05, x.size)
    bad = rng.random(x.size) < share
    y[bad] += rng.choice([-1, 1], bad.sum()) * rng.uniform(2, 30, bad.sum())
    return np.stack([np.ones(x.size), x], axis=1), y, bad


@given(st.integers(0, 1000), st.floats(0, 0.7))
def test_equals_least_squares_on_the_true_inliers(seed, share):
    design, y, bad = line_with_outliers(seed, share)
    coefficients, inliers = ransac(design, y, 0.4, seed)
    assert np.array_equal(inliers, np.flatnonzero(~bad))
    np.testing.assert_allclose(coefficients, np.linalg.lstsq(design[~bad], y[~bad], rcond=None)[0], rtol=1e-9)


def test_a_seed_repeats_itself_on_data_with_no_one_answer():
    design, _, _ = line_with_outliers(0, 0)
    y = np.random.default_rng(0).uniform(0, 100, len(design))
    answers = [tuple(ransac(design, y, 0.01, seed)[0]) for seed in (5, 5, 6)]
    assert answers[0] == answers[1] != answers[2]


def test_too_few_or_degenerate_points_give_no_inliers():
    assert ransac(np.ones((1, 2)), np.ones(1), 1.0, 1)[1].size == 0
    assert ransac(np.ones((9, 2)), np.ones(9), 1.0, 1)[1].size == 0
