import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import filmscope
from filmscope.cli import main
from filmscope.simulate import Scene, render, settings_for

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_xdist_setupnodes():
    """Compile the kernels once, or each of the processes that run tests would do it for itself."""
    scene = Scene(frames=120, width=256, wave_spacing_px=250)
    np.asarray(filmscope.measure(render(scene), settings_for(scene)).films["bottom"].u_thickness)


@pytest.fixture(scope="session")
def shared():
    """Other people's recordings, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "real").is_dir():
        pytest.skip("the reference recordings are not beside this checkout")
    return folder


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command line in a new folder; give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line))
        return ended.value.code, *capsys.readouterr()

    return call
