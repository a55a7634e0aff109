"""Speed of the condensation correlations, on points spread over every regime.

python benchmarks/correlations.py [--points 100000]
"""

import argparse
import time

import numpy as np

from filmscope.reductions.correlations import Phases, cavallini, del_col, moser, shah, silver_bell_ghaly


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    count = parser.parse_args().points
    rng = np.random.default_rng(0)
    r32 = {"rho_l": 893, "rho_g": 73.3, "mu_l": 94.9e-6, "mu_g": 13.8e-6, "k_l": 0.1146, "k_g": 0.0187}
    r32 |= {"cp_l": 2160, "cp_g": 2000, "h_lg": 237000, "sigma": 0.0045, "p_r": 0.4286, "glide": 8}
    phases = Phases(**{name: value * rng.uniform(0.8, 1.2, count) for name, value in r32.items()})
    flow = rng.uniform(30, 1000, count), rng.uniform(0.01, 0.99, count), rng.uniform(1e-3, 8e-3, count), phases
    calls = {
        "cavallini": lambda: cavallini(*flow, 10).value,
        "moser": lambda: moser(*flow).value,
        "shah": lambda: shah(*flow).value,
        "silver_bell_ghaly": lambda: silver_bell_ghaly(5000, *flow),
        "del_col": lambda: del_col(*flow, 1.3e-6).value,
    }
    total = 0.0
    for name, call in calls.items():
        start = time.perf_counter()
        values = call()
        total += (seconds := time.perf_counter() - start)
        print(f"{name:18} {seconds:6.3f} s  {np.isfinite(values).sum()} values")
    print(f"{'all':18} {total:6.3f} s  for {count} points")


if __name__ == "__main__":
    main()
