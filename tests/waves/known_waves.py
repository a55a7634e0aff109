"""Patterns whose speed is known by construction, and signals that have none."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter


def smooth(rng, shape, sigma):
    values = gaussian_filter(rng.standard_normal(shape), sigma, mode="wrap")
    return values / values.std()


def pulses(rng, count, sigma, every):
    """Steep-fronted waves of unequal height at irregular intervals."""
    s, values = np.arange(count), np.zeros(count)
    crest = -rng.uniform(0, 3 * every)
    while crest < count:
        near = slice(max(int(crest - 12 * sigma), 0), max(int(crest + 12 * sigma), 0))
        d = (s[near] - crest) / sigma
        values[near] += rng.uniform(0.5, 1.2) * np.exp(-0.5 * np.where(d > 0, d, d / 2.5) ** 2)
        crest += every * (0.3 + rng.gamma(3, 0.7 / 3))
    return values


def ripples(sigma):
    return lambda rng, count: smooth(rng, count + int(40 * sigma), sigma)[:count]


def large_waves(sigma, every, ripple=0.05):
    return lambda rng, count: 4 * (pulses(rng, count, sigma, every) + ripple * ripples(sigma / 3)(rng, count))


def travelling(rng, profile, frames, x, speed, change=0.0, by="place", spare=1):
    """(frames, x). Over a distance of 1 / `change` the pattern turns by a radian into another of its kind.

    It does so `by` its "place" or by its "age". Its mean is 0 over `spare` times the length that is shown.
    """
    x = np.asarray(x, float)
    s = x - speed * np.arange(frames)[:, None]
    s -= s.min()
    count = int(s.max()) + 4

    def one():
        values = profile(rng, spare * count)
        return CubicSpline(np.arange(count), values[:count] - values.mean())(s)

    angle = change * (x - x.mean() if by == "place" else speed * np.arange(frames)[:, None])
    return one() * np.cos(angle) + (one() * np.sin(angle) if change else 0)


def _resonant(rng, count, radius):
    return lfilter([1], [1, -2 * radius * np.cos(0.3), radius**2], rng.standard_normal(count + 500))[500:]


UNRELATED = {
    "white": lambda rng, count: rng.standard_normal(count),
    "smooth": ripples(4),
    "very smooth": ripples(30),
    "red": lambda rng, count: lfilter([1], [1, -0.95], rng.standard_normal(count + 200))[200:],
    "random walk": lambda rng, count: rng.standard_normal(count).cumsum(),
    "narrow band": lambda rng, count: _resonant(rng, count, 0.98),
    "waves": large_waves(3, 60),
    "rare waves": lambda rng, count: pulses(rng, count, 4, 250) + 0.02 * rng.standard_normal(count),
    "spiky": lambda rng, count: rng.standard_t(2, count),
}
