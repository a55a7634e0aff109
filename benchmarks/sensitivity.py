"""The lag's sensitivity to every sample: the O(N) kernel beside the loop that repeats the correlation 2N times.

Run: python benchmarks/sensitivity.py
"""

import time

import numpy as np
from scipy.ndimage import gaussian_filter1d, shift

from filmscope.waves import correlation_lag

NOISE = 0.02
STEP = 1e-5
TRIED = 200  # samples that the loop raises; its time for all 2N is projected from these


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"{'samples':>9} {'kernel, s':>10} {'loop, s (projected)':>20} {'difference / largest':>21}")
    for samples in (1_000, 10_000, 100_000):
        pattern = gaussian_filter1d(rng.standard_normal(samples), 4, mode="wrap")
        signals = np.stack([pattern, shift(pattern, 7.3, mode="grid-wrap")]) + rng.normal(0, NOISE, (2, samples))
        lag = correlation_lag(signals[0], signals[1], NOISE, NOISE)  # also loads the kernels
        sensitivity = np.stack([lag.sensitivity_a, lag.sensitivity_b])

        seconds, worst = [], 0.0
        for index in rng.choice(signals.size, TRIED, replace=False):
            raised = signals.copy()
            raised.flat[index] += STEP
            start = time.perf_counter()
            value = correlation_lag(raised[0], raised[1], NOISE, NOISE).value
            seconds.append(time.perf_counter() - start)
            worst = max(worst, abs((value - lag.value) / STEP - sensitivity.flat[index]))
        each = float(np.median(seconds))
        print(f"{samples:9,} {each:10.4f} {each * signals.size:20,.0f} {worst / np.abs(sensitivity).max():21.1e}")


if __name__ == "__main__":
    main()
