"""How is the picture formed? The interface's contrast, blur and noise, and the strips that suit them."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from filmscope.detection import _constants as tuned
from filmscope.detection._filters import NEVER_CLIPPED, Optics, blur_of, locate, optics_for
from filmscope.detection._profile import unclipped_blur
from filmscope.detection._robust import ROUNDING, centre, deviation, filled, only, quantile, running_median, spread
from filmscope.detection._stations import along
from filmscope.detection._subject import Outline, Subject
from filmscope.detection._view import View
from filmscope_kernels import edges

_SCALES = np.geomspace(0.7, 16, 10)  # rows
_REACH = 48


@dataclass(frozen=True)
class Imaging:
    """Levels and rows are those of the view's strips."""

    view: View
    optics: Optics
    noise: float  # of one pixel at the interface
    contrast: float  # the interface's step, where it is rather weak
    white: float | None = None  # the frames' saturation level, if they reach it
    unclip: bool = True  # whether saturated edges are moved back

    def with_blur(self, blur: float) -> "Imaging":
        white = NEVER_CLIPPED if self.white is None else int(self.view.level(self.white))
        return replace(self, optics=optics_for(blur, white, unclip=self.unclip))

    def in_view(self, view: View) -> "Imaging":
        """For strips of the same rows, with other levels or more smoothing."""
        gain = view.gain / self.view.gain
        quieter = math.sqrt(_columns_averaged(self.view.smoothing) / _columns_averaged(view.smoothing))
        changed = replace(self, view=view, noise=self.noise * gain * quieter, contrast=self.contrast * gain)
        return changed.with_blur(self.optics.blur)


def _columns_averaged(smoothing: float) -> float:
    """A Gaussian of deviation s divides the variance of white noise by 2 s sqrt(pi)."""
    return max(2 * math.sqrt(math.pi) * smoothing, 1)


@functools.cache
def _derivatives() -> np.ndarray:
    """Derivatives of Gaussians, (rows, scales × 5 offsets), that answer a sharp unit step with 1."""
    rows = np.arange(-_REACH, _REACH + 1)[:, None, None] - np.arange(-2, 3) * np.maximum(_SCALES[:, None] / 4, 0.5)
    taps = rows * np.exp(-0.5 * (rows / _SCALES[:, None]) ** 2)
    up, down = np.maximum(taps, 0), np.minimum(taps, 0)
    return np.asarray((up / up.sum(axis=0) - down / down.sum(axis=0)).reshape(len(rows), -1), np.float32)


def _samples(outline: Outline) -> tuple[np.ndarray, np.ndarray]:
    """The frames and stations of some places that show the boundary."""
    frames, stations = np.nonzero(outline.boundary.shown)
    some = spread(frames.size, tuned.SAMPLES)
    return frames[some], stations[some]


def edge_scales(outline: Outline) -> tuple[np.ndarray, np.ndarray]:
    """The blur, in rows, and the step at some places on the boundary.

    A derivative of a Gaussian of width s answers a step A of blur b with A s / sqrt(s² + b²). Over sqrt(s), that is
    greatest at s = b (Lindeberg 1998), where it is A / sqrt(2 b).
    """
    t, n = _samples(outline)
    rows = np.rint(outline.boundary.rows[t, n]).astype(np.intp)[:, None] + np.arange(-_REACH, _REACH + 1)
    windows = outline.levels[t[:, None], n[:, None], np.clip(rows, 0, outline.view.depth - 1)]
    answers = (outline.guide.sign * windows @ _derivatives()).reshape(t.size, _SCALES.size, 5).max(axis=2)
    best = np.argmax(answers / np.sqrt(_SCALES), axis=1)
    return _SCALES[best], math.sqrt(2) * answers[np.arange(t.size), best]


