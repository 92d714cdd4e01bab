"""Time as one ordered value, and a line's bill codes by it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple


class Grain(IntEnum):
    """How long a value holds. The finer is the lesser."""

    INTERVAL = 0
    HOUR = 1
    DAY = 2
    MONTH = 3

    def __str__(self) -> str:
        return self.name.lower()

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    @property
    def adjective(self) -> str:
        return ("interval", "hourly", "daily", "monthly")[self]


LINE_GRAINS = Grain.HOUR, Grain.DAY, Grain.MONTH  # a bill has no lines by the interval
Code = tuple[str, Grain]  # its number on the bill, and the grain of its lines


class Codes(NamedTuple):
    """One line's codes. A coarser line is the sum of the finer ones."""

    hourly: str | None = None
    daily: str | None = None
    monthly: str | None = None

    def at(self, grain: Grain) -> str | None:
        return self[grain - Grain.HOUR]

    def items(self) -> list[Code]:
        """Those that it has, the finest first."""
        return [(code, grain) for code, grain in zip(self, LINE_GRAINS, strict=True) if code is not None]

    @property
    def finest(self) -> str:
        return self.items()[0][0]

    @property
    def coarsest(self) -> str:
        return self.items()[-1][0]
