import tracemalloc

import cv2
import numpy as np
import pytest
from scipy.special import stdtrit

from filmscope._errors import SettingsError
from filmscope.waves import ArraySeries, pattern_speed
from waves.known_waves import large_waves, ripples, smooth, travelling

X = np.arange(192.0)
NOISE = 0.05


def film(speed=9.3, frames=300, x=X, profile=None, seed=0, **more):
    rng = np.random.default_rng(seed)
    clean = travelling(rng, profile or large_waves(15, 300, 0.2), frames, x, speed, **more)
    return clean + NOISE * rng.standard_normal(clean.shape)


def train(speed, length, x=X, frames=400):
    noise = NOISE * np.random.default_rng(1).standard_normal((frames, len(x)))
    return np.sin(2 * np.pi * (x - speed * np.arange(frames)[:, None]) / length) + noise


def measure(thickness, x=X, **options):
    return pattern_speed(ArraySeries(thickness, NOISE), x, **options)


class Counted(ArraySeries):
    rows = 0

    def block(self, start, stop):
        self.rows += stop - start
        return super().block(start, stop)


@pytest.mark.parametrize(("speed", "frames"), [(0.05, 3000), (-0.7, 600), (9.3, 20), (-23.6, 300), (63.7, 300)])
def test_speed_and_sign_at_a_whole_lag(speed, frames):
    found = measure(film(speed, frames))
    assert found.speed == pytest.approx(speed, rel=3e-3)
    assert abs(found.spacing - round(found.lag) * speed) < 0.6
    assert abs(found.curve_lags[found.curve.argmax()] - found.lag) <= max(0.5, 0.02 * abs(found.lag))


def test_the_noise_of_the_speed_is_that_of_the_slopes_where_those_are_noisier():
    rng = np.random.default_rng(0)
    clean = travelling(rng, large_waves(15, 300, 0.2), 60, X, 9.3)
    slope = np.abs(np.gradient(clean, axis=1))
    u = 0.01 + 0.1 * slope / slope.max()
    found = [pattern_speed(ArraySeries(clean + u * rng.standard_normal(u.shape), u), X) for _ in range(60)]
    stated = np.mean([each.u_noise / abs(each.lag) for each in found])
    assert stated == pytest.approx(np.std([each.speed for each in found]) / 9.3, rel=0.25)


def test_waves_that_outrun_the_frame_rate():
    """Nothing of one frame is left at a probe in the next, so interpolation in time would tell nothing."""
    assert measure(film(51.37, profile=ripples(2.5))).speed == pytest.approx(51.37, rel=3e-4)


def test_uneven_columns():
    x = 0.02 * (X + 4e-4 * X**2)
    assert measure(film(x=x / 0.02), x).speed == pytest.approx(0.02 * 9.3, rel=1e-3)


def spoil(name, thickness, rng):
    frames, width = thickness.shape
    match name:
        case "gaps":
            thickness[rng.random(thickness.shape) < 0.05] = np.nan
        case "lost frames":
            thickness[100:160] = thickness[::17] = np.nan
        case "dead columns":
            thickness[:, rng.random(width) < 0.1] = np.nan
            thickness[:, :30] = 0
        case "outliers":
            thickness += (rng.random(thickness.shape) < 0.01) * rng.uniform(-40, 40, thickness.shape)
        case "dry patches":
            np.maximum(thickness, 0, out=thickness)
        case "fixed pattern":
            thickness += 10 * rng.standard_normal(width)
        case "jitter":
            thickness += 5 * rng.standard_normal((frames, 1)) + 5 * np.sin(0.1 * np.arange(frames))[:, None]
        case "flicker":
            thickness[:] = (thickness + 10) * (1 + 0.05 * rng.standard_normal((frames, 1)))
        case "growth":
            thickness *= np.linspace(1, 2, width)
    return thickness


