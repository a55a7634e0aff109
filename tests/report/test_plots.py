"""What the figures show, against the scenes that were measured."""

from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib import colormaps

from filmscope.report._chart import pieces
from filmscope.report._doubts import judge
from filmscope.report._figures import styled
from filmscope.report._film_plots import film_plots
from filmscope.report._series import with_gaps
from filmscope.report._trends import trend_plots
from filmscope.simulate import thickness_px
from filmscope.store import Entry, read_campaign, read_tree
from filmscope.uncertainty import Quantity


def film_in(path, side):
    return read_tree(path).groups["films"].groups[side]


def axes_of(plots):
    with styled():
        return {plot.name: plot.figure.axes for plot in plots}


def panels_of(film):
    return {plot.name: plot.figure.panels for plot in film_plots(film)}


def mark(panel, label):
    return next(each for each in panel.marks if each.label.startswith(label))


def test_the_map_and_the_trace_show_the_true_film(campaign, runs):
    scene, panels = runs["two.npy"][0], panels_of(film_in(campaign / "two.npy.h5", "top"))
    truth = thickness_px(scene, side="top") / scene.px_per_mm
    picture, bar = panels["space-time"]
    colours = colormaps["viridis"](np.arange(256), bytes=True)[:, :3].astype(int)
    level = np.abs(picture.marks[0].pixels[:, :, None] - colours).sum(axis=3).argmin(axis=2)
    assert np.abs(bar.y.start + (bar.y.end - bar.y.start) * level.T / 255 - truth).mean() < 0.005
    time, h = mark(panels["trace"][0], "thickness").points.T
    assert np.abs(h - truth[np.rint(time * scene.fps).astype(int), scene.width // 2]).mean() < 0.005
    lag, curve = panels["correlation"][0].marks[0].points.T
    assert lag[curve.argmax()] < 0  # its waves run left
    assert all("(" in each[0].x.label for each in panels.values())


def test_tracks_and_the_spectrums_line_have_the_true_speed(campaign, runs):
    scene, panels = runs["two.npy"][0], panels_of(film_in(campaign / "two.npy.h5", "bottom"))
    tracks = pieces(mark(panels["space-time"][0], "a large wave").points)
    slopes = [(x1 - x0) / (t1 - t0) / 1000 for (t0, x0), (t1, x1) in tracks]
    assert len(slopes) > 5 and np.median(slopes) == pytest.approx(scene.speed, rel=0.03)
    wavenumber, frequency = mark(panels["frequency-wavenumber"][0], "wave speed").points[-1]
    assert frequency / wavenumber / 1000 == pytest.approx(scene.speed, rel=0.01)


def test_the_polar_plot_runs_clockwise_from_the_top(campaign, runs):
    name = "ring #1?%20$x$.npy"
    scene, [polar] = runs[name][0], panels_of(film_in(campaign / f"{name}.h5", "ring"))["polar"]
    points = mark(polar, "mean").points
    np.testing.assert_allclose(np.hypot(*points[:360].T), thickness_px(scene).mean(0) / scene.px_per_mm, atol=0.01)
    centre, top, right = polar.inches(np.array([(0, 0), points[0], points[90]]))
    assert top[1] < centre[1] and right[0] > centre[0] and top[0] == pytest.approx(centre[0])


def test_a_long_record_is_thinned_and_never_read_whole(campaign):
    @dataclass
    class Endless:
        """A hundred million frames, which repeat those of a short record."""

        short: np.ndarray
        is_time: bool

        @property
        def shape(self):
            return (10**8, *self.short.shape[1:])

        def __getitem__(self, rows):
            assert len(range(10**8)[rows]) <= 1000
            frames = np.array(range(10**8)[rows])
            return frames / 1000 if self.is_time else self.short[frames % len(self.short)]

    film = film_in(campaign / "day 1/long.npy.h5", "bottom")
    for name, variable in film.variables.items():
        if variable.dims[0] == "time":
            variable.values = Endless(variable.read(), name == "time")
    time = panels_of(film)["whole-record"][-1].x
    assert (time.start, time.end) == pytest.approx((0, 1e5), abs=100)


def test_dropped_frames_break_the_line():
    time, h = with_gaps(np.array([0.0, 1, 2, 4, 5, 9, 10]), np.arange(7))
    assert np.all(np.diff(time) > 0) and time[np.isfinite(h)].tolist() == [0, 1, 2, 4, 5, 9, 10]
    assert np.rint(time[np.isnan(h)]).tolist() == [3, 3, 6, 8]


def test_error_bars_are_the_expanded_uncertainty_and_labels_stay_text(campaign, runs):
    entries = read_campaign(campaign).recordings
    by_gas, by_remark = axes_of(trend_plots([judge(entry) for entry in entries])).values()
    bars = [bar for container in by_gas[0].containers for bar in container.lines[2][0].get_segments()]
    means = [(runs[e.name][1], film["mean_thickness"]) for e in entries for film in e.films.values()]
    expected = sorted((gas, mean.value - mean.U, mean.value + mean.U) for gas, mean in means)
    np.testing.assert_allclose(sorted((bar[0, 0], *bar[:, 1]) for bar in bars), expected)
    ticks = by_remark[0].get_xticklabels()
    assert r"$\frac{$" in [tick.get_text() for tick in ticks] and not any(tick.get_parse_math() for tick in ticks)


def test_a_second_condition_of_a_test_matrix_makes_the_series():
    film = {"bottom": {"mean_thickness": Quantity(1.0, 0.01, 9, 2, 0.02, "mm")}}
    matrix = [{"gas": gas, "liquid": liquid} for gas in (1.0, 2.0, 3.0) for liquid in (0.5, 10.0)]
    with styled():
        plot = next(trend_plots([judge(Entry(str(cells), "done", "", cells, films=film)) for cells in matrix]))
    assert [text.get_text() for text in plot.figure.legends[0].texts] == ["liquid = 0.5", "liquid = 10"]
