"""Compiling the search for the interface in a second process, while this one compiles the other kernels."""

import functools
import subprocess
import sys
from typing import Any

import numba
import numpy as np
from numba.core import event

from filmscope._cores import available_cores
from filmscope.detection._strips import Cutting
from filmscope_kernels._apart import NO_ENTRY, Entry, entry_of
from filmscope_kernels._jit import needs_compiling
from filmscope_kernels.columns import Columns
from filmscope_kernels.edges import Filters, Scratch
from filmscope_kernels.frames import Samples, Trackers, detect
from filmscope_kernels.interface import Work, find_interface
from filmscope_kernels.model import Model, Noise
from filmscope_kernels.scan import Marked
from filmscope_kernels.thin import Levels
from filmscope_kernels.wall import Tracker

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.search()"
_begun: list[subprocess.Popen[bytes] | None] = []


def idle_tracker(filters: Filters) -> Tracker:
    """One that looks in no column."""
    row = np.empty(0, "f4")
    return Tracker(filters, 0, np.empty(0, "i4"), row, np.empty((0, 0)), row, 0, 0, 0.0, 0.0, 0, 0.0)


def begin_compiling() -> None:
    """If this machine has not compiled the search yet, and has a core to spare."""
    if not _begun:
        _begun.append(None)
        if available_cores() > 1 and sys.executable and needs_compiling(find_interface, search_types()):
            nothing = subprocess.DEVNULL  # if it fails, this process compiles the kernel itself
            words = [sys.executable, "-c", _PROGRAM, *sys.path]
            _begun.append(subprocess.Popen(words, stdin=nothing, stdout=nothing, stderr=nothing))


@functools.cache
def search(model_type: Any = None) -> Entry:
    """`find_interface`, as the frame kernel takes it, for a model of this Numba type or the usual one."""
    for process in filter(None, _begun):
        detect(NO_ENTRY, *no_frames())  # it compiles in the meantime
        with event.trigger_event("numba:compile"):  # so that the wait is not taken for a hang
            process.wait()
    return entry_of(find_interface, search_types(model_type))


def no_frames() -> tuple[Any, ...]:
    """The frame kernel's arguments after the first. They hold nothing, and have the types of real ones."""
    model, cutting, table = _no_model(), Cutting.of(_none("u2", 0, 1, 1)), _none("f4", 0, 0)
    trackers = Trackers(idle_tracker(model.filters), idle_tracker(model.filters), False)
    into = Samples(table, table, _none("u1", 0, 0), table, _none("u1", 0))
    return cutting.windows, cutting.cut, 0, trackers, model, _none("i2", 0, 0), into, _none("f4", 0, 0, 0)


def search_types(model_type: Any = None) -> tuple[Any, ...]:
    """Those of the arguments that the frame kernel gives `find_interface`."""
    values, rows, flags = (_none(kind, 0) for kind in ("f4", "i2", "u1"))
    table, strip = _none("f4", 0, 0), _none("u2", 0, 0)
    columns, marked = (
        Columns(rows, flags, flags, flags, rows, flags),
        Marked(strip, strip, rows, rows, _none("i8", 0, 0)),
    )
    scratch = Scratch(strip, table, table, rows, table)
    work = Work(columns, marked, scratch, scratch, _none("i4", 0), rows, rows, values, values)
    before, after = (strip, 0), (values, rows, work, values, values, flags)
    return *map(numba.typeof, before), model_type or numba.typeof(_no_model()), *map(numba.typeof, after)


def _no_model() -> Model:
    row, levels, flags = (_none(kind, 0) for kind in ("f4", "u2", "u1"))
    filters = Filters(1, 2, row, row, 1.0, 1.0, 1.0, 0, row)
    light = Levels(row, row, row, row, row, row, row, flags, 0.0, 0.0, 0.0, _none("f8", 0))
    noise, rules = Noise(row, 0.0, 0.0, 0.0, 0.0, 0.0), (1, False, False, False, 0, 0, 0.0)
    return Model(filters, *rules, row, _none("f4", 0, 0), 0.0, levels, levels, flags, flags, row, row, light, noise)


def _none(kind: str, *shape: int) -> np.ndarray:
    return np.empty(shape, kind)
