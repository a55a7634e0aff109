"""The order and the times of numbered pictures."""

import random

import numpy as np
import pytest
import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import numbered_series, open_recording


def save(folder, names):
    """Each picture's grey level is its true place in time."""
    for i, name in enumerate(names):
        (folder / name).write_bytes(b"P5 8 8 255\n" + bytes([i]) * 64)


def order_of(folder, **options):
    with open_recording(folder, **options) as recording:
        return recording[:][:, 0, 0].tolist(), recording


IN_ORDER = {
    "a sign after a separator": [f"run_{i:06d}" for i in range(-12, 0)],
    "a sign first": [f"{i}" for i in range(-12, 0)],
    "through zero": [f"Img{i:04d}" for i in range(-7, 5)],
    "both signs": [f"f{i:+04d}" for i in range(-7, 5)],
    "a sign after a hyphen": [f"run-{i:04d}" for i in range(-7, 5)],
    "a clock, then a signed counter": [f"c_1412{7 + i // 5:02d}_{i - 7:04d}" for i in range(12)],
    "a clock that shows a hyphen to be a sign": [f"c1412{7 + i // 5:02d}{i - 12:04d}" for i in range(12)],
    "a hyphen before zero": [f"run_-{i}" for i in range(12)],
    "a clock, then a counter": [f"cam-2024030514{1258 + i // 4 if i < 8 else 1300}-{i}" for i in range(12)],
    "a counter, then a clock": [f"f{i + 95}_14-12-{58 + i // 6}.{i % 6 * 166:03d}" for i in range(12)],
    "a counter through midnight": [f"f{i}_{'23-59-59' if i < 3 else f'00-00-0{i // 3}'}" for i in range(12)],
}


@pytest.mark.parametrize("kind", IN_ORDER)
def test_names_that_can_be_read_one_way(tmp_path, kind):
    save(tmp_path, [f"{name}.pgm" for name in IN_ORDER[kind]])
    order, recording = order_of(tmp_path)
    assert (order, recording.ticks, recording.warnings) == (list(range(12)), None, [])


def test_a_camera_that_has_no_frame_zero(tmp_path):
    save(tmp_path, [f"img{i:03d}.pgm" for i in range(-5, 6) if i])
    order, recording = order_of(tmp_path)
    assert order == list(range(10)) and recording.ticks is None
    assert "img001.pgm follows img-01.pgm" in recording.warnings[0]


def test_a_hyphen_that_can_be_read_both_ways(tmp_path):
    save(tmp_path, [f"img-{i:03d}.pgm" for i in range(1, 10)])
    order, recording = order_of(tmp_path)
    assert order == list(range(9)) and "read as a separator" in recording.warnings[0]
    for hyphen, step, first in ("minus", -1, -9), ("separator", 1, 1):
        order, recording = order_of(tmp_path, hyphen=hyphen)
        assert (order, recording.first_frame_number, recording.warnings) == (list(range(9))[::step], first, [])


