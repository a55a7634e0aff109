"""How soon the settings page answers, in Chromium: python benchmarks/page.py [--screenshot FILE.png]

Each time runs from the event in the page to the browser's next paint after the answer is drawn. The recordings have
1024 x 256 frames. The long one is a folder of links to the short one's frames, so it takes little room.
"Processor" is the mean time that the server and the browser worked, which other work on the machine changes less.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import tifffile
from PIL import Image
from playwright.sync_api import sync_playwright

from filmscope.simulate import ANNULAR, Scene, render, thickness_px, write_cine

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import CHROMIUM, QUIET, User, serving

SCENE = Scene(frames=500, height=256, width=1024, base_px=30, wave_px=45, wave_length_px=150, margin_px=40.3)
LENGTHS = 500, 100_000
GIVEN = {"recording.fps": SCENE.fps, "scale.px_per_mm": SCENE.px_per_mm, "scale.u_px_per_mm": 0.3}

TIMED = """async ([selector, value]) => {
  const painted = () => new Promise(requestAnimationFrame);
  const changed = () => new Promise((go) => new MutationObserver((_, self) => go(self.disconnect()))
    .observe(document.body, { attributes: true, subtree: true }));
  const drawn = () => JSON.stringify(document.querySelector("#view").dataset);
  const start = performance.now(), before = drawn(), field = document.querySelector(selector), seconds = [];
  field.value = value;
  for (const name of ["input", "change"]) field.dispatchEvent(new Event(name, { bubbles: true }));
  for (const done of [() => drawn() !== before, () => document.body.ariaBusy === "false"]) {
    if (seconds.length && done()) return [...seconds, ...seconds];
    while (!done()) await changed();
    await painted();
    await painted();
    seconds.push((performance.now() - start) / 1000);
  }
  return seconds;
}"""


def changes(frames: int) -> Iterator[tuple[str, float, str, list[str]]]:
    """What is changed, the aim in seconds, the field, and its values."""
    indices, wall = np.random.default_rng(0).permutation(range(1, frames))[:40], SCENE.height - SCENE.margin_px
    yield "frame", 0.1, "#slider", list(map(str, indices))
    yield "region", 1, '[data-key="recording.roi"]', [f"{i}, {i}, 1024, 256" for i in range(1, 8)]
    yield "wall", 1, '[data-key="wall.points"]', [f"{i}, {wall}\n1000, {wall}" for i in range(7)]
    yield "scale", 1, '[data-key="scale.px_per_mm"]', [str(31 + i) for i in range(7)]


def processor_seconds() -> float:
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in [own, *own.children(recursive=True)])


def time_page(user: User, frames: int) -> bool:
    holds = True
    for name, aim, field, values in changes(frames):
        before = processor_seconds()
        seconds = np.array([user.page.evaluate(TIMED, [field, value]) for value in values])
        worked, (drawn, numbers) = (processor_seconds() - before) / len(values), np.median(seconds, axis=0)
        assert user.page.locator("#problem").is_hidden(), user.text("#problem")
        print(f"{frames:7} {name:7} {drawn:8.3f} {numbers:8.3f} {seconds.max():8.3f} {worked:9.3f} {aim:5}")
        holds &= bool(numbers <= aim)
    return holds


def folder_of(length: int) -> Path:
    folder = Path(f"{length}-frames")
    folder.mkdir()
    for i, frame in enumerate(render(SCENE) if length == SCENE.frames else ()):
        tifffile.imwrite(folder / f"{i:06}.tif", frame)
    for i in range(length if length > SCENE.frames else 0):
        os.link(f"{SCENE.frames}-frames/{i % SCENE.frames:06}.tif", folder / f"{i:06}.tif")
    return folder


def screenshot(browser: object, path: Path) -> None:
    """The picture in the manual."""
    spoilt = {"bubbles": 5, "droplets": 4, "stripes": 0.08}
    scene = Scene(**ANNULAR | spoilt, frames=1200, height=176, width=640, margin_px=30.3, seed=2)
    write_cine(Path("annular.cine"), render(scene), scene.fps)
    given = {"scale.px_per_mm": scene.px_per_mm, "scale.u_px_per_mm": 0.2, "recording.u_fps": 0.3}
    given["recording.roi"] = [14, 14, 626, 166]
    crest = 450 + int(thickness_px(scene, 450, 750)[:, 380].argmax())
    with serving(Path("annular.cine"), Path("settings.toml"), edits=given) as server:
        user = User(browser, server.url(), 1360, 700)
        user.go_to(crest)
        user.page.locator("#slider").blur()
        user.point_at((330, 110))
        user.page.screenshot(path=path)
    shrink(path)


def shrink(path: Path) -> None:
    """256 colours take a third of the room."""
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=lambda name: Path(name).absolute(), help="draw the manual's picture")
    picture, holds = parser.parse_args().screenshot, True
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.chdir(folder)
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        if picture:
            return screenshot(browser, picture)
        print("Seconds until the overlay, and until all the numbers, are drawn: medians, and the longest.")
        print(" frames changed  overlay  numbers  longest processor   aim")
        for length in LENGTHS:
            with serving(folder_of(length), Path("settings.toml"), edits=GIVEN) as server:
                holds &= time_page(User(browser, server.url()), length)
    sys.exit(not holds)


if __name__ == "__main__":
    main()
