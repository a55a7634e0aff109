"""Whether what the survey found is a film at all."""

import numpy as np

from filmscope._errors import RecordingError
from filmscope.film._look import spread
from filmscope.film._model import Trace, thick_samples
from filmscope.film._robust import centre
from filmscope.film._sides import Placed, Subject
from filmscope_kernels import edges, flags
from filmscope_kernels.interface import Model
from filmscope_kernels.wall import wall_edges


def check_film(subject: Subject, placed: Placed, model: Model, seen: Trace) -> list[str]:
    """Raise where there is no film; otherwise return warnings."""
    cause = _why_no_film(placed, model, seen)
    if cause:
        film = subject.settings.film
        other = "dark" if film.liquid == "bright" else "bright"
        raise RecordingError(
            f"{subject.name}: found no film on the {placed.look.view.side} wall. Looked for an unbroken edge between "
            f'{film.liquid} liquid and {other}er gas, but {cause}. Try film.liquid = "{other}" (clear, backlit liquid is '
            '"dark", with film.search_from = "gas"), and check recording.roi and the wall with `filmscope preview`.'
        )
    return []


def _why_no_film(placed: Placed, model: Model, seen: Trace) -> str:
    optics = placed.look.optics
    lit = seen.flag != flags.NO_LIGHT
    share = np.count_nonzero(np.isfinite(seen.height)) / max(np.count_nonzero(lit), 1)
    if share < 0.25 or not np.any(seen.has_edge):
        left = np.mean(seen.flag == flags.OUT_OF_PICTURE) > 0.25
        return "the film leaves the region" if left else f"only {share:.0%} of the columns show one"
    if np.mean(seen.flag == flags.STRAY) + np.mean(seen.flag == flags.STEEP) > 0.2 * np.mean(lit):
        return "the edges there are broken and do not form a surface"

    thick = thick_samples(seen, optics)
    strength = seen.only(seen.has_edge, seen.edges[edges.STRENGTH])
    if centre(strength) < 5 * placed.look.noise:
        return "the edges there are lost in the noise"
    inside = seen.level(seen.only(seen.has_edge, seen.interface + optics.filters.near))
    beyond = np.median([seen.level(seen.interface - 4 * optics.blur - k) for k in (10, 18, 26)], axis=0)
    if centre((inside - beyond) / strength) < 0.3:
        return "what lies beyond that edge looks like the liquid"

    if np.mean(thick) < 0.002:
        wall_step = seen.level(seen.wall - 1) - seen.level(seen.wall + optics.thin_limit)
        if centre(wall_step / strength) > 0.4:
            return (
                f"it is never {optics.thin_limit:.0f} px thick, so its brightness, which a thinner film is measured by, "
                "cannot be learned (magnify more, or include frames with waves)"
            )
        columns = spread(model.wall.size, 64)
        middle, reach = model.wall[columns] / 2, int(model.wall.min() / 2)
        opposite = wall_edges(seen.strips[:8], optics.filters, -model.sign, columns, middle, reach, 0)[1]
        if np.median(opposite) > 0.4 * centre(strength):
            return "the only such edge is the wall's, and the edge above it is the other way round"
    return ""
