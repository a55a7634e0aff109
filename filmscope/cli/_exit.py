"""Exit statuses."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    WRONG_CALL = 2
    STOPPED = 75  # EX_TEMPFAIL: the same command may be run again
