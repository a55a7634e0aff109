"""The charts' own layout and their two painters."""

import io
import shutil
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from filmscope.report._chart import Area, Axis, Box, Chart, Line, Panel, Pen, Picture, Text, pairs
from filmscope.report._layout import layers, round_steps
from filmscope.report._paint import to_figure
from filmscope.report._panels import even_cells
from filmscope.report._svg import to_svg

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def test_ticks_are_round_and_read_as_their_values():
    assert list(round_steps(-0.13, 0.31, 5).values()) == ["−0.1", "0.0", "0.1", "0.2", "0.3"]
    for low, span in np.random.default_rng(0).lognormal(0, 4, (200, 2)):
        ticks = round_steps(low, low + span, 7)
        assert 2 <= len(ticks) <= 8 and len(set(ticks.values())) == len(ticks)
        np.testing.assert_allclose([float(text) for text in ticks.values()], list(ticks), atol=1e-6 * span)


def test_a_logarithmic_axis_puts_each_decade_at_its_label():
    chart = Chart(5, 3, [Panel(Box(1, 0, 3, 2), Axis(1, 1000, scale="log"), Axis(0, 1, scale="bare"))])
    texts = {mark.label: mark.points[0, 0] for _, marks in layers(chart) for mark in marks if isinstance(mark, Text)}
    assert texts == pytest.approx({"1": 1, "10": 2, "100": 3, "1000": 4})


def test_uneven_cells_keep_their_widths():
    axis, cells = even_cells(np.array([0.0, 1, 2, 6]), "", 100)
    assert (axis.start, axis.end) == (-0.5, 8) and cells.tolist() == [0, 1, 2, 2, 3, 3, 3, 3]


def test_text_stays_text():
    words = '<script>&"</text>'
    root = ElementTree.fromstring(to_svg(Chart(2, 1, marks=[Text(pairs(0, 0), words)])))
    assert [each.text for each in root.iter() if each.text] == [words]


def by_matplotlib(chart):
    to_figure(chart).savefig(content := io.BytesIO(), format="png", dpi=96)
    return content.getvalue()


def by_chromium(chart):
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page = browser.new_context(offline=True).new_page()
        page.set_content(f'<body style="margin: 0">{to_svg(chart).decode()}')
        return page.screenshot()


@pytest.mark.parametrize("paint", [by_matplotlib, by_chromium])
def test_marks_are_painted_where_they_belong_and_cut_off_at_the_panel(paint):
    rising = np.array([[[255, 0, 0]], [[0, 0, 255]]], np.uint8)
    marks = [
        Picture(pairs([0, 1], [0, 2]), rising),
        Area(pairs([1, 9, 9, 1], [0, 0, 1, 1]), Pen("#00ff00")),
        Line(pairs([1, 1.3, np.nan, 1.7, 2], 1.5), Pen("#000000", 6)),
    ]
    content = paint(Chart(4, 3, [Panel(Box(0.5, 0.5, 2, 2), Axis(0, 2), Axis(0, 2), marks)]))
    picture = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_COLOR)[..., ::-1]
    white = (255, 255, 255)
    for (x, y), colour in {
        (0.5, 0.5): (255, 0, 0),
        (0.5, 1.5): (0, 0, 255),
        (1.5, 0.5): (0, 255, 0),
        (2.5, 0.5): white,
        (1.15, 1.5): (0, 0, 0),
        (1.5, 1.5): white,
    }.items():
        assert tuple(picture[round(96 * (2.5 - y)), round(96 * (0.5 + x))]) == colour
