"""Speed of the propagation engine, and how often the interval of a series' mean holds the truth.

python benchmarks/engine.py speed
python benchmarks/engine.py coverage [--records 2000]
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from filmscope.uncertainty import Input, coverage_factor, mean_of_series, propagate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "uncertainty"))
from records import HARD_REGIMES, REGIMES


def model(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray, e: np.ndarray) -> np.ndarray:
    return a * b / (c + d) * np.sqrt(e)


def five_inputs(shape: tuple[int, ...], dof: float = np.inf) -> dict[str, Input]:
    rng = np.random.default_rng(0)
    return {name: Input(rng.uniform(1, 2, shape), rng.uniform(0.01, 0.05, shape), dof=dof) for name in "abcde"}


def speed() -> None:
    one, thousand = five_inputs(()), five_inputs((1000,))
    million, few_dof = five_inputs((10**6,)), five_inputs((10**6,), dof=9)
    series = np.random.default_rng(0).normal(size=1_000_003)
    jobs: dict[str, Callable[[], object]] = {
        "first order, one value": lambda: propagate(model, one),
        "first order, a million values": lambda: propagate(model, million),
        "the same, each input with 9 dof": lambda: propagate(model, few_dof),
        "Monte Carlo, one value, a million draws": lambda: propagate(model, one, method="monte-carlo"),
        "Monte Carlo, 1000 values, 10,000 draws": lambda: propagate(model, thousand, method="monte-carlo"),
        "`mean_of_series`, a million samples": lambda: mean_of_series(series),
    }
    print("| job | processor time, ms | peak memory, MB |\n|---|---|---|")
    for name, job in jobs.items():
        seconds = []
        for _ in range(3):
            start = time.process_time()
            job()
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {1e3 * min(seconds):.0f} | {peak / 1e6:.0f} |")


def truncated_sum(x: np.ndarray) -> tuple[float, float]:
    """u and U from the autocorrelation summed up to its first zero, with n_effective - 1 degrees of freedom."""
    n = np.isfinite(x).sum()
    power = np.abs(np.fft.rfft(np.nan_to_num(x - np.nanmean(x)), 2 * x.size)) ** 2
    covariance = np.fft.irfft(power)[: x.size]
    n_effective = n / (1 + 2 * covariance[1 : np.argmax(covariance <= 0)].sum() / covariance[0])
    u = np.nanstd(x, ddof=1) / np.sqrt(n_effective)
    return u, u * coverage_factor(max(n_effective - 1, 1))


def coverage(records: int) -> None:
    print("| series | held, % | u / scatter | median dof | called short, % | truncated sum: held, % | u / scatter |")
    print("|---" * 7 + "|")
    for name, make in (REGIMES | HARD_REGIMES).items():
        rng = np.random.default_rng(2024)
        rows = []
        for _ in range(records):
            x = make(rng)
            q = mean_of_series(x)
            rows.append((abs(q.value), q.u, q.U, q.dof, q.notes["short_record"], *truncated_sum(x)))
        error, u, expanded, dof, short, other_u, other_expanded = np.array(rows).T
        scatter = np.sqrt(np.mean(error**2))
        print(
            f"| {name} | {100 * np.mean(error < expanded):.1f} | {u.mean() / scatter:.2f} | {np.median(dof):.0f} "
            f"| {100 * short.mean():.0f} | {100 * np.mean(error < other_expanded):.1f} "
            f"| {other_u.mean() / scatter:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["speed", "coverage"])
    parser.add_argument("--records", type=int, default=2000, help="simulated records for each kind of series")
    arguments = parser.parse_args()
    if arguments.study == "speed":
        speed()
    else:
        coverage(arguments.records)
