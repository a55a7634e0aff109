"""How often the 95 % intervals of mean thickness and wave speed hold the truth, beside the source's method.

python benchmarks/intervals.py [--records 1000] [--seed 0] [WORD ...]

Only the regimes whose names hold one of the words are run; "tracks" is the study of single waves, and "unrelated"
that of signals that share nothing.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import filmscope
from filmscope.simulate import ANNULAR, Scene, mean_thickness_px, render, settings_for, thickness_px
from filmscope.simulate import large_waves as true_waves
from filmscope.uncertainty import mean_of_series, propagate
from filmscope.waves import ArraySeries, correlation_lag, pattern_speed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "waves"))
from known_waves import UNRELATED, large_waves, travelling

# A millimetre is a pixel and a frame a millisecond, so m/s are pixels a frame.
FILM = Scene(
    height=48,
    width=96,
    fps=1000,
    px_per_mm=1,
    margin_px=7.3,
    base_px=10,
    wave_px=8,
    wave_length_px=30,
    wave_spacing_px=110,
    ripple_length_px=24,
)
# Annular flow, in pixels four times as large as the source's, to save time: the picture is 23.6 mm wide.
RIG = Scene(**{key: value / 4 if "px" in key else value for key, value in ANNULAR.items()}, width=128)
SPEEDS = 9.0, 13.0
CLEAN, NOISY = 0.05, 1.5  # pixels; the film's own deviation is 3.5
SOURCE_K = 2


class Reading(NamedTuple):
    """Of one quantity in one record. The first four are shares of the truth."""

    error: float
    u: float
    expanded: float
    source_u: float
    warned: bool


Readings = tuple[Reading, Reading]  # mean thickness, wave speed


def from_thickness(
    clean: np.ndarray, scene: Scene, rng: np.random.Generator, noise: float, probes: list[int] | None = None
) -> Readings:
    thickness = clean + noise * rng.standard_normal(clean.shape, np.float32)
    means, truth = thickness.mean(1), mean_thickness_px(scene)
    mean = mean_of_series(means)
    source = math.sqrt((means.var(ddof=1) + noise**2) / means.size)
    height = Reading(mean.value / truth - 1, *np.divide([mean.u, mean.U, source], truth), mean.notes["short_record"])

    found = pattern_speed(ArraySeries(thickness, noise), np.arange(scene.width), probes=probes)
    if found.reason:
        return height, Reading(np.nan, np.nan, np.nan, np.nan, True)
    ratio = propagate(lambda **lag: found.spacing / sum(lag.values()) / scene.px_per_frame, found.lag_inputs("frames"))
    return height, Reading(ratio.value - 1, ratio.u, ratio.U, found.u_noise / abs(found.lag), bool(found.warnings))


def simulated(scene: Scene, rng: np.random.Generator, **how: Any) -> Readings:
    return from_thickness(thickness_px(scene), scene, rng, **how)


def changing_with_place(scene: Scene, rng: np.random.Generator, **how: Any) -> Readings:
    """Another generator: across the picture, each wave turns half a radian into another."""
    profile, x = large_waves(6, scene.wave_spacing_px, 0.2), np.arange(scene.width)
    # That generator centres each pattern. A record from a much longer one keeps a mean of its own.
    clean = travelling(rng, profile, scene.frames, x, scene.speed, 0.5 / scene.width, spare=30)
    return from_thickness(mean_thickness_px(scene) + 2.5 * clean, scene, rng, **how)


def rendered(scene: Scene, rng: np.random.Generator) -> Readings:
    """The whole program, told only the frame rate and the scale."""
    result = filmscope.measure(render(scene), settings_for(scene))
    film, warned = result.films["bottom"], any("speed" in warning for warning in result.warnings)
    mean, speed, truth = film["mean_thickness"], film["wave_speed"], mean_thickness_px(scene)
    means = np.nanmean(film["thickness"][:], 1)
    source = math.sqrt((means.var(ddof=1) + np.nanmean(film["u_thickness"][:] ** 2)) / means.size)
    height = Reading(mean.value / truth - 1, *np.divide([mean.u, mean.U, source], truth), mean.notes["short_record"])
    if math.isnan(speed.value):
        return height, Reading(np.nan, np.nan, np.nan, np.nan, True)
    lag = film["correlation"].to_xarray()["lag"]
    ratio, u, expanded = np.divide([speed.value, speed.u, speed.U], scene.speed)
    return height, Reading(ratio - 1, u, expanded, lag.attrs["u_noise"] / abs(lag.values), warned)


@dataclass(frozen=True)
class Regime:
    name: str
    frames: int
    read: Callable[[Scene, np.random.Generator], Readings]
    lifetime: float = math.inf
    speeds: tuple[float, float] = SPEEDS  # m/s; each record has its own
    film: Scene = FILM

    def scene(self, seed: int, speed: float) -> Scene:
        return replace(self.film, seed=seed, frames=self.frames, speed=speed, lifetime_frames=self.lifetime)

    @property
    def waves(self) -> float:
        return self.frames * self.scene(0, sum(self.speeds) / 2).px_per_frame / self.film.wave_spacing_px


REGIMES = [
    Regime("very short, clean", 50, partial(simulated, noise=CLEAN)),
    Regime("very short, noisy", 50, partial(simulated, noise=NOISY)),
    Regime("short, clean", 250, partial(simulated, noise=CLEAN)),
    Regime("short, noisy", 250, partial(simulated, noise=NOISY)),
    Regime("long, clean", 1000, partial(simulated, noise=CLEAN)),
    Regime("long, noisy", 1000, partial(simulated, noise=NOISY)),
    Regime("short, changing with age", 250, partial(simulated, noise=CLEAN), 15),
    Regime("long, changing with age", 1000, partial(simulated, noise=CLEAN), 15),
    Regime("long, changing fast with age", 1000, partial(simulated, noise=CLEAN), 5),
    Regime("short, noisy, changing with age", 250, partial(simulated, noise=NOISY), 15),
    Regime("short, changing with place", 250, partial(changing_with_place, noise=CLEAN)),
    Regime("long, changing with place", 1000, partial(changing_with_place, noise=CLEAN)),
    Regime("two probes, changing with age", 250, partial(simulated, noise=CLEAN, probes=[25, 70]), 15),
    Regime("rendered frames", 125, rendered, speeds=(18, 26)),  # faster waves need fewer frames
    Regime("two families, 3000 a second", 2000, partial(simulated, noise=CLEAN), 120, (2.6, 3.4), RIG),
    Regime("two families, 250 a second", 300, partial(simulated, noise=CLEAN), 10, (2.6, 3.4), replace(RIG, fps=250)),
]


def summary(readings: np.ndarray) -> str:
    """Of (record, field of `Reading`). u and the scatter are root mean squares, so a bias counts as scatter."""
    error, u, expanded, source, _ = readings[np.isfinite(readings[:, 0])].T
    scatter, own, theirs = (math.sqrt(np.mean(column**2)) for column in (error, u, source))
    held, source_held = (100 * np.mean(np.abs(error) <= limit) for limit in (expanded, SOURCE_K * source))
    meets = "yes" if 93 <= held <= 97 and abs(own / scatter - 1) <= 0.2 else "no"
    return (
        f"{error.size} | {100 * error.mean():+.3f} | {100 * scatter:.3f} | {held:.1f} | {own / scatter:.2f} "
        f"| {100 * readings[:, -1].mean():.0f} | {source_held:.1f} | {theirs / scatter:.2f} | {meets}"
    )


def study(regime: Regime, records: int, first_seed: int) -> np.ndarray:
    """(quantity, record, field of `Reading`)."""
    rows = []
    for seed in range(first_seed, first_seed + records):
        rng = np.random.default_rng(seed)
        rows.append(regime.read(regime.scene(seed, rng.uniform(*regime.speeds)), rng))
    return np.array(rows, float).swapaxes(0, 1)


def tracks(records: int, first_seed: int) -> None:
    print(
        "\n| film | waves | tracked, % | false, % | within 2 u, % | median error, % | median u, % |\n"
        + "|---" * 7
        + "|"
    )
    for regime in (regime for regime in REGIMES if "two families" in regime.name):
        waves, false, rows = 0, 0, []
        for seed in range(first_seed, first_seed + records):
            scene = regime.scene(seed, sum(regime.speeds) / 2)
            heights = thickness_px(scene) + np.random.default_rng(seed).normal(0, CLEAN, (scene.frames, scene.width))
            found = filmscope.analyse(filmscope.Trace(heights, CLEAN), settings_for(scene)).films["bottom"].tracks
            frame, speed, _ = true_waves(scene)
            apart = np.abs(found.time[:, None] * scene.fps - frame) * scene.px_per_frame
            same = (apart.min(1) < scene.wave_length_px / 2) & (apart.argmin(0)[apart.argmin(1)] == range(len(apart)))
            true = speed[apart.argmin(1)]
            rows.append(np.array([np.abs(found.speed / true - 1), found.u_speed / true])[:, same])
            waves, false = waves + frame.size, false + np.sum(~same)
        error, u = 100 * np.hstack(rows)
        print(
            f"| {regime.name} | {waves} | {100 * u.size / waves:.1f} | {100 * false / waves:.1f} "
            f"| {100 * np.mean(error < 2 * u):.1f} | {np.median(error):.1f} | {np.median(u):.1f} |"
        )


def unrelated(pairs: int, seed: int) -> None:
    rng, kinds = np.random.default_rng(seed), list(UNRELATED.values())
    given = 0
    for i in range(pairs):
        count = int(rng.choice([60, 250, 1000]))
        a, b = (kinds[i % len(kinds)](rng, count) for _ in range(2))
        given += math.isfinite(correlation_lag(a, b, 0.01, 0.01).value)
    print(f"\nOf {pairs} pairs of unrelated signals, {given} were given a lag.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="run the regimes whose names hold one of these")
    parser.add_argument("--records", type=int, default=1000, help="simulated records for each regime")
    parser.add_argument("--seed", type=int, default=0, help="of the first record")
    arguments = parser.parse_args()

    def wanted(name: str) -> bool:
        return not arguments.words or any(word in name for word in arguments.words)

    regimes = [regime for regime in REGIMES if wanted(regime.name)]
    if arguments.records < 2 or not (regimes or wanted("tracks") or wanted("unrelated")):
        parser.error(f"give 2 records or more, and words from: {'; '.join(r.name for r in REGIMES)}; tracks; unrelated")
    print(
        "| regime | waves | quantity | measured | bias, % | scatter, % | held, % | u / scatter | warned, % "
        "| source: held, % | u / scatter | on target |\n" + "|---" * 12 + "|"
    )
    for regime in regimes:
        readings = study(regime, arguments.records, arguments.seed)
        for quantity, rows in zip(("thickness", "speed"), readings, strict=True):
            print(f"| {regime.name} | {regime.waves:.0f} | {quantity} | {summary(rows)} |", flush=True)
    if wanted("tracks"):
        tracks(max(arguments.records // 10, 1), arguments.seed)
    if wanted("unrelated"):
        unrelated(400, arguments.seed)
    print(f"\nProcessor time: {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
