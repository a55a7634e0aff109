"""A polynomial whose complexity the data choose.

It is a Bayesian ridge regression, with a prior that falls geometrically with each power. The prior's size and its two
rates are averaged over, each weighted by its evidence. So terms that the points do not call for stay near zero, and
what few rows cannot settle shows as uncertainty.

A whole row of points can share an error: a line printed out of place, or lying at one phase of the pixel grid. Taken
for distortion, it would make the polynomial ring. Its size is averaged over too.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from filmscope.optics._map import DEGREE

S_POWERS, T_POWERS = np.array([(i, n - i) for n in range(DEGREE + 1) for i in range(n + 1)]).T
_RATES = (0.01, 0.03, 0.07, 0.15, 0.3, 0.6)
_USUAL_RATE = 0.1
_SIZES = 10 ** np.arange(-1, 5.1, 0.5)[:, None]  # of the second-order terms, in units of a point's noise
_ROW_ERRORS = (0.3, 1.0, 3.0, 10.0)  # likewise
_USUAL_ROW_ERROR_PX = 0.03
_USUAL_WAVINESS = 0.004
_LEAST_NOISE_PX = 0.005  # a noiseless picture's points still feel the pixel grid


class _Model(NamedTuple):
    log_weight: float
    noise: float  # variance
    mean: np.ndarray
    axes: np.ndarray  # the covariance's root is sqrt(noise) * axes * spread
    spread: np.ndarray


def regress(
    design: np.ndarray, values: np.ndarray, rows: np.ndarray, pixel: float, slopes: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The coefficients' posterior mean and covariance, and a point's variance.

    `rows`, (points, rows), is how each row's error moves each value. `pixel` is one pixel in the values' units.
    `slopes` is the quadratic form that gives the polynomial's mean square slope, as a share of the whole map's.
    """
    directions, lengths, _ = np.linalg.svd(rows, full_matrices=False)
    both = np.column_stack([design, values])
    models, total = [], []
    for ratio in _ROW_ERRORS:
        keep = (1 + (ratio * lengths) ** 2) ** -0.5
        white = both - directions @ ((1 - keep)[:, None] * (directions.T @ both))
        for model in _models(white[:, :-1], white[:, -1], _LEAST_NOISE_PX * pixel):
            prior = np.log(keep).sum() - ratio * np.sqrt(model.noise) / pixel / _USUAL_ROW_ERROR_PX
            models.append(model._replace(log_weight=model.log_weight + prior))
            total.append(model.noise * (1 + ratio**2))
    weights = np.array([model.log_weight for model in models])
    if slopes is not None:
        # Between a few rows, a trace of noise in the positions is enough to pay for large waves in the slope.
        higher = np.array([model.mean for model in models]) * (S_POWERS + T_POWERS > 2)
        weights -= np.sqrt(np.abs(np.sum(higher @ slopes * higher, axis=1))) / _USUAL_WAVINESS
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    mean = weights @ np.array([model.mean for model in models])
    covariance = np.zeros((mean.size, mean.size))
    for weight, model in zip(weights, models, strict=True):
        if weight > 1e-7:
            root, off = model.axes * model.spread, model.mean - mean
            covariance += weight * (model.noise * root @ root.T + np.outer(off, off))
    return mean, covariance, float(weights @ total)


def _models(design: np.ndarray, values: np.ndarray, least_noise: float) -> Iterator[_Model]:
    """One for each prior, with independent errors of unknown size."""
    count, terms = design.shape
    # The affine terms are free: take them out, and shrink the others.
    q0, r0 = np.linalg.qr(design[:, :3])
    affine = np.pad(np.linalg.inv(r0), ((0, terms - 3), (0, 0)))
    whole = np.eye(terms)[:, 3:] - affine @ q0.T @ design[:, 3:]
    base = affine @ (q0.T @ values)
    q, r = np.linalg.qr(design @ whole)
    rest = values - design @ base
    seen = q.T @ rest
    unseen = np.sum((rest - q @ seen) ** 2) + count * least_noise**2
    free = np.log(np.abs(np.diag(r0))).sum()
    for along_s, along_t in itertools.product(_RATES, repeat=2):
        prior = (along_s**S_POWERS * along_t**T_POWERS / max(along_s, along_t) ** 2)[3:]
        left, singular, right = np.linalg.svd(r * prior)
        singular, turned = (np.pad(part, (0, prior.size - part.size)) for part in (singular, left.T @ seen))
        axes = np.hstack([affine, whole @ (prior[:, None] * right.T)])
        shrink = 1 / (1 + (_SIZES * singular) ** 2)
        squares = unseen + shrink @ turned**2
        evidence = (np.log(shrink).sum(axis=1) - (count - 3) * np.log(squares)) / 2 - free
        means = base + (_SIZES**2 * singular * shrink * turned) @ axes[:, 3:].T
        spreads = np.pad(_SIZES * np.sqrt(shrink), ((0, 0), (3, 0)), constant_values=1)
        for k, log_weight in enumerate(evidence - (along_s + along_t) / _USUAL_RATE):
            yield _Model(log_weight, squares[k] / (count - 5), means[k], axes, spreads[k])
