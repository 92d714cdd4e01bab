"""A bill: its lines by code, and all else that was passed as the bill."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from shadow.common.arrays import Array, Ints, Mask, distinct, joined
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import Calendar, days_text, month_of
from shadow.market.grain import Code, Grain

INVOICE_ITEMS = "invoice_items"
HOW_TO_DECIDE = (
    "Pass your data, or say in shadow.toml what becomes of such a position: "
    'absent_from_rebill = "stands" or "withdrawn".'
)
INCOMPLETE = "incomplete"  # the column with which an expected bill says that it is
ESTIMATED = "estimated"  # and that with which it marks its estimated lines
INVOICES = "invoices"
WITHDRAWN = "withdrawal_mwh"  # the code under which an estimated bill gives `Bill.withdrawn`


@dataclass(frozen=True)
class InvoiceItem:
    """What an invoice has beyond the statement, such as a weekly payment."""

    day: date
    description: str
    amount: int
    origin: int
    month: str  # YYYY-MM: the service month of the invoice that has it


@dataclass(frozen=True)
class Invoice:
    id: str
    first: date
    last: date
    amount: int  # a payment to the participant is positive
    version: int | None  # of the bill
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
    has_period: Mask  # whether it has lines: each day, and then each month, as `Calendar.position_periods` has them
    versions: dict[int, int] = field(default_factory=dict)  # by period, the latest of any position
    position_versions: Ints | None = None  # entities by periods, where they differ
    behind: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # position-days that the latest version lacks
    is_advisory: bool = False  # by --advisory or by its files' names. A later bill replaces it whole
    is_month_to_date: bool = False  # by --advisory
    is_called_an_advisory: bool = False  # by its files' names alone
    withdrawn: BilledCode | None = None  # in an estimated bill: the MWh that each position is taken to withdraw
    is_expected: bool = False  # whether `shadow settle` wrote it
    titles: dict[str, str] = field(default_factory=dict)  # what the bill's own headers call each code
    uncoded: set[str] = field(default_factory=set)  # the "codes" that are headers of columns with no code
    outside: Bill | None = None  # the lines outside the period, on a calendar of their own
    left_out: list[LeftOut] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)  # those that its reading raised
    odd_totals: list[StatedTotal] = field(default_factory=list)
    days_unbilled: list[date] = field(default_factory=list)  # scheduled, in its months, but beyond its own ends
    invoice_items: list[InvoiceItem] = field(default_factory=list)
    invoices: list[Invoice] = field(default_factory=list)
    earlier_versions: dict[int, Bill] = field(
        default_factory=dict
    )  # the bill as it stood at each, if there are invoices
    estimated: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the origins of the lines that are marked

    @property
    def has_day(self) -> Mask:
        """Monthly lines do not count."""
        return self.has_period[: self.calendar.days]

    def covers(self, grain: Grain) -> Mask:
        """By day: whether it has any line on that day, or else in that month."""
        if grain < Grain.MONTH:
            return self.has_day
        starts = self.calendar.month_start
        return np.isin(starts, starts[self.has_period.reshape(2, -1).any(axis=0)])

    @property
    def versions_by_day(self) -> dict[int, int]:
        """A month's goes with its first day, if that has none."""
        return {period % self.calendar.days: version for period, version in sorted(self.versions.items(), reverse=True)}

    @property
    def unread(self) -> list[Problem]:
        """What may hold amounts, and was not read."""
        return [reservation.problem for reservation in self.reservations if reservation.kind is Concern.UNREAD]

    @cached_property
    def position_days(self) -> Ints:
        """The entity-days that have any line, and the entity-months that have a monthly one."""
        shapes = {id(lines.keys): (lines.keys, grain) for (_, grain), lines in self.codes.items()}
        return distinct(joined([distinct(self.calendar.position_periods(*shape)) for shape in shapes.values()]))

    @cached_property
    def days_with_amounts(self) -> Ints:
        filled = ((lines.keys[lines.amounts != 0], grain) for (_, grain), lines in self.codes.items())
        return distinct(joined([distinct(self.calendar.position_periods(*some)) for some in filled]))

    def where(self, keeps: Callable[[Ints], Mask]) -> Bill:
        """With only some lines. `keeps` is given their entity-days."""
        codes = {
            code: lines.only(keeps(self.calendar.position_periods(lines.keys, code[1])))
            for code, lines in self.codes.items()
        }
        return replace(self, codes={code: lines for code, lines in codes.items() if len(lines.keys)})

    def within(self, first: date, last: date) -> Bill:
        """With only the lines of these days, and the monthly lines of the months that they have whole."""
        days = [first <= day <= last for day in self.calendar.dates]
        is_wanted = np.array(
            days + [first <= day.replace(day=1) and month_of(day)[1] <= last for day in self.calendar.dates]
        )
        kept = self.where(lambda keys: is_wanted[self.calendar.unkey(keys)[1]])
        versions = {period: version for period, version in self.versions.items() if is_wanted[period]}
        return replace(kept, has_period=self.has_period & is_wanted, versions=versions)

    @property
    def line_count(self) -> int:
        return sum(len(lines.keys) for lines in self.codes.values())


def is_thin(earlier: Ints, later: Ints) -> Mask:
    """By the counts of two versions' lines. A few lines may well go to 0."""
    return earlier > 2 * later + 10


def thin_version(days: Sequence[date]) -> Reservation:
    cause = f"The later version has far fewer lines than the earlier one on {days_text(days)}."
    remedy = "A version must restate a position's whole day, and not only the lines that changed."
    return Reservation(Concern.CUT_SHORT, Problem(cause, remedy), days=frozenset(days))
