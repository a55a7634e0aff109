"""The input of the commands that look at one recording."""

import os
from pathlib import Path

from filmscope._errors import SettingsError


def one_input(source: Path) -> Path:
    """`source`, or the only recording below it, so that a folder that serves `run` serves these commands too."""
    below = inputs_in(source)
    if len(below) > 1:
        raise SettingsError(f"{source}: it holds {len(below)} recordings. Name one of them, such as {below[0]}.")
    return below[0]


def inputs_in(source: Path) -> list[Path]:
    """The recordings below `source`, or else `source` itself."""
    from filmscope.recordings import holds_frames

    if not os.access(source, os.F_OK):
        raise SettingsError(f"{source}: no such file or folder")
    if not source.is_dir() or holds_frames(source):
        return [source]

    from filmscope.batch import recordings_below

    return recordings_below(source) or [source]