@pytest.mark.parametrize(
    "fault",
    ["gaps", "lost frames", "dead columns", "outliers", "dry patches", "fixed pattern", "jitter", "flicker", "growth"],
)
def test_faults_leave_the_speed(fault):
    found = measure(spoil(fault, film(), np.random.default_rng(2)))
    assert found.speed == pytest.approx(9.3, rel=2e-3)
    assert abs(found.lag - found.spacing / 9.3) < 4 * found.u_lag


@pytest.mark.parametrize("first", [19_000, 7_210])
def test_waves_that_come_late_or_briefly(first):
    thickness = NOISE * np.random.default_rng(3).standard_normal((20_000, 96), np.float32)
    count = 1000 if first > 10_000 else 100
    inside = np.clip((5.2 * np.arange(count)[:, None] - X[:96]) / (5.2 * count - 96), 0, 1)
    thickness[first : first + count] += film(5.2, count, X[:96]) * np.sin(np.pi * inside)
    assert measure(thickness, X[:96]).speed == pytest.approx(5.2, rel=5e-3)


def test_a_long_record_is_read_a_few_times_in_little_memory():
    pattern = ripples(8)(np.random.default_rng(4), 700_512).astype(np.float32)
    series = Counted(np.lib.stride_tricks.sliding_window_view(pattern, 512)[:700_000:7], np.float32(NOISE))
    tracemalloc.start()
    found = pattern_speed(series, np.arange(512))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(found.speed / -7 - 1) < 2 * abs(found.u_lag / found.lag) < 4e-5
    assert series.rows < 3.5 * 100_000  # the mean profile, each frame's activity, the tracks, and samples
    assert peak < 25e6


@pytest.mark.parametrize("probes", [None, [20, 170]])
def test_the_true_peak_of_a_periodic_train(probes):
    found = measure(train(-6.3, 44), probes=probes)
    assert found.speed == pytest.approx(-6.3, rel=1e-3)
    assert "periodic" in found.warnings[0]


def test_a_train_near_half_a_wave_a_frame_needs_bounds():
    assert "ambiguous" in measure(train(24, 44)).reason
    assert measure(train(24, 44), bounds=(5, 50)).speed == pytest.approx(24, rel=1e-3)


def test_separate_probes():
    x = np.array([0, 7, 45.5, 100, 131])
    thickness = film(-3.1, 1500, x)
    thickness[:, 3] = 1.0
    found = measure(thickness, x)
    assert found.speed == pytest.approx(-3.1, rel=1e-3)
    assert "index 3" in found.warnings[0]


def test_close_probes_choose_for_far_ones():
    x = np.array([0.0, 8, 120])
    assert measure(train(2.1, 60, x, 1500), x).speed == pytest.approx(2.1, rel=1e-3)
    assert "ambiguous" in measure(train(2.1, 60, x[1:], 1500), x[1:]).reason


@pytest.mark.parametrize("probes", [None, [40, 90, 150]])
def test_sensitivities_of_the_pooled_lag(probes):
    thickness = film(frames=60)
    found = measure(thickness, probes=probes)
    for column, sensitivity in zip(found.probes[0], (found.sensitivity_a, found.sensitivity_b), strict=True):
        frame = np.abs(sensitivity).argmax()
        speeds = []
        for step in (-0.02, 0.02):
            changed = thickness.copy()
            changed[frame, column] += step
            speeds.append(measure(changed, probes=probes).speed)
        assert np.diff(found.spacing / np.array(speeds))[0] / 0.04 == pytest.approx(sensitivity[frame], rel=0.005)


@pytest.mark.parametrize("change", [{}, {"change": 0.005}, {"change": 0.005, "by": "age"}], ids=str)
def test_the_interval_holds_the_truth(change):
    rows = []
    for seed, speed in enumerate(np.linspace(8, 11, 120)):
        found = measure(film(speed, 100, X[:96], ripples(3), seed, **change), X[:96])
        rows.append((found.lag - found.spacing / speed, found.u_lag, stdtrit(min(found.dof, 1e6), 0.975)))
    error, u, k = np.array(rows).T
    assert np.mean(np.abs(error) < k * u) > 0.89  # 95 % less 3 standard errors
    assert np.mean(u**2) ** 0.5 == pytest.approx(np.mean(error**2) ** 0.5, rel=0.25)


