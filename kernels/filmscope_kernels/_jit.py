"""The one way kernels are compiled."""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from filmscope_kernels._cache import KernelCache
from filmscope_kernels._linking import InnerCompiler, LeanCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Serial and nogil, because Dask's threads supply the parallelism. NumPy's error model leaves out the
# test before each division, which would stop loops from vectorising. A product and a sum may be one instruction.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nopython": True,
    "no_cfunc_wrapper": True,
    "_nrt": True,
}


class _Inner(CPUDispatcher):
    """A kernel as other kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each literal number that it is given."""
        plain = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template([types.unliteral(kind) for kind in args], plain)


class _Outer(CPUDispatcher):
    """A kernel as Python calls it. Only this one has code to unpack Python's objects, which compiles slowly."""

    inner: Any

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return types.Dispatcher(self.inner)

    def compile(self, sig: Any) -> Any:
        """Compiling makes millions of objects. Looking among them for garbage as often as usual costs a fifteenth."""
        with global_compiler_lock:
            usual = gc.get_threshold()
            gc.set_threshold(100_000)
            try:
                return super().compile(sig)
            finally:
                gc.set_threshold(*usual)


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk."""
    return _compiled(function)


def lean_kernel(function: _Function) -> _Function:
    """As `kernel`, for one that makes no array and is given none by a call. It need not count references to them."""
    return _compiled(function, _nrt=False)


def kernel_apart(function: _Function) -> _Function:
    """As `lean_kernel`, for one that returns a truth value and is called through `_apart.call` alone."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def inlined_kernel(function: _Function) -> _Function:
    """As `lean_kernel`, for one that is called for each column, where passing its arguments would cost more than it."""
    return _compiled(function, _nrt=False, forceinline=True)


def summing_kernel(function: _Function) -> _Function:
    """As `kernel`, and free to reorder its sums so that they vectorise. NaN keeps its meaning."""
    return _compiled(function, fastmath={"contract", "reassoc"})


def needs_compiling(kernel: Any, kinds: tuple[Any, ...]) -> bool:
    """Whether a call with arguments of these types would compile, and keep the code for other processes."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, KernelCache) and not cache.holds(kinds, kernel.targetctx.codegen())


def _compiled(function: _Function, **options: Any) -> _Function:
    outer: Any = _Outer(function, targetoptions=_OPTIONS | options, pipeline_class=LeanCompiler)
    outer.inner = _Inner(
        function, targetoptions=_OPTIONS | options | {"no_cpython_wrapper": True}, pipeline_class=InnerCompiler
    )
    with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles for itself
        outer._cache = KernelCache(function)
    return cast(_Function, outer)
