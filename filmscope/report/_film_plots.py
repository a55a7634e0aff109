"""The figures of one recording. Where a result lacks what one would show, it is left out."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from filmscope._tree import Group
from filmscope.report import _series
from filmscope.report._cells import digits
from filmscope.report._figures import BLUE, ORANGE, SKY, VERMILION, Plot, new_axes
from filmscope.report._series import Excerpt
from filmscope.report._sheet import sample_sheet
from filmscope.report._words import label, pretty_units

_WIDE, _HALF = 10.0, 5.0  # inches
_MOST_COLUMNS = 1000
_WAVES_IN_TRACE = 8
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def frames_plot(tree: Group) -> Plot:
    films = tree.groups["films"].groups
    shares = {side: _series.flag_shares(film, _series.spread(film)) for side, film in films.items()}
    probes = {
        side: film.groups["correlation"].variables["probes"].read()
        for side, film in films.items()
        if "correlation" in film
    }
    figure = sample_sheet(tree.groups["samples"], probes=probes, shares=shares, tallest=2.0)
    frames = next(iter(films.values())).variables["time"].values.shape[0]
    basis = "the whole record" if frames <= _series.MOST_FRAMES else "frames spread evenly over the record"
    caption = f"The dashed line should lie on the wall, and the yellow one on the interface. Shares are of {basis}."
    return Plot("frames", "Frames", caption, figure, photographic=True)


def film_plots(film: Group) -> Iterator[Plot]:
    """Call it, and save the figures, within `styled`."""
    excerpt, frames = _series.middle(film), film.variables["time"].values.shape[0]
    if frames > 1:
        yield _space_time(film, excerpt, frames)
        if frames > excerpt.time.size:
            yield _overview(film, _series.spread(film))
        yield _trace(film, excerpt)
    yield _profile(film, excerpt)
    for name, draw in (("distribution", _distribution), ("spectrum", _spectrum), ("correlation", _correlation)):
        if name in film and (plot := draw(film)):
            yield plot


def _is_ring(film: Group) -> bool:
    return film.variables["x"].units == "degree"


def _place_label(film: Group) -> str:
    return "angle from the top (°)" if _is_ring(film) else "distance along the wall (mm)"


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _draw_map(axes: Axes, film: Group, excerpt: Excerpt) -> None:
    x = film.variables["x"].read()
    columns = slice(None, None, math.ceil(x.size / _MOST_COLUMNS))
    time, thickness = _series.with_gaps(excerpt.time, excerpt.thickness[:, columns])
    known = thickness[np.isfinite(thickness)]
    low, high = np.percentile(known[:: max(known.size // 50_000, 1)], [0.1, 99.9]) if known.size else (0, 1)
    colours = colormaps["viridis"].with_extremes(bad="white")
    image = axes.pcolorfast(_edges(time), _edges(x[columns]), thickness.T, cmap=colours, vmin=low, vmax=high)
    axes.grid(False)
    axes.set_ylabel(_place_label(film))
    axes.figure.colorbar(image, axes.inset_axes((1.012, 0, 0.018, 1)), label="thickness (mm)")


def _space_time(film: Group, excerpt: Excerpt, frames: int) -> Plot:
    figure, (axes,) = new_axes(_WIDE, 3.3, right=1.0)
    _draw_map(axes, film, excerpt)
    axes.set_xlabel("time (s)")
    part = f"The middle {excerpt.time.size} of {frames} frames. " * (frames > excerpt.time.size)
    slope = "" if _is_ring(film) else "Waves are slanted stripes, whose slope is their speed. "
    return Plot("space-time", "Space-time map", f"{part}{slope}White is not measured.", figure, photographic=True)


def _overview(film: Group, excerpt: Excerpt) -> Plot:
    figure, (above, below) = new_axes(_WIDE, 5.0, rows=2, right=1.0)
    _draw_map(above, film, excerpt)
    known = np.isfinite(excerpt.thickness)
    counts = known.sum(axis=1)
    means = np.where(known, excerpt.thickness, 0).sum(axis=1) / np.where(counts, counts, np.nan)
    below.plot(*_series.with_gaps(excerpt.time, means), color=BLUE, linewidth=0.7)
    below.set(xlabel="time (s)", ylabel="frame's mean (mm)", xlim=above.get_xlim())
    caption = (
        f"One frame in {excerpt.rows.step}. Look here for drift and for stretches that were not measured; "
        "patterns at this step need not be waves."
    )
    return Plot("whole-record", "The whole record", caption, figure, photographic=True)


def _trace(film: Group, excerpt: Excerpt) -> Plot:
    measured = np.isfinite(excerpt.thickness).mean(axis=0)
    # The usual column, not the best: the trace is to show how well this film was measured.
    usual = np.flatnonzero(measured >= max(np.median(measured), measured.max() / 2))
    column = int(usual[np.abs(usual - measured.size // 2).argmin()])
    frequency = film.quantities["wave_frequency"].value
    passing = np.searchsorted(excerpt.time - excerpt.time[0], _WAVES_IN_TRACE / frequency) if frequency > 0 else 400
    count = min(max(int(passing), 100), excerpt.time.size)
    u = film.variables["u_thickness"].values[excerpt.rows.start : excerpt.rows.start + count][:, column]
    time, h, u, flag = _series.with_gaps(
        excerpt.time[:count], excerpt.thickness[:count, column], u, excerpt.flag[:count, column]
    )
    figure, (axes,) = new_axes(_WIDE, 3.0, right=1.0)
    _draw_band(axes, time, h, 2 * u, "thickness", _band_words(u))
    if (doubtful := (flag > 0) & np.isfinite(h)).any():
        axes.plot(time[doubtful], h[doubtful], "o", color=ORANGE, markersize=3, label="flagged")
    if (missing := np.isnan(h)).any():
        foot = np.full(missing.sum(), 0.03)
        axes.plot(time[missing], foot, "x", color=VERMILION, transform=axes.get_xaxis_transform(), label="not measured")
    axes.set(xlabel="time (s)", ylabel="thickness (mm)", xlim=(time[0], time[-1]), ylim=(0, None))
    _key(axes)
    x = film.variables["x"].read()[column]
    place = f"{x:.0f}° from the top" if _is_ring(film) else f"{x:.3g} mm along the wall"
    caption = f"{count} frames at {place}. The band is twice each sample's standard uncertainty."
    return Plot("trace", "Thickness trace", caption, figure)


def _band_words(u: np.ndarray) -> str:
    """The band is often thinner than its line."""
    known = u[np.isfinite(u)]
    return f"± 2u, typically {digits(2 * float(np.median(known)))} mm" if known.size else "± 2u"


def _draw_band(axes: Axes, x: np.ndarray, y: np.ndarray, half: np.ndarray, line: str, band: str) -> None:
    axes.plot(x, y, color=BLUE, linewidth=0.9, label=line)
    axes.fill_between(x, np.maximum(y - half, 0), y + half, color=SKY, alpha=0.5, linewidth=0, label=band)


def _key(axes: Axes, height: float = 1.0) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, height), ncols=4, frameon=False, borderaxespad=0.1, borderpad=0)


def _profile(film: Group, excerpt: Excerpt) -> Plot:
    x, single = film.variables["x"].read(), excerpt.time.size == 1
    if single:
        u = film.variables["u_thickness"].read()[0]
        h, half, names = excerpt.thickness[0], 2 * u, ("thickness", _band_words(u))
        caption = "The band is twice each sample's standard uncertainty."
    else:
        h, half, names = (
            film.variables["mean_profile"].read(),
            film.variables["std_profile"].read(),
            ("mean", "± standard deviation"),
        )
        caption = "Over the whole record. The band is how much the film varies, and not an uncertainty."
    if not _is_ring(film):
        figure, (axes,) = new_axes(_WIDE if single else _HALF, 3.0)
        shown = slice(None, None, math.ceil(x.size / (2 * _MOST_COLUMNS)))
        _draw_band(axes, x[shown], h[shown], half[shown], *names)
        axes.set(xlabel=_place_label(film), ylabel="thickness (mm)", xlim=(x[0], x[-1]), ylim=(0, None))
        _key(axes)
        return Plot("profile", "Along the wall", caption, figure)
    figure = Figure((_HALF, 4.4))
    axes = figure.add_axes((0.1, 0.08, 0.8, 0.78), polar=True, theta_offset=np.pi / 2, theta_direction=-1)
    closed = np.arange(x.size + 1) % x.size
    _draw_band(axes, np.radians(np.append(x, x[0] + 360)), h[closed], half[closed], *names)
    axes.set(ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:g} mm")
    axes.set_yticks(
        [tick for tick in MaxNLocator(4).tick_values(0, axes.get_ylim()[1]) if 0 < tick <= axes.get_ylim()[1]]
    )
    axes.grid(color="0.8", linewidth=0.6)
    _key(axes, 1.1)
    return Plot("polar", "Round the pipe", f"Thickness against the angle, clockwise from the top. {caption}", figure)


def _distribution(film: Group) -> Plot:
    group = film.groups["distribution"]
    figure, (axes,) = new_axes(_HALF, 3.0)
    axes.stairs(group.variables["density"].read(), _edges(group.variables["thickness"].read()), fill=True, color=SKY)
    for name, style in (("mean_thickness", "-"), ("base_film", "--"), ("wave_height", ":")):
        if math.isfinite(value := film.quantities[name].value):
            axes.axvline(value, color="black", linestyle=style, linewidth=1, label=label(name))
    axes.set(xlabel="thickness (mm)", ylabel="probability density (1/mm)")
    _key(axes)
    return Plot(
        "distribution", "Distribution", f"Of {group.attrs['samples']} samples at {_probes(film, group)}.", figure
    )


def _probes(film: Group, group: Group) -> str:
    places = ", ".join(map(str, np.atleast_1d(group.attrs["probe_pixels"])))
    return f"{places} degrees" if _is_ring(film) else f"pixels {places} along the wall"


def _spectrum(film: Group) -> Plot | None:
    group = film.groups["spectrum"]
    frequency, density = group.variables["frequency"].read()[1:], group.variables["density"].read()[1:]
    if not (density > 0).any():
        return None
    figure, (axes,) = new_axes(_HALF, 3.0)
    axes.loglog(frequency, np.where(density > 0, density, np.nan), color=BLUE, linewidth=0.9)
    # matplotlib's own labels are mathtext, which is switched off.
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if frequency.size < 100 else (1,), numticks=9))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_locator(LogLocator(numticks=7))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _power_of_ten(value)))
    axes.minorticks_off()
    low, high = np.log10(axes.get_ylim())
    axes.set(xlim=(frequency[0], frequency[-1]), ylim=(10.0 ** math.floor(low), 10.0 ** math.ceil(high)))
    peak = film.quantities["peak_frequency"]
    if math.isfinite(peak.value):
        axes.axvline(peak.value, color="black", linestyle=":", linewidth=1, label=f"peak: {peak}")
        _key(axes)
    axes.set(xlabel="frequency (Hz)", ylabel=f"power spectral density ({pretty_units('mm2/Hz')})")
    caption = f"Welch's method, in segments of {group.attrs['segment_frames']} frames, at {_probes(film, group)}."
    return Plot("spectrum", "Spectrum", caption, figure)


def _power_of_ten(value: float) -> str:
    return "10" + str(round(math.log10(value))).translate(_RAISED)


def _correlation(film: Group) -> Plot:
    group = film.groups["correlation"]
    shift, curve, lag = (
        group.variables["shift"].read(),
        group.variables["curve"].read(),
        float(group.variables["lag"].read()),
    )
    near = np.abs(shift - lag) <= max(4 * abs(lag), 10)
    figure, (axes,) = new_axes(_HALF, 3.0)
    axes.plot(shift[near], curve[near], color=BLUE, linewidth=0.9, marker="o" if near.sum() < 120 else "", markersize=2)
    axes.axvline(lag, color="black", linestyle=":", linewidth=1, label=f"wave speed: {film.quantities['wave_speed']}")
    axes.set(xlabel="lag (frames)", ylabel="correlation coefficient")
    _key(axes)
    probes = group.variables["probes"]
    pairs = probes.values.shape[0]
    caption = (
        f"{pairs} pair{'s' * (pairs != 1)} of probes, {probes.attrs['spacing_mm']:.3g} mm apart. "
        "One clear peak at the dotted line makes a sound speed."
    )
    return Plot("correlation", "Correlation peak", caption, figure)