def pixel_noise(outline: Outline) -> float:
    """At the boundary, by the fourth difference along the wall, which is blind to an edge's slope and curvature."""
    (t, n), (_, depth, width) = _samples(outline), outline.strips.shape
    rows = np.clip(np.rint(outline.boundary.rows[t, n]).astype(np.intp)[:, None] + np.arange(-1, 2), 0, depth - 1)
    columns = np.clip(outline.stations.centres[n].astype(np.intp), 2, width - 3)[:, None] + np.arange(-2, 3)
    patches = outline.strips[t[:, None, None], rows[:, :, None], columns[:, None, :]].astype(np.float32)
    return max(deviation(patches @ np.array([1.0, -4, 6, -4, 1])) / math.sqrt(70), ROUNDING)


def comb_period(outline: Outline) -> int:
    """The period, in rows, with which the boundary alternates where a video is interlaced; else 1."""
    boundary = outline.boundary
    rows, chance = boundary.seen_rows[:: len(boundary.rows) // 4 + 1], pixel_noise(outline) / boundary.contrast
    for period in (2, 4):  # the second is an enlarged video's
        near = along(outline.levels[:: len(boundary.rows) // 4 + 1], rows[..., None] + period // 2 * np.arange(-3, 4))
        # A step turns the levels' course nowhere, a line twice, and a comb at every row.
        rises = np.diff(near, axis=2) * (-1) ** np.arange(6)
        comb = only(np.isfinite(rows), np.maximum(rises.min(axis=2), -rises.max(axis=2)) / boundary.contrast)
        if quantile(comb, 0.75) > tuned.MARK_SHARE + chance:
            return period
    return 1


def is_line(outline: Outline) -> bool:
    """Whether the boundary is the edge of a dark line, beyond which the level returns to what it was."""
    boundary, sign = outline.boundary, outline.guide.sign
    # From the line's bright side, through it.
    levels = along(outline.levels, boundary.rows[..., None] - sign * np.arange(-4, 2 * max(tuned.SCALES_ROWS)))
    levels = levels[..., 1:] + levels[..., :-1]  # an interlaced edge is no line
    darkest = np.minimum.accumulate(levels, axis=2)
    recovered = (levels - darkest).max(axis=2) / np.maximum(levels[..., 0] - darkest[..., -1], 1e-9)
    return bool(centre(only(boundary.shown, recovered)) > 1 - tuned.SHOWN)


def binning_for(outline: Outline) -> int:
    """How many rows to take as one, so that the edge is sharp at that scale, and an interlaced one has no comb."""
    blur = quantile(edge_scales(outline)[0], 1 - tuned.SOFTER)
    binning = 2 ** math.ceil(math.log2(max(blur / tuned.BINNED_BLUR_ROWS, comb_period(outline))))
    return int(min(binning, max(outline.view.depth // 16, 1)))


def saturation_level(subject: Subject) -> float | None:
    """A little under the top level, if that is the format's white level or the end of a sensor's usual range."""
    frames, white_level = subject.frames, subject.white_level
    top = float(frames[spread(len(frames), tuned.GLANCE_FRAMES)].max())
    ends = [2.0**bits - 1 for bits in (8, 10, 12, 14, 16)] * (frames.dtype.kind in "ui")
    ends += [subject.black_level * 235 / 16] * (subject.black_level > 0)  # video's limited range
    if white_level and top >= tuned.NEARLY_WHITE * white_level:
        return tuned.NEARLY_WHITE * min(top, white_level)
    return tuned.NEARLY_WHITE * top if any(tuned.NEARLY_WHITE <= top / end <= 1 for end in ends) else None


def imaging_of(outline: Outline, white: float | None, *, unclip: bool = True) -> Imaging:
    """From the boundary alone, before any column has been measured."""
    blurs, steps = edge_scales(outline)
    imaging = Imaging(outline.view, optics_for(1.0), pixel_noise(outline), quantile(steps, 0.25), white, unclip)
    imaging = imaging.with_blur(centre(blurs))
    t, n = _samples(outline)
    x, rows = outline.stations.centres[n].astype(np.intp), outline.boundary.rows[t, n]
    found = edges_at(outline.strips, imaging.optics, outline.guide.sign, t, x, rows)
    clipped = found[edges.CLIPPED] > 0
    imaging = imaging.with_blur(blur_of(imaging.optics, found[edges.SPREAD, ~clipped | clipped.all()]))
    return imaging.with_blur(_blur_despite_clipping(outline, imaging)) if clipped.mean() > tuned.MOSTLY else imaging


def edges_at(
    strips: np.ndarray, optics: Optics, sign: int, t: np.ndarray, x: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The filters' findings, (fields, samples), for edges near these frames, columns and rows."""
    reach = optics.filters.wide.size + 3
    top = np.floor(rows).astype(np.intp) - reach
    windows = strips[t, np.clip(top + np.arange(2 * reach + 2)[:, None], 0, strips.shape[1] - 1), x]
    found = locate(np.ascontiguousarray(windows), optics.filters, sign, np.arange(t.size), np.full(t.size, reach))
    found[edges.POSITION] += top
    return found


def smoothed_view(imaging: Imaging, frames: np.ndarray) -> View:
    """The view with as much smoothing along the wall as the contrast needs."""
    view = imaging.view
    columns = _columns_averaged(view.smoothing) * (tuned.WANTED_SNR * imaging.noise / max(imaging.contrast, 1e-9)) ** 2
    smoothing = round(min(columns / _columns_averaged(1), tuned.MOST_SMOOTHING_PX), 2)
    if smoothing < max(0.5, tuned.SAME**2 * view.smoothing):  # the noise falls as its root
        return view
    return replace(view.with_headroom(frames), smoothing=smoothing)


def absorption_of(outline: Outline, wall: np.ndarray, heights: np.ndarray, blur: float) -> float:
    """The share of a light sheet that the dye takes in each row (Beer's law). The arrays are (frames, stations)."""
    clear = 2 * blur + 1
    low, high = np.floor(wall - clear + 0.5), np.floor(wall - np.minimum(heights / tuned.BAND, heights - clear) + 0.5)
    gas = along(outline.levels, wall - tuned.BAND * heights - 2 * clear)
    near, far = (along(outline.levels, rows) - gas for rows in (low, high))
    # Blur dims both a little, the more the nearer they lie to the wall or the interface.
    near, far = near / ndtr((wall - low) / blur), far / np.maximum(ndtr((heights - wall + high) / blur), 0.5)
    usable = (low - high >= max(3, filled(quantile(low - high, 0.75)))) & (near > 0) & (far > 0)
    if outline.guide.sign < 0 or np.count_nonzero(usable) < tuned.LEAST_SAMPLES:
        return 0.0
    rates = np.log(near[usable] / far[usable]) / (low - high)[usable]
    rate = centre(rates)
    return rate if rate > tuned.SIGMAS * deviation(rates - rate) / math.sqrt(rates.size) else 0.0


def _blur_despite_clipping(outline: Outline, imaging: Imaging) -> float:
    """A clipped edge looks sharper than it is. Its foot, which is not clipped, has the true blur."""
    some, optics, sign = spread(len(outline.strips), tuned.FRAMES), imaging.optics, outline.guide.sign
    strips, rows = outline.strips[some], outline.interface[some]
    t, x = np.nonzero(outline.stations.to_columns(outline.boundary.shown[some].astype(np.float32)) > tuned.MOSTLY)
    found = edges_at(strips, optics, sign, t, x, rows[t, x])
    found = edges_at(strips, optics, sign, t, x, found[edges.POSITION])
    rows, spreads = np.full((2, *rows.shape), np.nan)
    rows[t, x], spreads[t, x] = found[edges.POSITION], only(found[edges.CLIPPED] > 0, found[edges.SPREAD])
    # Edges that are clipped unequally would blur each other's profile, so they are fitted in groups.
    local = np.array([running_median(frame, 10) for frame in spreads]) + 0 * spreads
    limits, white = (
        [quantile(local, share) for share in np.linspace(0, 1, 6)],
        optics.filters.white / tuned.NEARLY_WHITE,
    )
    groups = [only((local >= low) & (local <= high), rows) for low, high in itertools.pairwise(limits)]
    blurs = [unclipped_blur(strips, group, sign, white, optics.blur) for group in groups if np.isfinite(group).any()]
    return float(np.median(blurs)) if blurs else optics.blur
