"""Private: results on disk. The only code that touches HDF5 results; it never takes a file lock."""

from filmscope.store._atomic import replacing, writing
from filmscope.store._layout import FORMAT_VERSION
from filmscope.store._read import is_result, read_tree
from filmscope.store._result import Members, Result, open_result
from filmscope.store._summary import SUMMARY_NAME, write_csv, write_summary
from filmscope.store._write import write_tree

__all__ = [
    "FORMAT_VERSION",
    "SUMMARY_NAME",
    "Members",
    "Result",
    "is_result",
    "open_result",
    "read_tree",
    "replacing",
    "write_csv",
    "write_summary",
    "write_tree",
    "writing",
]
