"""Seconds for `filmscope reduce microchannel` on its example, from a new process to the written budget and plot.

python benchmarks/microchannel.py
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from filmscope.reductions.microchannel import EXAMPLE

TARGET_S, REPEATS = 5, 3


def main() -> int:
    slowest = 0.0
    with tempfile.TemporaryDirectory() as folder:
        toml = Path(folder, "run.toml")
        command = [Path(sys.executable).with_name("filmscope"), "reduce", "microchannel", toml, "-o", folder + "/out"]
        for method in (2, 1):
            toml.write_text(EXAMPLE.replace("quality_method = 2", f"quality_method = {method}"))
            seconds, before = [], sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            for _ in range(REPEATS):
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)  # type: ignore[arg-type]
                seconds.append(time.perf_counter() - start)
            processor = (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before) / REPEATS
            median = statistics.median(seconds)
            slowest = max(slowest, median)
            print(f"method {method}: {median:.2f} s ({processor:.2f} s of processor time); target {TARGET_S} s")
    return int(slowest > TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
