"""Monte Carlo against distributions known in closed form."""

import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from filmscope.uncertainty import Input, propagate

simulate = partial(propagate, method="monte-carlo", draws=200_000)


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        (Input(0, 2), stats.norm(0, 2)),
        (Input(0, 2, dof=8), stats.t(8, 0, 2)),
        (Input.from_half_width(0, 1), stats.uniform(-1, 2)),
        (Input.from_half_width(0, 1, "triangular"), stats.triang(0.5, -1, 2)),
        (Input.from_half_width(0, 1, "arcsine"), stats.arcsine(-1, 2)),
    ],
)
def test_each_distribution(given, exact):
    q = simulate(lambda x: x, {"x": given})
    assert (q.u, *q.interval) == approx((exact.std(), *exact.interval(0.95)), rel=0.01)
    assert q.k * q.u == approx(q.U)


def test_inexact_limits_make_a_curvilinear_trapezoid():
    q = simulate(lambda x: x, {"x": Input.from_half_width(0, 1, dof=2)})
    assert q.u == approx(math.sqrt(1 / 3 + 0.5**2 / 9), rel=0.005)


def test_two_readings_have_an_interval_but_no_variance():
    q = simulate(lambda x: x, {"x": Input.from_readings([1, 3])})
    assert (q.value, q.u, q.U) == approx((2, 1, 12.706), rel=0.03)


def test_a_square_at_zero_defeats_first_order():
    q = simulate(lambda x: x * x, {"x": Input(0, 1)})
    assert (q.value, q.u, *q.interval) == approx((1, math.sqrt(2), *stats.chi2.interval(0.95, 1)), rel=0.02, abs=1e-4)
    assert (q.notes["first_order_u"], q.notes["first_order_valid"]) == (0, False)


def test_sampling_error_does_not_condemn_a_linear_model():
    inputs = {"a": Input(0, 7), "b": Input(0, 7)}
    for seed in range(20):
        assert simulate(lambda a, b: a + b, inputs, seed=seed, draws=10_000).notes["first_order_valid"]


def test_the_seed_decides_the_draws():
    first, again, other = (simulate(lambda x: x, {"x": Input(0, 1)}, seed=seed, draws=1000) for seed in (1, 1, 2))
    assert first == again and first.u != other.u


def test_draws_outside_the_domain_spoil_the_result():
    q = simulate(lambda x: np.sqrt(x), {"x": Input(1, 1)})
    assert math.isnan(q.U) and not q.notes["first_order_valid"]
    assert "no value for 16 % of the draws" in q.reason


def test_a_model_that_would_average_over_the_draws():
    q = simulate(lambda a, b: a - np.mean([a, b]), {"a": Input(0, 1), "b": Input(0, 1)}, draws=4000)
    assert q.u == approx(math.sqrt(0.5), rel=0.04)


@pytest.mark.parametrize("value", [1.0, np.ones(300)], ids=["scalar input", "array input"])
def test_a_model_that_holds_an_array(value):
    z = np.arange(300.0)
    assert simulate(lambda x: x * z, {"x": Input(value, 0.1)}, draws=10_000).u == approx(0.1 * z, rel=0.03)


def test_memory_does_not_grow_with_elements_times_draws():
    x = np.linspace(0, 200, 8000).reshape(100, 80)
    tracemalloc.start()
    q = simulate(lambda x: x * x, {"x": Input(x, 1)}, draws=4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes * 4000 / 3
    assert q.u == approx(np.sqrt(4 * x * x + 2), rel=0.1)
    assert not q.notes["first_order_valid"] and 0.9 < q.notes["first_order_valid_share"] < 1


@pytest.mark.parametrize("offset", [0.3, 1, 4])
def test_a_two_point_input_gives_the_folded_normals_interval_by_either_method(offset):
    inputs = {"a": Input(0, offset, distribution="two-point"), "b": Input(0, 1)}
    for how in (propagate, simulate):
        q = how(lambda a, b: a + b, inputs)
        assert (q.u, q.U) == approx((math.hypot(offset, 1), stats.foldnorm(offset).ppf(0.95)), rel=0.005)


def test_a_two_point_input_alone_in_an_array_and_beside_few_readings():
    inputs = {"a": Input(0, [2, 0, 2], distribution="two-point"), "b": Input(0, [0, 1, 1], dof=4)}
    alone, without, both = propagate(lambda a, b: a + b, inputs).U
    assert (alone, without) == approx((2, stats.t(4).ppf(0.975)))
    assert stats.t(4, 2).cdf(both) - stats.t(4, 2).cdf(-both) == approx(0.95)
