"""Where and how compiled kernels are kept. Numba's own cache falls short on a cluster in three ways.

- It numbers a function's files through an index, so two processes that compile for different argument types or
  processors at once can leave one's code under the other's name. Here a file is named by what it holds.
- It watches only the function's own source file, and kernels inline each other across files.
- It raises where no folder is writable, or the disk is full.
"""

import hashlib
import os
import pickle
import stat
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


def _digest_sources() -> bytes:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.glob("[!.]*.py")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.digest()


_SOURCES = _digest_sources()


class _PrivateTemporaryLocator(caching.InTreeCacheLocator):
    """The last resort. What is in a cache gets executed, so nobody else may be able to write there."""

    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._below = self.get_suitable_cache_subpath(py_file)

    def get_cache_path(self) -> str:
        if not hasattr(os, "getuid"):
            raise PermissionError("a folder's owner cannot be checked here")
        root = Path(tempfile.gettempdir(), f"filmscope-kernels-{os.getuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
            raise PermissionError(f"{root} is not private")
        return str(root / self._below)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [  # noqa: RUF012
        caching.UserProvidedCacheLocator,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
        _PrivateTemporaryLocator,
    ]


class _Files:
    """A file for each signature and processor: a digest of the sources and the code together, then the code."""

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.nbc"

    def load(self, key: object) -> object:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, code = content[: len(_SOURCES)], content[len(_SOURCES) :]
        return pickle.loads(code) if hashlib.sha256(_SOURCES + code).digest() == digest else None

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        partial = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial.write_bytes(hashlib.sha256(_SOURCES + code).digest() + code)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            path.unlink(missing_ok=True)


class KernelCache(caching.FunctionCache):
    """Raises RuntimeError when there is nowhere to keep anything."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Files(Path(self.cache_path), self._impl.filename_base)

    def holds(self, sig: Any, codegen: Any) -> bool:
        return self._cache_file.load(self._index_key(sig, codegen)) is not None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full quota costs only time
            super().save_overload(sig, data)
