"""`filmscope demo`: a small campaign on annular flow of air and water, from recordings to report."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmscope._errors import SettingsError

if TYPE_CHECKING:
    from filmscope.simulate import Scene
    from filmscope.store import Result

_COMMON: dict[str, Any] = {
    "px_per_mm": 21.7,
    "frames": 1200,
    "height": 96,
    "width": 320,
    "fps": 1500,
    "lifetime_frames": 60,
}
_UPRIGHT: dict[str, Any] = {"side": "left", "height": 320, "width": 96}
# Each recording's air flow in m3/h, what spoils its picture, and its scene. More air thins the film and hurries it.
_RUNS: dict[str, tuple[float, str, dict[str, Any]]] = {
    "day1/run1.cine": (14, "clean", {"base_px": 14, "speed": 1.9, "ripple_speed": 0.24, "tilt_deg": 0.6}),
    "day1/run2.cine": (18, "bubbles", {"base_px": 12, "speed": 2.4, "ripple_speed": 0.29, "bubbles": 3}),
    "day2/run3.cihx": (23, "stripes", {"base_px": 11, "speed": 2.9, "ripple_speed": 0.35, "stripes": 0.15, **_UPRIGHT}),
    "day2/run4.npy": (28, "glare", {"base_px": 10, "speed": 3.4, "ripple_speed": 0.41, "glare": 0.25, "bits": 8}),
}

_MARK = "# Written by `filmscope demo`."
_SETTINGS = f"""\
{_MARK} The frame rates come from the cameras' headers, or else from runs.csv.
[recording]
u_fps = 0.15       # the camera's clock, to 0.01 %

[scale]
px_per_mm = {_COMMON["px_per_mm"]}
u_px_per_mm = 0.2  # about 1 %, as two marks on a ruler give
"""
_REDUCTION = f"""\
{_MARK} The air's mass flow at the rotameter readings of runs.csv.
reading_m3_per_s = {[round(flow / 3600, 5) for flow, _, _ in _RUNS.values()]}
u_reading_m3_per_s = 0.00005
density_kg_per_m3 = [1.25, 1.29, 1.35, 1.43]
u_density_kg_per_m3 = 0.01
calibration_density_kg_per_m3 = 1.184
u_calibration_density_kg_per_m3 = 0.003
factor = 0.98
u_factor = 0.01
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
    from filmscope.reductions import rotameter
    from filmscope.reductions._shell._run import reduce_file
    from filmscope.simulate import ANNULAR, Scene
    from filmscope.store import prepare_output, write_csv, writing

    scenes = {
        name: Scene(seed=seed, **ANNULAR | _COMMON | keys) for seed, (name, (*_, keys)) in enumerate(_RUNS.items(), 1)
    }
    names = "demo.toml", "recordings", "runs.csv", "air-flow.toml", "results"
    settings, recordings, sheet, readings, output = paths = [folder / name for name in names]
    prepare_output(folder)
    with writing(folder):
        # The settings file marks a folder as the demo's own; elsewhere these names may be someone's data.
        ours = settings.is_file() and settings.read_bytes().startswith(_MARK.encode())
        if not ours and (taken := [path for path in paths if path.exists()]):
            raise SettingsError(f"{taken[0]} exists and is not the demo's; give the demo a new folder")
        print(f"Simulating {len(scenes)} recordings of annular flow in {recordings}")
        settings.write_text(_SETTINGS)
        readings.write_text(_REDUCTION)
        for name, scene in scenes.items():
            _write_recording(recordings / name, scene)
    runs = [(name, scenes[name].fps if name.endswith(".npy") else None, *run[:2]) for name, run in _RUNS.items()]
    write_csv(sheet, ["recording", "fps", "air flow (m3/h)", "picture"], runs)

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
    print("The true values are the flow's long-run means. U allows for the scale, and for so few waves having passed.")
    for name, result in sorted(results.items()):
        for warning in result.warnings:
            print(f"warning: {name}: {warning}")
    print(f"\nReducing {readings} and drawing the report")
    report.write_reduction(reduce_file(rotameter, readings), output)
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
    from filmscope.simulate import mean_thickness_px

    true_mm = mean_thickness_px(scene) / scene.px_per_mm
    for film in result.films.values():
        yield name, _RUNS[name][1], "mean thickness", str(film.mean_thickness), f"{true_mm:.3f} mm"
        yield "", "", "wave speed", str(film.wave_speed), f"{scene.speed:.2f} m/s"
        yield "", "", "ripple speed", str(film.ripple_speed), f"{scene.ripple_speed:.3f} m/s"
