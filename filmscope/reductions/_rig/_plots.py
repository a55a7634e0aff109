"""The parts of a coefficient's uncertainty along the channel."""

import re
from typing import TYPE_CHECKING

import numpy as np

from filmscope.reductions._rig._condensation_run import SCATTER
from filmscope.uncertainty import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PARTS = 5
_UNIT = re.compile(r"_(c|k|w|mm|bar|kpa|kg_per_h|[jw]_per_.*)$")


def uncertainty_parts(result: Quantity, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Each instrument's part of U at `rows`, in per cent of the result. Their squares add up to that of U.

    A set of sensors counts as one instrument. The largest come first, and the smallest are joined.
    """
    variances: dict[str, np.ndarray] = {}
    for source in result.budget:
        name = _UNIT.sub("", re.sub(r" \d+ ", " ", source.name.removesuffix(SCATTER))).replace("_", " ")
        variances[name] = variances.get(name, 0) + np.nan_to_num(np.asarray(source.contribution)[rows]) ** 2
    largest = sorted(variances, key=lambda name: -variances[name].sum())
    parts = {name: variances[name] for name in largest[:_MOST_PARTS]}
    if others := largest[_MOST_PARTS:]:
        parts["all others"] = np.sum([variances[name] for name in others], axis=0)
    with np.errstate(all="ignore"):
        per_cent = 100 * (result.U / result.u / result.value)[rows]
        return {name: per_cent * np.sqrt(variance) for name, variance in parts.items() if variance.any()}


def draw_uncertainty_parts(axes: "Axes", quality: Quantity, alpha: Quantity, rows: np.ndarray) -> None:
    x = quality.value[rows]
    axes.plot(x, 100 * alpha.U[rows] / alpha.value[rows], "o-", color="0.4", markersize=4, label="combined")
    for name, part in uncertainty_parts(alpha, rows).items():
        axes.plot(x, part, ".-", label=name)
    axes.set(xlabel="quality", ylabel="U of the coefficient (%)", ylim=(0, None))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=4, frameon=False)
