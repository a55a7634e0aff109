"""A look at a file's header during the search. It is taken in a worker process, since damage can crash a library."""

import math
from pathlib import Path
from typing import NamedTuple

from filmscope._isolation import Abandoned, isolated
from filmscope.recordings import NoFrames, is_one_picture, open_recording

_SECONDS = 20


class Glance(NamedTuple):
    """All empty for a file that cannot be read. That is taken for a recording, so that it fails by name."""

    frames: int = 0
    pixels: int = 0  # in all its frames
    files: tuple[Path, ...] = ()
    is_result: bool = False
    is_something_else: bool = False
    is_picture: bool = False


def glance_at(path: Path, root: Path) -> Glance:
    try:
        return isolated(_glance, path.absolute(), root.absolute(), seconds=_SECONDS)
    except Abandoned:
        raise
    except Exception:
        return Glance()


def _glance(path: Path, root: Path) -> Glance:
    if path.suffix == ".h5":
        from filmscope.store import is_result

        if is_result(path):
            return Glance(is_result=True)
    try:
        with open_recording(path, within=root) as recording:
            return Glance(
                len(recording), math.prod(recording.shape), recording.files, is_picture=is_one_picture(recording)
            )
    except NoFrames:
        return Glance(is_something_else=True)
