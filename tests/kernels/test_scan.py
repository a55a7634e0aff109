"""The vector kernels of the frame loop, against plain NumPy."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from filmscope.detection._filters import optics_for
from filmscope_kernels import edges
from filmscope_kernels.peaks import list_peaks, peaks_for
from filmscope_kernels.scan import WORD, marked_for, scan


def blotched(rng, depth, width):
    """Stretches of plain noise, which the scan passes over, between steps of every size."""
    steps = rng.integers(-900, 900, (depth, width)) * (rng.random((depth, 1)) < 0.1)
    return np.uint16(20000 + steps.cumsum(axis=0) + rng.integers(0, 60, (depth, width)))


def scanned(strip, filters, sign, threshold, fall, ends):
    marked = marked_for(*strip.shape)
    scan(strip, filters, sign, threshold, fall, ends, marked)
    bits = (marked.words[:, None, : strip.shape[1]] >> np.arange(WORD)[:, None] & 1).reshape(-1, strip.shape[1]) > 0
    return marked, bits


@pytest.mark.parametrize(("depth", "width", "blur"), [(70, 77, 1.0), (16, 32, 1.0), (5, 9, 0.6), (99, 200, 3.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scan_marks_the_pixels_over_the_threshold(depth, width, blur, sign):
    rng, filters = np.random.default_rng(depth), optics_for(blur).filters
    strip, threshold = blotched(rng, depth, width), rng.integers(100, 500, width, np.uint16)
    ends, rows = rng.integers(depth // 2, depth + 1, width, np.int16), np.arange(depth)
    fall = np.uint16(65535 * 0.9 ** (rows // 8))

    def mean(way):
        near, far = (strip[np.clip(rows + way * each, 0, depth - 1)] for each in (filters.near, filters.far))
        return (near.astype(int) + far + 1) // 2

    step = mean(sign) - mean(-sign)
    passing = (step > threshold.astype(int) * fall[:, None] // 65536) & (rows[:, None] < ends)
    marked, bits = scanned(strip, filters, sign, threshold, fall, ends)
    assert not bits[depth:].any() and not (bits[:depth] & ~passing).any()
    bits, some = bits[:depth], bits.any(axis=0)
    assert bits.sum() >= 0.99 * passing.sum()
    np.testing.assert_array_equal(marked.steps[:depth, :width][bits], step[bits])
    np.testing.assert_array_equal(marked.first[some], bits.argmax(axis=0)[some])
    np.testing.assert_array_equal(marked.last, np.where(bits, rows[:, None], -1).max(axis=0))


def test_faint_marks_agree_with_their_bounds_where_vectors_overlap():
    rng, (depth, width) = np.random.default_rng(0), (32_000, 40)
    strip, threshold = np.uint16(rng.normal(5000, 100, (depth, width))), np.full(width, 290, np.uint16)
    fall, ends, rows = np.full(16, 65535, np.uint16), np.full(width, 16, np.int16), np.arange(16)[:, None]
    for part in np.split(strip, depth // 16):
        marked, bits = scanned(part, optics_for(1.0).filters, 1, threshold, fall, ends)
        np.testing.assert_array_equal(marked.last, np.where(bits, rows, -1).max(axis=0))


@pytest.mark.parametrize("blur", [0.5, 1.0, 1.6, 2.2, 3.4])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_faint_step_in_one_column_is_never_passed_over(blur, sign):
    filters, rows = optics_for(blur).filters, np.arange(64)[:, None]
    threshold, fall, ends = np.full(32, 700, np.uint16), np.full(64, 65535, np.uint16), np.full(32, 64, np.int16)
    for place in np.arange(20, 40, 0.25):
        strip = np.uint16(5000 + sign * 1000 * ndtr((rows - place) / blur) * (np.arange(32) == 5))
        marked, _ = scanned(strip, filters, sign, threshold, fall, ends)
        assert (marked.first[5] + marked.last[5]) / 2 == pytest.approx(place, abs=0.75)


@pytest.mark.parametrize("way", [1, -1])
def test_peaks_are_those_of_a_walk_along_each_column(way):
    rng, (depth, width) = np.random.default_rng(5), (70, 45)
    threshold, fall = np.full(width, 300, np.uint16), np.full(depth, 65535, np.uint16)
    strip = np.uint16(gaussian_filter1d(blotched(rng, depth, width).astype(float), 0.7, axis=0))
    marked, bits = scanned(strip, optics_for(1.0).filters, 1, threshold, fall, np.full(width, depth, np.int16))
    steps, peaks = np.pad(marked.steps[:, :width] * bits, ((0, 1), (0, 0))).astype(int), peaks_for(width)
    list_peaks(marked, 0, width, way, peaks)
    assert peaks.counts[:width].max() > 2
    for x in range(width):
        found, top, dip = [], None, 0
        for row in [*range(depth)[::way], -1]:
            step = steps[row, x]
            if top is not None and step < int(0.8 * steps[top, x]):
                found, top, dip = [*found, top], None, step
            dip = min(dip, step)
            if int(0.8 * step) > dip if top is None else step > steps[top, x]:
                top = row
        count = peaks.counts[x]
        assert peaks.rows[x, :count].tolist() == found and peaks.steps[x, :count].tolist() == steps[found, x].tolist()
        assert (peaks.leans[x, :count] > 0).tolist() == [steps[row - 1, x] > steps[row + 1, x] for row in found]


@pytest.mark.parametrize("blur", [0.6, 1.1, 1.5, 3.0])
def test_the_filters_responses_are_numpys(blur):
    filters, strip = optics_for(blur).filters, blotched(np.random.default_rng(0), 60, 40)
    scratch = edges.scratch_for(filters, 40)
    edges.locate(strip, filters, -1, np.empty(0, np.int32), np.full(40, 30, np.int16), 40, scratch)
    away, rows = np.arange(1, filters.wide.size + 1), np.arange(29, 33)[:, None]
    steps = strip[rows - away].astype(float) - strip[rows + away]
    expected = np.concatenate([taps @ steps for taps in (filters.wide, filters.narrow)])
    np.testing.assert_allclose(scratch.responses[:, :40], expected, atol=1e-3)


@pytest.mark.parametrize("width", [7, 16, 300])
def test_edges_in_every_column_are_located_as_they_are_one_by_one(width):
    rng, filters = np.random.default_rng(width), optics_for(1.3).filters
    strip, rows = blotched(rng, 40, width), rng.integers(-5, 45, width, np.int16)
    together, singly = edges.scratch_for(filters, width), edges.scratch_for(filters, width)
    edges.locate(strip, filters, 1, np.empty(0, np.int32), rows, width, together)
    edges.locate(strip, filters, 1, np.arange(width, dtype=np.int32), rows, width, singly)
    np.testing.assert_array_equal(together.edge[:, :width], singly.edge[:, :width])
    assert together.edge[:, :width].any()
