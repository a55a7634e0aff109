import subprocess
import sys
import time

from filmscope.simulate import Scene

SCENE = Scene(frames=240, width=256, wave_spacing_px=250)
SETTINGS = {"recording": {"fps": SCENE.fps}, "scale": {"px_per_mm": SCENE.px_per_mm}}
FLAGS = ["--fps", SCENE.fps, "--px-per-mm", SCENE.px_per_mm]


def until(condition, explain=str, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.05)


def said(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def filmscope(*arguments, **options):
    command = [sys.executable, "-m", "filmscope", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)
