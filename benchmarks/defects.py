"""The detector's error under each defect that the simulator draws, beside a threshold script's.

python benchmarks/defects.py [--picture docs/images/defects.jpg]
"""

import argparse
from dataclasses import astuple
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure

import filmscope
from filmscope.simulate import DEFECTS, Scene, render, score, settings_for, thickness_px, wall_px

SEEDS = (0, 1, 2)
TOGETHER = {"bubbles": 8, "droplets": 8, "stripes": 0.15, "flicker": 0.1, "absorption_per_px": 0.008, "band": 0.3}
TOGETHER |= {"mirror": 0.2, "scratches": 3, "stains": 2, "room": 0.2, "glare": 0.2, "shake_px": 0.7}
LEFT_OUT = ("stretch", "two walls", "changing waves", "periodic train", "tilted, bent wall")
CASES = {"clean": {}} | {name: defect for name, defect in DEFECTS.items() if name not in LEFT_OUT}
CASES |= {
    "clear liquid, 2 px line": {"appearance": "clear", "line_px": 2},
    "saturation, 2.5 times": {"level": 2.5},
    "bright, narrow band": {"band": 0.7},
    "thin film, drifting stripes": DEFECTS["thin film"] | {"stripes": 0.2},
    "twelve at once": TOGETHER,
}


def threshold_gross(scene: Scene, frames: np.ndarray) -> float:
    """The share of samples that blur, Otsu and the first liquid pixel put more than 2 px wrong, given the wall."""
    rows = []
    for frame in frames:
        smooth = cv2.GaussianBlur(frame, (5, 5), 0)
        liquid = cv2.threshold(smooth, 0, 1, cv2.THRESH_OTSU)[1]
        rows.append(np.argmax(liquid if scene.appearance == "fluorescent" else 1 - liquid, axis=0) - 0.5)
    return float(np.mean(np.abs(wall_px(scene) - np.array(rows) - thickness_px(scene)) > 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path)
    picture = parser.parse_args().picture
    figure = Figure(figsize=(12, 10), layout="constrained")
    panels = figure.subplots(-(-len(CASES) // 4), 4).ravel()
    print("| scene | measured | rms, px | bias, px | over 2 px | within 2u | script: over 2 px |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for panel, (name, defect) in zip(panels, CASES.items(), strict=False):
        scores, script = [], []
        for seed in SEEDS:
            scene = Scene(frames=150, seed=seed, **defect)
            frames, side = render(scene), scene.sides[0]
            result = filmscope.measure(frames, settings_for(scene))
            scores.append(astuple(score(scene, result.films[side].thickness, result.films[side].u_thickness)))
            script.append(np.nan if side == "ring" else threshold_gross(scene, frames))
        measured, gross, rms, _, within, _ = np.mean(scores, axis=0)
        bias = max((row[3] for row in scores), key=abs)
        theirs = "" if side == "ring" else f"{np.mean(script):.1%}"
        print(f"| {name} | {measured:.1%} | {rms:.2f} | {bias:+.2f} | {gross:.2%} | {within:.0%} | {theirs} |")

        outline = result.samples[side]
        shown = int(np.argmax(np.nanstd(outline.interface_y, axis=1)))
        panel.imshow(result.samples.image[shown], cmap="gray", aspect="equal" if side == "ring" else "auto")
        panel.plot(outline.wall_x[shown], outline.wall_y[shown], color="#56B4E9", linewidth=0.8)
        panel.plot(outline.interface_x[shown], outline.interface_y[shown], color="#E69F00", linewidth=1)
        panel.set_title(name, fontsize=10)
    for panel in panels:
        panel.set_axis_off()
    if picture:
        figure.savefig(picture, dpi=90, pil_kwargs={"quality": 85} if picture.suffix == ".jpg" else {})


if __name__ == "__main__":
    main()
