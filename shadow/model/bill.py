"""A bill, by code."""

from __future__ import annotations

from dataclasses import dataclass, field

from shadow.model.arrays import Array


@dataclass
class BilledCode:
    """The lines of one code, in order of entity and time. Lines that a file repeats are added together."""

    keys: Array
    amounts: Array
    origin: Array
    repeated: Array  # keys that stand twice in one file

    def only(self, keep: Array) -> BilledCode:
        return BilledCode(self.keys[keep], self.amounts[keep], self.origin[keep], self.repeated)


@dataclass
class Bill:
    codes: dict[tuple[str, bool], BilledCode]  # by code, and whether its lines are daily
    has_day: Array
    versions: dict[int, int] = field(default_factory=dict)  # by day
    titles: dict[str, str] = field(default_factory=dict)  # what the bill's own headers call each code
