"""The choice among edges, against a search of every path."""

import itertools

import numpy as np
import pytest

from filmscope_kernels import flags
from filmscope_kernels.candidates import NOTHING_PASSED, ROW_OF_JUMP, candidates_for
from filmscope_kernels.choice import _cheapest_path
from filmscope_kernels.columns import columns_for


def chosen(rows, costs, ends):
    """`rows` and `costs` are (columns, edges), between two sure columns whose edges are at `ends`."""
    count, edges = rows.shape
    listed, columns = candidates_for(count + 2), columns_for(count + 2)
    listed.counts[:], listed.rows[:], listed.kinds[:], listed.costs[:] = edges, -1, flags.GOOD, NOTHING_PASSED
    listed.rows[1:-1, :edges], listed.costs[1:-1, :edges] = rows, NOTHING_PASSED + costs
    columns.row[[0, -1]] = ends
    _cheapest_path(listed, 1, count + 1, np.empty((count + 3, 16), np.uint16), columns)
    return columns


@pytest.mark.parametrize("seed", range(20))
def test_no_other_path_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    rows = np.array([20, 24, 90]) + rng.integers(0, 2, (6, 3))  # so that every path has an edge to go on with
    costs, ends = rng.integers(-600, 3000, (6, 3)), rng.choice([20, 24, 90], 2)

    def cost(path):
        jumps = np.clip(np.abs(np.diff([ends[0], *rows[range(6), path], ends[1]])) - 1, 0, 40)
        return ROW_OF_JUMP * jumps.sum() + costs[range(6), path].sum()

    path = (rows == chosen(rows, costs, ends).row[1:-1, None]).argmax(axis=1)
    assert cost(path) == min(map(cost, itertools.product(range(3), repeat=6)))


@pytest.mark.parametrize(("columns", "followed"), [(70, False), (90, True), (1000, True)])
def test_a_far_edge_is_passed_until_that_costs_more_than_the_two_longest_jumps(columns, followed):
    found = chosen(np.full((columns, 1), 10), np.zeros((columns, 1), int), (100, 100))
    assert np.all(found.flag[1:-1] == (flags.GOOD if followed else flags.NO_EDGE))
