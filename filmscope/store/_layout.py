"""What the writer and the reader agree on."""

import json
from typing import Any

import numpy as np

from filmscope._tree import Group

# Raised only when an older reader would misread a file; new members and attributes do not count.
FORMAT_VERSION = 1

CAMPAIGN_ATTR = "gathered_from"  # only a campaign file has this root attribute
LINKS = "results"  # its group of links to other files

BUDGET = "budget"
QUANTITY_NUMBERS = ("u", "U", "k", "dof")
SOURCE_TEXTS = ("name", "type", "units")
SOURCE_NUMBERS = ("value", "u", "sensitivity", "contribution", "dof")

# The name by which netCDF-4 knows an axis that has a length and no coordinate.
BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."


def quantity_dims(group: Group, name: str) -> tuple[str, ...]:
    """A quantity with a value for each of its group's points lies along them. Any other has axes of its own."""
    shape = np.shape(group.quantities[name].value)
    if any(each.dims == ("point",) and each.values.shape == shape for each in group.variables.values()):
        return ("point",)
    return tuple(f"{name}_axis{i}" for i in range(len(shape)))


def to_json(content: Any) -> str:
    return json.dumps(content, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
