"""Indexes that are costly to make are kept, because every task opens its recording again."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Concatenate, ParamSpec, Protocol, TypeVar

_KEPT = 32


class _Indexed(Protocol):
    @property
    def frames(self) -> int: ...


_Index = TypeVar("_Index", bound=_Indexed)
_Options = ParamSpec("_Options")


def version_of(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def once_per_file(
    make_index: Callable[Concatenate[Path, _Options], _Index],
) -> Callable[Concatenate[Path, _Options], _Index]:
    """Keep the latest indexes, each until its file or folder changes. Further arguments must be hashable."""
    kept: OrderedDict[object, _Index] = OrderedDict()
    lock = threading.Lock()

    @functools.wraps(make_index)
    def current(path: Path, /, *options: _Options.args, **named: _Options.kwargs) -> _Index:
        version = path, version_of(path), options, tuple(named.items())
        with lock:
            if version in kept:
                kept.move_to_end(version)
                return kept[version]
        index = make_index(path, *options, **named)
        if index.frames > 1:  # or the pictures of one folder would push out every stack
            with lock:
                kept[version] = index
                if len(kept) > _KEPT:
                    kept.popitem(last=False)
        return index

    return current
