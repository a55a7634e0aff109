"""Private: results on disk. The only code that touches HDF5 results; it never takes a file lock."""

from filmscope.store._atomic import replacing, spare_inputs, writing
from filmscope.store._campaign import CAMPAIGN_NAME, write_campaign
from filmscope.store._csv import quantity_columns, write_csv, write_matrix
from filmscope.store._entry import Campaign, Entry, Status, condition_names
from filmscope.store._facts import provenance_rows, setting_rows
from filmscope.store._layout import CAMPAIGN_ATTR, FORMAT_VERSION, quantity_dims, to_json
from filmscope.store._read import is_result, read_attrs, read_tree, root_attribute
from filmscope.store._result import Members, Result, open_result
from filmscope.store._summary import SUMMARY_NAME, write_summary
from filmscope.store._trace import read_trace
from filmscope.store._write import Draft, write_draft, write_tree

__all__ = [
    "CAMPAIGN_ATTR",
    "CAMPAIGN_NAME",
    "FORMAT_VERSION",
    "SUMMARY_NAME",
    "Campaign",
    "Draft",
    "Entry",
    "Members",
    "Result",
    "Status",
    "condition_names",
    "is_result",
    "open_result",
    "provenance_rows",
    "quantity_columns",
    "quantity_dims",
    "read_attrs",
    "read_trace",
    "read_tree",
    "replacing",
    "root_attribute",
    "setting_rows",
    "spare_inputs",
    "to_json",
    "write_campaign",
    "write_csv",
    "write_draft",
    "write_matrix",
    "write_summary",
    "write_tree",
    "writing",
]
