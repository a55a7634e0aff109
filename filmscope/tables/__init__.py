"""Private: the one reader of tables and the one reader of TOML, for files as people and loggers save them."""

from filmscope.tables._cells import heading_with_units, name_key
from filmscope.tables._read import read_table
from filmscope.tables._table import Table
from filmscope.tables._text import local_path
from filmscope.tables._toml import mended_toml, read_toml

__all__ = ["Table", "heading_with_units", "local_path", "mended_toml", "name_key", "read_table", "read_toml"]
