"""The mean of a correlated series, against the real scatter of simulated records."""

import math

import numpy as np
import pytest
from pytest import approx

from filmscope._errors import SettingsError
from filmscope.uncertainty import mean_of_series
from uncertainty.records import HARD_REGIMES, REGIMES, autoregressive, periodic


def means(make, records):
    rng = np.random.default_rng(7)
    return [mean_of_series(make(rng)) for _ in range(records)]


@pytest.mark.parametrize(
    "regime",
    [
        "white, 20 samples",
        "AR(1) 0.95, 3000",
        "AR(1) 0.95 in twice its noise, 3000",
        "AR(1) 0.95, 6000, 60 % hole",
        "20 waves",
        "50 waves, a fifth dropped",
    ],
)
def test_the_interval_holds_the_truth(regime):
    value, u, expanded = np.array([(q.value, q.u, q.U) for q in means(REGIMES[regime], 1000)]).T
    assert 0.93 <= np.mean(np.abs(value) < expanded) <= 0.97
    assert u.mean() == approx(value.std(), rel=0.2)


@pytest.mark.parametrize(("make", "short"), [(HARD_REGIMES["AR(1) 0.95, 100"], True), (REGIMES["50 waves"], False)])
def test_a_short_record_says_so(make, short):
    assert all(q.notes["short_record"] is short for q in means(make, 200))


def test_effective_sample_size_of_a_long_series():
    found = means(lambda rng: autoregressive(rng, 100_003, 0.9), 30)
    assert np.mean([100_003 / q.notes["n_effective"] for q in found]) == approx(1.9 / 0.1, rel=0.15)


def test_a_sine_is_uncertain_by_its_unfinished_period():
    found = means(lambda rng: periodic(rng, 1000), 200)
    assert all(abs(q.value) < q.U for q in found)
    assert np.mean([q.u for q in found]) < 1.6 * np.std([q.value for q in found])


def test_one_hump_is_not_a_precise_mean():
    x = np.hanning(200)
    assert mean_of_series(x).u > x.std() / 3


def test_gaps_keep_their_place():
    x = autoregressive(np.random.default_rng(0), 2000, 0.9)
    assert mean_of_series(np.pad(x, 500, constant_values=np.nan)) == mean_of_series(x)
    x[200:1400] = np.nan
    q = mean_of_series(x)
    assert q.value == approx(np.nanmean(x))
    assert q.u != approx(mean_of_series(x[~np.isnan(x)]).u)
    assert mean_of_series(np.ma.masked_array(np.nan_to_num(x), np.isnan(x))) == q


def test_any_pattern_of_gaps_gives_a_finite_uncertainty():
    rng = np.random.default_rng(0)
    for n in [*range(2, 21), 5000, 100_000]:
        for _ in range(10):
            x = np.full(n, np.nan)
            where = rng.choice(n, rng.integers(2, min(n, 20) + 1), replace=False)
            x[where] = rng.normal(size=where.size)
            q = mean_of_series(x)
            assert 0 < q.u < np.ptp(x[where]) and 1 <= q.dof <= where.size - 1 + 1e-6


def test_too_little_to_show_a_scatter():
    constant, single, empty = (mean_of_series(x) for x in ([0.1] * 50, [np.nan, 2], [np.nan]))
    assert (constant.value, constant.U, constant.reason) == (0.1, 0, "")
    assert single.value == 2 and math.isnan(single.u) and "one sample" in single.reason
    assert math.isnan(empty.value) and "no measured sample" in empty.reason
    pair = mean_of_series([1, 3])
    assert (pair.u, pair.dof) == approx((1, 1))


def test_a_table_is_refused():
    with pytest.raises(SettingsError, match="one axis"):
        mean_of_series(np.ones((3, 3)))
