"""The folders below an archive's root, each once."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from operator import attrgetter
from pathlib import Path

from filmscope.recordings import SUFFIXES

Say = Callable[[str], None]
MAX_DEPTH = 100

_SYSTEM_FOLDERS = {"__macosx", "$recycle.bin", "system volume information", "lost+found", "@eadir", "#recycle"}


def walk(root: Path, say: Say) -> Iterator[tuple[Path, dict[str, int], str]]:
    """Each folder once, with its files' sizes by name, or else the reason why it cannot be read.

    Links come last, so that a folder goes by its real name if it has one here.
    """
    seen: set[object] = set()
    waiting = deque([root])
    real_root = Path(os.path.realpath(root))
    while waiting:
        folder = waiting.popleft()
        identity = identity_of(folder)
        if identity and identity in seen:
            say(f"{folder}: passed over, since it leads to a folder that is searched already")
            continue
        seen.add(identity)
        if len(folder.parts) - len(root.parts) > MAX_DEPTH:
            yield folder, {}, f"{folder}: it lies over {MAX_DEPTH} folders deep, and is not searched. Move it up."
            continue
        try:
            entries = entries_of(folder)
        except OSError as error:
            advice = "Check its permissions, and that its storage is mounted."
            yield folder, {}, f"{folder}: the folder cannot be read ({error.strerror}). {advice}"
            continue
        files = {}
        for entry in entries:
            if _is_plain_file(entry):
                files[entry.name] = size_of(entry)
                continue
            path = folder / entry.name
            if not os.path.islink(path):  # noqa: PTH114 (Path's raises where it may not look)
                if _is_folder(entry):
                    waiting.appendleft(path)
            elif os.path.isdir(path):  # noqa: PTH112
                target = os.path.realpath(path)
                if real_root.is_relative_to(target) or Path(os.path.realpath(folder)).is_relative_to(target):
                    say(f"{path}: passed over, since it is a link to a folder above it")
                else:
                    waiting.append(path)
            elif path.suffix.lower() in SUFFIXES:  # if it is broken, it fails by name
                files[entry.name] = size_of(path)
            elif not os.path.exists(path):  # noqa: PTH110
                say(f"{path}: passed over, since it is a link that leads nowhere")
            else:
                files[entry.name] = size_of(path)
        yield folder, files, ""


def entries_of(folder: Path) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        shown = [
            entry
            for entry in entries
            if not ((name := entry.name).startswith((".", "~$")) or name.lower() in _SYSTEM_FOLDERS)
        ]
    return sorted(shown, key=attrgetter("name"))


def identity_of(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)  # some shares have no inodes


def size_of(path: Path | os.DirEntry[str]) -> int:
    try:
        return path.stat().st_size
    except OSError:  # its task will say why
        return 0


def _is_plain_file(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_file(follow_symlinks=False)
    except OSError:
        return False


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # trying to read it will say why
        return True
