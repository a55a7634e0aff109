"""Where the program puts its probes, given a first speed.

A station has probes at two ends, a whole number of frames apart, with a neighbour on each side of both and two more
between them. Each probe is one column less another. What whole frames share (shake, flicker) drops out of that
difference, and what travels still travels at its own speed.
"""

from dataclasses import dataclass

import numpy as np

from filmscope.waves._curve import NoLagError
from filmscope.waves._series import Floats, Indices
from filmscope.waves._survey import Survey, nearest

# A station's probes. A is the end at the lower position.
A_LEFT, A, A_RIGHT, B_LEFT, B, B_RIGHT, A_INNER, B_INNER = range(8)

_SAMPLES = 100_000  # stations times frames: sets the time and the memory
_MOST_STATIONS = 128


@dataclass(frozen=True)
class Layout:
    columns: Indices  # (probe, sign: plus or minus, station)
    delays: Indices  # (probe,) frames by which the pattern reaches each after A; negative where it runs from B to A
    memory: int  # columns of the pattern over which a station's errors are alike
    pooled: int  # successive frames that are summed, where the pattern moves too little to tell them apart


def place(found: Survey, positions: Floats, frames: int) -> Layout:
    """Stations across the width. `positions` are in columns of the mean pitch."""
    speed, live = abs(found.speed), np.flatnonzero(found.live)
    room = positions[live[-1]] - positions[live[0]]
    step = _step(found, room)
    breadth = int(np.argmax(found.drop >= min(found.height, 0.9 * found.drop.max())))
    # A short difference favours short waves, which mark the speed best when shapes change. Noise lengthens the step.
    apart = min(breadth, 4 * step)
    longest = min(max(0.45 * room / speed, 3 * (speed < 0.2 * room)), frames / 3, found.gap * (1 if found.fades else 4))
    count = int(np.clip(_SAMPLES // frames, 1, _MOST_STATIONS))
    for shrink in (1, 0.8, 0.6, 0.4, 0.25, 0.1):  # until stations fit between the dead columns
        most = max(int(longest * shrink), round(1 / speed), 1)
        lags = np.arange(most, int(0.75 * most), -1)
        lag = int(lags[np.argmin(np.abs(lags * speed - np.rint(lags * speed)))])
        delays, sides = [0, 0, 0, lag, lag, lag], [-step, 0, step] * 2
        if lag // 3 * speed >= max(2, step / 2):  # closer in, inner probes would add only noise
            delays, sides = [*delays, lag // 3, lag - lag // 3], [*sides, 0, 0]
        between = max(int(min(apart, (room - lag * speed) / 2) * shrink), 2 * step + 1)
        places = positions + (np.array(delays) * speed + sides)[:, None, None] + np.array([[between], [0]])
        columns = nearest(positions, places)
        good = (places > positions[0] - 0.5) & (places < positions[-1] + 0.5) & found.live[columns]
        stations = np.flatnonzero(good.all((0, 1)) & (columns[B] > columns[A]).all(0))
        if stations.size and lag < frames - 1:
            picks = np.unique(stations[((np.arange(count) + 0.5) / count * stations.size).astype(np.intp)])
            pooled = int(np.clip(step / speed, 1, max(1, min(lag, (frames - lag) // 8))))
            memory = 2 * between + min(breadth, 2 * between)
            return Layout(columns[..., picks], np.array(delays) * (1 if found.speed > 0 else -1), memory, pooled)
    raise NoLagError("too few columns hold a film to place probes on")


def _step(found: Survey, room: float) -> int:
    """Columns to a probe's neighbours: enough for the slope to stand out of the noise, and still on the peak's cap."""
    wanted = np.clip(1.5 * (1 - found.best), 0.005, 0.25 * found.height)
    most = max(1, int(min(room / 10, (found.drop.size - 1) / 2)))
    steps = np.arange(1, most + 1)
    drop = found.drop[steps]
    enough = (drop >= wanted) | ((drop > wanted / 2) & (found.drop[2 * steps] < 2.7 * drop))
    return int(steps[enough.argmax()]) if enough.any() else most
