"""What every figure shares: its style, text that stays text, and how it is saved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from filmscope._errors import SettingsError
from filmscope.report._chart import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, Chart
from filmscope.report._paint import to_figure
from filmscope.report._svg import data_uri, to_svg
from filmscope.store import replacing

_SUFFIXES = (".png", ".pdf", ".svg")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, 'black']})",
    "axes.titley": 1.0,  # or matplotlib measures every tick to place the title
    "axes.titlepad": 4,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,  # journals refuse the default, type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "filmscope",  # the same figure gives the same bytes
    "text.parse_math": False,  # a file may be called $x$
}


@dataclass(frozen=True)
class Plot:
    name: str  # fit for a file's name
    title: str
    caption: str
    figure: Chart | Figure  # matplotlib draws those of which a report has only a few

    @property
    def inches(self) -> tuple[float, float]:
        figure = self.figure
        return (figure.width, figure.height) if isinstance(figure, Chart) else tuple(figure.get_size_inches())


@contextmanager
def styled() -> Iterator[None]:
    """Make and save figures within this. It sets the user's own matplotlibrc aside, and is not thread-safe."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
        yield


def new_axes(
    width: float,
    height: float,
    *,
    rows: int = 1,
    columns: int = 1,
    left: float = 0.75,
    right: float = 0.2,
    top: float = 0.3,
    bottom: float = 0.5,
) -> tuple[Figure, list[Axes]]:
    """Sizes and margins are in inches. They are fixed, because a layout engine draws every figure twice."""
    figure = Figure((width, height))
    box = {"left": left / width, "right": 1 - right / width, "top": 1 - top / height, "bottom": bottom / height}
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw=box | {"wspace": 0.2}).ravel().tolist()
    for axes in panels:
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def printable(text: str) -> str:
    """A file's name may hold control characters, or bytes of no encoding, which would break the picture's file."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise SettingsError(f"{path}: a picture's name must end in one of {', '.join(_SUFFIXES)}; change -o")


def save_figure(figure: Chart | Figure, path: Path) -> None:
    """In the format that the suffix names."""
    check_picture_name(path)
    with styled(), replacing(path) as temporary:
        kind = path.suffix.lower()[1:]
        figure = to_figure(figure) if isinstance(figure, Chart) else figure
        figure.savefig(temporary, format=kind, dpi=130 if kind == "png" else 300)  # journals ask for 300


def embedded(plot: Plot) -> str:
    """The figure as the address of an <img>, which lets a page be one file. Call it within `styled`."""
    if isinstance(plot.figure, Chart):
        return data_uri(to_svg(plot.figure), "svg+xml")
    plot.figure.savefig(content := io.BytesIO(), format="svg", metadata={"Date": None})
    return data_uri(content.getvalue(), "svg+xml")
