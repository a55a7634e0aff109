"""Compiling the frame kernel in a second process while this one compiles the survey's. Each is half of the wait."""

import subprocess
import sys
from typing import Any

import numpy as np
from numba.core import event

from filmscope._cores import available_cores
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.edges import Filters
from filmscope_kernels.interface import Model, Noise, detect
from filmscope_kernels.thin import Levels

_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as it; it.detect(*it.no_frames(sys.argv[1]))"
_begun: dict[str, subprocess.Popen[bytes] | None] = {}


def no_frames(pixel: str) -> tuple[Any, ...]:
    """Arguments for the frame kernel that hold nothing, and have the types of real ones."""
    row, table, levels, flags = np.empty(0, "f4"), np.empty((0, 0), "f4"), np.empty(0, "u2"), np.empty(0, "u1")
    filters = Filters(1, 2, row, row, 1.0, 1.0, 1.0, 0, row)
    light = Levels(row, row, row, row, row, row, row, flags, 0.0, 0.0, 0.0, np.empty(0))
    noise = Noise(row, 0.0, 0.0, 0.0, 0.0, 0.0)
    search = (1, False, False, False, 0, 0, 0.0)
    model = Model(filters, *search, row, table, 0.0, levels, levels, flags, flags, row, row, light, noise)
    strips, guide, found = np.empty((0, 0, 0), pixel), np.empty((0, 0), "i2"), np.empty((0, 0, 0), "f4")
    return strips, 0, model, table, guide, table, table, np.empty((0, 0), "u1"), found


def begin_compiling(dtype: np.dtype[Any]) -> None:
    """For frames of this type, if this machine has not compiled the kernel yet and has a core to spare."""
    pixel = "u1" if dtype == np.uint8 else "u2"
    if pixel not in _begun:
        _begun[pixel] = None
        if available_cores() > 1 and sys.executable and needs_compiling(detect, *no_frames(pixel)):
            nothing = subprocess.DEVNULL  # if it fails, this process compiles the kernel itself
            words = [sys.executable, "-c", _PROGRAM, pixel, *sys.path]
            _begun[pixel] = subprocess.Popen(words, stdin=nothing, stdout=nothing, stderr=nothing)


def await_compiling() -> None:
    for process in list(_begun.values()):
        if process and process.returncode is None:
            with event.trigger_event("numba:compile"):  # so that the wait is not taken for a hang
                process.wait()
