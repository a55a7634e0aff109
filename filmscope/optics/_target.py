"""Which pattern in a picture is a target, of what kind, and where exactly its points are."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import label, map_coordinates

from filmscope.optics._lattice import SADDLE, Lattice, lattices

_SAMPLES = 21  # across one cell of the target
_OFFSETS = (np.arange(_SAMPLES) - _SAMPLES // 2) / _SAMPLES
_U, _V = np.meshgrid(_OFFSETS, _OFFSETS, indexing="ij")
_WINDOW = np.maximum(1 - (4 * (_U**2 + _V**2)) ** 2, 0)
_LEAST_PITCH_PX = 7.5  # below it, blur makes every kind look like a checkerboard
_FEW = 150  # points that are enough to tell the kind


@dataclass(frozen=True)
class Target:
    kind: str
    lattice: Lattice


def find_target(picture: np.ndarray) -> Target | None:
    """The pattern with the most points that look like a line grid's, a dot grid's or a checkerboard's."""
    finite = np.isfinite(picture)
    low, high = np.quantile(picture[finite].astype(np.float32), [0.001, 0.999]) if finite.any() else (0, 0)
    if high <= low:
        return None
    picture = np.clip((np.where(finite, picture, low) - low) / (high - low), -1, 2).astype(np.float32)
    best = None
    for lattice in sorted(lattices(picture), key=len, reverse=True):
        if best and len(lattice) <= 1.05 * len(best.lattice):
            break
        if lattice.pitch_px < _LEAST_PITCH_PX:
            continue
        blur = max(0.6, 0.035 * lattice.pitch_px)
        smooth = cv2.GaussianBlur(picture, (0, 0), blur, borderType=cv2.BORDER_REPLICATE)
        few = lattice.only(np.random.default_rng(0).permutation(len(lattice))[:_FEW])
        if kind := _kind(smooth, _centred(smooth, few, blur)):
            lattice = _without_islands(_centred(smooth, lattice, blur))
            if lattice.spans_a_plane and (best is None or len(lattice) > len(best.lattice)):
                best = Target(kind, lattice)
    return best


def _without_islands(lattice: Lattice) -> Lattice:
    """A few points far from the rest may be a reflection, and no fit could tell: it would bend to meet them."""
    if not len(lattice):
        return lattice
    cells = tuple((lattice.index - lattice.index.min(axis=0)).T)
    present = np.zeros(np.ptp(lattice.index, axis=0) + 1, bool)
    present[cells] = True
    island = label(present, np.ones((3, 3)))[0][cells]
    sizes = np.bincount(island)
    return lattice.only(sizes[island] >= min(0.25 * sizes.max(), 30))


def _cells(picture: np.ndarray, lattice: Lattice, border: float) -> tuple[np.ndarray, np.ndarray]:
    """The cell round each point, made square, and which of its samples are inside the picture."""
    x, y = (
        lattice.points[:, k, None, None]
        + lattice.basis[:, 0, k, None, None] * _U
        + lattice.basis[:, 1, k, None, None] * _V
        for k in (0, 1)
    )
    inside = (np.minimum(x, y) >= border) & (x <= picture.shape[1] - 1 - border) & (y <= picture.shape[0] - 1 - border)
    return map_coordinates(picture, [y, x], order=1, mode="nearest"), inside


