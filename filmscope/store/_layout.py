"""What the writer and the reader agree on."""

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
