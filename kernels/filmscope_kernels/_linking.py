"""Compiling with less work than Numba's default. This overrides Numba's private methods.

Numba would optimise a kernel that only other kernels call and make machine code of it, and then do both again in each
of its callers, and in theirs. Here it stays in LLVM's intermediate form until the outermost kernel takes it in, which
saves a quarter of the wait.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, typed_passes, untyped_passes

# Kernels have no closures, no inlined overloads and no expressions of whole arrays.
_NEEDLESS = (untyped_passes.InlineClosureLikes, typed_passes.InlineOverloads, typed_passes.NopythonRewrites)


class LeanCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _NEEDLESS]
        return [pipeline]


class _Unfinished(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """There is no machine code to give Python's objects to, and kernels use none."""
        return SimpleNamespace(set_env=lambda name, objects: None) if self._finalized else self._codegen


class InnerCompiler(LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "inner"), *others)
