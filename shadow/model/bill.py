"""A bill: its lines by code, and all else that was passed as the bill."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from shadow.common.arrays import Array
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import Calendar
from shadow.market.grain import Code

INVOICE_ITEMS = "invoice_items"
INCOMPLETE = "incomplete"  # the column with which an expected bill says that it is


@dataclass(frozen=True)
class InvoiceItem:
    """What an invoice has beyond the statement, such as a weekly payment."""

    day: date
    description: str
    amount: int
    origin: int
    month: str  # YYYY-MM: the service month of the invoice that has it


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


@dataclass(frozen=True)
class LeftOut:
    """Part of what was passed as the bill, which the settings leave out."""

    file: str
    line: int | None
    bill: Bill | None = None  # its lines, if they can be read, on a calendar of their own
    dollars: tuple[int, ...] = ()  # otherwise its amounts, if they can be told


@dataclass
class Bill:
    calendar: Calendar
    codes: dict[Code, BilledCode]
    has_day: Array
    versions: dict[int, int] = field(default_factory=dict)  # by day
    titles: dict[str, str] = field(default_factory=dict)  # what the bill's own headers call each code
    uncoded: set[str] = field(default_factory=set)  # the "codes" that are headers of columns with no code
    outside: Bill | None = None  # the lines outside the period, on a calendar of their own
    left_out: list[LeftOut] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)  # those that its reading raised
    odd_totals: list[StatedTotal] = field(default_factory=list)
    days_unbilled: list[date] = field(default_factory=list)  # scheduled, in its months, but beyond its own ends
    invoice_items: list[InvoiceItem] = field(default_factory=list)

    @property
    def unread(self) -> list[Problem]:
        """What may hold amounts, and was not read."""
        return [reservation.problem for reservation in self.reservations if reservation.kind is Concern.UNREAD]

    @property
    def line_count(self) -> int:
        return sum(len(lines.keys) for lines in self.codes.values())
