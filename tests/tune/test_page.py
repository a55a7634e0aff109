"""The settings page in headless Chromium."""

import math
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import filmscope
from browser import CHROMIUM, QUIET, User, serving
from filmscope.simulate import Scene, render, thickness_px, wall_px

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
SCENE = Scene(frames=60, width=384, wave_spacing_px=250)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """Whatever a test does on the page must raise no error or dialog, and ask only the server."""
    monkeypatch.chdir(tmp_path)
    visits = []

    def visit(url):
        visits.append((User(browser, url), url.partition("?")[0]))
        return visits[-1][0]

    yield visit
    for user, server in visits:
        user.page.close()
        assert user.trouble == [] and user.requests
        assert [url for url in user.requests if not url.startswith((server, "data:"))] == []


@pytest.fixture
def command(visit):
    """`filmscope tune film.npy` as a process of its own, and the address that it prints. Ctrl-C ends it quietly."""
    np.save("film.npy", render(SCENE))
    Path("settings.toml").write_text("# rig B\n[output]\ncompression = 1  # small files\n")
    words = [sys.executable, "-m", "filmscope", "tune", "film.npy", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            printed = "".join(process.stdout.readline() for _ in range(6))
            url, port = re.search(r"http://127\.0\.0\.1:(\d+)/\?token=\w{48}", printed).group(0, 1)
            assert re.search(rf"ssh -N -L {port}:127\.0\.0\.1:{port} \S", printed)
            yield url
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (0, "")


def test_a_run_with_the_saved_file_gives_the_thickness_on_the_page(command, visit, call):
    user, wall = visit(command), float(np.mean(wall_px(SCENE)))
    assert user.text("#films h2") == "Film on the bottom wall"
    user.press("Region")
    user.drag((19.5, 9.5), (359.5, 125.5))
    user.press("Wall")
    user.click((340, wall), (200, 60), (40, wall))
    user.click((200, 60), button="right")
    user.press("Scale")
    user.click((50, 20), (290, 90))
    user.page.keyboard.type("10")
    user.press("Set scale")
    user.type("recording.fps", 3000)
    user.press("Probes")
    user.click((220, 50), (150, 50))
    user.go_to(41)
    user.point_at((123, 100))
    mean, speed = user.page.locator(".headline strong").all_inner_texts()[:2]
    here = float(re.search(r"thickness (\S+) mm", user.text("#readout"))[1])
    assert user.text("#profile-title") == "Grey levels along column 123"
    assert f"level {render(SCENE)[41, 100, 123]} " in user.text("#readout")
    user.press("Save")

    assert sorted(path.name for path in Path().iterdir()) == ["film.npy", "settings.toml"]
    text = Path("settings.toml").read_text()
    saved = tomllib.loads(text)
    assert text.startswith("# rig B\n[output]\ncompression = 1  # small files\n")
    assert saved["recording"] == {"roi": [20, 10, 360, 126], "fps": 3000} and saved["waves"] == {"probes": [150, 220]}
    np.testing.assert_allclose(saved["wall"]["points"], [[40, wall], [340, wall]], atol=0.11)
    u = 25 * math.sqrt(2 * (1 / 250) ** 2 + 2 * (0.1 / 10) ** 2)  # Farias (2010), appendix B
    assert saved["scale"] == pytest.approx({"px_per_mm": 25, "u_px_per_mm": u}, rel=2e-3)

    run, submit = user.page.locator("#saved pre").all_inner_texts()
    assert submit == "filmscope submit film.npy -c settings.toml -o results"
    assert call(run.removeprefix("filmscope "))[0] == 0
    film = filmscope.open_result("results/film.npy.h5").films["bottom"]
    assert [mean, speed] == [str(each).partition(" (")[0] for each in (film.mean_thickness, film.wave_speed)]
    assert "not resolved" in film.mean_thickness.reason and "not resolved" in user.text("#films")  # of so few waves
    assert here == pytest.approx(film.thickness[41, 123 - 20], rel=6e-4)
    assert 25 * here == pytest.approx(thickness_px(SCENE)[41, 123], abs=0.5)


def test_an_archive_whose_names_stay_text_and_whose_frames_show_without_a_film(visit):
    Path("archive").mkdir()
    paths = [Path("archive", name) for name in ("a.npy", "<img src=x onerror=alert(1)>.npy", "cut.npy")]
    np.save(paths[0], render(SCENE)[:12])
    np.save(paths[1], np.random.default_rng(0).normal(500, 30, (5, 64, 96)))
    paths[2].write_bytes(b"\x93NUMPY")
    with serving(Path("archive"), Path("<b>.toml"), paths) as server:
        user = visit(server.url(launch=True))
        user.type("scale.px_per_mm", "1,5")
        assert "px_per_mm = '1,5'" in user.text("#problem") and not user.page.locator(".headline").count()
        user.go_to(3)
        user.press("Undo")
        assert user.text(".headline strong").endswith(" px")
        user.page.get_by_role("button", name="Play").click()
        user.page.wait_for_selector('#view[data-frame="1"]')  # past the end, and round again
        user.press("Pause")

        user.page.select_option("#recording", label=paths[1].name)
        user.wait()
        user.go_to(4)
        assert user.page.locator("#problem").is_visible() and user.text("#about").startswith("5 frames of 96 × 64")
        user.page.select_option("#recording", label="cut.npy")
        user.wait()
        assert "cannot be read" in user.text("#problem").lower()
        user.press("Save")
        assert user.text("#saved h2") == "Saved <b>.toml" and not user.page.locator("img, b").count()
        assert user.text("#saved pre") == "filmscope run archive -c '<b>.toml' -o results"


def test_each_of_two_upright_walls_gets_its_own_points(visit):
    scene = Scene(frames=8, side=("left", "right"), height=200, width=224)
    np.save("pipe.npy", render(scene))
    left, right = (float(np.mean(wall_px(scene, side=side))) for side in scene.sides)
    with serving(Path("pipe.npy"), Path("s.toml")) as server:
        user = visit(server.url())
        user.page.select_option("#side", "left,right")
        user.wait()
        user.press("Wall")
        user.click((left, 180), (left, 20), (right, 20), (right, 180))
        user.point_at((100, 77))
        assert user.text("#profile-title") == "Grey levels along row 77"
        shown = [float(text) for text in re.findall(r"thickness (\S+) px", user.text("#readout"))]
        assert shown == pytest.approx([thickness_px(scene, side=side)[0, 77] for side in scene.sides], abs=0.5)
        user.press("Save")
        assert "no frame rate" in user.text("#lacking")
    wall = tomllib.loads(Path("s.toml").read_text())["wall"]
    np.testing.assert_allclose(wall["left"]["points"], [[left, 20], [left, 180]], atol=0.11)
    np.testing.assert_allclose(wall["right"]["points"], [[right, 20], [right, 180]], atol=0.11)
