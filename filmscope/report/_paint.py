"""A chart painted by matplotlib, which writes PNG and PDF."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox, TransformedBbox

from filmscope.report._chart import Area, Chart, Line, Mark, Picture, Text, pieces
from filmscope.report._layout import MARKERS, layers
from filmscope.report._svg import MARKER_RIM, RIM

_ALIGNED = {"start": "left", "middle": "center", "end": "right"}


def to_figure(chart: Chart) -> Figure:
    figure = Figure((chart.width, chart.height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, chart.width), ylim=(chart.height, 0), autoscale_on=False)
    axes.set_axis_off()
    marks = ((box, mark) for box, marks in layers(chart) for mark in marks)
    for order, (box, mark) in enumerate(marks):
        artist = _painted(axes, mark)
        artist.set_zorder(order)
        if box:
            artist.set_clip_box(
                TransformedBbox(
                    Bbox.from_extents(box.left, box.top + box.height, box.left + box.width, box.top), axes.transData
                )
            )
    return figure


def _painted(axes: Axes, mark: Mark) -> Artist:
    match mark:
        case Text():
            return axes.text(
                mark.points[0, 0],
                mark.points[0, 1],
                mark.label,
                size=mark.size,
                color=mark.colour,
                weight="bold" if mark.bold else "normal",
                ha=_ALIGNED[mark.anchor],
                va="center_baseline",
                rotation=90 * mark.upright,
                rotation_mode="anchor",
            )
        case Picture():
            x0, y0, x1, y1 = mark.points.ravel()
            return axes.imshow(mark.pixels, "gray", vmin=0, vmax=255, extent=(x0, x1, y1, y0), aspect="auto")
        case Area(pen=pen):
            return axes.add_collection(PolyCollection(pieces(mark.points), color=pen.colour, alpha=pen.opacity, lw=0))
        case Line(pen=pen):
            (line,) = axes.plot(*mark.points.T, color=pen.colour, linewidth=pen.width, alpha=pen.opacity)
            if pen.dashes:
                line.set_dashes(pen.dashes)
            if pen.rim and pen.width:
                line.set_path_effects(
                    [withStroke(linewidth=pen.width + RIM.width, foreground=RIM.colour, alpha=RIM.opacity)]
                )
            if pen.marker:
                outline = MARKERS[pen.marker] * (1, -1)
                line.set_marker(MarkerStyle(Path([*outline, outline[0]], closed=True)))
                line.set(markersize=2 * pen.size * abs(outline).max(), mec="black", mew=MARKER_RIM * pen.rim)
            return line
