"""Private: results on disk. The only code that touches HDF5 results; it never takes a file lock."""

from filmscope.store import _ledger as ledger
from filmscope.store._atomic import replacing, spare_inputs, writing
from filmscope.store._campaign import CAMPAIGN_NAME, write_campaign
from filmscope.store._csv import quantity_columns, write_csv, write_matrix
from filmscope.store._digest import digest_of, read_digest
from filmscope.store._entry import Campaign, Entry, Stage, Status, condition_names
from filmscope.store._facts import provenance_rows, setting_rows
from filmscope.store._folder import REDUCTIONS, check_output, prepare_output
from filmscope.store._gather import gather
from filmscope.store._layout import CAMPAIGN_ATTR, FORMAT_VERSION, quantity_dims, to_json
from filmscope.store._ledger import WORK_FOLDER, stamp
from filmscope.store._origin import METHOD, RECIPE_ATTR, Recipe, fingerprint, origin, short_hash, statuses
from filmscope.store._read import is_result, read_attrs, read_tree, root_attribute
from filmscope.store._result import Members, Result, open_result
from filmscope.store._standing import Held, held_results, read_campaign, seconds_left
from filmscope.store._summary import SUMMARY_NAME, write_summary
from filmscope.store._trace import read_trace
from filmscope.store._write import tree_file, write_tree

__all__ = [
    "CAMPAIGN_ATTR",
    "CAMPAIGN_NAME",
    "FORMAT_VERSION",
    "METHOD",
    "RECIPE_ATTR",
    "REDUCTIONS",
    "SUMMARY_NAME",
    "WORK_FOLDER",
    "Campaign",
    "Entry",
    "Held",
    "Members",
    "Recipe",
    "Result",
    "Stage",
    "Status",
    "check_output",
    "condition_names",
    "digest_of",
    "fingerprint",
    "gather",
    "held_results",
    "is_result",
    "ledger",
    "open_result",
    "origin",
    "prepare_output",
    "provenance_rows",
    "quantity_columns",
    "quantity_dims",
    "read_attrs",
    "read_campaign",
    "read_digest",
    "read_trace",
    "read_tree",
    "replacing",
    "root_attribute",
    "seconds_left",
    "setting_rows",
    "short_hash",
    "spare_inputs",
    "stamp",
    "statuses",
    "to_json",
    "tree_file",
    "write_campaign",
    "write_csv",
    "write_matrix",
    "write_summary",
    "write_tree",
    "writing",
]
