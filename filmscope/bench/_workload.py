"""Long recordings with a known truth, made by repeating a clip, since drawing a frame costs more than measuring it."""

from pathlib import Path

import numpy as np

from filmscope._errors import FilmscopeError
from filmscope.bench._record import Answers, Workload
from filmscope.simulate import GROSS_PX, Scene, thickness_px
from filmscope.store import Result

_REVISION = 2  # raise it when the scene or the way of timing changes
STANDARD = Workload(
    name="standard", revision=_REVISION, width=1024, height=256, clip_frames=600, short_frames=1200, long_frames=4800
)
QUICK = Workload(
    name="quick", revision=_REVISION, width=512, height=128, clip_frames=300, short_frames=300, long_frames=1200
)


def scene_of(workload: Workload) -> Scene:
    """As a good rig's pictures are: a few bubbles and droplets, and faint stripes in the laser's sheet."""
    frames, height, width = workload.clip_frames, workload.height, workload.width
    return Scene(frames=frames, height=height, width=width, tilt_deg=0.3, bubbles=3, droplets=3, stripes=0.05)


def write_repeated(path: Path, clip: np.ndarray, frames: int) -> Path:
    """An .npy file whose frame i is the clip's frame i modulo its length."""
    with path.open("wb") as file:
        header = {"descr": clip.dtype.str, "fortran_order": False, "shape": (frames, *clip.shape[1:])}
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, frames, len(clip)):
            file.write(clip[: frames - start].data)
    return path


def check_answers(scene: Scene, result: Result) -> Answers:
    """Compare the result of a scene's repeated clip with the truth, and raise if it is wrong."""
    film, truth = result.films[scene.sides[0]], thickness_px(scene).astype(np.float32)
    error = film.thickness * np.float32(scene.px_per_mm) - np.resize(truth, film.thickness.shape)
    measured = np.abs(error) <= GROSS_PX  # a droplet that touches the film is measured with it
    share = float(measured.mean())
    rms = float(np.sqrt(np.mean(error[measured] ** 2))) if share else np.nan
    speed_error = film.wave_speed.value / scene.speed - 1
    if not (share > 0.99 and rms < 0.2 and abs(speed_error) < 0.005):
        raise FilmscopeError(
            f"The benchmark's answers are wrong, so its speed means nothing: {share:.1%} of the samples measured well, "
            f"thickness off by {rms:.2f} px rms, speed by {speed_error:.2%}. Reinstall filmscope, and report this "
            "if it stays."
        )
    return Answers(measured=share, rms_px=rms, speed_error=speed_error)
