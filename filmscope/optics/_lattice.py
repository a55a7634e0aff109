"""Candidate marks in a picture, and the rows and columns that they form."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

LEAST_POINTS = 12
SADDLE = 0  # a mark's polarity: -1 is a dark spot or crossing, 1 a bright one, 0 a checkerboard's corner
_SIGMA = 1.6
_MOST_MARKS = 40_000
_SEEDS = 40
_ALIKE = 2.5  # the greatest ratio of two neighbours' strengths
_REACH, _JUMP_REACH = 0.28, 0.12  # how far a mark may lie from where it is expected, in pitches
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_JUMPS = tuple((i * n, j * n) for n in (2, 3, 4) for i, j in _STEPS)


@dataclass(frozen=True)
class Lattice:
    polarity: int
    index: np.ndarray  # (n, 2) whole numbers
    points: np.ndarray  # (n, 2) x and y
    basis: np.ndarray  # (n, 2, 2): at each point, the step in pixels for each index, one a row

    def __len__(self) -> int:
        return len(self.index)

    def only(self, chosen: np.ndarray | slice) -> "Lattice":
        return Lattice(self.polarity, self.index[chosen], self.points[chosen], self.basis[chosen])

    @property
    def pitch_px(self) -> float:
        return float(np.sqrt(np.median(np.abs(np.linalg.det(self.basis)))))

    @property
    def spans_a_plane(self) -> bool:
        """Three rows each way, of three points or more, are the least that show a curvature."""
        rows = (np.unique(column, return_counts=True)[1] for column in self.index.T)
        return len(self) >= LEAST_POINTS and all((counts >= 3).sum() >= 3 for counts in rows)


def lattices(picture: np.ndarray) -> Iterator[Lattice]:
    """Every regular pattern of marks, at every size. Most are side effects of the true one."""
    level, step = picture, 1
    while min(level.shape) >= 12:
        for polarity, points, strength in _marks(level):
            if len(points) >= LEAST_POINTS:
                yield from _grow_from_seeds(polarity, points * step, strength, 3 * _SIGMA * step)
        level, step = cv2.pyrDown(level), 2 * step


def _marks(picture: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Peaks of the Hessian's determinant, which a straight line or edge does not excite."""
    smooth = cv2.GaussianBlur(picture, (0, 0), _SIGMA, borderType=cv2.BORDER_REPLICATE)
    xx, yy, xy = (cv2.Sobel(smooth, -1, *o, borderType=cv2.BORDER_REPLICATE) for o in ((2, 0), (0, 2), (1, 1)))
    determinant = xx * yy - xy * xy
    size = np.sqrt(np.abs(determinant))
    floor = max(2 * float(np.quantile(size[::3, ::3], 0.1)), 1e-3)
    strong = size > np.maximum(0.4 * cv2.dilate(size, np.ones((21, 21), np.uint8)), floor)
    for polarity in (SADDLE, -1, 1):
        response = size * (determinant < 0 if polarity == SADDLE else (determinant > 0) & (polarity * (xx + yy) < 0))
        peaks = strong & (response > 0) & (response == cv2.dilate(response, np.ones((5, 5), np.uint8)))
        y, x = np.nonzero(peaks[1:-1, 1:-1])
        order = np.argsort(-response[y + 1, x + 1], kind="stable")[:_MOST_MARKS]
        y, x = y[order] + 1, x[order] + 1
        top = response[y, x]
        sides = ((response[y, x - 1], response[y, x + 1]), (response[y - 1, x], response[y + 1, x]))
        dx, dy = ((after - before) / (2 * (2 * top - before - after) + 1e-12) for before, after in sides)
        points = np.stack([x + dx, y + dy], axis=1)
        single = np.ones(len(points), bool)
        single[KDTree(points).query_pairs(2, output_type="ndarray")[:, 1]] = False  # a flat peak gives twins
        yield polarity, points[single], top[single]


