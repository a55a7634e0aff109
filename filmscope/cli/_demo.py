"""`filmscope demo`: a small campaign on water falling down a wall, from recordings to report."""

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
    "frames": 1000,
    "height": 112,
    "width": 320,
    "px_per_mm": 50,
    "wave_px": 14,
    "wave_length_px": 60,
    "wave_spacing_px": 140,
}
_UPRIGHT: dict[str, Any] = {"side": "left", "height": 320, "width": 112}
# Each recording's flow in kg/(m s), what spoils its picture, and its scene.
_RUNS: dict[str, tuple[float, str, dict[str, Any]]] = {
    "day1/run1.cine": (0.10, "clean", {"base_px": 12, "speed": 0.62, "tilt_deg": 0.6}),
    "day1/run2.cine": (0.16, "bubbles", {"base_px": 14, "speed": 0.79, "bubbles": 5}),
    "day2/run3.cihx": (0.24, "stripes", {"base_px": 17, "speed": 0.97, "stripes": 0.15, "fps": 4000, **_UPRIGHT}),
    "day2/run4.npy": (0.35, "glare", {"base_px": 20, "speed": 1.16, "glare": 0.25, "bits": 8}),
}

_MARK = "# Written by `filmscope demo`."
_SETTINGS = f"""\
{_MARK} The frame rates come from the cameras' headers, or else from runs.csv.
[recording]
u_fps = 0          # a simulated clock and scale are exact

[scale]
px_per_mm = {_COMMON["px_per_mm"]}
u_px_per_mm = 0
"""
_REDUCTION = f"""\
{_MARK} Nusselt's smooth film at the flows of runs.csv, for water at 20 C.
gamma_kg_per_m_s = {[flow for flow, _, _ in _RUNS.values()]}
u_gamma_kg_per_m_s = 0.002
viscosity_pa_s = 1.0016e-3
u_viscosity_pa_s = 1e-5
density_kg_per_m3 = 998.21
u_density_kg_per_m3 = 0.1
angle_deg = 90
u_angle_deg = 0.2
"""


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put everything.")] = Path("filmscope-demo"),
) -> None:
    """Simulate a small archive, measure it, print measured beside true, and write the report."""
    import shlex

    from filmscope import batch, report
    from filmscope.cli._running import exit_status, on_screen
    from filmscope.cli._stopping import STOPPED_TEXT, stopping
    from filmscope.cli._text import columns
    from filmscope.reductions import falling_film
    from filmscope.reductions._shell._run import reduce_file
    from filmscope.simulate import Scene
    from filmscope.store import prepare_output, write_csv, writing

    scenes = {name: Scene(seed=seed, **_COMMON | keys) for seed, (name, (*_, keys)) in enumerate(_RUNS.items(), 1)}
    names = "demo.toml", "recordings", "runs.csv", "falling-film.toml", "results"
    settings, recordings, sheet, readings, output = paths = [folder / name for name in names]
    prepare_output(folder)
    with writing(folder):
        # The settings file marks a folder as the demo's own; elsewhere these names may be someone's data.
        ours = settings.is_file() and settings.read_bytes().startswith(_MARK.encode())
        if not ours and (taken := [path for path in paths if path.exists()]):
            raise SettingsError(f"{taken[0]} exists and is not the demo's; give the demo a new folder")
        print(f"Simulating {len(scenes)} recordings of a falling film in {recordings}")
        settings.write_text(_SETTINGS)
        readings.write_text(_REDUCTION)
        for name, scene in scenes.items():
            _write_recording(recordings / name, scene)
    runs = [(name, scenes[name].fps if name.endswith(".npy") else None, *run[:2]) for name, run in _RUNS.items()]
    write_csv(sheet, ["recording", "fps", "flow (kg/m/s)", "picture"], runs)

    print("Measuring (the first run on a machine also compiles the kernels), as this command would:")
    print(" ", shlex.join(map(str, ["filmscope", "run", recordings, "-c", settings, "--sheet", sheet, "-o", output])))
    with stopping() as stopper:
        jobs, call = batch.find_jobs([recordings], output, settings, sheet=sheet), batch.Run(output)
        with on_screen(call, len(jobs), stopper) as results:
            outcomes = call.measure(jobs)
    if any(outcome.status == "stopped" for outcome in outcomes):
        typer.echo(STOPPED_TEXT, err=True)
        raise typer.Exit(exit_status(outcomes))

    rows = [row for name, scene in scenes.items() if name in results for row in _rows(name, scene, results[name])]
    print("", *columns([("recording", "picture", "quantity", "measured ± U (95 %)", "true"), *rows]), "", sep="\n")
    print("The true mean is that of these frames. U also allows for another recording of the same flow.")
    for name, result in sorted(results.items()):
        for warning in result.warnings:
            print(f"warning: {name}: {warning}")
    print(f"\nReducing {readings} and drawing the report")
    report.write_reduction(reduce_file(falling_film, readings), output)
    print(f"Report: {report.write_report(output).index}")
    raise typer.Exit(exit_status(outcomes))


def _write_recording(path: Path, scene: Scene) -> None:
    from filmscope.simulate import render, write_cine, write_npy, write_photron

    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".npy":
        write_npy(scene, path)
    else:
        (write_cine if path.suffix == ".cine" else write_photron)(path, render(scene), scene.fps)


def _rows(name: str, scene: Scene, result: Result) -> Iterator[tuple[str, ...]]:
    from filmscope.simulate import thickness_px

    true_mm = thickness_px(scene).mean() / scene.px_per_mm
    for film in result.films.values():
        yield name, _RUNS[name][1], "mean thickness", str(film.mean_thickness), f"{true_mm:.4f} mm"
        yield "", "", "wave speed", str(film.wave_speed), f"{scene.speed:.4f} m/s"
