"""A film's wave statistics and profiles, with the sources of uncertainty that its samples share."""

from dataclasses import fields
from typing import Literal

import numpy as np

from filmscope._tree import Group, Variable
from filmscope.analysis import _budgets
from filmscope.analysis._record import Record
from filmscope.analysis._setup import Setup
from filmscope.uncertainty import Quantity
from filmscope.waves import WaveRule, wave_statistics

_PROBES = 4  # the same waves pass every column, so more would add cost and little else
_KINDS: dict[str, Literal["height", "difference", "frequency"]] = {
    "roughness": "difference",
    "base_film": "height",
    "wave_height": "height",
    "wave_frequency": "frequency",
    "peak_frequency": "frequency",
}


def film_statistics(setup: Setup, record: Record, speed: Quantity) -> Group:
    gauge = record.gauge
    measured, noise = record.glance()
    if setup.settings.uncertainty.interface_px is not None:
        noise[:] = np.nan  # the user's allowance is no measure of the noise
    probes = _probes(measured)
    mean, deviation, signals = record.profiles(probes)
    rule = WaveRule(**{field.name: getattr(setup.settings.waves, field.name) for field in fields(WaveRule)})
    group = wave_statistics(signals, noise[probes], record.rate, speed=speed, rule=rule)
    for name, member in group.members.items():
        if isinstance(member, Quantity) and name in _KINDS:
            group.members[name] = _budgets.statistic(setup, gauge.film, gauge.geometry, member, _KINDS[name])
        elif isinstance(member, Group):
            member.attrs["probe_pixels"] = gauge.film.pixels[probes]
            if name == "waves":
                _to_film_time(setup, member)
    profiles = {"mean_profile": Variable(mean, ("x",), "mm"), "std_profile": Variable(deviation, ("x",), "mm")}
    group.members.update(profiles)
    return group


def _probes(measured: np.ndarray) -> np.ndarray:
    """Spread evenly over the columns that are measured about as often as the best."""
    good = np.flatnonzero(measured >= 0.8 * measured.max())
    return np.unique(good[(2 * np.arange(_PROBES) + 1) * good.size // (2 * _PROBES)])


def _to_film_time(setup: Setup, table: Group) -> None:
    """The film's `time` starts at the recording's first frame, which need not be the first one measured."""
    origin = setup.ticks[0] / setup.fps
    for name in ("time", "start"):
        column = table.members[name]
        if isinstance(column, Variable):
            column.values = column.values[:] + origin
