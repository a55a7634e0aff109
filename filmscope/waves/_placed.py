"""The lag between probes that the program places.

The probes stand a whole number of frames apart, so nothing is interpolated in time, where a fast wave is coarsely
sampled. The correlation's peak is found along the wall: a column on each side of a probe gives the slope there, and
the mismatch of two probes over that slope is the distance by which their spacing misses the peak.

A station is two such pairs, one subtracted from the other. What whole frames share (shake, flicker) drops out of it,
and what travels still travels at its own speed.
"""

from dataclasses import dataclass

import numpy as np

from filmscope.waves._curve import NoLagError, correlation_curve
from filmscope.waves._lag import PooledLag
from filmscope.waves._scatter import Scatter
from filmscope.waves._series import Floats, Indices, Series, centred, read_probes
from filmscope.waves._survey import Survey, nearest

_SAMPLES = 100_000  # stations times frames: sets the time and the memory
_MOST_STATIONS = 128


@dataclass(frozen=True)
class Layout:
    lag: int  # frames, signed
    columns: Indices  # (end: low or high x, side: left, middle or right, sign: plus or minus, station)
    step: int  # columns from a probe to those beside it
    apart: int  # columns between the two pairs of a station
    pooled: int  # successive frames that are summed, where the pattern moves too little to tell them apart


