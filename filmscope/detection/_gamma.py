"""Grey levels that were encoded, as video's are: level = light ^ (1 / gamma).

That moves every blurred edge toward its dark side, and makes it lopsided. In light, an edge is symmetric.
"""

import math

import numpy as np
from scipy.special import ndtr

from filmscope.detection import _constants as tuned
from filmscope.detection._filters import Optics, answer, locate
from filmscope.detection._learning import Learned
from filmscope.detection._robust import centre, deviation, spread
from filmscope.detection._subject import Subject
from filmscope_kernels import edges

_VIDEO = 2.2


def u_gamma(subject: Subject, learned: Learned) -> tuple[float, list[str]]:
    """The uncertainty of a thickness, in rows, from the given exponent or from one that seems to be missing."""
    given, seen, imaging = subject.settings.recording.gamma, learned.seen, learned.placed.imaging
    optics, model = imaging.optics, learned.detector.model
    t, x = np.nonzero(seen.thicker_than(optics.thin_limit) & (seen.edges[edges.CLIPPED] == 0))
    if given == 1 or not t.size:
        return 0.0, []
    t, x = (index[spread(index.size, tuned.MANY_SAMPLES)] for index in (t, x))
    reach, black = optics.filters.wide.size + 2, imaging.view.level(float(subject.black_level))

    def edges_at(rows: np.ndarray, sign: int) -> tuple[np.ndarray, int]:
        near = np.floor(rows[t, x]).astype(np.intp) + np.arange(-reach, reach + 2)[:, None]
        levels = seen.strips[t, np.clip(near, 0, seen.strips.shape[1] - 1), x]
        return np.maximum(levels - black, 0.0), sign

    at_wall = bool(model.thin_limit and learned.placed.following and not learned.placed.given)
    windows = [edges_at(seen.interface, seen.sign), *[edges_at(seen.wall, -seen.sign)] * at_wall]
    dark, bright = sorted(centre(windows[0][0][end]) for end in (0, -1))
    moved_edges = 1 + at_wall
    if given:
        return moved_edges * edge_shift(optics, dark / max(bright, 1e-9), 1 + tuned.U_GAMMA), []
    # A lens's halo makes edges lopsided too, and an interface alone may be so for many reasons. So there must be
    # another sign of encoding: the 8 bits of video, or a black that it has raised.
    video = subject.frames.dtype == np.uint8 and model.filled and not model.outermost
    if not (video or (at_wall and dark > tuned.RAISED_BLACK * bright)):
        return 0.0, []
    exponents = []
    for light, sign in windows:
        exponents.append(symmetric_exponent(light, optics, sign))
        if not math.sqrt(tuned.ENCODED_GAMMA) < exponents[-1] < 2 * _VIDEO:
            return 0.0, []
    # Absorption makes one of the two edges lopsided one way and the other the other, so it leaves their product.
    exponent = math.prod(exponents) ** (1 / len(exponents))
    if exponent < tuned.ENCODED_GAMMA:
        return 0.0, []
    shift = moved_edges * edge_shift(optics, (dark / bright) ** _VIDEO, _VIDEO)
    return shift / math.sqrt(3), [
        f"The edges are lopsided, as if grey levels were encoded as video's are. "
        f"The film then reads about {shift * imaging.view.binning:.1f} px too {'thick' if seen.sign > 0 else 'thin'}. "
        "Give recording.gamma: 2.2 for most video, or 1 if the camera is linear."
    ]


def symmetric_exponent(windows: np.ndarray, optics: Optics, sign: int) -> float:
    """The power of the levels at which the edges in the middle of `windows`, (rows, edges), have no skew; or NaN."""
    count, skews = windows.shape[1], []
    for exponent in (1, _VIDEO):
        light = np.rint(60_000 * (windows / max(windows.max(), 1e-9)) ** exponent).astype(np.uint16, order="C")
        found = locate(light, optics.filters, sign, np.arange(count), np.full(count, len(windows) // 2 - 1))
        skews.append(found[edges.SKEW])
    plain, decoded = (centre(skew) for skew in skews)
    telling = abs(plain) > tuned.SIGMAS * deviation(skews[0] - plain) / math.sqrt(count) and plain != decoded
    return float(_VIDEO ** min(plain / (plain - decoded), 4)) if telling else math.nan


def edge_shift(optics: Optics, dark: float, exponent: float) -> float:
    """How far, in rows, an edge from the light `dark` to 1 moves when the light is raised to 1 / `exponent`."""
    reach = optics.filters.wide.size + 3 + math.ceil(optics.blur)
    profile = (dark + (1 - dark) * ndtr(np.arange(-reach, reach + 1.0)[:, None] / optics.blur)) ** (1 / exponent)
    near = answer(optics, profile)[edges.POSITION]
    return abs(float(answer(optics, profile, np.floor(near))[edges.POSITION, 0]))
