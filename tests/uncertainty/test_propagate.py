"""Arrays, awkward models and refusals."""

import math
import pickle
import zlib

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from filmscope._errors import SettingsError
from filmscope.uncertainty import (
    Input,
    Quantity,
    coverage_factor,
    format_measurement,
    propagate,
    propagate_many,
    simultaneous_readings,
)

METHODS = pytest.mark.parametrize("method", ["gum", "monte-carlo"])


def test_arrays_broadcast_and_equal_single_values():
    a, b, dof = np.array([[1.0], [2], [0]]), np.array([3.0, 4]), np.array([3, np.inf])
    q = propagate(lambda a, b: a / b, {"a": Input(a, 0.1), "b": Input(b, 0.1 * b, dof=dof)})
    assert q.u == approx(np.hypot(0.1 / b, 0.1 * a / b), rel=1e-6)
    for i, j in np.ndindex(3, 2):
        one = propagate(lambda a, b: a / b, {"a": Input(a[i, 0], 0.1), "b": Input(b[j], 0.1 * b[j], dof=dof[j])})
        assert (q.U[i, j], q.dof[i, j], q.budget[1].u[i, j]) == approx((one.U, one.dof, one.budget[1].u))
        assert {type(x) for x in (one.value, one.u, one.dof, one.k, one.U, one.budget[0].sensitivity)} == {float}


def test_coverage_factor_of_a_large_array():
    dof = np.append(np.geomspace(0.3, 1e7, 5000), [np.inf, np.nan])
    np.testing.assert_allclose(coverage_factor(dof), stats.t.ppf(0.975, dof), rtol=1e-6)


@METHODS
def test_exact_and_missing_inputs_keep_their_rows(method):
    inputs = {"a": Input(0, None), "b": Input(3), "c": Input(0)}
    q = propagate(lambda a, b, c: 2 * a + b**2 + np.sqrt(c), inputs, method=method, draws=1000)
    assert (q.value, q.u, q.U, q.reason) == (9, 0, 0, "")
    assert [row.missing for row in q.budget] == [True, False, False]
    assert [row.sensitivity for row in q.budget[:2]] == approx([2, 6])
    assert q.as_input().missing


def test_first_order_warns_at_a_stationary_point():
    inputs = {"a": Input([0, 1], 1), "b": Input(0, 1), "c": Input(0)}
    assert "monte-carlo" in propagate(lambda a, b, c: a * b, inputs).notes["warning"]
    assert "warning" not in propagate(lambda a, b, c: a * c, inputs).notes


def test_fixed_coverage_factor():
    q = propagate(lambda x: 3 * x, {"x": Input(1, 0.1, dof=3)}, k=2)
    assert (q.k, q.U, q.dof) == approx((2, 0.6, 3))


@METHODS
def test_scalar_only_model_that_raises_for_one_element(method):
    def pressure(t):
        if t > 350:
            raise ValueError("above the critical point")
        return math.exp(t / 50)

    t = np.array([300, 400, 320, np.nan])
    q = propagate(pressure, {"t": Input(t, 0.5)}, method=method)
    assert q.u[[0, 2]] == approx(np.exp(t[[0, 2]] / 50) / 100, rel=1e-6 if method == "gum" else 0.03)
    assert np.isnan([q.value[1], q.u[1], q.U[3]]).all()
    assert q.reason == "2 of 4 values; the first, [1]: the model failed: above the critical point"


@METHODS
def test_one_bad_row_costs_one_pass_of_single_calls(method):
    calls = []

    def root(x):
        calls.append(1)
        if np.any(x < 0):
            raise ValueError("negative")
        return np.sqrt(x)

    q = propagate(root, {"x": Input(np.append(np.full(99, 4.0), -1), 0.1)}, method=method, draws=5000)
    assert q.u[:-1] == approx(0.025, rel=0.05)
    assert len(calls) < 150


@METHODS
def test_scalar_failure_is_nan_with_its_reason(method):
    q = propagate(lambda x: math.log(x), {"x": Input(-1, 0.1)}, method=method)
    assert math.isnan(q.value) and math.isnan(q.U)
    assert str(q).startswith("not measured: the model failed")


