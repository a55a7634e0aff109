"""Medians and robust deviations of samples with gaps."""

from typing import Any

import numpy as np

from filmscope import _gaps
from filmscope.detection import _constants as tuned

MAD_TO_SIGMA = 1.4826
ROUNDING = 12**-0.5  # the deviation that rounding to whole levels adds


def median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """`np.nanmedian` of a table, many times faster on short axes and silent where all are NaN."""
    ordered = np.array(values.T if axis == 0 else values, order="C")
    ordered.sort()
    count, first = (ordered == ordered).sum(axis=1), np.arange(0, ordered.size, ordered.shape[1])
    return np.asarray((ordered.take(first + np.maximum(count - 1, 0) // 2) + ordered.take(first + count // 2)) / 2)


def quantile(values: np.ndarray, share: float) -> float:
    """Of all that is not NaN, between the two nearest; NaN if there is nothing."""
    ordered = values.flatten()
    ordered.sort()  # faster than a partition, with vector instructions
    last = int(ordered.searchsorted(ordered.dtype.type(np.nan))) - 1
    if last < 0:
        return np.nan
    below = int(share * last)
    low, high = float(ordered[below]), float(ordered[min(below + 1, last)])
    return low + (share * last - below) * (high - low) if high > low else low


def filled(values: Any, default: float = 0.0) -> Any:
    """`np.nan_to_num` for NaN alone, in a tenth of the time."""
    return np.where(np.isnan(values), default, values)


def centre(values: np.ndarray) -> float:
    """The median of all that is not NaN; NaN if there is nothing."""
    return quantile(values, 0.5)


def only(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(where, values, np.float32(np.nan))


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly over `count`."""
    taken = min(count, most)
    return (np.arange(taken) * ((count - 1) / max(taken - 1, 1)) + 0.5).astype(np.int32)


def grown(mask: np.ndarray | np.bool_, reach: int) -> np.ndarray:
    """A row of truth values with each true one spread so far each way."""
    return np.convolve(mask, np.ones(2 * reach + 1))[reach : reach + mask.size] > 0


def deviation(values: np.ndarray) -> float:
    """The standard deviation of the bulk, about 0."""
    return MAD_TO_SIGMA * centre(np.abs(values))


def bridged(values: np.ndarray, default: float = 0.0) -> np.ndarray:
    """A row of values with its NaN replaced from their neighbours."""
    return np.asarray(filled(_gaps.bridged(values), default))


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    padded = np.pad(values.astype(float), reach, constant_values=np.nan)
    return median(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1), axis=1)


def pooled_variance(values: np.ndarray) -> np.ndarray:
    """Each column's variance about 0, from some hundreds of values in and round it, outliers aside.

    `values` is (frames, columns) with NaN gaps.
    """
    squares, rough = values**2, deviation(values)
    if np.isnan(rough):
        return np.full(values.shape[1], np.nan)
    reach = int(min(tuned.SAMPLES / 2 / np.mean(np.isfinite(values)) / len(values), values.shape[1] // 2)) + 1
    window = np.ones(2 * reach + 1)
    # Levels that are mostly equal have no median deviation, and so no outliers either.
    variance = np.full(values.shape[1], 2 * rough**2 or np.inf)
    for _ in range(2):
        kept = squares <= tuned.TAIL**2 * variance
        total, count = (np.convolve(a.sum(axis=0), window)[reach:-reach] for a in (np.where(kept, squares, 0), kept))
        variance = bridged(np.where(count >= 8, total / np.maximum(count, 1), np.nan), rough**2)
    return variance


def trimmed_mean(values: np.ndarray) -> np.ndarray:
    """Each column's mean without its outliers. A median would keep the rounding of grey levels."""
    middle = median(values)
    offsets = values - middle
    kept = np.abs(offsets) <= tuned.SIGMAS * max(filled(deviation(offsets)), ROUNDING)
    return middle + np.where(kept, offsets, 0).sum(axis=0) / np.maximum(kept.sum(axis=0), 1)
