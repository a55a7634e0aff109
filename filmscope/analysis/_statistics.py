"""A film's wave statistics and profiles, with the sources of uncertainty that its samples share."""

from typing import Literal

import numpy as np

from filmscope._tree import Group, Variable
from filmscope.analysis import _budgets
from filmscope.analysis._record import Record
from filmscope.analysis._setup import Setup
from filmscope.analysis._waves import wave_rule
from filmscope.uncertainty import marked_if_unresolved
from filmscope.waves import wave_statistics

_KINDS: dict[str, Literal["height", "difference", "frequency"]] = {
    "roughness": "difference",
    "base_film": "height",
    "wave_height": "height",
    "wave_frequency": "frequency",
    "peak_frequency": "frequency",
}


def film_statistics(setup: Setup, record: Record, speeds: Group) -> Group:
    """`speeds` is what `film_speeds` gave."""
    gauge, profile, uncertainty = record.gauge, record.profile, setup.settings.uncertainty
    # The user's allowance is no measure of the noise.
    noise = profile.noise[record.probes] if uncertainty.interface_px is None else np.nan
    speed, ripples = speeds.quantities["wave_speed"], speeds.quantities["ripple_speed"]
    rule = wave_rule(setup) if ripples.reason else wave_rule(setup).over_ripples()
    signals = record.totals.signals
    group = wave_statistics(signals, noise, record.rate, speed=speed, rule=rule, method=uncertainty.method)
    for name, quantity in group.quantities.items():
        kind = _KINDS.get(name)
        whole = _budgets.statistic(setup, gauge.film, gauge.geometry, quantity, kind) if kind else quantity
        group.members[name] = marked_if_unresolved(whole)
    for table in group.groups.values():
        table.attrs["probe_pixels"] = gauge.film.pixels[record.probes]
    if "waves" in group:
        for name in ("time", "start"):
            column = group.groups["waves"].variables[name]
            column.values = column.read() + record.start
    group.members["mean_profile"] = Variable(profile.mean, ("x",), "mm")
    group.members["std_profile"] = Variable(profile.deviation, ("x",), "mm")
    return group
