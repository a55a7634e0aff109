"""Compiling the frame kernel in a second process while this one compiles the survey's. Each is half of the wait."""

import subprocess
import sys
from typing import Any

import numpy as np
from numba.core import event

from filmscope._cores import available_cores
from filmscope.detection._strips import Cutting
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.edges import Filters
from filmscope_kernels.frames import Samples, Trackers, detect
from filmscope_kernels.model import Model, Noise
from filmscope_kernels.thin import Levels
from filmscope_kernels.wall import Tracker

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.detect(*it.no_frames())"
_begun: list[subprocess.Popen[bytes] | None] = []


def idle_tracker(filters: Filters) -> Tracker:
    """One that looks in no column."""
    row = np.empty(0, "f4")
    return Tracker(filters, 0, np.empty(0, "i4"), row, np.empty((0, 0)), row, 0, 0, 0.0, 0.0, 0, 0.0)


def no_frames() -> tuple[Any, ...]:
    """Arguments for the frame kernel that hold nothing, and have the types of real ones."""
    row, table, levels, flags = np.empty(0, "f4"), np.empty((0, 0), "f4"), np.empty(0, "u2"), np.empty(0, "u1")
    filters = Filters(1, 2, row, row, 1.0, 1.0, 1.0, 0, row)
    light = Levels(row, row, row, row, row, row, row, flags, 0.0, 0.0, 0.0, np.empty(0))
    noise = Noise(row, 0.0, 0.0, 0.0, 0.0, 0.0)
    search = (1, False, False, False, 0, 0, 0.0)
    model = Model(filters, *search, row, table, 0.0, levels, levels, flags, flags, row, row, light, noise)
    cutting, trackers = (
        Cutting.of(np.empty((0, 1, 1), "u2")),
        Trackers(idle_tracker(filters), idle_tracker(filters), False),
    )
    guide, into = np.empty((0, 0), "i2"), Samples(table, table, np.empty((0, 0), "u1"), table, flags)
    return cutting.windows, cutting.cut, 0, trackers, model, guide, into, np.empty((0, 0, 0), "f4")


def begin_compiling() -> None:
    """If this machine has not compiled the kernel yet, and has a core to spare."""
    if not _begun:
        _begun.append(None)
        if available_cores() > 1 and sys.executable and needs_compiling(detect, *no_frames()):
            nothing = subprocess.DEVNULL  # if it fails, this process compiles the kernel itself
            words = [sys.executable, "-c", _PROGRAM, *sys.path]
            _begun.append(subprocess.Popen(words, stdin=nothing, stdout=nothing, stderr=nothing))


def await_compiling() -> None:
    for process in _begun:
        if process and process.returncode is None:
            with event.trigger_event("numba:compile"):  # so that the wait is not taken for a hang
                process.wait()
