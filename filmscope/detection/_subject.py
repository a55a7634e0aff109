"""What the survey is given."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._boundary import Boundary, Guide, find_boundary, likeliest_boundary
from filmscope.detection._ring import Plane
from filmscope.detection._stations import Stations, evidence, reduced
from filmscope.detection._view import OPPOSITE, Region, View, view_of
from filmscope.settings import Settings


@dataclass(frozen=True)
class Subject:
    """Frames spread over a recording, and what its file and its settings say of them."""

    name: str
    frames: np.ndarray
    roi: Region
    settings: Settings
    black_level: float
    white_level: float | None
    to_plane: Plane  # from pixels to a plane in which circles are round, at about the same scale
    to_pixels: Plane
    dry: dict[str, np.ndarray] = field(default_factory=dict)  # pictures of the dry wall, by side

    @property
    def sign(self) -> int:
        """Of the step from the gas down into the liquid."""
        return 1 if self.settings.film.liquid == "bright" else -1

    @property
    def outermost(self) -> bool:
        return self.settings.film.search_from == "gas"

    def view(self, side: str, frames: np.ndarray | None = None) -> View:
        gamma = self.settings.recording.gamma or 1.0
        return view_of(self.frames if frames is None else frames, side, self.roi, gamma, self.black_level)

    def weight(self, view: View, wall: np.ndarray | None) -> np.ndarray:
        """Where the interface may lie, (stations, rows): above the `wall`, if that is known."""
        stations, rows = Stations(view.pixels.size), np.arange(view.depth)
        if wall is not None:
            return (rows < stations.at_stations(wall)[:, None] - 1).astype(np.float32)
        # Of two opposite films, each one's wall looks like the other's interface, and lies in the other half.
        paired = OPPOSITE.get(view.side) in self.settings.wall.sides
        return np.tile(np.where(paired & (2 * rows < view.depth), tuned.SHOWN, 1), (stations.count, 1)).astype(
            np.float32
        )


@dataclass(frozen=True)
class Outline:
    """The survey's strips in one view, and the boundary in them."""

    view: View
    strips: np.ndarray
    levels: np.ndarray  # at the stations
    steps: np.ndarray  # the evidence of an edge of the interface's sign
    boundary: Boundary
    guide: Guide
    kept: np.ndarray  # which of the survey's frames these are

    @property
    def stations(self) -> Stations:
        return self.boundary.stations

    @cached_property
    def interface(self) -> np.ndarray:
        """The boundary's row in every column, (frames, columns)."""
        return self.stations.to_columns(self.boundary.rows)

    def lit(self) -> "Outline":
        """Without the frames that show no boundary. They say nothing of how one looks."""
        lit = self.boundary.lit
        if lit.all():
            return self
        strips, levels, steps = self.strips[lit], self.levels[lit], self.steps[lit]
        return replace(self, strips=strips, levels=levels, steps=steps, boundary=self.boundary.of_frames(lit), kept=lit)


def outline_of(view: View, strips: np.ndarray, sign: int, weight: np.ndarray, *, hasty: bool = False) -> Outline:
    """A `hasty` one takes the strongest boundary, and looks for no better one."""
    levels = reduced(strips)
    steps = evidence(levels - levels[:, :, :1], sign)  # an even picture then has none, not even by rounding
    boundary, guide = (find_boundary if hasty else likeliest_boundary)(steps, Stations(strips.shape[2]), sign, weight)
    return Outline(view, strips, levels, steps, boundary, guide, np.ones(len(strips), bool))
