"""Compiling a kernel that only other kernels call.

Numba would optimise it and make machine code of it, and then do both again in each of its callers, and in theirs.
Here it stays in LLVM's intermediate form until the outermost kernel takes it in, which saves a quarter of the wait.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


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


class InnerCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "inner"), *others)