def _grow_from_seeds(polarity: int, points: np.ndarray, strength: np.ndarray, least: float) -> Iterator[Lattice]:
    tree, used = KDTree(points), np.zeros(len(points), bool)
    # Marks come strongest first, and the target's may be few among those of noise.
    for seed in np.unique(np.geomspace(1, len(points), _SEEDS).astype(int) - 1):
        if used[seed]:
            continue
        alike = points[np.abs(np.log(strength / strength[seed])) < np.log(1.6)]
        basis = _basis_at(alike - points[seed], least)
        if basis is not None:
            members, index, bases = _grow(tree, strength, int(seed), basis)
            used[members] = True
            lattice = Lattice(polarity, index, points[members], bases)
            if lattice.spans_a_plane:
                yield lattice


def _basis_at(offsets: np.ndarray, least: float) -> np.ndarray | None:
    """The two shortest steps, if they explain a mark's eight neighbours."""
    near = offsets[np.argsort(np.hypot(*offsets.T))[1:25]]
    if len(near) < 8 or np.hypot(*near[0]) < least:
        return None
    sine = np.abs(near @ [-near[0, 1], near[0, 0]]) / np.hypot(*near.T) / np.hypot(*near[0])
    if sine.max() < 0.6:
        return None
    basis = np.array([near[0], near[np.argmax(sine >= 0.6)]])
    index = near @ np.linalg.inv(basis)
    whole = np.rint(index)
    around = (np.abs(whole).max(axis=1) == 1) & (np.abs(index - whole).max(axis=1) < _REACH)
    stray = (np.abs(index).max(axis=1) < 1) & ~around
    return basis if around.sum() >= 8 and not stray.any() else None


def _grow(tree: KDTree, strength: np.ndarray, seed: int, basis: np.ndarray) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Spread from a seed, each mark handing on its own steps. Where that stalls, jump over what hides the target."""
    points = tree.data
    marks, bases, taken = {(0, 0): seed}, {(0, 0): basis}, {seed}

    def spread(cells: list[tuple[int, int]], steps: tuple[tuple[int, int], ...], reach: float) -> list[tuple[int, int]]:
        moves = [(c, s, to) for c in cells for s in steps if (to := (c[0] + s[0], c[1] + s[1])) not in marks]
        if not moves:
            return []
        parents = np.array([marks[cell] for cell, _, _ in moves])
        local = np.array([bases[cell] for cell, _, _ in moves])
        expected = points[parents] + np.einsum("ni,nij->nj", np.array([step for _, step, _ in moves]), local)
        found = tree.query(expected)[1]
        miss = np.hypot(*np.einsum("nj,nji->in", points[found] - expected, np.linalg.inv(local)))
        miss[np.abs(np.log(strength[found] / strength[parents])) > np.log(_ALIKE)] = np.inf
        added = []
        for k in np.argsort(miss)[: np.count_nonzero(miss < reach)].tolist():
            cell, mark = moves[k][2], int(found[k])
            if cell not in marks and mark not in taken:
                marks[cell], bases[cell] = mark, local[k].copy()
                taken.add(mark)
                added.append(cell)
        for i, j in added:
            for axis, (di, dj) in enumerate(((1, 0), (0, 1))):
                ends = [marks.get((i + n * di, j + n * dj)) for n in (-1, 1)]
                if count := 2 - ends.count(None):
                    before, after = (marks[i, j] if end is None else end for end in ends)
                    bases[i, j][axis] = (points[after] - points[before]) / count
        # A step that has collapsed or swung round has followed noise.
        return [cell for cell in added if _unfolded(bases[cell], basis)]

    front, waiting = [(0, 0)], []
    while front:
        waiting += front
        front = spread(front, _STEPS, _REACH)
        if not front and len(marks) >= 9:
            front, waiting = spread(waiting, _JUMPS, _JUMP_REACH), []
    cells = [cell for cell in marks if _unfolded(bases[cell], basis)]
    return [marks[cell] for cell in cells], np.array(cells), np.array([bases[cell] for cell in cells])


def _unfolded(basis: np.ndarray, first: np.ndarray) -> bool:
    (a, b), (c, d) = basis.tolist()
    (e, f), (g, h) = first.tolist()
    return bool(0.1 < (a * d - b * c) / (e * h - f * g) < 10)