def test_a_fault_in_the_model_is_raised():
    with pytest.raises(TypeError):
        propagate(lambda y: y, {"x": Input([1, 2], 0.1)})


@METHODS
def test_unknown_uncertainty_keeps_the_value(method):
    q = propagate(lambda x: 2 * x, {"x": Input.from_readings([3, np.nan])}, method=method, draws=1000)
    assert q.value == 6 and math.isnan(q.U)
    assert q.reason == "the uncertainty of x is not known"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, y: y + 2e-5 * (zlib.crc32(x.tobytes()) / 2**32 - 0.5),
        lambda x, y: round(y / 2e-5) * 2e-5,
    ],
    ids=["noisy", "rounded"],
)
def test_models_with_an_error_of_half_a_percent_of_u(spoil):
    x = np.linspace(280, 320, 300)
    q = propagate(lambda x: spoil(x, math.exp(x / 300)), {"x": Input(x, 0.2)})
    assert q.budget[0].sensitivity == approx(np.exp(x / 300) / 300, rel=0.03)


@pytest.mark.parametrize(
    ("model", "x", "u", "slope"),
    [
        (lambda x: np.where(x <= 1, x**2, np.nan), 1, 0.05, 2),
        (lambda x: np.where(x < 1.01, x, x + 5), 1, 0.1, 1),
        (lambda x: 1 / x, 1, 10, -1),
        (np.log, 1e-3, 1, 1e3),
        (np.sin, 0, 3, 1),
        (lambda x: x - 1e9, 1e9, 1e-3, 1),
        (lambda x: 1 / x, 1e-20, 1e-22, -1e40),
    ],
    ids=["edge of domain", "jump nearby", "pole nearby", "edge nearby", "odd", "large offset", "tiny"],
)
def test_sensitivity_is_the_local_slope(model, x, u, slope):
    assert propagate(lambda x: model(x), {"x": Input(x, u)}).budget[0].sensitivity == approx(slope, rel=1e-3)


def test_a_model_cannot_write_to_its_inputs():
    def doubled(x):
        x *= 2
        return x

    x = np.array([1.0, 2])
    assert propagate(doubled, {"x": Input(x, 0.1)}).u == approx(0.2)
    assert x.tolist() == [1, 2]


@pytest.mark.parametrize("model", [np.mean, np.cumsum, np.diff, lambda x: x / x[0], lambda x: x[::-1]])
def test_a_model_that_mixes_elements_is_refused(model):
    with pytest.raises(SettingsError, match="an Input of its own"):
        propagate(lambda x: model(x), {"x": Input(np.arange(1.0, 6), 0.1)})


def test_random_noise_is_not_taken_for_mixing():
    rng = np.random.default_rng(1)
    q = propagate(lambda x: x + rng.normal(0, 2e-4, x.shape), {"x": Input(np.arange(500.0), 0.1)})
    assert q.u == approx(0.1, rel=0.05)


@METHODS
def test_a_fit_to_separate_inputs_gives_a_profile(method):
    z, at = np.arange(5.0), np.array([0.5, 2, 6])

    def line(**t):
        fit = np.polyfit(z, list(t.values()), 1)
        return {"profile": np.polyval(fit, at), "slope": fit[0]}

    q, _ = propagate_many(line, {f"t[{i}]": Input(2 * i, 0.1) for i in range(5)}, method=method, draws=3000)
    close = 1e-6 if method == "gum" else 0.05
    assert q["profile"].u == approx(0.1 * np.sqrt(1 / 5 + (at - 2) ** 2 / 10), rel=close)
    assert q["slope"].u == approx(0.1 / math.sqrt(10), rel=close)


@METHODS
def test_correlations_may_be_arrays_and_complete(method):
    inputs = {"a": Input([1, 1, 1], 1), "b": Input(2, 1)}
    q = propagate(lambda a, b: a - b, inputs, correlations={("a", "b"): [1, 0, -1]}, method=method, draws=50_000)
    assert q.u == approx([0, math.sqrt(2), 2], rel=0.02, abs=1e-7)


