import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from filmscope import ResultError
from filmscope.batch._graph import chunk_spans
from filmscope.batch._parts import join_parts, part_path, plan_parts, write_part

RANDOM = np.random.default_rng(0)
ARRAYS = {
    "top/thickness": RANDOM.random((23, 10), "f4")[:, ::2],
    "top/flag": RANDOM.integers(0, 255, (23, 5), "u1"),
    "shift": RANDOM.random(23),
    "wet": RANDOM.random((23, 2, 3)) > 0.5,
    "none": np.empty((23, 0)),
}


def joined(folder, chunk_frames, kept_bytes=0):
    spans = chunk_spans(23, chunk_frames)
    for start, stop in spans:
        write_part(folder, (start, stop), {name: array[start:stop] for name, array in ARRAYS.items()})
    return join_parts(folder, spans, kept_bytes)


@given(st.integers(1, 25), st.slices(30), st.sampled_from([0, 10**6]))
def test_any_slice_of_any_chunking_is_the_slice_of_the_whole(tmp_path_factory, chunk_frames, rows, kept_bytes):
    series = joined(tmp_path_factory.mktemp("parts"), chunk_frames, kept_bytes)
    for name, array in ARRAYS.items():
        assert series[name].shape == array.shape
        np.testing.assert_array_equal(series[name][rows], array[rows], strict=True)


def test_a_part_cut_short_is_an_error_and_never_numbers(tmp_path):
    series, part = joined(tmp_path, 10), part_path(tmp_path, (10, 20))
    part.write_bytes(part.read_bytes()[:-9])
    with pytest.raises(ResultError, match=r"10-20\.part"):
        series["wet"][0:23]


@given(st.sets(st.tuples(st.integers(0, 22), st.integers(1, 9)), max_size=6), st.integers(1, 25))
def test_kept_parts_of_any_size_are_completed_to_the_whole(tmp_path_factory, kept, chunk_frames):
    folder = tmp_path_factory.mktemp("parts")
    written = {(start, min(start + length, 23)) for start, length in kept}
    for start, stop in written:
        write_part(folder, (start, stop), {name: array[start:stop] for name, array in ARRAYS.items()})
    spans, missing = plan_parts(folder, 23, chunk_frames)
    assert [frame for span in spans for frame in range(*span)] == list(range(23))
    assert set(spans) - set(missing) <= written
    assert bool(set(spans) - set(missing)) == bool(written)


@pytest.mark.parametrize(
    "harm", [lambda b: b[:-9], lambda b: b[:200] + bytes(len(b) - 200), lambda b: b"", bytes.swapcase]
)
def test_a_part_that_a_crash_damaged_is_measured_again(tmp_path, harm):
    joined(tmp_path, 10)
    part = part_path(tmp_path, (10, 20))
    part.write_bytes(harm(part.read_bytes()))
    assert plan_parts(tmp_path, 23, 10)[1] == [(10, 20)]
