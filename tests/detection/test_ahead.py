import numba
import pytest

import filmscope
from filmscope.detection._ahead import no_frames
from filmscope.simulate import Scene, render
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.frames import detect


@pytest.mark.parametrize("changes", [{"bits": 8}, {"side": "left", "height": 128, "snr": 6, "shake_px": 1}])
def test_what_is_compiled_ahead_is_all_that_frames_need(changes):
    filmscope.detect(render(Scene(frames=8, width=128, **changes)))
    assert detect.signatures == [tuple(map(numba.typeof, no_frames()))]
    assert not needs_compiling(detect, *no_frames()) and needs_compiling(detect, *no_frames()[:-1], 0)
