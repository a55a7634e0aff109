"""Private: the one reader of tables and the one reader of TOML, for files as people and loggers save them."""

from filmscope.tables._cells import heading_with_units, listed, name_key
from filmscope.tables._outliers import wild_values
from filmscope.tables._read import read_table
from filmscope.tables._table import Table
from filmscope.tables._text import local_path
from filmscope.tables._toml import mended_toml, read_toml
from filmscope.tables._units import dimension, unit_key, unit_of_heading

__all__ = [
    "Table",
    "dimension",
    "heading_with_units",
    "listed",
    "local_path",
    "mended_toml",
    "name_key",
    "read_table",
    "read_toml",
    "unit_key",
    "unit_of_heading",
    "wild_values",
]
