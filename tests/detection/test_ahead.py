import pickle

import numba
import numpy as np
import pytest

import filmscope
from filmscope.detection._ahead import no_frames, search, search_types
from filmscope.detection._findings import Detector
from filmscope.detection._strips import Cutting
from filmscope.simulate import Scene, render
from filmscope_kernels._apart import NO_ENTRY
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.frames import Samples, detect
from filmscope_kernels.interface import find_interface


@pytest.mark.parametrize("changes", [{"bits": 8}, {"side": "left", "height": 128, "snr": 6, "shake_px": 1}])
def test_what_is_compiled_ahead_is_all_that_frames_need(changes):
    filmscope.detect(render(Scene(frames=8, width=128, **changes)))
    assert detect.signatures == [tuple(map(numba.typeof, (search(), *no_frames())))]
    assert not needs_compiling(find_interface, search_types())
    assert needs_compiling(find_interface, search_types()[:-1])


def test_a_search_that_was_compiled_for_other_types_is_not_called():
    _, _, origin, trackers, model, _, _, edges = no_frames()
    cutting, table = Cutting.of(np.zeros((1, 4, 4), np.uint16)), np.zeros((1, 4), np.float32)
    into = Samples(table, table, np.zeros((1, 4), np.uint8), table, np.zeros(1, np.uint8))
    with pytest.raises(TypeError, match="other types"):
        detect(NO_ENTRY, cutting.windows, cutting.cut, origin, trackers, model, np.zeros((1, 0), np.int16), into, edges)


def test_a_pickled_detector_does_not_keep_the_type_of_its_model():
    _, _, _, _, model, *_ = no_frames()
    detector = Detector(model._replace(wall=np.zeros(4, np.float32)[::2]), None, None)
    assert detector._model_type != pickle.loads(pickle.dumps(detector))._model_type == numba.typeof(model)
