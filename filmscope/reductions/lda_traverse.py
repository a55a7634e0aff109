"""Stage positions that put a laser Doppler anemometer's crossing at given depths inside a tube."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope.reductions._limits import inside
from filmscope.reductions._shell._kind import Given, Reduced, number
from filmscope.uncertainty import Input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["lens_distance", "stage_position", "travel_ratio"]

EXAMPLE = """\
depth_mm = [0, 15, 30]        # from the near inner wall; or a column of: readings = "table.csv"
u_depth_mm = 0                # u_ before an input's name gives its standard uncertainty
beam_spacing_mm = 60          # at the lens; the beams lie in a plane through the tube's axis
u_beam_spacing_mm = 0.1
focal_length_mm = 300
u_focal_length_mm = 0.5
wall_mm = 5
u_wall_mm = 0.05
bore_mm = 30
u_bore_mm = 0.05
reference_stage_mm = 0        # the stage's reading when the beams cross in the air behind the tube
u_reference_stage_mm = 0.01
reference_distance_mm = 116.11   # from the near outer wall to that crossing
u_reference_distance_mm = 0.1
air_index = 1
u_air_index = 0.0003
wall_index = 1.49
u_wall_index = 0.002
liquid_index = 1.333
u_liquid_index = 0.001
"""


@dataclass(kw_only=True)
class Inputs(Given):
    depth_mm: Input = number("from the near inner wall", "mm", at_least=0)
    beam_spacing_mm: Input = number("at the lens", "mm", above=0)
    focal_length_mm: Input = number("of the lens", "mm", above=0)
    wall_mm: Input = number("the wall's thickness", "mm", at_least=0)
    bore_mm: Input = number("the tube's inner diameter", "mm", above=0)
    reference_stage_mm: Input = number("the stage's reading when the beams cross behind the tube", "mm")
    reference_distance_mm: Input = number("from the near outer wall to that crossing", "mm", above=0)
    air_index: Input = number("refractive index around the tube", at_least=1, default=1.0)
    wall_index: Input = number("refractive index of the wall", at_least=1)
    liquid_index: Input = number("refractive index of the liquid", at_least=1)


def travel_ratio(
    beam_spacing: ArrayLike, focal_length: ArrayLike, index: ArrayLike, air_index: ArrayLike = 1
) -> np.ndarray:
    """The stage's travel for each unit that the crossing moves in a medium of refractive `index`.

    k = tan(asin(n_a sin t / n)) / tan t, with t = atan(d / 2f) and lengths in m. It holds for beams in a plane through
    the tube's axis. NaN for an impossible argument or total reflection. Source: Weremijewicz and Gajewski (2021).

    The arguments broadcast, and the result has their shape.
    """
    angle = np.arctan(inside(beam_spacing) / (2 * inside(focal_length)))
    sine = inside(air_index) * np.sin(angle) / inside(index)
    return sine / np.sqrt(inside(1 - sine**2)) / np.tan(angle)


def lens_distance(
    focal_length: ArrayLike,
    reference_distance: ArrayLike,
    wall: ArrayLike,
    bore: ArrayLike,
    wall_ratio: ArrayLike,
    liquid_ratio: ArrayLike,
) -> np.ndarray:
    """From lens to tube, y_a0 = f - 2 w k_p - d_in k_w - (a - 2 w - d_in), in m; the k are `travel_ratio`s.

    The beams cross in the air behind the tube, at `reference_distance` a >= 2 w + d_in from its near outer wall.
    Source: Weremijewicz and Gajewski (2021), equation 13 solved anew, since equation 14 is misprinted.

    Lengths are in m. The arguments broadcast, and the result has their shape.
    """
    walls, liquid = 2 * inside(wall, or_zero=True), inside(bore)
    behind = inside(reference_distance) - walls - liquid
    return inside(focal_length) - walls * inside(wall_ratio) - liquid * inside(liquid_ratio) - behind


def stage_position(
    depth: ArrayLike,
    reference_stage: ArrayLike,
    focal_length: ArrayLike,
    lens_distance: ArrayLike,
    wall: ArrayLike,
    wall_ratio: ArrayLike,
    liquid_ratio: ArrayLike,
) -> np.ndarray:
    """The reading y_l = y_l0 - (f - y_a0) + w k_p + y_w k_w to set, in m, for a `depth` y_w from 0 to the bore.

    Readings grow toward the tube. Source: Weremijewicz and Gajewski (2021).

    Lengths are in m. The arguments broadcast, and the result has their shape.
    """
    outer_wall = np.asarray(reference_stage, float) - inside(focal_length) + np.asarray(lens_distance, float)
    inner_wall = outer_wall + inside(wall, or_zero=True) * inside(wall_ratio)
    return inner_wall + np.asarray(depth, float) * inside(liquid_ratio)


def _model(**v: Any) -> dict[str, Any]:
    focus, wall = v["focal_length_mm"], v["wall_mm"]
    k_wall, k_liquid = (
        travel_ratio(v["beam_spacing_mm"], focus, v[name], v["air_index"]) for name in ("wall_index", "liquid_index")
    )
    lens = lens_distance(focus, v["reference_distance_mm"], wall, v["bore_mm"], k_wall, k_liquid)
    stage = stage_position(v["depth_mm"], v["reference_stage_mm"], focus, lens, wall, k_wall, k_liquid)
    return {"stage_position": stage, "reference_lens_distance": lens}


def reduce(given: Inputs) -> Reduced:
    points, bore = given.points, given.bore_mm.value
    points.refuse(given.depth_mm.value > bore, "depth_mm", "is beyond the far wall")
    short = given.reference_distance_mm.value < (2 * given.wall_mm.value + bore) * (1 - 1e-12)
    points.refuse(short, "reference_distance_mm", "is not behind the tube; measure it from the near outer wall")
    lens = _model(**{name: each.value for name, each in points.inputs.items()})["reference_lens_distance"]
    points.refuse(lens < 0, "focal_length_mm", "is too short to reach the reference crossing")
    units = {"stage_position": "mm", "reference_lens_distance": "mm"}
    return Reduced(points.propagate(_model, units, points.inputs))


def plot(figure: "Figure", given: Inputs, reduced: Reduced) -> None:
    stage = reduced.quantity("stage_position")
    axes = figure.subplots()
    x, y, bar = np.broadcast_arrays(given.depth_mm.value, stage.value, stage.U)
    axes.errorbar(x, y, bar, fmt="o")
    axes.set(xlabel="depth from the near inner wall (mm)", ylabel="stage position (mm)")
