"""A bill: its lines by code, and all else that was passed as the bill."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from shadow.model.arrays import Array
from shadow.model.calendar import Calendar
from shadow.model.problems import Problem

INVOICE_ITEMS = "invoice_items"


@dataclass(frozen=True)
class InvoiceItem:
    """What an invoice has beyond the statement, such as a weekly payment."""

    day: date
    description: str
    amount: int
    origin: int


@dataclass
class BilledCode:
    """The lines of one code, in order of entity and time. Lines that a file repeats are added together."""

    keys: Array
    amounts: Array
    origin: Array
    repeated: Array  # keys that stand twice in one file

    def only(self, keep: Array) -> BilledCode:
        return BilledCode(self.keys[keep], self.amounts[keep], self.origin[keep], self.repeated)


@dataclass(frozen=True)
class StatedTotal:
    """A figure in a row of totals that is not the sum of its column."""

    problem: Problem
    amount: int | None


@dataclass
class Bill:
    calendar: Calendar
    codes: dict[tuple[str, bool], BilledCode]  # by code, and whether its lines are daily
    has_day: Array
    versions: dict[int, int] = field(default_factory=dict)  # by day
    titles: dict[str, str] = field(default_factory=dict)  # what the bill's own headers call each code
    uncoded: set[str] = field(default_factory=set)  # the "codes" that are headers of columns with no code
    outside: Bill | None = None  # the lines outside the period, on a calendar of their own
    unread: list[Problem] = field(default_factory=list)  # what may hold amounts, and was not read
    odd_totals: list[StatedTotal] = field(default_factory=list)
    days_unbilled: list[date] = field(default_factory=list)  # scheduled, in its months, but beyond its own ends
    invoice_items: list[InvoiceItem] = field(default_factory=list)

    @property
    def line_count(self) -> int:
        return sum(len(lines.keys) for lines in self.codes.values())
