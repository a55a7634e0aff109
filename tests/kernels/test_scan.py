"""The vector kernels of the frame loop, against plain NumPy."""

import numpy as np
import pytest

from filmscope.detection._filters import optics_for
from filmscope_kernels import edges
from filmscope_kernels.scan import WORD, extent, scan


def blotched(rng, depth, width):
    """Stretches of plain noise, which the scan passes over, between steps of every size."""
    steps = rng.integers(-900, 900, (depth, width)) * (rng.random((depth, 1)) < 0.1)
    return np.uint16(20000 + steps.cumsum(axis=0) + rng.integers(0, 60, (depth, width)))


@pytest.mark.parametrize(("depth", "width", "blur"), [(70, 77, 1.0), (16, 32, 1.0), (5, 9, 0.6), (99, 200, 3.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scan_marks_just_the_pixels_over_the_threshold(depth, width, blur, sign):
    rng, filters = np.random.default_rng(depth), optics_for(blur).filters
    strip, threshold = blotched(rng, depth, width), rng.integers(100, 500, width, np.uint16)
    limit, rows = rng.integers(depth // 2, depth, width, np.int16), np.arange(depth)
    fall = np.uint16(65535 * 0.9 ** (rows // 8))

    def mean(way):
        near, far = (strip[np.clip(rows + way * each, 0, depth - 1)] for each in (filters.near, filters.far))
        return (near.astype(int) + far + 1) // 2

    step = mean(sign) - mean(-sign)
    passing = (step > threshold.astype(int) * fall[:, None] // 65536) & (rows[:, None] <= limit)

    words = np.empty((-(-depth // WORD), width), np.uint16)
    steps, (first, last) = np.empty((len(words) * WORD, width + 32), np.uint16), np.empty((2, width), np.int16)
    scan(strip, filters, sign, threshold, fall, np.empty((WORD, 4), np.int64), words, steps)
    extent(words, limit, first, last)
    bits = (words[:, None] >> np.arange(WORD)[:, None] & 1).reshape(-1, width)
    np.testing.assert_array_equal(bits[:depth], passing)
    np.testing.assert_array_equal(steps[:depth, :width][passing], step[passing])
    some = passing.any(axis=0)
    np.testing.assert_array_equal(first[some], passing.argmax(axis=0)[some])
    np.testing.assert_array_equal(last, np.where(passing, rows[:, None], -1).max(axis=0))
    assert not bits[depth:].any()


@pytest.mark.parametrize("width", [7, 16, 300])
def test_edges_in_every_column_are_located_as_they_are_one_by_one(width):
    rng, filters = np.random.default_rng(width), optics_for(1.3).filters
    strip, rows = blotched(rng, 40, width), rng.integers(0, 40, width, np.int16)
    together, singly = edges.scratch_for(filters, width), edges.scratch_for(filters, width)
    edges.locate(strip, filters, 1, np.empty(0, np.int32), rows, width, together)
    edges.locate(strip, filters, 1, np.arange(width, dtype=np.int32), rows, width, singly)
    np.testing.assert_array_equal(together.edge, singly.edge)
    assert together.edge.any()
