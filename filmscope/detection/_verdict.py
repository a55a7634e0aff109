"""Does that explain the frames? One test of a boundary decides whether there is a film to measure."""

import math
from dataclasses import replace

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import brokenness, clutter, mottle
from filmscope.detection._findings import Findings
from filmscope.detection._robust import filled, quantile, spread
from filmscope.detection._stations import along
from filmscope.detection._subject import Outline
from filmscope_kernels import flags


class NoFilm(Exception):
    """The picture shows no interface of the kind that was sought. The message says what it shows."""


class NoWall(Exception):
    """It shows an interface, and no wall to measure it from."""

    def __init__(self, *, cut_off: bool = False, thin: bool = False) -> None:
        super().__init__()
        self.cut_off = cut_off  # there is one, too near the region's end
        self.thin = thin  # there is one, but the film is never thick enough to show where


def check_boundary(outline: Outline) -> None:
    """An interface is long and unbroken, has plain gas beside it, and moves if anything does."""
    boundary = outline.boundary
    share = float(boundary.shown[boundary.lit].mean())
    if share < tuned.LEAST_SHOWN:
        raise NoFilm(f"the longest edge shows along only {share:.0%} of the picture" if share else "it shows no edge")
    if outline.view.side == "ring" and outline.view.depth < 2 * max(tuned.SCALES_ROWS):
        raise NoFilm("its only circle is too small, for its blur, to show gas within")
    broken, uneven = brokenness(boundary) / tuned.MOST_BROKEN, clutter(boundary, outline.steps) / tuned.MOST_CLUTTER
    if broken > uneven and math.hypot(broken, uneven) > 1:
        raise NoFilm("its edges are short and scattered, as glints or noise are, and do not form a surface")
    if math.hypot(broken, uneven) > 1:
        raise NoFilm("its longest edge does not stand out: what lies beyond it is too uneven to be gas")
    steps = outline.steps[spread(len(outline.steps), tuned.GLANCE_FRAMES), ::4] / np.float32(boundary.contrast)
    if quantile(steps[..., ::4], 0.25) > tuned.MOST_CLUTTER:
        raise NoFilm("it shows a shading, and no edge")
    if boundary.stirring > 0.5:
        return
    if np.median(np.count_nonzero(np.diff(steps > tuned.RIVAL, axis=2), axis=2)) > 2 * tuned.MOST_EDGES:
        raise NoFilm("it shows many straight edges that are all alike, as a target does")
    # A film of one thickness round bubbles keeps its shape too, but comes and goes.
    stays = along(boundary.lasting, boundary.rows)[boundary.shown].mean() > boundary.step[boundary.shown].mean() / 2
    if stays and quantile(steps.std(axis=0), 0.75) > tuned.MARK_SHARE:
        raise NoFilm("its only long edge keeps still, and what moves has no outline, as in light from the front")


def check_regions(outline: Outline) -> None:
    """Of the frame's own rows: once they are binned, too few lie clear of the boundary."""
    if mottle(outline.boundary, outline.steps) > tuned.MOST_MOTTLE:
        raise NoFilm("it is mottled all over, and its longest edge parts no two plain regions")


def check_findings(outline: Outline, seen: Findings) -> None:
    """The same test, of what the columns gave."""
    lit = int(np.count_nonzero((seen.flag != flags.NO_LIGHT) & (seen.flag != flags.HIDDEN)))
    if np.count_nonzero(np.isfinite(seen.height)) < tuned.LEAST_SHOWN * max(lit, 1):
        if np.mean(seen.flag == flags.OUT_OF_PICTURE) > tuned.LEAST_SHOWN:
            raise NoFilm("the film leaves the region")
        raise NoFilm(f"only {np.isfinite(seen.height).mean():.0%} of the columns show an unbroken edge")
    if np.count_nonzero((seen.flag == flags.STRAY) | (seen.flag == flags.STEEP)) > tuned.MOST_BROKEN / 2 * lit:
        raise NoFilm("its edges are broken, and do not form a surface")
    rows = outline.stations.at_stations(seen.interface)
    found = replace(outline.boundary, rows=filled(rows), step=along(outline.steps, rows) * np.isfinite(rows))
    wet = outline.stations.at_stations(seen.height > 0)
    if not wet.any():
        raise NoFilm("the only such edge is the wall's own")
    if clutter(replace(found, step=outline.boundary.step * wet), outline.steps) > 2 * tuned.MOST_CLUTTER:
        raise NoFilm("what lies beyond the edge that is nearest the wall is too uneven to be gas")