@pytest.mark.parametrize("form", ["20240305_{:02d}{:02d}{:02d}_{:03d}", "cam1 {:02d}{:02d}{:02d}{:03d}"])
def test_a_clock_alone_through_the_hour_with_a_dropped_frame(tmp_path, form):
    ticks = [i for i in range(30) if i != 20]
    times = [14 * 3600_000 - 40 + round(i * 1000 / 300) for i in ticks]
    save(tmp_path, [form.format(t // 3600_000, t // 60_000 % 60, t // 1000 % 60, t % 1000) + ".pgm" for t in times])
    order, recording = order_of(tmp_path)
    assert order == list(range(29)) and recording.ticks.tolist() == ticks
    assert "read as a clock" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "step"),
    [
        (lambda i: f"t{0.998 + i / 3000:.6f}s", 1),
        (lambda i: f"c_1412{7 + i // 5:02d}_{i % 5:03d}", 1),  # the counter starts again each second
        (lambda i: f"c_1412{7 + i // 5:02d}_{2 * i:05d}", 2),
    ],
)
def test_other_clocks(tmp_path, name, step):
    save(tmp_path, [f"{name(i)}.pgm" for i in range(12)])
    order, recording = order_of(tmp_path)
    assert order == list(range(12))
    assert recording.ticks is None if step == 1 else recording.ticks.tolist() == list(range(0, 24, 2))


@pytest.mark.parametrize("strays", [[20260301], [9999], [20260301, 20260302, 20260309, 20260412, 20260413]])
def test_snapshots_are_left_out_by_name(tmp_path, strays):
    save(tmp_path, [f"img_{i:04d}.pgm" for i in [*range(20), *strays]])
    order, recording = order_of(tmp_path)
    assert order == list(range(20)) and recording.ticks is None
    assert f"img_{strays[0]}.pgm" in recording.warnings[0]


def test_two_bursts_keep_their_gap_up_to_the_limit(tmp_path):
    save(tmp_path, [f"{i}.pgm" for i in [*range(10), *range(5000, 5010)]])
    assert order_of(tmp_path)[1].ticks[[9, 10]].tolist() == [9, 5000]
    (tmp_path / "far").mkdir()
    save(tmp_path / "far", [f"{i * 200_000}.pgm" for i in range(10)])
    with pytest.raises(RecordingError, match="limit is 1000000"):
        open_recording(tmp_path / "far")


@pytest.mark.parametrize("second", [0, 6])
def test_a_pattern_picks_one_camera(tmp_path, second):
    save(tmp_path, [f"cam{camera}_{i + second * (camera - 1):03d}.pgm" for camera in (1, 2) for i in range(6)])
    with pytest.raises(RecordingError, match=r'file_pattern, such as "cam1_\*.pgm"'):
        open_recording(tmp_path)
    order, recording = order_of(tmp_path, file_pattern="CAM2*")
    assert order == list(range(6, 12)) and not recording.warnings
    with pytest.raises(RecordingError, match="no image matches"):
        open_recording(tmp_path, file_pattern="cam3*")


def test_runs_whose_numbers_stand_before_the_frames_are_not_joined(tmp_path):
    save(tmp_path, [f"S{run:04d}{i:06d}.pgm" for run in (1, 2) for i in range(1, 10)])
    with pytest.raises(RecordingError, match=r'such as "S0001\*.pgm"'):
        open_recording(tmp_path)


def photron_pictures(folder, stem, rate, step=1, count=9, level=0):
    header = {"Record Rate(fps)": rate, "Total Frame": 9, "Start Frame": -4, "Save Step": step, "File Format": "Tiff"}
    header |= {"Image Width": 16, "Image Height": 8, "Color Bit": 8}
    (folder / f"{stem}.cih").write_text("\r\n".join(f"{key} : {value}" for key, value in header.items()))
    for i in range(count):
        tifffile.imwrite(folder / f"{stem}{i + 1:06d}.tif", np.full((8, 16), level + i, np.uint8))


def test_a_photron_header_beside_pictures(tmp_path):
    photron_pictures(tmp_path, "a_C001H001S0001", 3000, step=2, count=8)
    order, recording = order_of(tmp_path)
    assert (order, recording.fps, recording.first_frame_number) == (list(range(8)), 1500, -4)
    assert recording.files[-1].suffix == ".cih" and "1 are missing" in recording.warnings[-1]
    photron_pictures(tmp_path, "a_C002H001S0001", 500, level=50)
    order, recording = order_of(tmp_path / "a_C002H001S0001.cih")
    assert (order, recording.fps, recording.warnings) == (list(range(50, 59)), 500, [])


def test_any_names_give_series_of_those_names_in_rising_order():
    draw = random.Random(0)
    pieces = ["a", "-", "_", "+", ".", "0", "1", "2", "59", "007", "141207", "20240305", "9" * 25]
    for _ in range(2000):
        shape = draw.choices([*pieces, None, None, None, "sign"], k=draw.randint(1, 6))
        options = [{None: pieces[5:], "sign": ["", "-", "--"]}.get(piece, [piece]) for piece in shape]
        names = {"".join(map(draw.choice, options)) + ".png" for _ in range(12)}
        for series in numbered_series(sorted(names)):
            assert names >= set(series.names) and len(set(series.names)) == len(series.names) == len(series.numbers)
            assert series.numbers == sorted(series.numbers)