def _standard(cells: np.ndarray, weight: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Cells at zero mean and unit variance, with a checkerboard's two sorts of corner made alike."""
    total = weight.sum(axis=(1, 2), keepdims=True) + 1e-12
    cells = cells - (weight * cells).sum(axis=(1, 2), keepdims=True) / total
    cells /= np.sqrt((weight * cells**2).sum(axis=(1, 2), keepdims=True) / total) + 1e-12
    return cells * (1 - 2 * (lattice.index.sum(axis=1) % 2))[:, None, None] if lattice.polarity == SADDLE else cells


def _centred(picture: np.ndarray, lattice: Lattice, blur: float) -> Lattice:
    """Move each point to its centre of symmetry, and drop those that have none or look unlike the rest.

    A crossing, a dot and a corner are all unchanged by half a turn, whatever the blur, the exposure and the angle
    of view. The light's slope across the cell is fitted too, since it would pull the centre.
    """
    start = lattice.points
    for _ in range(6):
        cells, inside = _cells(picture, lattice, blur)
        weight = _WINDOW * (inside & inside[:, ::-1, ::-1])
        even, odd = (cells + cells[:, ::-1, ::-1]) / 2, (cells - cells[:, ::-1, ::-1]) / 2
        slopes = np.gradient(even, 1 / _SAMPLES, axis=(1, 2))
        design = np.stack([*slopes, _U * even, _V * even], axis=1).reshape(len(cells), 4, -1)
        weighted = design * weight.reshape(len(cells), 1, -1)
        normal = weighted @ design.transpose(0, 2, 1) + 1e-9 * np.eye(4)
        fitted = np.linalg.solve(normal, weighted @ odd.reshape(len(cells), -1, 1))
        # Differences between samples understate a thin line's slope, so a whole step would overshoot.
        step = np.einsum("ni,nij->nj", np.clip(-0.85 * fitted[:, :2, 0], -0.1, 0.1), lattice.basis)
        lattice = replace(lattice, points=lattice.points + step)
        if np.quantile(np.hypot(*step.T), 0.9) < 0.003:
            break
    left = odd - (fitted * design).sum(axis=1).reshape(odd.shape)
    total = weight.sum(axis=(1, 2)) + 1e-12
    scatter = np.sqrt((weight * left**2).sum(axis=(1, 2)) / total)
    leverage = np.sqrt(np.linalg.inv(normal)[:, [0, 1], [0, 1]].max(axis=1))
    doubt = scatter * leverage  # in proportion to the point's own standard error
    standard = _standard(cells, weight, lattice)
    usual = _standard(np.broadcast_to(np.median(standard, axis=0), cells.shape), weight, replace(lattice, polarity=1))
    likeness = (weight * standard * usual).sum(axis=(1, 2)) / total
    pitch = lattice.pitch_px
    good = (likeness > 0.7) & (total > 0.25 * _WINDOW.sum()) & (np.hypot(*(lattice.points - start).T) < 0.25 * pitch)
    good &= np.hypot(*step.T) < max(0.05, 0.003 * pitch)
    if good.any():
        good &= doubt < max(5 * np.median(doubt[good]), 0.01 / pitch)
    return lattice.only(good)


def _kind(picture: np.ndarray, lattice: Lattice) -> str | None:
    """Judge by the mean cell.

    The saddles of any grid, and the dark squares of a checkerboard, form lattices too: at 45°, and with a pitch
    that is wrong by √2. The direction of the edges tells them from the true one.
    """
    if len(lattice) < 9:
        return None
    cells, inside = _cells(picture, lattice, 0)
    cell = (_standard(cells, inside, lattice) * inside).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
    du, dv = np.gradient(cell)
    energy, angle = du**2 + dv**2, np.arctan2(dv, du)
    if abs(np.sum(energy * np.exp(2j * angle))) > 0.6 * energy.sum():
        return None  # stripes
    squareness = np.sum(energy * np.cos(4 * angle)) / energy.sum()  # 1 along the axes, -1 diagonal, 0 round
    if lattice.polarity == SADDLE:
        checks = np.corrcoef(cell.ravel(), np.sign(_U * _V).ravel())[0, 1]
        return "checkerboard" if squareness > 0.5 and abs(checks) > 0.8 else None
    cell = (cell - cell.mean()) / cell.std()
    repeat = np.fft.fftshift(np.fft.ifft2(np.abs(np.fft.fft2(cell)) ** 2).real) / cell.size
    if repeat[np.hypot(_U, _V) > 0.3].max() > 0.8:
        return None  # the steps skip marks
    if squareness < -0.4 or repeat.min() < -0.95:
        return None  # a checkerboard's squares, or too blurred to tell from them
    if lattice.polarity * np.mean(cell**3) < -0.2:
        return None  # the gaps between the marks
    shade = "dark" if lattice.polarity < 0 else "bright"
    if squareness > 0.4:
        # Square marks that stand apart are the gaps of a grid of wide lines.
        apart = lattice.polarity * cell[_SAMPLES // 2, 0] < 0
        return f"grid of {shade} {'squares' if apart else 'lines'}"
    a, b = np.median(lattice.basis, axis=0)
    sides = np.hypot(*np.array([a, b, a - np.copysign(1, a @ b) * b]).T)
    # Three equal sides: a hexagonal pattern, or a view so oblique that rows cannot be told from diagonals.
    return f"grid of {shade} dots" if sides[2] > 1.04 * sides[:2].max() else None
