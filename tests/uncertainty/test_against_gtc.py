"""Random models, against GTC's automatic differentiation."""

import math
from itertools import combinations

import GTC
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from filmscope.uncertainty import Input, propagate_many

NAMES = "abcd"
OPERATIONS = [
    lambda m, x, y: x + y,
    lambda m, x, y: x - 0.5 * y,
    lambda m, x, y: x * y,
    lambda m, x, y: x / (1 + y * y),
    lambda m, x, y: m.sin(x) + y,
    lambda m, x, y: m.exp(m.cos(x)) * y,
    lambda m, x, y: m.log(2 + x * x) - y,
    lambda m, x, y: m.sqrt(1 + x * x + y * y),
]
trees = st.recursive(
    st.sampled_from(NAMES), lambda tree: st.tuples(st.sampled_from(OPERATIONS), tree, tree), max_leaves=8
)
values = st.lists(st.integers(-300, 300).map(lambda i: i / 100), min_size=4, max_size=4)
uncertainties = st.lists(st.sampled_from([1e-5, 1e-3, 0.02, 0.1, 0.5]), min_size=4, max_size=4)
dofs = st.sampled_from([1, 2.5, 7, 40, math.inf])
examples = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def evaluate(tree, library, x):
    if isinstance(tree, str):
        return x[tree]
    return tree[0](library, evaluate(tree[1], library, x), evaluate(tree[2], library, x))


def compare(models, reals, correlations):
    inputs = {name: Input(x.x, x.u, dof=x.df) for name, x in reals.items()}
    ours, between = propagate_many(
        lambda **x: {name: evaluate(tree, np, x) for name, tree in models.items()}, inputs, correlations=correlations
    )
    theirs = {name: evaluate(tree, GTC, reals) for name, tree in models.items()}
    for name, q in ours.items():
        assert q.value == approx(theirs[name].x)
        assert q.u == approx(theirs[name].u, rel=1e-3, abs=1e-9)
        for row in q.budget:
            expected = GTC.rp.u_component(theirs[name], reals[row.name])
            assert row.sensitivity * row.u == approx(expected, rel=1e-3, abs=1e-9)
        if q.u > 1e-7:
            assert 1 / q.dof == approx(1 / theirs[name].df, rel=3e-3, abs=1e-5)
            assert q.k == approx(GTC.rp.k_factor(theirs[name].df), rel=5e-3)
    if min(q.u for q in ours.values()) > 1e-7:
        assert between["p", "q"] == approx(GTC.get_correlation(theirs["p"], theirs["q"]), abs=1e-3)


@examples
@given(trees, trees, values, uncertainties, st.lists(dofs, min_size=4, max_size=4))
def test_independent_inputs(p, q, x, u, dof):
    compare({"p": p, "q": q}, {name: GTC.ureal(*row) for name, *row in zip(NAMES, x, u, dof, strict=True)}, {})


@examples
@given(trees, trees, values, uncertainties, dofs, dofs, st.integers(0, 1000))
def test_three_inputs_read_together_and_one_apart(p, q, x, u, shared_dof, dof, seed):
    reals = dict(zip(NAMES, [*GTC.multiple_ureal(x[:3], u[:3], shared_dof), GTC.ureal(x[3], u[3], dof)], strict=True))
    matrix = np.corrcoef(np.random.default_rng(seed).normal(size=(3, 6)))
    correlations = {(NAMES[i], NAMES[j]): float(matrix[i, j]) for i, j in combinations(range(3), 2)}
    for (a, b), r in correlations.items():
        GTC.set_correlation(r, reals[a], reals[b])
    compare({"p": p, "q": q}, reals, correlations)
