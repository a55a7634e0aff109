"""The worked examples of JCGM 100:2008, annex H, and JCGM 101:2008, section 9."""

import numpy as np
import pytest
from pytest import approx

from filmscope.uncertainty import Input, propagate, propagate_many, simultaneous_readings

END_GAUGE = {
    "l_s": Input(50000623, 25, dof=18),
    "d0": Input(215, 5.8, dof=24, type="A"),
    "d1": Input(0, 3.9, dof=5),
    "d2": Input(0, 6.7, dof=8),
    "alpha_s": Input.from_half_width(11.5e-6, 2e-6),
    "d_alpha": Input.from_half_width(0, 1e-6, dof=50),
    "theta": Input(-0.1, 0.2),
    "delta": Input.from_half_width(0, 0.5, "arcsine"),
    "d_theta": Input.from_half_width(0, 0.05, dof=2),
}
IMPEDANCE = {
    "v": [5.007, 4.994, 5.005, 4.990, 4.999],
    "i": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
    "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
}


def length(l_s, d0, d1, d2, alpha_s, d_alpha, theta, delta, d_theta):
    return l_s + d0 + d1 + d2 - l_s * (d_alpha * (theta + delta) + alpha_s * d_theta)


def impedance(v, i, phi):
    return {"R": v * np.cos(phi) / i, "X": v * np.sin(phi) / i, "Z": v / i}


def test_h1_end_gauge():
    q = propagate(length, END_GAUGE, units="nm")
    assert q.value == approx(50000838, abs=1e-6)
    assert q.u == approx(31.664, abs=5e-4)
    assert q.dof == approx(16.75, abs=5e-3)
    assert [row.contribution for row in q.budget] == approx([25, 5.8, 3.9, 6.7, 0, 2.9, 0, 0, 16.6], abs=0.05)
    assert str(q) == "50000838 ± 67 nm"


def test_h2_impedance():
    inputs, correlations = simultaneous_readings(IMPEDANCE)
    q, r = propagate_many(impedance, inputs, correlations=correlations, units={"R": "ohm"})
    assert [q[name].value for name in "RXZ"] == approx([127.732, 219.847, 254.260], abs=5e-4)
    assert [q[name].u for name in "RXZ"] == approx([0.07107, 0.29558, 0.23634], abs=5e-6)
    assert [q[name].dof for name in "RXZ"] == approx([4, 4, 4])
    assert r["R", "X"] == r["X", "R"] == approx(-0.588, abs=5e-4)
    assert q["R"].units == "ohm"


def test_h2_in_two_stages_equals_one():
    inputs, correlations = simultaneous_readings(IMPEDANCE)
    q, r = propagate_many(impedance, inputs, correlations=correlations)
    z = propagate(lambda R, X, Z: np.hypot(R, X), {name: x.as_input() for name, x in q.items()}, correlations=r)
    assert (z.u, z.dof) == approx((0.23634, 4), abs=5e-6)
    assert z.budget[0].type == "A"


def test_h2_by_monte_carlo_is_a_multivariate_t():
    inputs, correlations = simultaneous_readings(IMPEDANCE)
    q, r = propagate_many(impedance, inputs, correlations=correlations, method="monte-carlo")
    assert approx(2.7764 * 0.29558, rel=0.01) == q["X"].U
    assert r["R", "X"] == approx(-0.588, abs=0.02)


def test_h3_thermometer():
    t = np.array([21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511])
    b = -np.array([0.171, 0.169, 0.166, 0.159, 0.164, 0.165, 0.156, 0.157, 0.159, 0.161, 0.160])
    fit, covariance = np.polyfit(t - 20, b, 1, cov=True)
    u = np.sqrt(np.diag(covariance))
    q = propagate(
        lambda y1, y2: y1 + y2 * (30 - 20),
        {"y2": Input(fit[0], u[0], dof=9, type="A"), "y1": Input(fit[1], u[1], dof=9, type="A")},
        correlations={("y1", "y2"): covariance[0, 1] / u.prod()},
    )
    assert (q.value, q.u, q.dof) == approx((-0.14938, 0.00414, 9), abs=5e-6)


@pytest.mark.parametrize(("last", "drawn", "linear", "valid"), [(1, 3.88, 3.92, True), (10, 17.0, 19.9, False)])
def test_sums_of_rectangular_inputs(last, drawn, linear, valid):
    inputs = {f"x {i}": Input(0, u, distribution="rectangular") for i, u in enumerate([1, 1, 1, last])}
    q = propagate(lambda **x: sum(x.values()), inputs, method="monte-carlo")
    assert q.interval == approx((-drawn, drawn), rel=0.005)
    assert (q.notes["interval_low"], q.notes["interval_high"]) == q.interval
    assert q.notes["first_order_U"] == approx(linear, rel=0.002)
    assert q.notes["first_order_valid"] is valid


def test_mass_calibration():
    inputs = {
        "m": Input(100000, 0.050),
        "dm_r": Input(1.234, 0.020),
        "rho_a": Input.from_half_width(1.2, 0.1),
        "rho_w": Input.from_half_width(8000, 1000),
        "rho_r": Input.from_half_width(8000, 50),
    }

    def mass(m, dm_r, rho_a, rho_w, rho_r):
        return (m + dm_r) * (1 + (rho_a - 1.2) * (1 / rho_w - 1 / rho_r)) - 100000

    linear, drawn = propagate(mass, inputs), propagate(mass, inputs, method="monte-carlo")
    assert linear.u == approx(0.0539, abs=5e-5)
    assert (drawn.value, drawn.u) == approx((1.2340, 0.0755), abs=3e-4)
    assert drawn.notes["first_order_valid"] is False
    assert drawn.budget == linear.budget
