import numpy as np
import pytest
from scipy import signal

from filmscope.uncertainty import Input, propagate
from filmscope.waves import WaveRule, wave_statistics

RATE = 1000.0
SCALARS = ("roughness", "base_film", "wave_height", "wave_frequency", "peak_frequency", "wave_spacing", "intermittency")


def random_waves(seed, frames=6000, delays=(0, 7, 14, 21), noise=0.005):
    """Humps of unequal height at uneven times, on a rippled base film, which pass each probe in turn."""
    rng = np.random.default_rng(seed)
    total = frames + 600
    times = np.cumsum(30 + rng.gamma(2, 35, total // 30)).astype(int)
    times = times[times < total]
    pulses = np.zeros(total)
    pulses[times] = rng.lognormal(0, 0.25, times.size)
    hump = np.exp(-0.5 * (np.arange(-20, 21) / 4) ** 2)
    h = 0.5 + np.convolve(pulses, hump, "same") + np.convolve(rng.normal(0, 0.008, total), hump, "same")
    probes = np.stack([h[500 - delay : 500 - delay + frames] for delay in delays], 1)
    return probes + rng.normal(0, noise, probes.shape)


def statistics(h, noise=0.005, **options):
    return wave_statistics(h, noise, RATE, **options).members


def test_a_train_of_boxes_has_the_closed_forms():
    h = np.where((np.arange(4000) + 30) % 50 < 10, 1.5, 0.5)
    speed = propagate(lambda v: v, {"v": Input(-2.0, 0.2)}, units="m/s")
    found = statistics(h, 0, speed=speed)
    true = dict(zip(SCALARS, (0.4, 0.5, 1.5, 20, 20, 100, 0.2), strict=True))
    for name, value in true.items():
        assert found[name].value == pytest.approx(value, rel=0.005), name
        assert found[name].notes["rule"]
    assert found["wave_spacing"].u == pytest.approx(10, rel=0.02)
    np.testing.assert_allclose(found["waves"].members["duration"].values, 0.01)
    np.testing.assert_allclose(found["waves"].members["start"].values, 0.02 + 0.05 * np.arange(80))


@pytest.mark.parametrize("period", [6.3, 41.7, 310])
def test_a_noisy_sine_has_its_frequency(period):
    h = 1 + 0.3 * np.sin(2 * np.pi * np.arange(5000) / period) + np.random.default_rng(0).normal(0, 0.02, 5000)
    found = statistics(h, 0)
    for name in ("wave_frequency", "peak_frequency"):
        assert abs(found[name].value - RATE / period) < found[name].U < 0.2 * RATE / period


@pytest.mark.parametrize("kind", ["unrelated", "constant", "missing", "picture", "variance"])
def test_no_waves_is_nan_with_the_reason(kind):
    h = {
        "unrelated": np.random.default_rng(1).normal(1, 0.05, (3000, 2)),
        "constant": np.full(500, 0.7),
        "missing": np.where(np.arange(6000)[:, None] % 100 < 70, np.nan, random_waves(0)),
        "variance": 1 + np.convolve(np.random.default_rng(1).normal(0, 0.005, 3000), np.full(4, 0.5), "valid"),
        "picture": np.ones((1, 3)),
    }[kind]
    found = statistics(h)
    assert all(np.isnan(found[name].value) and kind in found[name].reason for name in SCALARS)


def test_the_spectrum_is_welchs_and_integrates_to_the_variance():
    h = random_waves(2)[:, 0]
    spectrum = statistics(h, rule=WaveRule(segment_frames=256))["spectrum"]
    frequency, density = signal.welch(h - h.mean(), RATE, nperseg=256, detrend=False)
    ours = spectrum.members["density"].values
    np.testing.assert_allclose(spectrum.members["frequency"].values, frequency)
    np.testing.assert_allclose(ours / spectrum.attrs["scaled_by"], density, rtol=1e-3)
    assert ours.sum() * frequency[1] == pytest.approx(h.var(), rel=1e-5)


def test_the_distribution_is_numpys():
    h = random_waves(3).astype(np.float32)
    found = {name: member.values for name, member in statistics(h)["distribution"].members.items()}
    np.testing.assert_allclose(found["percentiles"], np.percentile(h, found["percent"]), rtol=1e-5)
    np.testing.assert_allclose(found["density"], np.histogram(h, 64, density=True)[0], atol=3e-3)


def test_gaps_are_not_closed_up():
    rng = np.random.default_rng(4)
    h = 1 + 0.3 * np.sin(2 * np.pi * np.arange(20000) / 40)
    h[rng.random(h.size) < 0.1] = np.nan
    h[5000:9013] = np.nan
    found = statistics(h)
    assert found["wave_frequency"].value == pytest.approx(25, rel=0.02)
    assert found["peak_frequency"].value == pytest.approx(25, rel=0.005)
    assert not np.any(np.abs(found["waves"].members["time"].values - 7) < 1.9)


def test_a_fixed_threshold_counts_its_crossings():
    h = random_waves(5, noise=0)[:, 0]
    found = statistics(h, 0, rule=WaveRule(threshold_mm=1.5, hysteresis=0, min_frames=1))
    crossings = np.sum((h[1:] > 1.5) & (h[:-1] <= 1.5))
    assert found["wave_frequency"].value == pytest.approx(crossings * RATE / (h.size - 1))


def test_the_stated_uncertainty_is_the_scatter_between_records():
    records = [statistics(random_waves(seed)) for seed in range(150)]
    for name in ("roughness", "base_film", "wave_height", "wave_frequency", "intermittency"):
        value, u = np.array([(found[name].value, found[name].u) for found in records]).T
        assert np.sqrt(np.mean(u**2)) == pytest.approx(value.std(), rel=0.3), name
