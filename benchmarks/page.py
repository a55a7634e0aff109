"""How soon the settings page answers, in Chromium: python benchmarks/page.py [--screenshot FILE.png]

Each time runs from the event in the page to the browser's next paint after the answer is drawn. The recordings have
1024 x 256 frames. The long one is a folder of links to the short one's frames, so it takes little room.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from playwright.sync_api import sync_playwright

from filmscope.simulate import Scene, render

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import CHROMIUM, QUIET, User, serving

SCENE = Scene(frames=500, height=256, width=1024, base_px=30, wave_px=45, wave_length_px=150, margin_px=40.3)
LENGTHS = 500, 100_000
LIMITS_S = {"a new frame": 0.1, "a new region": 1.0, "new wall points": 1.0, "a new scale": 1.0}
GIVEN = {"recording.fps": SCENE.fps, "scale.px_per_mm": SCENE.px_per_mm, "scale.u_px_per_mm": 0.3}

TIMED = """async ([selector, value, done]) => {
  const painted = () => new Promise(requestAnimationFrame);
  const start = performance.now(), field = document.querySelector(selector);
  field.value = value;
  for (const name of ["input", "change"]) field.dispatchEvent(new Event(name, { bubbles: true }));
  do await painted(); while (!document.querySelector(done));
  await painted();
  return (performance.now() - start) / 1000;
}"""


def times(user: User, frames: int) -> dict[str, list[float]]:
    def change(key: str, value: object) -> float:
        seconds = user.page.evaluate(TIMED, [f'[data-key="{key}"]', str(value), "body[aria-busy=false]"])
        assert user.page.locator("#problem").is_hidden(), user.text("#problem")
        return seconds

    indices = np.random.default_rng(0).choice(frames, 40, replace=False).tolist()
    wall = SCENE.height - SCENE.margin_px
    return {
        "a new frame": [user.page.evaluate(TIMED, ["#slider", i, f'#view[data-frame="{i}"]']) for i in indices],
        "a new region": [change("recording.roi", f"{i}, {i}, 1024, 256") for i in range(7)],
        "new wall points": [change("wall.points", f"{i}, {wall}\n1000, {wall}") for i in range(7)],
        "a new scale": [change("scale.px_per_mm", 31 + i) for i in range(7)],
    }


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
    from filmscope.simulate import write_cine

    scene = Scene(**vars(SCENE) | {"frames": 400, "bubbles": 6, "droplets": 5, "stripes": 0.08, "lifetime_frames": 90})
    write_cine(Path("annular.cine"), render(scene), scene.fps)
    given = {
        "scale.px_per_mm": 30,
        "scale.u_px_per_mm": 0.3,
        "recording.u_fps": 0.3,
        "recording.roi": [24, 24, 1000, 244],
    }
    with serving(Path("annular.cine"), Path("settings.toml"), edits=given) as server:
        user = User(browser, server.url(), 1360, 700)
        user.go_to(150)
        user.point_at((560, 180))
        user.page.screenshot(path=path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=lambda name: Path(name).absolute(), help="draw the manual's picture")
    picture, holds = parser.parse_args().screenshot, True
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.chdir(folder)
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        if picture:
            return screenshot(browser, picture)
        for length in LENGTHS:
            with serving(folder_of(length), Path("settings.toml"), edits=GIVEN) as server:
                for name, seconds in times(User(browser, server.url()), length).items():
                    median, limit = np.median(seconds), LIMITS_S[name]
                    holds &= bool(median <= limit)
                    print(
                        f"{length:7} frames  {name:16} median {median:.3f} s, most {max(seconds):.3f} s; aim {limit} s"
                    )
    sys.exit(not holds)


if __name__ == "__main__":
    main()
