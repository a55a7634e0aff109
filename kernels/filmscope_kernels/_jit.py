"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Serial and nogil, because Dask's threads supply the parallelism. NumPy's error model leaves out the
# test before each division, which would stop loops from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk."""
    return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder its sums so that they vectorise. NaN keeps its meaning."""
    return cast(_Function, numba.njit(cache=True, fastmath={"reassoc"}, **_OPTIONS)(function))
