"""What every figure shares: its style, text that stays text, and how it is saved."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from filmscope._errors import SettingsError
from filmscope.store import replacing

_SUFFIXES = (".png", ".pdf", ".svg")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a file may be called $x$
}


@contextmanager
def styled() -> Iterator[None]:
    """Make and save figures within this. It sets the user's own matplotlibrc aside, and is not thread-safe."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
        yield


def printable(text: str) -> str:
    """A file's name may hold control characters, or bytes of no encoding, which would break the picture's file."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise SettingsError(f"{path}: a picture's name must end in one of {', '.join(_SUFFIXES)}; change -o")


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the suffix names."""
    check_picture_name(path)
    with styled(), replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix.lower()[1:])
