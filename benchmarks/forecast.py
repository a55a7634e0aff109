"""The forecast of `filmscope bench` against a real run of the command, which should agree within 25 %.

    python benchmarks/forecast.py [--bench FILE.json] [--recordings N] [--frames N]

The archive is of separate files, dropped from the page cache, of a length that the benchmark did not time.
By default it needs 17 GB in the temporary folder. Starting the command is timed apart, as no archive feels it.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from filmscope import bench, open_result
from filmscope.simulate import render


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bench", type=Path, help="an earlier `filmscope bench -o` of this machine")
    parser.add_argument("--recordings", type=int, default=4)
    parser.add_argument("--frames", type=int, default=8000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    command = [sys.executable, "-m", "filmscope"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not options.bench:
            options.bench = folder / "bench.json"
            subprocess.run([*command, "bench", "-o", options.bench], check=True)
        record = bench.read_record(options.bench)
        size = options.recordings * options.frames * record.workload.frame_bytes
        expected = bench.forecast(record, bench.Archive(terabytes=size / 1e12, recording_frames=options.frames))
        scene, output = bench.scene_of(record.workload), folder / "out"
        clip = render(scene)
        files = [bench.write_repeated(folder / f"{i}.npy", clip, options.frames) for i in range(options.recordings)]
        tiny = bench.write_repeated(folder / "tiny.npy", clip[:, :, :128].copy(), 100)
        flags = ["-o", output, f"--fps={scene.fps}", f"--px-per-mm={scene.px_per_mm}", f"--workers={expected.workers}"]

        def run(*inputs: Path) -> None:
            subprocess.run([*command, "run", *inputs, *flags], check=True, stdout=subprocess.DEVNULL)

        def read() -> None:
            buffer = bytearray(1 << 19)
            for path in files:
                with path.open("rb", buffering=0) as file:
                    while file.readinto(buffer):
                        pass

        def afresh(_: str) -> None:
            shutil.rmtree(output, ignore_errors=True)
            bench.evict(files)

        runs = {"start": lambda: run(tiny), "read": read, "archive": lambda: run(*files)}
        times = bench.take_turns(runs, options.repeats, before=afresh)
        bench.check_answers(scene, open_result(output / "0.npy.h5"))
    start, seconds = median(times["start"]), expected.hours * 3600
    real = median(times["archive"]) - start
    print(f"{size / 1e9:.1f} GB: forecast {seconds:.1f} s, real {real:.1f} s after {start:.1f} s to start")
    print(f"Repeats differ by {bench.spread(times['archive']):.0%}. A bare read takes {median(times['read']):.1f} s")
    print(f"The forecast is off by {seconds / real - 1:+.0%}")
    sys.exit(abs(seconds / real - 1) > 0.25)


if __name__ == "__main__":
    main()
