"""A campaign's tests on a flow-pattern map, and their films beside those that void fractions imply."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter
from scipy.ndimage import distance_transform_edt, gaussian_filter

from filmscope.report._chart import BLUE, GREEN, ORANGE, PURPLE
from filmscope.report._doubts import Verdict
from filmscope.report._figures import Plot, new_axes
from filmscope.report._pipe_flow import PipeFlow
from filmscope.uncertainty import Quantity

_SOURCES = {"horizontal": "Taitel and Dukler (1976)", "vertical": "Taitel, Barnea and Dukler (1980)"}
_CORRELATIONS = {"Zivi": (BLUE, "o"), "Smith": (ORANGE, "s"), "Chisholm": (GREEN, "^"), "Baroczy": (PURPLE, "D")}
_GRID = 110  # points along each axis of a map
_ALIKE = 1.5  # tests whose properties lie within this factor share a map
_MOST_MAPS = 6


@dataclass(frozen=True)
class _Test:
    flow: PipeFlow
    pattern: str
    thickness: dict[str, Quantity]  # by side


def pipe_figures(verdicts: Sequence[Verdict]) -> Iterator[Plot]:
    """A map for each pipe and pair of fluids, then a comparison for each side. Use within `styled`."""
    tests = []
    for entry in sorted((each.entry for each in verdicts if each.entry.films), key=lambda entry: entry.name):
        if flow := PipeFlow.of(next(iter(entry.films.values()))):
            thickness = {side: film["mean_thickness"] for side, film in entry.films.items()}
            tests.append(_Test(flow, flow.pattern(), thickness))
    groups = _alike([test for test in tests if test.pattern])
    for number, group in enumerate(groups[:_MOST_MAPS], 1):
        yield _map(number, group, left_out=sum(map(len, groups[_MOST_MAPS:])))
    for side in dict.fromkeys(side for test in tests for side in test.thickness):
        yield _comparison(side, [test for test in tests if side in test.thickness])


def _alike(tests: list[_Test]) -> list[list[_Test]]:
    def same(a: PipeFlow, b: PipeFlow) -> bool:
        ratios = a.gas_density / b.gas_density, a.liquid_viscosity / b.liquid_viscosity
        one_pipe = (a.map_name, a.pipe_diameter) == (b.map_name, b.pipe_diameter)
        return one_pipe and all(1 / _ALIKE < ratio < _ALIKE for ratio in ratios)

    groups: list[list[_Test]] = []
    for test in tests:
        if home := next((group for group in groups if same(group[0].flow, test.flow)), None):
            home.append(test)
        else:
            groups.append([test])
    return sorted(groups, key=len, reverse=True)


def _map(number: int, tests: list[_Test], left_out: int) -> Plot:
    middle = sorted((test.flow for test in tests), key=lambda flow: flow.gas_density)[len(tests) // 2]
    gas = np.array([test.flow.gas_superficial_velocity for test in tests])
    liquid = np.array([test.flow.liquid_superficial_velocity for test in tests])
    figure, (axes,) = new_axes(5.0, 4.0)
    across = np.geomspace(min(0.05, gas.min() / 2), max(150, gas.max() * 2), _GRID)
    up = np.geomspace(min(0.002, liquid.min() / 2), max(10, liquid.max() * 2), _GRID)
    free = np.ones((_GRID, _GRID), bool)
    free[np.searchsorted(up, liquid), np.searchsorted(across, gas)] = False
    _draw_regions(axes, middle, across, up, free)
    axes.plot(gas, liquid, "o", color=BLUE, markersize=5 if len(tests) < 200 else 2.5, markeredgecolor="white")
    axes.set(xscale="log", yscale="log", xlim=across[[0, -1]], ylim=up[[0, -1]])
    axes.set(xlabel="gas superficial velocity (m/s)", ylabel="liquid superficial velocity (m/s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
    counts = ", ".join(f"{count} {name}" for name, count in Counter(test.pattern for test in tests).most_common())
    caption = (
        f"The boundaries are those of {_SOURCES[middle.map_name]}, for gas of {middle.gas_density:.3g} kg/m³ and "
        f"liquid of {1000 * middle.liquid_viscosity:.3g} mPa s. Each point is a recording. Expected: {counts}."
    )
    if middle.map_name == "horizontal":
        caption += " If the pipe is not horizontal, give flow.pipe_angle_deg."
    caption += f" Recordings in other pipes or fluids that are on no map: {left_out}." * bool(left_out)
    title = f"Flow pattern in a {middle.map_name} pipe of {middle.pipe_diameter:g} mm"
    return Plot(f"flow-pattern{number}", title, caption, figure)


def _draw_regions(axes: Axes, flow: PipeFlow, across: np.ndarray, up: np.ndarray, free: np.ndarray) -> None:
    """Each region is named where it has the most room that is `free` of points."""
    patterns = np.array(
        [
            [
                replace(flow, gas_superficial_velocity=x, liquid_superficial_velocity=y).pattern()
                for x in across.tolist()
            ]
            for y in up.tolist()
        ]
    )
    axes.grid(False)
    for name in np.unique(patterns).tolist():
        inside = patterns == name
        smooth = gaussian_filter(inside.astype(float), 1.0, mode="nearest")  # or the grid's steps would show
        if name == "annular":
            axes.contourf(across, up, smooth, [0.5, 2], cmap=ListedColormap(["0.93"]))
        if smooth.min() < 0.5 < smooth.max():
            axes.contour(across, up, smooth, [0.5], colors="0.35", linewidths=0.8)
        # Words are wider than they are tall.
        room = distance_transform_edt(np.pad(inside & free, 1), sampling=(2, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(room.argmax(), room.shape)
        if room.max() > 4:
            axes.text(across[column], up[row], name.replace(" ", "\n", 1), ha="center", va="center", color="0.35")


def _comparison(side: str, tests: list[_Test]) -> Plot:
    figure, (axes,) = new_axes(5.0, 4.0)
    implied = [test.flow.implied_films() for test in tests]
    measured, expanded = np.array([(test.thickness[side].value, test.thickness[side].U) for test in tests], float).T
    other = np.array([test.pattern not in ("annular", "") for test in tests])
    key = []
    for name, (colour, marker) in _CORRELATIONS.items():
        values = np.array([films.get(name, np.nan) for films in implied])
        if np.isfinite(values).any():
            key.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=name))
            for rows, face in ((~other, colour), (other, "white")):
                look: dict[str, Any] = {"color": colour, "markerfacecolor": face, "markersize": 4, "elinewidth": 0.8}
                bars = np.where(np.isfinite(expanded), expanded, np.nan)[rows]
                axes.errorbar(measured[rows], values[rows], xerr=bars if rows.any() else None, fmt=marker, **look)
    if other.any():
        key.append(Line2D([], [], color="0.3", marker="o", markerfacecolor="white", linestyle="", label="not annular"))
    top = max(axes.get_xlim()[1], axes.get_ylim()[1])
    key += axes.plot([0, top], [0, top], color="0.5", linewidth=0.8, label="equal")
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="measured mean thickness (mm)", ylabel="implied thickness (mm)")
    axes.legend(handles=key, fontsize=8)
    caption = (
        "Each correlation's void fraction is turned into an even ring of liquid, with no drops in the core. "
        "Drops make the real film thinner. In a horizontal pipe it is also thicker at the bottom and thinner at "
        "the top. Error bars are ± U."
    )
    if unmapped := sum(not test.pattern for test in tests):
        caption += (
            f" Recordings with no flow-pattern map: {unmapped}. A map needs both fluids' names or properties, "
            "and horizontal or upward flow."
        )
    return Plot(f"void-fraction-{side}", f"The {side} film against void-fraction correlations", caption, figure)
