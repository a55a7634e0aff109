"""The lag between probes that the program has placed.

They stand a whole number of frames apart, so nothing is interpolated in time, where a fast wave is coarsely sampled.
What is sought is the spacing at which that whole lag is the correlation's peak: the mismatch of a station's two ends,
over the slope of the film there, is the distance by which it misses.

Every sum that this takes is a quadratic form x'Qx in a station's signals x, so its derivative by them is 2Qx.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filmscope.waves._curve import NoLagError, correlation_curve
from filmscope.waves._lag import PooledLag
from filmscope.waves._layout import A_INNER, A_LEFT, A_RIGHT, B_INNER, B_LEFT, B_RIGHT, A, B, Layout
from filmscope.waves._scatter import Scatter
from filmscope.waves._series import Floats, Indices, Series, centred, read_probes

_UNSTEADY = "the waves keep no one speed over the record"


class _Solution(NamedTuple):
    spacing: float  # the stations' mean
    travel: float  # of the pattern in the whole lag
    u_travel: float  # its interpolation error
    forms: Floats  # (station, probe, probe), of its error
    pull: float  # the part of the travel that allows for change of shape
    pull_forms: Floats


def placed_lag(series: Series, layout: Layout, positions: Floats) -> tuple[float, PooledLag]:
    """The stations' mean spacing and the lag over it. `positions` are in columns of the mean pitch."""
    wanted, rows = np.unique(layout.columns, return_inverse=True)
    rows = rows.reshape(layout.columns.shape)
    signals, u = read_probes(series, wanted)
    lag, stations = int(layout.delays[B]), layout.columns.shape[-1]
    curve = _curve(signals, rows, lag)
    times = [slice(start, start + signals.shape[1] - abs(lag)) for start in layout.delays - layout.delays.min()]
    x = np.empty((len(times), stations, signals.shape[1] - abs(lag)), np.float32)
    for probe, (plus, minus) in enumerate(rows):
        x[probe] = signals[plus, times[probe]] - signals[minus, times[probe]]
    steepness = _steepness(signals, u, rows, positions[layout.columns])
    del signals
    known = np.isfinite(x).all(0)
    bins = np.arange(0, known.shape[1], layout.pooled)
    for signal in x:
        signal[:, : bins.size] = np.add.reduceat(centred(np.where(known, signal, np.float32(np.nan))), bins, axis=-1)
    x = x[..., : bins.size]

    places = positions[layout.columns].mean(1)
    solved = _solve(np.einsum("pst,qst->spq", x, x, dtype=np.float64), places, layout.delays, steepness)
    spacing, travel, forms = solved.spacing, solved.travel, solved.forms
    rate = -lag * spacing / travel**2  # of the lag with the travel
    along = places[A, :, None] - travel / lag * bins
    scatter = Scatter(along.min(), along.max() + 1)
    sensitivity, error = np.zeros(u.shape, np.float32), np.zeros(along.shape)
    for probe, columns in enumerate(rows):
        half = np.einsum("sq,qst->st", rate * forms[:, probe], x)
        error += half * x[probe]
        each = np.repeat(2 * half.astype(np.float32), layout.pooled, axis=-1)[:, : known.shape[1]]
        each = centred(np.where(known, each, np.float32(np.nan)))
        for station, (plus, minus) in enumerate(columns.T):
            sensitivity[plus, times[probe]] += each[station]
            sensitivity[minus, times[probe]] -= each[station]
    say = (x[A_RIGHT] - x[A_LEFT] + x[B_RIGHT] - x[B_LEFT]) ** 2
    scatter.add(along, error, say)
    # Cosines as short as the memory miss some of the variance, so a record that can spare them leaves them out.
    stretches = scatter.length / layout.memory
    stretches = min(stretches, 2 * stretches ** (2 / 3))
    pull = _real_pull(solved, x, along, say, stretches)
    # Without inner probes, the way in which the mismatch grows is assumed and not measured.
    u_travel = np.hypot(solved.u_travel, pull / 3 * (len(layout.delays) <= A_INNER))

    middle = stations // 2
    first, second = sensitivity[rows[[A, B], 0, middle]]
    sensitivity *= u
    variance = sum(np.nansum(row.astype(np.float64) ** 2) for row in sensitivity)
    twice = _counted_twice(rate * forms, x, u, rows, known.sum(1) / bins.size)
    u_noise = float(np.sqrt(max(variance - twice, variance / 2)))
    u_record, dof = scatter.split(u_noise, stretches)
    ends = np.roll(layout.columns[[A, B]], -middle, axis=-1).reshape(2, -1).T
    pairs = list(dict.fromkeys((int(low), int(high)) for low, high in ends))
    value, peak = lag * spacing / travel, float(curve[curve.size // 2 + lag])
    found = PooledLag(value, u_noise, u_record, abs(rate) * u_travel, dof, pairs, first, second, curve, peak)
    return spacing, replace(found, u_shape=abs(rate) * pull)


def _steepness(signals: Floats, u: Floats, rows: Indices, places: Floats) -> float:
    """The power, 0 to 2, by which a probe's variance grows with the distance between its two columns.

    Waves that change with their place have each wavenumber split in two, and a probe favours the higher by this much.
    """
    some = slice(None, None, max(1, signals.shape[1] * rows.shape[-1] // 100_000))
    minus = signals[rows[A, 1], some]
    nearer, own, farther = (
        float(np.mean(centred(signals[rows[probe, 0], some] - minus) ** 2, dtype=np.float64))
        for probe in (A_LEFT, A, A_RIGHT)
    )
    noise = 2 * float(np.nanmean(u[rows[A, 1], some] ** 2))
    slope = (farther - nearer) / (places[A_RIGHT, 0] - places[A_LEFT, 0]).mean()
    return float(np.clip(slope * (places[A, 0] - places[A, 1]).mean() / max(own - noise, own / 2, 1e-30), 0, 2))


def _real_pull(solved: _Solution, x: Floats, along: Floats, say: Floats, stretches: float) -> float:
    """The size of the pull, less what chance gives it. That part is in the lag's scatter already."""
    from scipy.special import stdtrit

    scatter = Scatter(along.min(), along.max() + 1)
    each = x.swapaxes(0, 1)
    scatter.add(along, np.einsum("spt,spt->st", solved.pull_forms.astype(np.float32) @ each, each), say)
    variance, dof = scatter.variance(stretches)
    # As in `Scatter.split`, counting every excess that chance gives would pad the result. And a real pull is
    # positive: no wave matches itself better for having gone farther.
    if solved.pull <= stdtrit(dof, 0.95) * np.sqrt(variance):
        return 0.0
    return float(np.sqrt(solved.pull**2 - variance))


def _solve(products: Floats, places: Floats, delays: Indices, steepness: float) -> _Solution:
    """`products` (station, probe, probe) are the sums of x x', and `places` are (probe, station)."""
    probes = np.eye(len(delays))

    def form(p: int, q: int, r: int, s: int) -> Floats:
        """Of (x[p] - x[q]) (x[r] - x[s])."""
        product = np.outer(probes[p] - probes[q], probes[r] - probes[s])
        return np.asarray(product + product.T) / 2

    def total(forms: Floats) -> Floats:
        return np.asarray((forms * products).sum((1, 2)))

    step = float((places[[A_RIGHT, B_RIGHT]] - places[[A_LEFT, B_LEFT]]).mean()) / 2
    # The squared mismatch grows with the spacing at the rate `tilt`, and `tilt` at the rate `bend`. That comes from
    # the correlation's fall over one step and over two, and is exact for a peak of fourth order. Its products are
    # of one end with the other, which share no noise.
    tilt = (form(B, A, A_RIGHT, A_LEFT) + form(B, A, B_RIGHT, B_LEFT)) / (2 * step)
    parabola = (form(A_RIGHT, A, B_RIGHT, B) + form(A, A_LEFT, B, B_LEFT)) / step**2
    bend = (4 * parabola + form(A_RIGHT, A_LEFT, B_RIGHT, B_LEFT) / step**2) / 6
    weight = total(bend).sum()
    if not weight > 0:
        raise NoLagError("the probes' signals share no pattern")
    spacings = places[B] - places[A]
    spacing = float((total(bend) * spacings).sum() / weight)
    travel = spacing - total(tilt).sum() / weight
    forms = (spacings - travel)[:, None, None] * bend - tilt
    if abs(travel - spacing) > 2 * step + 1:
        raise NoLagError(_UNSTEADY)
    # The straight line overshoots, as a tangent does its angle. The two estimates of the bend give the wavenumber.
    quartic = abs(total(parabola).sum() / weight - 1)
    reached = travel - spacing
    tangent = max(np.sqrt(12 * quartic) / step * abs(reached), 1e-9)
    overshoot = reached * (1 - np.arctan(tangent) / tangent)
    # The sixth order makes it fall short: by 2 quartic² for a Gaussian peak, and by 1 to 6 for the others tried.
    travel += 2 * quartic**2 * reached - overshoot
    forms *= (1 + 2 * quartic**2) / (1 + tangent**2)
    u_travel = np.hypot(overshoot / 5, 4 * quartic**2 * reached)  # the orders that are left

    # Waves that change shape match less the farther they go. `growth` is the rate of that along their path.
    if len(delays) > A_INNER:
        inset = abs(delays[A_INNER] / delays[B]) * spacing
        pairs = (A, B, 1.5), (A_INNER, B, -1), (A, B_INNER, -1), (A_INNER, B_INNER, 0.5)
        terms = [(p, q, factor / inset, form(q, p, q, p)) for p, q, factor in pairs]
    else:  # the part of the mismatch that neighbours share is not noise; smooth change makes it grow as a square
        terms = [(A, B, 2 / spacing, (form(B, A, B_LEFT, A_LEFT) + form(B, A, B_RIGHT, A_RIGHT)) / 2)]
    growth, by_travel = np.zeros(products.shape), 0.0
    for p, q, factor, mismatch in terms:
        share = (delays[q] - delays[p]) / delays[B]
        miss = places[q] - places[p] - share * travel  # probes stand on whole columns: that is no change of shape
        growth += factor * (mismatch - miss[:, None, None] ** 2 / 2 * bend)
        by_travel += factor * share * (miss * total(bend)).sum() / weight
    # It pulls the peak aside: not at all if waves change with their age, and by (1 + steepness) growth / bend if
    # they change with their place. A record cannot tell which, so the middle is taken.
    growth, by_travel = growth * (1 + steepness) / 2, by_travel * (1 + steepness) / 2
    pull = total(growth).sum() / weight
    if not abs(pull) < travel / 2:
        raise NoLagError(_UNSTEADY)
    pull_forms = (by_travel * forms + growth - pull * bend) / weight
    return _Solution(spacing, float(travel + pull), float(u_travel), forms / weight + pull_forms, pull, pull_forms)


def _counted_twice(forms: Floats, x: Floats, u: Floats, rows: Indices, filled: Floats) -> float:
    """The variance of noise times noise. Sensitivities taken from noisy signals hold it once for each factor.

    `filled` is the mean number of frames in a point of each station.
    """
    some = u[:, :: max(1, u.shape[1] // 1000)]
    squares = np.nansum(some**2, 1, np.float64) / np.maximum(np.isfinite(some).sum(1), 1)
    stated = squares[rows].sum(1) * filled
    present = np.minimum(stated, ((x[B] - x[A]) ** 2).mean(1) / 2)  # a user may state more noise than there is
    return float(2 * x.shape[-1] * np.einsum("spq,ps,qs->", forms**2, stated, present))


def _curve(signals: Floats, rows: Indices, lag: int) -> Floats:
    """The stations' correlation against time. It is for display, so a few stations do."""
    ends = rows[[A, B], :, :: max(1, rows.shape[-1] * signals.shape[1] // 20_000)]
    low, high = (signals[plus] - signals[minus] for plus, minus in ends)
    return correlation_curve(low, high, max(abs(lag), min(3 * abs(lag) + 20, signals.shape[1] // 2)))
