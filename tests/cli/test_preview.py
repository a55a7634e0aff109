import re
from pathlib import Path
from xml.etree import ElementTree

import av
import cv2
import numpy as np
import pytest

from filmscope.simulate import Scene, render, thickness_px, wall_px

SCENE = Scene(frames=30, width=256, wave_spacing_px=250)
FRAMES = render(SCENE)


@pytest.fixture
def preview(call):
    np.save("film.npy", FRAMES)
    return lambda line: call(f"preview {line}")


def words_in(svg):
    return " ".join(" ".join(ElementTree.parse(svg).getroot().itertext()).split())


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("new/p.PDF", b"%PDF")])
def test_it_prints_the_survey_and_writes_the_format_named(preview, name, start):
    status, out, err = preview(f"film.npy -o {name} --fps {SCENE.fps} --px-per-mm {SCENE.px_per_mm}")
    assert (status, err) == (0, "") and Path(name).read_bytes().startswith(start)
    assert "side: bottom" in out
    assert float(re.search(r"blur +(\S+) px", out)[1]) == pytest.approx(SCENE.blur_px, abs=0.15)
    speed = re.search(r"wave speed +(\S+) ± \S+ m/s, provisional", out)[1]
    assert float(speed) == pytest.approx(SCENE.speed, rel=0.02)


def test_a_single_picture_needs_no_settings_and_its_name_stays_text(preview):
    name = "$x_$<b>&膜.png"
    Path(name).write_bytes(cv2.imencode(".png", FRAMES[0])[1].tobytes())
    status, out, _ = preview(f"{name} -o p.svg")
    assert status == 0 and "lengths are in pixels" in out and name in words_in("p.svg")


@pytest.mark.parametrize("level", [0, np.nan])
def test_without_a_film_the_frames_are_still_drawn_with_the_message(preview, level):
    np.save("blank.npy", np.full((8, 64, 128), level, np.float32))
    status, _, err = preview("blank.npy -o p.svg")
    assert status == 1 and err.startswith("error: blank.npy") and "recording.roi" in err
    assert "recording.roi" in words_in("p.svg") and Path("p.svg").read_text().count("<image") == 4


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("frames/0.png -o frames/0.png", "replace the input"),
        ("frames/0.png -o link.png", "replace the input"),
        ("frames -o link.png", "replace the input"),
        ("frames -o frames/2.png", "among the frames"),
        ("film.npy -o frames/1.png --set wall.reference=frames/1.png", "replace the input"),
        ("film.npy -o p.gif", ".svg"),
        ("absent.npy -o p.png", "absent.npy"),
        ("film.npy -o p.png --set recording.roi=0,0,999,999", "256 x 128"),
    ],
)
def test_a_wrong_call_changes_no_file(preview, line, words):
    Path("frames").mkdir()
    for i in range(2):
        cv2.imwrite(f"frames/{i}.png", FRAMES[i])
    Path("link.png").symlink_to("frames/0.png")

    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    status, _, err = preview(line)
    assert status == 2 and words in err and files() == before


def test_a_film_has_the_chosen_frames_with_the_interface_drawn_where_it_is(preview):
    status, out, err = preview("film.npy -o talk.mp4 --fps 3000 --px-per-mm 30 --set recording.frames=10,22")
    assert (status, err) == (0, "") and "Film: talk.mp4" in out
    with av.open("talk.mp4") as container:
        pictures = [frame.to_ndarray(format="rgb24").astype(int) for frame in container.decode()]
    assert len(pictures) == 12
    zoom = pictures[0].shape[1] // SCENE.width
    for picture, truth in zip(pictures, (wall_px(SCENE) - thickness_px(SCENE))[10:], strict=False):
        yellow = (picture[..., 1] - picture[..., 2])[: zoom * SCENE.height, zoom // 2 :: zoom]
        assert np.median(np.abs((yellow.argmax(axis=0) + 0.5) / zoom - 0.5 - truth)) < 0.4


def test_a_film_of_frames_with_no_interface_is_still_written(preview):
    np.save("noise.npy", np.random.default_rng(0).normal(500, 30, (3, 65, 97)))
    status, _, err = preview("noise.npy -o noise.mp4")
    with av.open("noise.mp4") as container:
        assert status == 1 and "error: noise.npy" in err and len(list(container.decode())) == 3
