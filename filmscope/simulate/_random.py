"""Random numbers that are a function of their position, so that any frame can be drawn without those before it."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

_SPLINE_VARIANCE = 151 / 315  # of a cubic B-spline through knots of unit variance, averaged over position


class Dice:
    """A family of independent random fields, told apart by name."""

    def __init__(self, seed: int, family: str = "") -> None:
        self._prefix = f"{seed} {family} "
        self._seed = seed % 2**32

    def uniform(self, name: str, *indices: ArrayLike) -> np.ndarray:
        """Uniform on [0, 1), independent at each whole-number position. The mixer is SplitMix64's."""
        state = np.array([self._seed << 32 | zlib.crc32((self._prefix + name).encode())], np.uint64)
        for index in indices:
            state = state + np.asarray(index).astype(np.int64).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
            state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
            state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
            state ^= state >> 31
        return (state >> 11) * 2.0**-53

    def centred(self, name: str, *indices: ArrayLike) -> np.ndarray:
        """Mean 0 and variance 1, within ±√3."""
        return (self.uniform(name, *indices) - 0.5) * 12**0.5

    def normal(self, name: str, *indices: ArrayLike) -> np.ndarray:
        radius = np.sqrt(-2 * np.log1p(-self.uniform(name, *indices)))
        return radius * np.cos(2 * np.pi * self.uniform(name + " angle", *indices))

    def drifting(self, name: str, index: np.ndarray, age: np.ndarray) -> np.ndarray:
        """`centred` at each index, passing smoothly to a new value each time that `age` grows by 1. Within ±√6."""
        if not np.any(age):
            return self.centred(name, index, 0)
        age = age + self.uniform(name + " birth", index)  # or everything would change in step
        whole = np.floor(age)
        turn = (age - whole) * (np.pi / 2)
        return self.centred(name, index, whole) * np.cos(turn) + self.centred(name, index, whole + 1) * np.sin(turn)

    def smooth(self, name: str, position: np.ndarray, age: np.ndarray) -> np.ndarray:
        """A spline of mean 0 and variance 1, with a knot at each whole `position` (time, x). `age` is (time, 1)."""
        cell = np.floor(position)
        first = cell.min(axis=1, keepdims=True)
        index = (cell - first).astype(np.intp)
        knots = self.drifting(name, first - 1 + np.arange(index.max() + 4), age)
        a, b, c, d = (np.take_along_axis(knots, index + k, axis=1) for k in range(4))
        t = position - cell
        spline = a + 4 * b + c + t * (3 * (c - a) + t * (3 * (a + c) - 6 * b + t * (d - a + 3 * (b - c))))
        return spline / (6 * _SPLINE_VARIANCE**0.5)
