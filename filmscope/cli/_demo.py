"""`filmscope demo`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmscope._errors import SettingsError

if TYPE_CHECKING:
    from filmscope.simulate import Scene
    from filmscope.store import Result

# Enough waves pass for a mean to be worth stating.
_COMMON: dict[str, Any] = {
    "frames": 800,
    "height": 112,
    "width": 320,
    "wave_px": 16,
    "wave_length_px": 60,
    "wave_spacing_px": 200,
}
_SCENES: dict[str, dict[str, Any]] = {
    "pipe.npy": {"seed": 1, "tilt_deg": 0.6},
    "ceiling-8bit.npy": {"seed": 2, "side": "top", "speed": -2.1, "bits": 8, "base_px": 12},
    "falling.npy": {"seed": 3, "side": "left", "speed": 1.15, "height": 320, "width": 112},
}

_SETTINGS = """\
# Written by `filmscope demo`. Only fps and px_per_mm are needed.
[recording]
fps = {fps}
u_fps = 0          # a simulated clock and scale are exact

[scale]
px_per_mm = {px_per_mm}
u_px_per_mm = 0
"""


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put everything.")] = Path("filmscope-demo"),
) -> None:
    """Simulate a few recordings, measure them, and print measured beside true."""
    from filmscope.batch import Threads, find_jobs, prepare_output
    from filmscope.cli._running import exit_status, run_on_screen
    from filmscope.cli._stopping import stopping
    from filmscope.cli._text import columns
    from filmscope.simulate import Scene, write_npy
    from filmscope.store import writing

    scenes = {name: Scene(**_COMMON | keys) for name, keys in _SCENES.items()}
    recordings, settings, output = folder / "recordings", folder / "demo.toml", folder / "results"
    prepare_output(folder)
    # The settings file marks a folder as the demo's own; elsewhere these names may be someone's data.
    if not settings.exists() and (taken := [path for path in (recordings, output) if path.exists()]):
        raise SettingsError(f"{taken[0]} exists and is not the demo's; give the demo a new folder")
    print(f"Simulating {len(scenes)} recordings in {recordings}")
    with writing(folder):
        settings.write_text(_SETTINGS.format(fps=Scene.fps, px_per_mm=Scene.px_per_mm))
        recordings.mkdir(exist_ok=True)
        paths = [write_npy(scene, recordings / name) for name, scene in scenes.items()]

    print("Measuring (the first run on a machine also compiles the kernels)")
    with stopping() as stopper, Threads() as scheduler:
        outcomes, results = run_on_screen(find_jobs(paths, output, settings), output, scheduler, stopper)
    rows = [row for name, scene in scenes.items() if name in results for row in _rows(name, scene, results[name])]
    print("", *columns([("recording", "side", "quantity", "measured ± U (95 %)", "true"), *rows]), "", sep="\n")
    print("The true mean is that of these frames. U also allows for another recording of the same flow.")
    for name, result in sorted(results.items()):
        for warning in result.warnings:
            print(f"warning: {name}: {warning}")
    print(f"Results are in {output}. Next: filmscope inspect {output / paths[0].name}.h5")
    raise typer.Exit(exit_status(outcomes))


def _rows(name: str, scene: Scene, result: Result) -> Iterator[tuple[str, ...]]:
    from filmscope.simulate import thickness_px

    true_mm = thickness_px(scene).mean() / scene.px_per_mm
    for side, film in result.films.items():
        yield name, side, "mean thickness", str(film.mean_thickness), f"{true_mm:.4f} mm"
        yield "", "", "wave speed", str(film.wave_speed), f"{scene.speed:.4f} m/s"