@METHODS
def test_no_elements(method):
    assert propagate(lambda x: 2 * x, {"x": Input([], 0.1, dof=4)}, method=method).U.shape == (0,)


def test_readings_leave_out_what_is_missing():
    x = Input.from_readings([[1, 2, 6, np.nan], [1, 2, 3, 4]])
    assert x.u == approx([stats.sem([1, 2, 6]), stats.sem([1, 2, 3, 4])])
    assert (x.type, x.dof.tolist()) == ("A", [2, 3])
    inputs, r = simultaneous_readings({"a": [1, 2, 4, 9], "b": [2, 1, 5, np.nan], "c": [1, 1, 1, 1]})
    assert inputs["a"].value == approx(7 / 3)
    assert (r["a", "b"], r["a", "c"]) == approx((stats.pearsonr([1, 2, 4], [2, 1, 5])[0], 0))


def test_a_quantity_survives_pickling():
    q = propagate(lambda x: x * x, {"x": Input(2, 0.1, units="mm")}, method="monte-carlo", draws=1000)
    assert pickle.loads(pickle.dumps(q)) == q
    assert {type(note) for note in q.notes.values()} <= {str, int, float, bool}


@pytest.mark.parametrize(
    ("value", "U", "text"),
    [
        (10.05762, 0.027, "10.058 ± 0.027"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (12345.6, 234, "12350 ± 230"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (1.2346e-7, 2.1e-9, "(1.235 ± 0.021)e-7"),
        (6.02e23, 1.26e22, "(6.02 ± 0.13)e23"),
        (2.5, 0, "2.5 ± 0"),
        (2.5, math.nan, "2.5 ± nan"),
    ],
)
def test_rounding(value, U, text):
    assert format_measurement(value, U) == text


def three(**options):
    return propagate(lambda a, b, c: a + b + c, {name: Input(1, 0.1) for name in "abc"}, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Input(1, -0.1), r"uncertainty \(u\) cannot be negative, but it is -0.1"),
        (lambda: Input(1, [0.1, -2]), r"-2 at index \[1\]"),
        (lambda: Input(1, 1, dof=0), "degrees of freedom"),
        (lambda: Input("thick"), "value must be a real number"),
        (lambda: Input([1, 2], [1, 2, 3]), "shapes"),
        (lambda: Input(1, type="C"), "type"),
        (lambda: Input(1, distribution="uniform"), "rectangular"),
        (lambda: Input.from_half_width(1, -1), "half-width cannot be negative"),
        (lambda: Input.from_readings([1]), "two or more"),
        (lambda: simultaneous_readings({"a": [1, 2], "b": [1, 2, 3]}), "same number"),
        (lambda: three(correlations={("a", "b"): 1.2}), "'a' and 'b' must lie between"),
        (lambda: three(correlations={("a", "b"): math.nan}), "'a' and 'b' must lie between"),
        (lambda: three(correlations={("a", "a"): 0.5}), "itself"),
        (lambda: three(correlations={("a", "z"): 0.5}), "no input 'z'"),
        (lambda: three(correlations={("a", "b"): 0.5, ("b", "a"): 0.4}), "twice"),
        (lambda: three(correlations={("a", "b"): 0.9, ("b", "c"): 0.9}), "matrix of 'a', 'b', 'c' is impossible"),
        (lambda: three(method="independent"), "method"),
        (lambda: three(draws=10), "draws"),
        (lambda: three(seed=-1), "seed"),
        (lambda: three(k=0), "coverage factor"),
        (lambda: propagate(abs, {"x": Quantity.unmeasured("dry")}), "as_input"),
        (lambda: propagate(abs, {"x": Input([1, 2]), "y": Input([1, 2, 3])}), "'y': \\(3,\\)"),
        (lambda: propagate_many(lambda x: x, {"x": Input(1)}), "dict"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SettingsError, match=message):
        call()
