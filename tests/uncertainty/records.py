"""Series whose long-run mean is 0, for the tests and for the coverage study in benchmarks/engine.py."""

import numpy as np
from scipy.signal import lfilter


def autoregressive(rng, n, rho):
    noise = rng.standard_normal(n) * np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, zi=[rho * rng.standard_normal()])[0]


def wave_train(rng, waves, spacing=50, pause=0.36, order=4):
    """Steep-fronted waves on a rippled film. Gaps are a `pause` plus a gamma variate; order 1 alone is Poisson."""
    n, lead = waves * spacing, 10 * spacing
    gaps = spacing * (pause + rng.gamma(order, (1 - pause) / order, 2 * waves + 80))
    crests = np.cumsum(gaps) - lead - rng.uniform(0, spacing)
    crests = crests[(crests > -spacing) & (crests < n + spacing)]
    front, tail = 0.028 * spacing, 0.088 * spacing
    time = np.rint(crests)[:, None].astype(int) + np.arange(-spacing // 2, spacing // 2)
    delay = time - crests[:, None]
    height = rng.uniform(0.5, 1.2, (crests.size, 1)) * np.exp(-0.5 * (delay / np.where(delay < 0, front, tail)) ** 2)
    inside = (time >= 0) & (time < n)
    mean = 0.85 * np.sqrt(np.pi / 2) * (front + tail) / spacing
    return np.bincount(time[inside], height[inside], n) - mean + 0.03 * rng.standard_normal(n)


def narrow_band(rng, n, period=25, radius=0.98):
    return lfilter([1], [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], rng.standard_normal(n + 500))[500:]


def periodic(rng, n):
    return np.sin(2 * np.pi * (np.arange(n) / rng.uniform(40, 60) + rng.uniform()))


def with_dropouts(rng, x, share):
    return np.where(rng.uniform(size=x.size) < share, np.nan, x)


def with_hole(x, start, stop):
    x[int(start * x.size) : int(stop * x.size)] = np.nan
    return x


# Where the 95 % interval should hold the truth 95 % of the time.
REGIMES = {
    "white, 20 samples": lambda rng: rng.standard_normal(20),
    "white, 3000": lambda rng: rng.standard_normal(3000),
    "AR(1) 0.5, 300": lambda rng: autoregressive(rng, 300, 0.5),
    "AR(1) 0.8, 1000": lambda rng: autoregressive(rng, 1000, 0.8),
    "AR(1) 0.95, 800": lambda rng: autoregressive(rng, 800, 0.95),
    "AR(1) 0.95, 3000": lambda rng: autoregressive(rng, 3000, 0.95),
    "AR(1) 0.95, 30000": lambda rng: autoregressive(rng, 30000, 0.95),
    "AR(1) -0.7, 1000": lambda rng: autoregressive(rng, 1000, -0.7),
    "AR(1) 0.95 in twice its noise, 3000": lambda rng: autoregressive(rng, 3000, 0.95) + rng.normal(0, 2, 3000),
    "AR(1) 0.95, 3000, half dropped": lambda rng: with_dropouts(rng, autoregressive(rng, 3000, 0.95), 0.5),
    "AR(1) 0.95, 6000, 60 % hole": lambda rng: with_hole(autoregressive(rng, 6000, 0.95), 0.1, 0.7),
    "20 waves": lambda rng: wave_train(rng, 20),
    "50 waves": lambda rng: wave_train(rng, 50),
    "500 waves": lambda rng: wave_train(rng, 500),
    "20 waves, Poisson": lambda rng: wave_train(rng, 20, pause=0, order=1),
    "100 waves, Poisson": lambda rng: wave_train(rng, 100, pause=0, order=1),
    "50 waves, nearly regular": lambda rng: wave_train(rng, 50, pause=0.8),
    "50 waves, a fifth dropped": lambda rng: with_dropouts(rng, wave_train(rng, 50), 0.2),
}

# Too short, or too regular, for that to be promised.
HARD_REGIMES = {
    "white, 2 samples": lambda rng: rng.standard_normal(2),
    "white, 5 samples": lambda rng: rng.standard_normal(5),
    "AR(1) 0.95, 20": lambda rng: autoregressive(rng, 20, 0.95),
    "AR(1) 0.95, 100": lambda rng: autoregressive(rng, 100, 0.95),
    "AR(1) 0.95, 300": lambda rng: autoregressive(rng, 300, 0.95),
    "AR(1) 0.99 in 4 times its noise, 3000": lambda rng: autoregressive(rng, 3000, 0.99) + rng.normal(0, 4, 3000),
    "2 waves": lambda rng: wave_train(rng, 2),
    "5 waves": lambda rng: wave_train(rng, 5),
    "narrow band, 40 periods": lambda rng: narrow_band(rng, 1000),
    "sine, about 20 periods": lambda rng: periodic(rng, 1000),
}
