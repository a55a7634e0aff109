from itertools import combinations

import numpy as np
import pytest
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from films import film_of
from filmscope import detection, open_recording
from filmscope.report import percent, sample_sheet
from filmscope.report._chart import pieces
from filmscope.report._paint import to_figure
from filmscope.settings import load_settings
from filmscope.simulate import DEFECTS, Scene, interface_px, render, settings_for


def drawn(scene, extra=None, **options):
    """From the samples that a result would hold."""
    settings = load_settings(settings_for(scene), extra or {})
    samples = detection.plan(open_recording(render(scene)), settings).samples
    figure = sample_sheet(samples, "title", **options)
    numbers = samples.members["frame"].values.tolist()
    return figure, {i: a for i in numbers for a in figure.panels if a.title.split(",")[0] == f"frame {i}"}


def mark_of(axes, label):
    return next(mark for mark in axes.marks if mark.label == label)


@pytest.mark.parametrize("side", ["bottom", "top", "left", "right"])
def test_lines_and_pictures_lie_at_whole_frame_pixels(side):
    scene = Scene(frames=8, height=160, width=160, side=side, wave_px=12, wave_spacing_px=200)
    roi = (5, 30, 155, 140) if scene.upright else (30, 5, 140, 155)
    _, panels = drawn(scene, {"recording.roi": roi, "wall.side": side}, probes={side: np.array([[50, 90]])})
    assert len(panels) == 4
    for i, axes in panels.items():
        along, across = mark_of(axes, "interface").points.T[:: -1 if scene.upright else 1]
        assert along.tolist() == list(range(30, 140))
        np.testing.assert_allclose(across, interface_px(scene)[i, 30:140], atol=0.5)
        assert mark_of(axes, "probes").points[:, int(scene.upright)].tolist() == [50, 90]
        left, top, right, bottom = (round(edge + 0.5) for edge in axes.marks[0].points.ravel())
        levels, shown = render(scene)[i, top:bottom, left:right].ravel(), axes.marks[0].pixels.ravel()
        assert np.all(np.diff(shown[np.argsort(levels)].astype(int)) >= 0) and np.ptp(shown) > 200


def test_just_the_missing_columns_are_shaded_and_the_key_says_why():
    scene = Scene(frames=40, **DEFECTS["leaves the picture"])
    figure, panels = drawn(scene)
    truth, thickness, outside = interface_px(scene), film_of(scene).thickness, 0
    for i, axes in panels.items():
        points = np.column_stack([np.arange(scene.width), np.full(scene.width, 105)])
        shaded = np.zeros(scene.width, bool)
        for band in (band for mark in axes.marks if mark.label == "missing" for band in pieces(mark.points)):
            shaded |= Path(band).contains_points(points)
        assert shaded[truth[i] < -3].all()
        np.testing.assert_array_equal(shaded, np.isnan(thickness[i]))
        outside += np.count_nonzero(truth[i] < -3)
    assert outside > 20
    assert any(mark.label.startswith("missing: film leaves") for mark in figure.marks)


@pytest.mark.parametrize(
    "keys",
    [
        DEFECTS["ring"],
        DEFECTS["two walls"],
        {"frames": 1},
        {"side": ("left", "right"), "height": 900, "width": 224},
        {"height": 700, "width": 900, "base_px": 8, "wave_px": 6},
    ],
)
def test_nothing_overlaps_or_leaves_the_page(keys):
    chart, _ = drawn(Scene(**{"frames": 6} | keys), lines=["a long warning " * 30])
    figure = to_figure(chart)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    boxes += [Bbox.from_bounds(*panel.box).transformed(axes.transData) for panel in chart.panels]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_share_is_never_rounded_to_none_or_all():
    assert [percent(share) for share in (0, 1e-5, 0.25, 0.99999, 1)] == [
        "0.0 %",
        "<0.1 %",
        "25.0 %",
        ">99.9 %",
        "100.0 %",
    ]
