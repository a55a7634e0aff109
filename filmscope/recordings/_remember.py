"""Indexes that are costly to make are kept, because every task opens its recording again."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

_KEPT = 32


class _Indexed(Protocol):
    @property
    def frames(self) -> int: ...


_Index = TypeVar("_Index", bound=_Indexed)


def once_per_file(make_index: Callable[[Path], _Index]) -> Callable[[Path], _Index]:
    """Keep the latest indexes, each until its file or folder changes."""
    kept: OrderedDict[tuple[int, ...], _Index] = OrderedDict()
    lock = threading.Lock()

    @functools.wraps(make_index)
    def current(path: Path) -> _Index:
        status = path.stat()
        version = hash(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        with lock:
            if version in kept:
                kept.move_to_end(version)
                return kept[version]
        index = make_index(path)
        if index.frames > 1:  # or the pictures of one folder would push out every stack
            with lock:
                kept[version] = index
                if len(kept) > _KEPT:
                    kept.popitem(last=False)
        return index

    return current