def place(found: Survey, positions: Floats, frames: int) -> Layout:
    """Stations across the width. `positions` are in columns of the mean pitch."""
    speed, live = abs(found.speed), np.flatnonzero(found.live)
    room = positions[live[-1]] - positions[live[0]]
    step = _step(found, room)
    apart = max(int(np.argmax(found.drop >= min(found.height, 0.9 * found.drop.max()))), 3 * step)
    longest = min(0.45 * room / speed, frames / 3, found.gap * (1 if found.fades else 4))
    count = int(np.clip(_SAMPLES // frames, 1, _MOST_STATIONS))
    for shrink in (1, 0.8, 0.6, 0.4, 0.25, 0.1):  # until the stations fit between the dead columns
        most = max(int(longest * shrink), round(1 / speed), 1)
        lags = np.arange(most, int(0.75 * most), -1)
        lag = int(lags[np.argmin(np.abs(lags * speed - np.rint(lags * speed)))])
        between = max(int(min(apart, (room - lag * speed) / 2) * shrink), 2 * step + 1)
        columns = _stations(found, positions, lag * speed, step, between)
        if columns.size and lag < frames - 1:
            picks = np.unique(((np.arange(count) + 0.5) / count * columns.shape[-1]).astype(np.intp))
            pooled = int(np.clip(step / speed, 1, max(1, min(lag, (frames - lag) // 8))))
            return Layout(lag if found.speed > 0 else -lag, columns[..., picks], step, between, pooled)
    raise NoLagError("too few columns hold a film to place probes on")


def _step(found: Survey, room: float) -> int:
    """Far enough for the slope to stand out of the noise, and near enough for the peak to be a parabola."""
    wanted = np.clip(1 - found.height, 0.005, 0.1 * found.height)
    most = max(1, int(min(room / 16, (found.drop.size - 1) / 2)))
    steps = np.arange(1, most + 1)
    drop = found.drop[steps]
    enough = (drop >= wanted) | ((drop > wanted / 4) & (found.drop[2 * steps] < 3.2 * drop))
    return int(steps[enough.argmax()]) if enough.any() else most


def _stations(found: Survey, positions: Floats, spacing: float, step: int, apart: int) -> Indices:
    """Every station that stands on live columns."""
    low = positions + np.array([-step, 0, step])[:, None, None] + np.array([apart, 0])[:, None]
    places = np.stack([low, low + spacing])
    columns = nearest(positions, places)
    inside = (places > positions[0] - 0.5) & (places < positions[-1] + 0.5)
    return columns[..., (inside & found.live[columns]).all((0, 1, 2)) & (columns[1] > columns[0]).all((0, 1))]


def placed_lag(series: Series, layout: Layout, positions: Floats) -> tuple[float, PooledLag]:
    """The stations' mean spacing, in the unit of `positions`, and the lag over it."""
    wanted, rows = np.unique(layout.columns, return_inverse=True)
    rows = rows.reshape(layout.columns.shape)
    signals, u = read_probes(series, wanted)
    frames, lag = signals.shape[1], layout.lag
    times = slice(max(0, -lag), frames - max(0, lag)), slice(max(0, lag), frames - max(0, -lag))
    curve = _curve(signals, rows, lag)

    ends = np.stack([signals[rows[end, :, 0], times[end]] - signals[rows[end, :, 1], times[end]] for end in (0, 1)])
    del signals
    known = np.isfinite(ends).all((0, 1))
    ends[:, :, ~known] = np.nan
    bins = np.arange(0, known.shape[1], layout.pooled)
    a, b = (np.add.reduceat(centred(end), bins, axis=-1) for end in ends)
    del ends

    places = positions[layout.columns]
    spacings = (places[1, 1] - places[0, 1]).mean(0)[:, None]
    step = float((places[:, 2] - places[:, 0]).mean()) / 2
    mismatch, slope = b[1] - a[1], a[2] - a[0] + b[2] - b[0]
    # How fast mismatch * slope grows with the spacing, from the correlation's fall over one step and over two:
    # exact for a peak of fourth order. Each product is of two ends, which share no noise.
    one = ((a[2] - a[1]) * (b[2] - b[1]) + (a[1] - a[0]) * (b[1] - b[0])).astype(np.float64) / 2
    stiffness = (8 * one + (a[2] - a[0]) * (b[2] - b[0])) / (3 * step)
    total = stiffness.sum()
    if not total > 0:
        raise NoLagError("the probes' signals share no pattern")
    spacing = float((stiffness * spacings).sum() / total)
    travel = spacing - float((mismatch * slope).sum(dtype=np.float64) / total)
    if abs(travel - spacing) > 2 * step + 1 or travel <= 0:
        raise NoLagError("the waves keep no one speed over the record")
    rate = -lag * spacing / travel**2  # of the lag with the travel
    miss = (spacings - travel).astype(np.float32)

    along = places[0, 1].mean(0)[:, None] - travel / lag * bins
    scatter = Scatter(along.min(), along.max() + 1)
    scatter.add(along, (miss * stiffness - mismatch * slope) * (rate / total), slope**2)
    # A parabola would give 4 * one / step. The fourth-order term is taken to be known to a half.
    u_interpolation = abs(rate * (travel - spacing) * (1 - 4 * one.sum() / step / total)) / 2
    del along, one, stiffness

    sensitivity = np.zeros(u.shape, np.float32)
    for end, other in enumerate((b, a)):
        across = other[2] - other[0]
        for side, sign in enumerate((-1, 0, 1)):
            if sign:
                change = miss * (4 * (other[side] - other[1]) + sign * across) / (3 * step) - sign * mismatch
            else:
                change = miss * 4 * (2 * other[1] - other[0] - other[2]) / (3 * step) + (1 - 2 * end) * slope
            each = np.repeat(change * np.float32(rate / total), layout.pooled, axis=-1)[:, : known.shape[1]]
            each = centred(np.where(known, each, np.float32(np.nan)))
            for station, (plus, minus) in enumerate(rows[end, side].T):
                sensitivity[plus, times[end]] += each[station]
                sensitivity[minus, times[end]] -= each[station]
    middle = rows.shape[-1] // 2
    first, second = sensitivity[rows[:, 1, 0, middle]]
    sensitivity *= u
    sensitivity *= sensitivity
    u_noise = float(np.sqrt(sensitivity.sum(where=~np.isnan(sensitivity), dtype=np.float64)))
    u_record, dof = scatter.split(u_noise, scatter.length / (2 * layout.apart))

    probes = np.roll(layout.columns[:, 1], -middle, axis=-1).reshape(2, -1).T
    pairs = list(dict.fromkeys((int(low), int(high)) for low, high in probes))
    peak = float(curve[curve.size // 2 + lag])
    value = lag * spacing / travel
    return spacing, PooledLag(value, u_noise, u_record, u_interpolation, dof, pairs, first, second, curve, peak)


def _curve(signals: Floats, rows: Indices, lag: int) -> Floats:
    """The stations' correlation against time. It is for display, so a few stations do."""
    probes = rows[:, 1, :, :: max(1, rows.shape[-1] * signals.shape[1] // 20_000)]
    low, high = (signals[plus] - signals[minus] for plus, minus in probes)
    return correlation_curve(low, high, max(abs(lag), min(3 * abs(lag) + 20, signals.shape[1] // 2)))
