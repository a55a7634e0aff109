"""Private: recordings of a made-up film whose truth is known, for the demo, the benchmarks and the tests."""

from filmscope.simulate._cameras import write_cine, write_photron, write_seq
from filmscope.simulate._film import large_waves, mean_thickness_px, thickness_px
from filmscope.simulate._geometry import apparent_px, interface_px
from filmscope.simulate._render import dry_wall, render, write_npy
from filmscope.simulate._scene import ANNULAR, DEFECTS, Scene
from filmscope.simulate._score import GROSS_PX, score, settings_for
from filmscope.simulate._target import render_target
from filmscope.simulate._wall import wall_px

__all__ = [
    "ANNULAR",
    "DEFECTS",
    "GROSS_PX",
    "Scene",
    "apparent_px",
    "dry_wall",
    "interface_px",
    "large_waves",
    "mean_thickness_px",
    "render",
    "render_target",
    "score",
    "settings_for",
    "thickness_px",
    "wall_px",
    "write_cine",
    "write_npy",
    "write_photron",
    "write_seq",
]