def test_what_does_not_travel_has_no_speed():
    rng = np.random.default_rng(5)
    noise, t = NOISE * rng.standard_normal((300, X.size)), np.arange(300)[:, None]
    for thickness, words in [
        (film(frames=1), "frames"),
        (np.ones(noise.shape), "constant"),
        (np.full(noise.shape, np.nan), "missing"),
        (noise, "travels"),
        (noise + np.sin(X / 9), "travels"),
        (noise + np.sin(t / 7), "travels"),
        (noise + np.sin(X / 9) * np.sin(t / 5), "travels"),
        (np.sin(X / 9) * np.sin(t / 5), "travels"),
        (noise + smooth(rng, noise.shape, (4, 10)), "travels"),
    ]:
        found = measure(thickness)
        assert np.isnan(found.speed)
        assert words in found.reason
    assert "told from 0" in measure(noise[:, :2] + smooth(rng, (300, 1), (3, 0)), [0, 5]).reason
    assert "bounds" in measure(film(), bounds=(-20, -2)).reason


def test_bad_calls_are_refused_by_name():
    for options, name in [
        ({"probes": [3, 192]}, "probes"),
        ({"x": X[::-1]}, "positions"),
        ({"bounds": (2, 1)}, "bounds"),
    ]:
        with pytest.raises(SettingsError, match=name):
            measure(film(frames=10), **options)


def test_wave_gauges(shared):
    levels = np.loadtxt(shared / "real/gauges/Dingemans.csv", delimiter=",", skiprows=1)[:, 1:3]
    series = ArraySeries(levels, 1e-4)
    assert 20 * pattern_speed(series, [3.04, 9.44], bounds=(1.5 / 20, 6 / 20)).speed == pytest.approx(2.67, rel=0.02)
    assert "ambiguous" in pattern_speed(series, [3.04, 9.44]).reason


def test_twenty_frames_of_a_flume(shared):
    frames = np.array([cv2.imread(str(path), 0)[:45] for path in sorted((shared / "real/flume/frames").iterdir())])
    surface = (frames < 0.6 * frames[:, :3].mean(1, keepdims=True)).argmax(1)
    found = pattern_speed(ArraySeries(60 - surface, 0.3), np.arange(1280))
    assert abs(found.speed + 14.5) < 1.5 + 2 * abs(found.speed * found.u_lag / found.lag) < 5  # 13 to 16, leftward


def test_noise_is_not_taken_for_a_change_of_shape():
    """Noise gives the allowance for shape a chance value, which the noise's own part already holds."""
    shapes = []
    for seed in range(40):
        noise = 0.4 * np.random.default_rng(seed).standard_normal((150, 96))
        found = pattern_speed(ArraySeries(film(11.2, 150, X[:96], ripples(6), seed) + noise, 0.4), X[:96])
        shapes.append(found.u_shape)
    assert np.count_nonzero(shapes) <= 5  # one in twenty is expected


@pytest.mark.parametrize(("by", "side"), [("age", 1), ("place", -1)])
def test_the_two_speeds_of_changing_waves_lie_at_either_end_of_the_allowance(by, side):
    errors, allowances = [], []
    for seed in range(40):
        clean = travelling(np.random.default_rng(seed), large_waves(6, 110, 0.2), 2000, X[:96], 12.0, 0.012, by)
        found = pattern_speed(ArraySeries(clean, 0.001), X[:96])
        errors.append(found.speed / 12 - 1)
        allowances.append(found.u_shape / found.lag)
    assert np.mean(errors) == pytest.approx(side * np.mean(allowances), rel=0.25)
