"""The one way kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from filmscope_kernels._cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Serial and nogil, because Dask's threads supply the parallelism. NumPy's error model leaves out the
# test before each division, which would stop loops from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk."""
    return _compiled(function)


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder its sums so that they vectorise. NaN keeps its meaning."""
    return _compiled(function, fastmath={"reassoc"})


def _compiled(function: _Function, **options: Any) -> _Function:
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles for itself
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)
