"""The exit codes."""

from enum import IntEnum


class Exit(IntEnum):
    TIES = 0
    DISCREPANCIES = 1
    REFUSED = 2
    INCOMPLETE = 3
    BUG = 70
    INTERRUPTED = 130
