"""Whether what the survey found is a film at all."""

import numpy as np

from filmscope._errors import RecordingError
from filmscope.detection._filters import BLURS
from filmscope.detection._look import spread
from filmscope.detection._robust import centre, median
from filmscope.detection._sides import Placed, Subject
from filmscope.detection._trace import Trace, only, trace
from filmscope_kernels import flags
from filmscope_kernels.interface import Model
from filmscope_kernels.wall import wall_edges

_NEVER_THICK = (
    "it is never 7 px thick (or 7 blurs), so the brightness that a thinner film is measured by "
    "cannot be learned (magnify more, or include frames with waves)"
)


def check_film(subject: Subject, placed: Placed, model: Model, seen: Trace) -> None:
    """Raise where there is no film."""
    cause = _why_no_film(placed, model, seen)
    if cause:
        film = subject.settings.film
        other = "dark" if film.liquid == "bright" else "bright"
        raise RecordingError(
            f"{subject.name}: found no film on the {placed.look.view.side} wall. Looked for an unbroken edge between "
            f'{film.liquid} liquid and {other}er gas, but {cause}. Try film.liquid = "{other}" (clear, backlit '
            'liquid is "dark", with film.search_from = "gas"), and check recording.roi, wall.side and wall.points.'
        )


def doubts(subject: Subject, placed: Placed, model: Model, seen: Trace) -> list[str]:
    """Warnings about a film that can be measured."""
    warnings = []
    if placed.wall.share < 0.55:
        warnings.append(
            f"The wall was found along only {placed.wall.share:.0%} of its length, and continued from there. "
            "Check it with `filmscope preview`, or give wall.points."
        )
    saturated = np.mean(seen.flag == flags.SATURATED)
    if saturated > 0.2 and placed.look.unclip:
        warnings.append(
            f"The sensor is saturated at {saturated:.0%} of the interface. Its edges were corrected for that, "
            "with a larger uncertainty: less light would be better."
        )
    if len(seen.height) > 8 and not model.outermost and centre(np.abs(seen.height - median(seen.height))) < 0.3:
        outer = trace(seen.strips, model._replace(outermost=True), placed.tracker).height
        if centre(outer - seen.height) > 2 and centre(np.abs(outer - median(outer))) > 0.5:
            warnings.append(
                "The edge that was measured keeps still while one beyond it moves: it may be a glint or a scratch "
                'along the wall. Look at `filmscope preview`, and try film.search_from = "gas".'
            )
    return warnings


def _why_no_film(placed: Placed, model: Model, seen: Trace) -> str:
    optics = placed.look.optics
    lit = seen.flag != flags.NO_LIGHT
    share = np.count_nonzero(np.isfinite(seen.height)) / max(int(lit.sum()), 1)
    if share < 0.25:
        left = np.mean(seen.flag == flags.OUT_OF_PICTURE) > 0.25
        return "the film leaves the region" if left else f"only {share:.0%} of the columns show one"
    if not np.any(seen.has_edge):
        return _NEVER_THICK
    if np.mean(seen.flag == flags.STRAY) + np.mean(seen.flag == flags.STEEP) > 0.1 * np.mean(lit):
        return "the edges there are broken and do not form a surface"

    thick = seen.thicker_than(optics.thin_limit)
    strength = seen.strength
    if centre(strength) < 5 * placed.look.noise:
        return "the edges there are lost in the noise"
    if optics.blur > 0.7 * BLURS[1]:
        return f"the edges there are blurred by {0.7 * BLURS[1]:.0f} px or more"
    inside = seen.level(only(seen.has_edge, seen.interface + optics.filters.near))
    beyond = np.median([seen.level(seen.interface - 4 * optics.blur - k) for k in (10, 18, 26)], axis=0)
    if centre((inside - beyond) / strength) < 0.3:
        return "what lies beyond that edge looks like the liquid"
    gas_row = only(seen.has_edge, seen.wall - 1.4 * seen.height - 4 * optics.blur)
    near, far = (seen.level(only(gas_row > 3 * optics.blur, gas_row - k * optics.blur)) for k in (0, 3))
    if centre((np.abs(near - far) - 2 * placed.look.noise) / strength) > 0.25:
        return "what lies beyond that edge is too uneven to be gas"

    never_thick = np.mean(thick) < 0.002
    # A few droplets can pass for thick film, and teach nothing of its brightness.
    if never_thick or (not model.filled and np.mean(thick) < 0.05):
        wall_step = seen.level(seen.wall - 1) - seen.level(seen.wall + optics.thin_limit)
        if centre(wall_step / strength) > 0.4:
            return _NEVER_THICK
    if never_thick:
        columns = spread(model.wall.size, 64)
        middle, reach = model.wall[columns] / 2, int(model.wall.min() / 2)
        opposite = wall_edges(seen.strips[:8], optics.filters, -model.sign, columns, middle, reach, 0)[1]
        if np.median(opposite) > 0.4 * centre(strength):
            return "the only such edge is the wall's, and the edge above it is the other way round"
    return ""


def has_separate_band(placed: Placed, model: Model, seen: Trace) -> bool:
    """Whether a reflection shows beyond the interface, dimmer than the film."""
    optics = placed.look.optics
    heights = only(seen.thicker_than(2 * optics.thin_limit), seen.height)
    if not (model.filled and np.isfinite(heights).any()):
        return False
    outside, inside = (seen.level(seen.wall - heights + way * optics.thin_limit / 2) for way in (-1, 1))
    gas = seen.level(seen.wall - 1.6 * heights - optics.thin_limit)
    return bool(centre((outside - gas) / (inside - gas + 1e-6)) > 0.15)
