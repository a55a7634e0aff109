"""Files that appear whole or not at all, and never in an input's place."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filmscope._errors import ResultError, SettingsError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ResultError(f"{path}: cannot be written ({cause}); check the folder's space and permissions") from error


def spare_inputs(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse to replace an input under any of its names, or to add a file to a folder of frames."""
    taken = os.access(output, os.F_OK)
    for path in inputs if taken else filter(Path.is_dir, inputs):
        if taken and os.access(path, os.F_OK) and output.samefile(path):
            raise SettingsError(f"{output}: would replace the input {path}; change -o")
        if path.is_dir() and os.access(output.parent, os.F_OK) and output.parent.samefile(path):
            raise SettingsError(f"{output}: would lie among the frames in {path}; change -o")


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Give a temporary name to write to, which becomes `path` if the block ends well.

    The name is unique across hosts, so two writers of one path need no lock: the later one wins, whole.
    It lies beside `path`, or in `scratch`, a folder of the same file system.
    """
    temporary = (scratch or path.parent) / f".{os.urandom(12).hex()}.tmp"
    try:
        with writing(path):
            temporary.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
