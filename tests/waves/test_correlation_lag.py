import numpy as np
import pytest
from scipy.special import stdtrit

from filmscope._errors import SettingsError
from filmscope.waves import correlation_lag
from waves.known_waves import UNRELATED, large_waves, ripples, travelling


def pair(rng, lag, frames=400, noise=0.05, profile=None, change=0.0):
    clean = travelling(rng, profile or ripples(3), frames, [0, lag], 1, change)
    return clean.T + noise * rng.standard_normal((2, frames))


@pytest.mark.parametrize(
    ("lag", "noise", "sigma", "gaps"), [(7.3, 0.05, 3, False), (-4.5, 0.5, 5, False), (2.0, 0.1, 2, True)]
)
def test_sensitivities_equal_brute_force(lag, noise, sigma, gaps):
    rng = np.random.default_rng(1)
    signals = pair(rng, lag, 200, noise, ripples(sigma))
    if gaps:
        signals[0, [0, 50, 51, 120]] = signals[1, 80:92] = np.nan
    u = rng.uniform(0.5, 1.5, signals.shape) * noise
    found = correlation_lag(*signals, *u)
    brute = np.zeros(signals.shape)
    for index in np.ndindex(signals.shape):
        raised = signals.copy()
        raised[index] += 1e-5
        brute[index] = (correlation_lag(*raised, *u).value - found.value) / 1e-5
    assert np.abs([found.sensitivity_a, found.sensitivity_b] - brute).max() < 1e-4 * np.abs(brute).max()
    assert found.u_noise == pytest.approx(np.sqrt(np.sum((brute * u) ** 2)), rel=1e-3)


@pytest.mark.parametrize("lag", [0.0, 0.2, 3.1, 3.25, 3.5, 3.75, -11.4, 150.3])
def test_a_fraction_of_a_frame_has_no_bias(lag):
    rng = np.random.default_rng(2)
    frequency, phase = rng.uniform(0.01, 0.2, (2, 60, 1)) * [[[2 * np.pi]], [[100]]]
    a, b = (np.sin(frequency * (np.arange(600) - delay) + phase).sum(0) for delay in (0, lag))
    assert correlation_lag(a, b, 0, 0).value == pytest.approx(lag, abs=2e-4)


def test_order_gain_and_offset():
    a, b = pair(np.random.default_rng(3), 5.4)
    plain = correlation_lag(a, b, 0.05, 0.05)
    turned = correlation_lag(1e-4 * b + 7, a, 0.05e-4, 0.05)
    assert (turned.value, turned.u_noise) == pytest.approx((-plain.value, plain.u_noise), rel=1e-6)


@pytest.mark.parametrize(
    ("profile", "frames", "noise", "change"),
    [(ripples(3), 200, 0.05, 0), (ripples(4), 800, 0.5, 0), (large_waves(4, 60), 1500, 0.05, 0.06)],
    ids=["short", "noisy", "changing"],
)
def test_the_interval_holds_the_truth(profile, frames, noise, change):
    rng = np.random.default_rng(4)
    rows = []
    for lag in rng.uniform(5, 10, 250):
        found = correlation_lag(*pair(rng, lag, frames, noise, profile, change), noise, noise)
        rows.append((found.value - lag, found.u, stdtrit(min(found.dof, 1e6), 0.975)))
    error, u, k = np.array(rows).T
    assert 0.91 < np.mean(np.abs(error) < k * u) < 0.99  # 95 % within 3 standard errors
    assert np.mean(u**2) ** 0.5 == pytest.approx(np.mean(error**2) ** 0.5, rel=0.2)


def test_unrelated_signals_have_no_lag():
    rng = np.random.default_rng(5)
    given = [
        not correlation_lag(make(rng, frames), make(rng, frames), 0.01, 0.01).reason
        for make in UNRELATED.values()
        for frames in [40, 150, 600] * 25
    ]
    assert np.mean(given) <= 0.01


def test_a_periodic_train_is_ambiguous_until_bounded():
    noise = 0.05 * np.random.default_rng(6).standard_normal((2, 1000))
    a, b = np.sin(2 * np.pi * (np.arange(1000) - [[0], [31.6]]) / 40) + noise
    free = correlation_lag(a, b, 0.05, 0.05)
    assert np.isnan(free.value)
    assert "ambiguous" in free.reason
    assert free.candidates[:2] == pytest.approx((-8.4, 31.6), abs=0.2)
    assert correlation_lag(a, b, 0.05, 0.05, bounds=(10, 50)).value == pytest.approx(31.6, abs=0.05)


def test_drift_does_not_hide_the_waves():
    rng = np.random.default_rng(7)
    a, b = pair(rng, 12.3, 1500) + 0.4 * rng.standard_normal((2, 1500)).cumsum(1) + np.linspace(0, 20, 1500)
    found = correlation_lag(a, b, 0.05, 0.05)
    assert abs(found.value - 12.3) < 3 * found.u < 1
    nudge = 1e-5 * rng.standard_normal(1500)
    moved = correlation_lag(a + nudge, b, 0.05, 0.05).value - found.value
    assert moved == pytest.approx(found.sensitivity_a @ nudge, rel=1e-3)


def test_no_lag_has_a_reason():
    a, b = pair(np.random.default_rng(8), 6.0)
    for arguments, bounds, words in [
        ((np.full(400, 0.1), b), None, "constant"),
        ((np.where(np.arange(400) % 5, np.nan, a), b), None, "missing"),
        ((a[:3], b[:3]), None, "frames"),
        (([], []), None, "frames"),
        ((a, b), (7, 9), "bounds"),
        ((a, b), (900, 1000), "bounds"),
    ]:
        found = correlation_lag(*arguments, 0.1, 0.1, bounds=bounds)
        assert np.isnan([found.value, found.u]).all()
        assert words in found.reason


def test_bad_calls_are_refused_by_name():
    a, b = pair(np.random.default_rng(9), 6.0)
    with pytest.raises(SettingsError, match="u_b"):
        correlation_lag(a, b, 0.1, -0.1)
    with pytest.raises(SettingsError, match="u_a"):
        correlation_lag(a, b, np.ones(3), 0.1)
    with pytest.raises(SettingsError, match="one length"):
        correlation_lag(a, b[1:], 0.1, 0.1)
    with pytest.raises(SettingsError, match="bounds"):
        correlation_lag(a, b, 0.1, 0.1, bounds=(3, 1))


def test_ripples_that_outrun_the_frame_rate_leave_the_lag():
    rng = np.random.default_rng(0)
    clean = travelling(rng, large_waves(36, 800, 0.1), 6000, [0, 200], 32)
    a, b = (clean + 0.01 * rng.standard_normal(clean.shape)).T
    lag = correlation_lag(a, b, 0.01, 0.01)
    assert abs(lag.value - 200 / 32) < 3 * lag.u < 0.02
