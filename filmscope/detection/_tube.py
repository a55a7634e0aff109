"""A backlit tube with both of its walls in view: two fixed, straight, dark lines, with bubbles that fill the gap.

In a slug, the far wall would be the first edge from the near one. So only the nearer half of the tube is measured.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from filmscope._gaps import runs
from filmscope.detection import _constants as tuned
from filmscope.detection._robust import only, quantile, spread
from filmscope.detection._stations import along, peaks_near
from filmscope.detection._subject import Outline
from filmscope.detection._view import Region, opencv
from filmscope.detection._wall_fit import Wall, fit_wall


@dataclass(frozen=True)
class Tube:
    half: Region  # from the tube's axis to the region's end beyond the near wall
    wall: Wall  # the middle of the near line, in the rows of that half


def tube_in(outline: Outline) -> Tube | None:
    view, stations, clear = outline.view, outline.stations, tuned.SCALES_ROWS[1]
    levels = outline.levels[spread(len(outline.levels), tuned.GLANCE_FRAMES)]
    darkest, usual, ground = (quantile(levels[:, ::4], share) for share in (tuned.RARE, 0.5, 1 - tuned.SELDOM))
    if view.rays is not None or not usual - darkest > max(ground - darkest, outline.boundary.contrast) / 2:
        return None
    cv2, darkness = opencv(), (ground - levels) / np.float32(ground - darkest)
    narrow = np.ones((1, 2 * clear + 1), np.uint8)
    ridges = cv2.morphologyEx(darkness.min(axis=0), cv2.MORPH_TOPHAT, narrow)
    lines = _straight_lines(cv2.dilate(ridges, narrow[:, :3]), stations.centres - stations.centres.mean())
    if len(lines) < 2:
        return None
    widest = int(np.diff(lines[:, 0]).argmax())
    far, near = lines[widest], lines[widest + 1]
    inward = np.arange(clear, (near[0] - far[0]) / 4)
    if inward.size < 3:
        return None
    rims = [
        along(darkness, np.broadcast_to(rows, (len(levels), *rows.shape))).max(axis=2) > 1 - tuned.SHOWN
        for rows in (far[:, None] + inward, near[:, None] - inward)
    ]
    if np.mean(rims[0] & rims[1]) < tuned.FEW_BUBBLES:
        return None
    (rows,), (depth,) = peaks_near(ridges[None], near[None])
    cut = int(np.mean(far + near) / 2)
    wall = fit_wall(stations.to_columns(only(depth > tuned.EDGE_SHARE, rows - cut)), False, tuned.WALL_ROUGHNESS_ROWS)
    if wall is None:
        return None
    u = tuned.WALL_ROUGHNESS_ROWS  # the liquid ends somewhere within the line
    wall = replace(wall, hidden=np.zeros_like(wall.hidden), u=np.full(wall.rows.size, u), u_mean=u, dof=math.inf)
    left, top, right, bottom = (cut * (view.side == side) for side in ("right", "bottom", "left", "top"))
    x0, y0, x1, y1 = view.roi
    return Tube((x0 + left, y0 + top, x1 - right, y1 - bottom), wall)


def _straight_lines(ridges: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The rows, (lines, stations), of the parallel lines that show nearly all along, from the top down."""
    depth, some = ridges.shape[1], spread(len(ridges), tuned.STATIONS // 2)
    drift = min(round(tuned.WALL_BEND * np.ptp(places)), depth // 4)
    slopes = np.arange(-drift, drift + 1, 2) / np.ptp(places)
    rows = np.arange(depth, dtype=np.float32) + (slopes[:, None] * places[some]).astype(np.float32)[..., None]
    scores = np.sort(along(ridges[some], rows), axis=1)[:, int(tuned.WALL_SHARE * some.size)]
    best = int(np.square(scores).sum(axis=1).argmax())
    starts, ends = runs(scores[best] > tuned.EDGE_SHARE).T
    return np.asarray((starts + ends - 1)[:, None] / 2 + slopes[best] * places)
