"""The statistics of the waves that pass one probe or several."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope._gaps import bridged
from filmscope._tree import Group, Variable
from filmscope.uncertainty import Input, Quantity, propagate_by
from filmscope.waves._ratio import Ratio
from filmscope.waves._rule import Levels, WaveRule, Waves, find_waves, levels_of
from filmscope.waves._series import Floats
from filmscope.waves._spectrum import Spectrum

_RULES = {
    "roughness": ("mm", "standard deviation of the thickness over time; noise is not taken out"),
    "base_film": ("mm", "mean thickness outside waves"),
    "wave_height": ("mm", "mean of the highest sample of each whole wave, from the wall"),
    "wave_frequency": ("Hz", "rises through the threshold, over the time observed"),
    "peak_frequency": ("Hz", "highest point of the Welch spectrum"),
    "wave_spacing": ("mm", "wave speed over wave frequency"),
    "intermittency": ("1", "share of the time observed that lies inside waves"),
}
_COUNTED = ("base_film", "wave_height", "wave_frequency", "intermittency")
_FEWEST_FRAMES = 16
_FEWEST_WAVES = 3
_ENOUGH_WAVES = 20
_PERCENTS = np.array([1.0, 5, 10, 25, 50, 75, 90, 95, 99])
_BINS = 64


def wave_statistics(
    thickness: ArrayLike,
    u_noise: ArrayLike,
    rate: float,
    *,
    speed: Quantity | None = None,
    rule: WaveRule = WaveRule(),  # noqa: B008 (it is frozen)
    method: str = "gum",
) -> Group:
    """Statistics of `thickness` (time, probe) or (time), in mm, sampled `rate` times a second with NaN for gaps.

    `u_noise` broadcasts to it; where it is 0 or NaN the noise is read from the spectrum. `speed` is in m/s.
    Each probe has its own thresholds, and the probes are pooled. The uncertainties are those of the record alone.
    `method` reaches `wave_spacing` and `intermittency`; the others wait for the sources that their samples share.
    The groups `waves`, `distribution` and `spectrum` are left out where they would be empty.
    """
    signals = np.asarray(thickness, np.float32)
    if signals.ndim not in (1, 2):
        raise SettingsError(f"wave statistics need thickness as (time, probe), not an array of shape {signals.shape}")
    stated = np.broadcast_to(u_noise, signals.shape)
    if signals.ndim == 1:
        signals, stated = signals[:, None], stated[:, None]
    frames = len(signals)
    found: dict[str, Quantity] = {}
    groups: dict[str, Group] = {}
    notes: dict[str, Any] = {key: value for key, value in asdict(rule).items() if value is not None}
    if frames < _FEWEST_FRAMES:
        reason = "a single picture shows no waves passing" if frames == 1 else "the record is too short to show waves"
    elif not 0 < rate < math.inf:
        raise SettingsError(f"wave statistics need a sampling rate above 0, not {rate}")
    else:
        tally = _Tally(frames, rate, rule)
        for probe in range(signals.shape[1]):
            tally.add(probe, signals[:, probe], stated[:, probe])
        found, groups, reason = tally.quantities(), tally.groups(), tally.reason
        notes |= tally.notes()
    if "wave_frequency" in found:
        found["wave_spacing"] = _spacing(speed, found["wave_frequency"], method)
        share = {"record": found["intermittency"].as_input()}
        found["intermittency"] = propagate_by(method, lambda record: record, share, "1")
    result = Group()
    for name, (units, words) in _RULES.items():
        quantity = found.get(name) or Quantity.unmeasured(reason, units)
        result.members[name] = replace(quantity, notes=quantity.notes | {"rule": words} | notes)
    result.members |= groups
    if distribution := _distribution(signals):
        result.members["distribution"] = distribution
    return result


class _Tally:
    """Takes the probes one at a time, which bounds the memory."""

    def __init__(self, frames: int, rate: float, rule: WaveRule) -> None:
        self.rate, self.rule = rate, rule
        self.spectrum = Spectrum(frames, rate, rule.segment_frames)
        self.ratios = {name: Ratio(frames) for name in ("roughness", *_COUNTED)}
        self.noises: list[float] = []  # of the probes that were measured enough
        self.varying = False
        self.wavy: dict[int, tuple[Levels, Waves]] = {}
        self.reason = "more than half of the signal is missing"

    def add(self, probe: int, signal: Floats, stated: Floats) -> None:
        h = np.array(signal)
        known = np.isfinite(h)
        ordered = np.sort(h[known])
        if 2 * ordered.size < h.size:
            return
        h[~known] = np.nan
        mean = np.float32(ordered.mean(dtype=float))
        roughness = self.ratios["roughness"]
        seen = roughness.over_time(known)
        roughness.add(roughness.over_time(np.where(known, h - mean, 0) ** 2), seen, seen)

        h = bridged(h, self.rule.bridge_frames)
        observed = np.isfinite(h)
        deviations = np.where(observed, h - mean, 0)
        floor = self.spectrum.add(deviations, observed)
        given = stated[:: max(1, h.size // 4096)]
        given = given[np.isfinite(given)]
        claimed = math.sqrt(np.square(given, dtype=float).sum() / max(given.size, 1))
        noise = min(claimed or floor, floor)
        self.noises.append(noise)

        # Bridges would pass for memory, so they are left out of the test.
        if flat := _why_flat(deviations * known, ordered, claimed):
            self.reason = self.reason if self.varying else flat
            return
        self.varying = True
        self.reason = f"fewer than {_FEWEST_WAVES} whole waves stand clear of the base film and the noise"
        if levels := levels_of(ordered, noise, self.rule):
            waves = find_waves(h, levels, self.rule)
            if waves.whole.sum() >= _FEWEST_WAVES:
                self._count(h, observed, waves)
                self.wavy[probe] = levels, waves

    def _count(self, h: Floats, known: np.ndarray, waves: Waves) -> None:
        base, height, frequency, share = (self.ratios[name] for name in _COUNTED)
        seen, outside = base.over_time(known), base.over_time(waves.outside)
        crests = waves.crest[waves.whole]
        base.add(base.over_time(np.where(waves.outside, h, 0)), outside, seen)
        height.add(height.at(crests, waves.peak[waves.whole]), height.at(crests), seen)
        # A rise can be seen only between two known samples.
        frequency.add(frequency.at(waves.rises), frequency.over_time(np.append(False, known[1:] & known[:-1])), seen)
        share.add(seen - outside, seen, seen)

    @property
    def waves_a_probe(self) -> float:
        return float(self.ratios["wave_frequency"].above.sum()) / max(len(self.wavy), 1)

    def quantities(self) -> dict[str, Quantity]:
        if not self.varying:
            return {}
        spans = max(round(2 * self.waves_a_probe), 32)
        found = {"roughness": self.ratios["roughness"].quantity("mm", spans, root=True)}
        found["peak_frequency"] = self.spectrum.peak()
        if self.wavy:
            found |= {name: self.ratios[name].quantity(_RULES[name][0], spans) for name in _COUNTED[:2]}
            # Even in a perfect train, each end of the record cuts a period at a place that is luck.
            frequency, share = self.ratios["wave_frequency"], self.ratios["intermittency"]
            least = len(self.wavy) / frequency.below.sum() / math.sqrt(6)
            found["wave_frequency"] = frequency.quantity("Hz", spans, factor=self.rate, least=least)
            found["intermittency"] = share.quantity("1", spans)
        return found

    def notes(self) -> dict[str, Any]:
        notes: dict[str, Any] = {"segment_frames": self.spectrum.segment, "probes": len(self.noises)}
        if self.noises:
            notes["noise_mm"] = math.sqrt(np.mean(np.square(self.noises)))
        if self.wavy:
            notes |= {"probes_with_waves": len(self.wavy), "waves_a_probe": self.waves_a_probe}
            notes["short_record"] = self.waves_a_probe < _ENOUGH_WAVES
            for level in ("base", "enter", "leave"):
                notes[f"{level}_mm"] = float(np.mean([getattr(levels, level) for levels, _ in self.wavy.values()]))
        return notes

    def groups(self) -> dict[str, Group]:
        groups = {"waves": self._table()} if self.wavy else {}
        if self.noises:
            frequency, density = self.spectrum.frequency, self.spectrum.density()
            squares = self.ratios["roughness"]
            # The windows weigh the record unevenly and leave out its tail.
            total = float(density.sum() * frequency[1])
            factor = float(squares.above.sum() / squares.below.sum()) / total if total > 0 else 1.0
            groups["spectrum"] = Group(
                {
                    "frequency": Variable(frequency, ("frequency",), "Hz"),
                    "density": Variable(density * factor, ("frequency",), "mm2/Hz"),
                },
                {"window": "hann", "overlap": 0.5, "segment_frames": self.spectrum.segment, "scaled_by": factor},
            )
        return groups

    def _table(self) -> Group:
        def column(name: str) -> np.ndarray:
            return np.concatenate([getattr(waves, name) for _, waves in self.wavy.values()])

        columns = {
            "probe": (np.repeat(list(self.wavy), [waves.first.size for _, waves in self.wavy.values()]), "1"),
            "time": (column("crest") / self.rate, "s"),
            "start": (column("first") / self.rate, "s"),
            "duration": ((column("end") - column("first")) / self.rate, "s"),
            "peak": (column("peak"), "mm"),
            "whole": (column("whole").astype(np.uint8), "1"),
        }
        return Group({name: Variable(values, ("wave",), units) for name, (values, units) in columns.items()})


def _why_flat(deviations: Floats, ordered: Floats, noise: float) -> str:
    """Why a signal, which is 0 in its gaps, shows no motion of the film; empty if it does."""
    if ordered[0] == ordered[-1]:
        return "the thickness is constant"
    d = deviations.astype(float)
    squares = np.einsum("t,t", d, d)
    chance = min(max(4.5 / math.sqrt(ordered.size), 0.1), 0.7)
    if all(abs(np.einsum("t,t", d[lag:], d[:-lag])) <= chance * squares for lag in (1, 2)):
        return "successive samples are unrelated: only noise, or waves too fast for the sampling rate"
    if squares < 2 * ordered.size * noise**2:
        return "noise makes up more than half of the variance"
    return ""


def _spacing(speed: Quantity | None, frequency: Quantity, method: str) -> Quantity:
    """It inherits the speed's sources, but for the frame rate, which cancels."""
    if speed is None or not math.isfinite(speed.value):
        return Quantity.unmeasured("there is no wave speed", "mm")
    if not frequency.value:
        return Quantity.unmeasured("no wave was seen to rise", "mm")
    rows = [row for row in speed.budget if row.name != "frame rate"]
    inputs = {
        row.name: Input(
            row.value,
            None if row.missing else row.u,
            type="A" if row.type == "A" else "B",
            dof=row.dof,
            units=row.units,
        )
        for row in rows
    } or {"wave speed": speed.as_input()}

    def model(**v: Any) -> Any:
        change = sum(row.sensitivity * (v[row.name] - row.value) for row in rows)
        return 1000 * abs(speed.value + change if rows else v["wave speed"]) / v["wave frequency"]

    return propagate_by(method, model, inputs | {"wave frequency": frequency.as_input()}, "mm")


def _distribution(signals: Floats) -> Group | None:
    ordered = signals[np.isfinite(signals)]
    if not ordered.size:
        return None
    ordered.sort()
    low, high = float(ordered[0]), float(ordered[-1])
    margin = max(1e-3 - (high - low), 0) / 2  # a constant needs bins too
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    counts = np.diff(np.searchsorted(ordered, edges[1:-1].astype(np.float32)), prepend=0, append=ordered.size)
    place = _PERCENTS / 100 * (ordered.size - 1)
    under, over = ordered[np.floor(place).astype(np.intp)], ordered[np.ceil(place).astype(np.intp)]
    return Group(
        {
            "thickness": Variable((edges[1:] + edges[:-1]) / 2, ("thickness",), "mm"),
            "density": Variable(counts / ordered.size / (edges[1] - edges[0]), ("thickness",), "1/mm"),
            "percent": Variable(_PERCENTS, ("percent",), "%"),
            "percentiles": Variable(under + (over - under) * (place % 1), ("percent",), "mm"),
        },
        {"samples": ordered.size},
    )
