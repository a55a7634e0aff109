"""A smooth map from pixels to millimetres: a perspective view plus a polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

DEGREE = 8
_NEWTON_STEPS = 30


def powers(t: np.ndarray, limit: float) -> np.ndarray:
    """1, t, t²... as (DEGREE + 1, n). Beyond ±`limit` each goes on along its tangent, and so cannot run away."""
    held = np.clip(t, -limit, limit)
    out = np.ones((DEGREE + 1, t.size))
    for k in range(1, DEGREE + 1):
        out[k] = out[k - 1] * held
    out[1:] += np.arange(1, DEGREE + 1)[:, None] * out[:-1] * (t - held)
    return out


def project(homography: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
    x, y, depth = (row[0] * s + row[1] * t + row[2] for row in homography)
    return np.array([x, y]) / np.maximum(depth, 0.02)  # nothing beyond the horizon comes back mirrored


@dataclass(frozen=True, eq=False)
class MappedScale:
    """A `Scale`. Both parts take s, t = (pixel - centre) / half_size, which run from -1 to 1 over the target."""

    centre: np.ndarray
    half_size: np.ndarray
    margin_px: float  # how far beyond the target the map is trusted
    outline: np.ndarray  # (n, 2): the points' convex hull, clockwise on screen
    homography: np.ndarray  # (3, 3)
    polynomial: np.ndarray  # (2, DEGREE + 1, DEGREE + 1): mm in x and y, by power of s and of t
    modes: np.ndarray  # (n, *polynomial.shape): the fit's covariance is the sum of their outer products
    u_px_per_mm: float | None = None

    @property
    def px_per_mm(self) -> float:
        """At the target's centre; the geometric mean of the two directions."""
        return float(np.abs(np.linalg.det(self.jacobian(*self.centre[:, None])[0])) ** -0.5)

    def to_mm(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.broadcast_arrays(x, y)
        s, t = (np.array([x.ravel(), y.ravel()], float) - self.centre[:, None]) / self.half_size[:, None]
        limit = 1 + self.margin_px / self.half_size
        bend = np.einsum("kin,in->kn", self.polynomial @ powers(t, limit[1]), powers(s, limit[0]))
        mm = project(self.homography, s, t) + bend
        return mm[0].reshape(x.shape), mm[1].reshape(x.shape)

    def jacobian(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Millimetres a pixel, (n, 2, 2): [point, mm axis, pixel axis]."""
        here, right, down = (np.array(self.to_mm(x + dx, y + dy)) for dx, dy in ((0, 0), (1e-3, 0), (0, 1e-3)))
        return np.array([right - here, down - here]).T / 1e-3

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By Newton's method. NaN where no pixel maps to the point."""
        x, y = np.broadcast_arrays(x, y)
        wanted = np.array([x.ravel(), y.ravel()], float)
        offset = self.polynomial[:, 0, :1]
        pixels = project(np.linalg.inv(self.homography), *(wanted - offset))
        pixels = pixels * self.half_size[:, None] + self.centre[:, None]
        close, longest = 1e-6 / self.px_per_mm, self.half_size.max()
        open_ = np.arange(x.size)
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                miss = wanted[:, open_] - self.to_mm(*pixels[:, open_])
                far = np.abs(miss).max(axis=0) > close
                open_, (dx, dy) = open_[far], miss[:, far]
                if not open_.size:
                    break
                (a, c), (b, d) = self.jacobian(*pixels[:, open_]).T
                step = np.array([d * dx - b * dy, a * dy - c * dx]) / (a * d - b * c)
                pixels[:, open_] += np.clip(step, -longest, longest)
        pixels[:, open_] = np.nan
        return pixels[0].reshape(x.shape), pixels[1].reshape(x.shape)

    def variants(self) -> Sequence["MappedScale"]:
        return [replace(self, polynomial=self.polynomial + mode, modes=self.modes[:0]) for mode in self.modes]

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        within = np.isfinite(x + y)
        for (x0, y0), (dx, dy) in zip(self.outline, np.roll(self.outline, -1, axis=0) - self.outline, strict=True):
            within = within & (dx * (y - y0) - dy * (x - x0) >= -self.margin_px * np.hypot(dx, dy))
        return np.asarray(within)
