import numpy as np

from filmscope._gaps import bridged, through_bridges


def gappy(seed):
    rng = np.random.default_rng(seed)
    rows = np.where(rng.random((30, 12)) < 0.5, np.nan, rng.normal(size=(30, 12)))
    rows[:, 5], rows[7] = 1.0, np.nan
    return rows


def test_each_row_is_bridged_as_numpy_interpolates_it():
    rows, x = gappy(0), np.arange(12)
    for row, filled in zip(rows, bridged(rows), strict=True):
        known = np.isfinite(row)
        np.testing.assert_allclose(filled, np.interp(x, x[known], row[known]) if known.any() else row)


def test_long_gaps_and_ends_stay_open():
    nan = np.nan
    np.testing.assert_array_equal(
        bridged(np.array([nan, 0, nan, 2, nan, nan, 5, nan]), 1), [nan, 0, 1, 2, nan, nan, 5, nan]
    )


def test_derivatives_pass_through_the_bridges():
    rows, rng = gappy(1), np.random.default_rng(2)
    weights, change = rng.normal(size=(2, *rows.shape))
    moved = np.nansum(weights * (bridged(rows + change) - bridged(rows)))
    np.testing.assert_allclose(np.sum(through_bridges(weights, rows) * change), moved)
