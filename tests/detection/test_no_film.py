import cv2
import numpy as np
import pytest

from films import measure
from filmscope._errors import RecordingError, SettingsError
from filmscope.detection import find_readings
from filmscope.recordings import open_recording
from filmscope.settings import load_settings
from filmscope.simulate import Scene, render

SCENE = Scene(frames=20, width=256)
POINTS = {"side": "bottom", "points": [[0, 113.2], [255, 113.2]]}
RANDOM = np.random.default_rng(0)
ROW, COLUMN = np.mgrid[:128, :256]


def clouds(blur):
    random = np.random.default_rng(blur)
    noise = np.array([cv2.GaussianBlur(random.normal(size=(128, 256)), (0, 0), blur) for _ in range(8)])
    return (2000 + 500 * noise / noise.std()).astype(np.uint16)


NO_FILM = {
    "black": np.zeros(SCENE.shape, np.uint8),
    "white": np.full(SCENE.shape, 255, np.uint8),
    "not a number": np.full(SCENE.shape, np.nan, np.float32),
    "noise": RANDOM.integers(0, 4096, SCENE.shape).astype(np.uint16),
    "faint noise": RANDOM.poisson(3, SCENE.shape).astype(np.uint8),
    "fine clouds": clouds(2),
    "coarse clouds": clouds(9),
    "ramp": (ROW * 20 + RANDOM.normal(100, 5, SCENE.shape)).astype(np.uint16),
    "checkerboard": ((ROW // 16 + COLUMN // 16) % 2 * 200 + 20).astype(np.uint8),
    "grid": np.where((ROW % 20 < 3) | (COLUMN % 20 < 3), 30, 200).astype(np.uint8),
}


@pytest.mark.parametrize("name", NO_FILM)
@pytest.mark.parametrize("wall", [{}, POINTS, {"side": "ring"}], ids=["found", "given", "ring"])
@pytest.mark.parametrize("film", [{}, {"liquid": "dark", "search_from": "gas"}], ids=["bright", "clear"])
def test_a_picture_of_something_else_is_refused(name, wall, film):
    if name == "grid" and film and wall != {"side": "ring"}:
        pytest.skip("a dark line on a bright ground is just what clear liquid at rest looks like")
    with pytest.raises(RecordingError, match=r"found no surface|no wall"):
        measure(SCENE, NO_FILM[name], wall=wall, film=film)


@pytest.mark.parametrize(("blur", "count"), [(3, 1), (5, 1), (9, 8), (14, 1), (14, 8)])
def test_no_reading_is_found_in_clouds(blur, count):
    with open_recording(clouds(blur)[:count]) as recording, pytest.raises(RecordingError, match="found no surface"):
        find_readings(recording, load_settings({}))


@pytest.mark.parametrize("photograph", ["camera", "coins", "astronaut", "moon", "page", "brick", "grass", "text"])
@pytest.mark.parametrize("liquid", ["bright", "dark"])
def test_a_photograph_is_refused(photograph, liquid):
    from skimage import data

    picture = getattr(data, photograph)()
    with pytest.raises(RecordingError, match=r"found no|no wall"):
        measure(SCENE, picture if picture.ndim == 2 else picture[..., 1], film={"liquid": liquid})


@pytest.mark.parametrize("wall", [{}, {"side": "bottom"}, POINTS], ids=["auto", "side", "points"])
@pytest.mark.parametrize("appearance", ["fluorescent", "silhouette"])
def test_the_wrong_liquid_is_refused(appearance, wall):
    scene = Scene(frames=20, width=256, appearance=appearance)
    wrong = {"liquid": "dark" if appearance == "fluorescent" else "bright", "search_from": "wall"}
    with pytest.raises(RecordingError, match=r"found no film of .* Set film\.liquid"):
        measure(scene, wall=wall, film=wrong)


def test_clear_liquid_that_is_taken_for_bright_is_a_warning():
    result = measure(Scene(frames=20, width=256, appearance="clear"), film={"liquid": "bright", "search_from": "wall"})
    assert any('film.search_from = "gas"' in warning for warning in result.warnings)


def test_the_underside_of_a_wave_is_no_wall(shared):
    with pytest.raises(RecordingError, match=r"no wall.*wall\.points"):
        measure(SCENE, shared / "real/plif/wave.png")


def test_a_region_with_no_film_is_refused():
    with pytest.raises(RecordingError, match=r"recording\.roi"):
        measure(SCENE, recording={"roi": [0, 0, 256, 30]})


def test_points_that_do_not_fit_the_side_are_refused():
    with pytest.raises(SettingsError, match="do not run down"):
        measure(SCENE, render(SCENE), wall=POINTS | {"side": "left"})
