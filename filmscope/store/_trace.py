"""The trace that a result holds."""

from pathlib import Path

from filmscope._errors import ResultError
from filmscope._trace import Trace
from filmscope._trace_tree import TRACE, trace_in
from filmscope.store._read import read_tree

_SHORT_BYTES = 1 << 16


def read_trace(path: Path) -> Trace:
    """Its long arrays are read from the file when they are sliced, so the file must stay until then."""
    tree = read_tree(path, load_bytes=_SHORT_BYTES)
    if TRACE not in tree:
        raise ResultError(
            f"{path}: holds no trace, since an earlier filmscope wrote it. It is left as it is. "
            "Measure its recording once more with `filmscope run`."
        )
    try:
        return trace_in(tree)
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise ResultError(f"{path}: its trace is damaged. Measure its recording again with `filmscope run`.") from error
