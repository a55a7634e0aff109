"""The map from pixels to millimetres, as the measurement uses it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Scale(Protocol):
    """The millimetre plane keeps the picture's orientation: x to the right, y downward."""

    @property
    def px_per_mm(self) -> float: ...

    @property
    def u_px_per_mm(self) -> float | None:
        """The error that stretches the whole map alike; None where it was not given."""

    def to_mm(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def variants(self) -> Sequence["Scale"]:
        """The map moved by one standard uncertainty in each of its other, independent ways of being wrong."""

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether each pixel is among the target's points, or near enough that the map can be trusted."""


@dataclass(frozen=True)
class UniformScale:
    px_per_mm: float
    u_px_per_mm: float | None
    stretch: tuple[float, float] = (1.0, 1.0)  # the scale in x and in y over px_per_mm, where pixels are not square

    def to_mm(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x / (self.px_per_mm * self.stretch[0]), y / (self.px_per_mm * self.stretch[1])

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x * (self.px_per_mm * self.stretch[0]), y * (self.px_per_mm * self.stretch[1])

    def variants(self) -> Sequence[Scale]:
        return ()

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(np.isfinite(x + y))
