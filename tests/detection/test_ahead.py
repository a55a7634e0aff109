import numba
import pytest

import filmscope
from filmscope.detection._ahead import no_frames
from filmscope.simulate import Scene, render
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.interface import detect


@pytest.mark.parametrize(("bits", "pixel"), [(8, "u1"), (12, "u2")])
def test_what_is_compiled_ahead_is_what_frames_need(bits, pixel):
    filmscope.detect(render(Scene(frames=8, width=128, bits=bits)))
    assert tuple(map(numba.typeof, no_frames(pixel))) in detect.signatures
    assert not needs_compiling(detect, *no_frames(pixel)) and needs_compiling(detect, *no_frames("i4"))
