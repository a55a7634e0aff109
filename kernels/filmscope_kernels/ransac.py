"""RANSAC for any model that is linear in its coefficients: a line, a gentle curve, a circle."""

import math

import numpy as np

from filmscope_kernels._builtins import empty, max, min, zeros
from filmscope_kernels._jit import kernel, lean_kernel

_CONFIDENCE = 0.9999
_LEAST_TRIALS = 12  # a sample of inliers is not enough: they must also lie far apart
_MOST_TRIALS = 3000


@kernel
def _least_squares(design: np.ndarray, values: np.ndarray, points: np.ndarray, count: int, out: np.ndarray) -> bool:
    """Solve the normal equations over `points[:count]`; False where they are singular."""
    terms = design.shape[1]
    system = zeros((terms, terms + 1), np.float64)
    for n in range(count):
        point = points[n]
        for i in range(terms):
            system[i, terms] += design[point, i] * values[point]
            for j in range(terms):
                system[i, j] += design[point, i] * design[point, j]
    for i in range(terms):
        if not system[i, i] > 1e-12:
            return False
        for j in range(terms):
            if j != i:
                factor = system[j, i] / system[i, i]
                for k in range(i, terms + 1):
                    system[j, k] -= factor * system[i, k]
    for i in range(terms):
        out[i] = system[i, terms] / system[i, i]
    return True


@lean_kernel
def _consensus(
    design: np.ndarray, values: np.ndarray, coefficients: np.ndarray, tolerance: float, inliers: np.ndarray
) -> tuple[int, float]:
    """List the inliers. Return their count and the truncated squared error (Torr and Zisserman's MSAC)."""
    count, cost = 0, 0.0
    for point in range(values.size):
        residual = values[point]
        for i in range(design.shape[1]):
            residual -= design[point, i] * coefficients[i]
        if abs(residual) <= tolerance:
            inliers[count] = point
            count += 1
            cost += residual * residual
        else:
            cost += tolerance * tolerance
    return count, cost


@kernel
def ransac(design: np.ndarray, values: np.ndarray, tolerance: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit `values ≈ design @ coefficients`, and return the coefficients and the inliers' indices.

    `design` is (points, terms), with terms of order 1. The number of trials adapts to the share of
    inliers, and the best model is refitted on its inliers. Where nothing fits, there are no inliers.
    """
    points, terms = design.shape
    best, trial = zeros(terms, np.float64), zeros(terms, np.float64)
    inliers, sample = empty(points, np.int64), empty(terms, np.int64)
    if points < terms:
        return best, inliers[:0]
    # A generator of its own (Park and Miller), so that threads neither share nor disturb a state.
    state = seed % 2147483646 + 1
    least_cost, needed, done = math.inf, float(_MOST_TRIALS), 0
    while done < max(needed, _LEAST_TRIALS):
        done += 1
        for i in range(terms):
            state = state * 48271 % 2147483647
            sample[i] = state % points
        if not _least_squares(design, values, sample, terms, trial):
            continue
        count, cost = _consensus(design, values, trial, tolerance, inliers)
        if cost < least_cost:
            least_cost = cost
            best, trial = trial, best
            miss = min(max(1 - (count / points) ** terms, 1e-9), 1 - 1e-9)
            needed = min(math.log(1 - _CONFIDENCE) / math.log(miss), _MOST_TRIALS)
    if least_cost == math.inf:
        return best, inliers[:0]
    count = 0
    for _ in range(4):
        count, _cost = _consensus(design, values, best, tolerance, inliers)
        _least_squares(design, values, inliers, count, best)
    return best, inliers[:count]
