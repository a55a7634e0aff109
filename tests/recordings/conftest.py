import numpy as np
import pytest

from filmscope.recordings import open_recording


@pytest.fixture
def frames():
    """Random 12-bit frames of an awkward size."""
    return np.random.default_rng(0).integers(0, 4096, (9, 22, 31)).astype(np.uint16)


@pytest.fixture
def reads_as():
    """Hold every way of reading a source to the frames expected, and give back the closed recording."""

    def check(source, expected, **options):
        n, height, width = expected.shape
        with open_recording(source, **options) as recording:
            assert recording.shape == expected.shape
            assert recording.dtype == expected.dtype
            np.testing.assert_array_equal(recording[:], expected, strict=True)
            np.testing.assert_array_equal(recording[::-2], expected[::-2])
            for i in np.random.default_rng(1).permutation(n):
                np.testing.assert_array_equal(recording[i], expected[i], err_msg=f"frame {i}")
            buffer = np.empty((4, height, width), expected.dtype)
            for start in range(0, n, 4):
                band = recording.read(start, start + 4, rows=slice(3, height - 6), out=buffer)
                np.testing.assert_array_equal(band, expected[start : start + 4, 3:-6])
                assert band.flags.c_contiguous and np.shares_memory(band, buffer)
        return recording

    return check
