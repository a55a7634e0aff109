"""A few frames with what was found in them, so that a result can be judged without its recording."""

import math
from collections.abc import Sequence

import numpy as np

from filmscope._trace import FLAG_ATTRS
from filmscope._tree import Group, Variable
from filmscope.detection._frames import measure_frames
from filmscope.detection._survey import Film
from filmscope.detection._view import Region
from filmscope.recordings import Recording

_FRAMES = 4
_MOST_PIXELS = 300_000


def shown_frames(span: range) -> np.ndarray:
    return np.unique((span.start + (np.arange(_FRAMES) + 0.5) * len(span) / _FRAMES).astype(np.int64))


def sample_group(recording: Recording, films: Sequence[Film], span: range, roi: Region, channel: str) -> Group:
    x0, y0, x1, y1 = roi
    indices = shown_frames(span)
    stride = math.ceil(math.sqrt((x1 - x0) * (y1 - y0) / _MOST_PIXELS))
    pictures, findings = [], []
    for index in indices.tolist():
        findings.append(measure_frames(recording, films, index, index + 1, channel))
        pictures.append(recording.read(index, index + 1, channel=channel)[0, y0:y1:stride, x0:x1:stride])
    group = Group(
        {
            "frame": Variable(indices, ("frame",)),
            "row": Variable(np.arange(y0, y1, stride), ("row",), "px"),
            "column": Variable(np.arange(x0, x1, stride), ("column",), "px"),
            "image": Variable(np.array(pictures), ("frame", "row", "column"), "counts"),
        }
    )
    for i, film in enumerate(films):
        found = [finding[i] for finding in findings]
        wall = film.wall.rows + np.nan_to_num(np.concatenate([f.motion for f in found])) @ film.detector.model.modes
        interface = wall - np.concatenate([f.height for f in found])
        dims = ("frame", "pixel")
        outline = Group({"frame": Variable(indices, ("frame",)), "pixel": Variable(film.view.pixels, ("pixel",))})
        for name, rows in (("wall", wall), ("interface", interface)):
            for axis, values in zip("xy", film.view.points(rows), strict=True):
                outline.members[f"{name}_{axis}"] = Variable(values.astype(np.float32), dims, "px")
        outline.members["flag"] = Variable(np.concatenate([f.flag for f in found]), dims, attrs=FLAG_ATTRS)
        group.members[film.view.side] = outline
    return group
