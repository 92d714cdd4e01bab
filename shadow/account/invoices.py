"""Each invoice beside its part of the statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import combinations

import numpy as np

from shadow.account.account import Account
from shadow.common import amounts
from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import days_text, month_of, period_text
from shadow.market.grain import Grain
from shadow.model.bill import Bill, Invoice
from shadow.rules.engine.book import RuleBook

_FIRST_VERSION = 1  # an invoice for a later one is a true-up


@dataclass(frozen=True)
class Compared:
    invoice: Invoice
    statement: int | None  # none where this run does not have all that the invoice covers
    covers: str

    @property
    def days(self) -> str:
        return period_text(self.invoice.first, self.invoice.last)

    @property
    def difference(self) -> int:
        return 0 if self.statement is None else amounts.to_the_cent(self.invoice.amount - self.statement)


class Invoices:
    def __init__(self, account: Account, book: RuleBook, origins: Origins, is_for_whole_months: bool) -> None:
        """A run with no period given is for whole months, even if its bill stops short of their ends."""
        bill, calendar = account.bill, account.calendar
        self._bill, self._origins = bill, origins
        self._versions = dict(sorted(bill.earlier_versions.items())) | {max(bill.versions.values(), default=-1): bill}
        self._account = cache(lambda n: account if self._versions[n] is bill else Account(self._versions[n], book))
        self._is_for_whole_months, self._first, self._last = is_for_whole_months, calendar.first, calendar.last
        if is_for_whole_months:
            self._first, self._last = month_of(calendar.first)[0], month_of(calendar.last)[1]
        listed = [one for one in bill.invoices if one.first <= self._last and one.last >= self._first]
        self._refuse_overlaps(listed)
        self.all: list[Compared] = []
        for invoice in sorted(listed, key=lambda invoice: invoice.last - invoice.first):
            self.all.append(self._compare(invoice))
        self.all.sort(key=lambda one: listed.index(one.invoice))

    def _refuse_overlaps(self, listed: list[Invoice]) -> None:
        for one, other in combinations(listed, 2):
            shared = max(one.first, other.first), min(one.last, other.last)
            if _round(one) == _round(other) and shared[0] <= shared[1] and _holds(one, other) == _holds(other, one):
                if _holds(one, other):
                    cause, remedy = "cover the same days", "If one is a true-up, give it its bill's version."
                else:
                    cause = f"overlap only in part, on {period_text(*shared)}"
                    remedy = "Correct their days. An invoice may take in another's days whole, or none of them."
                place = self._origins.locate(other.origin)
                raise InputError(Problem(f"Invoices {one.id} and {other.id} {cause}.", remedy, *place))

    def _compare(self, invoice: Invoice) -> Compared:
        calendar = self._bill.calendar
        shares_no_day = invoice.first > calendar.last or invoice.last < calendar.first
        lacks_days = any(invoice.first <= day <= invoice.last for day in self._bill.days_unbilled)
        if not self._is_within(invoice) or shares_no_day or lacks_days:
            return Compared(invoice, None, "Not compared: some of its days are outside this run")
        known = [n for n, bill in self._versions.items() if self._has(bill, n, invoice)]
        is_true_up = _round(invoice) > _FIRST_VERSION
        # A bill that states no version is taken for the first.
        version = invoice.version if is_true_up or invoice.version in known else min(known, default=None)
        if version not in known or (invoice.version is not None and version not in (invoice.version, -1)):
            return Compared(invoice, None, f"Not compared: this run has no version {invoice.version or 1} of its days")
        assert version is not None
        inner = [one for one in self.all if _holds(invoice, one.invoice) and _round(one.invoice) == _round(invoice)]
        if any(one.statement is None for one in inner):
            return Compared(invoice, None, "Not compared: an invoice within its days could not be")
        statement = self._dollars(version, invoice) - sum(one.statement or 0 for one in inner)
        if is_true_up:
            return self._less_the_version_before(invoice, statement, version, known)
        covers = "What the invoices within its days left" if inner else "Its days"
        months = [f"{first:%Y-%m}" for first in self._whole_months(invoice)]
        items = [item.amount for item in self._bill.invoice_items if item.month in months]
        covers += ", with any monthly lines" * bool(months) + " and the invoice items" * bool(items)
        return Compared(invoice, statement + sum(items), covers)

    def _is_within(self, invoice: Invoice) -> bool:
        return self._first <= invoice.first and invoice.last <= self._last

    def _less_the_version_before(self, invoice: Invoice, statement: int, version: int, known: list[int]) -> Compared:
        if not (earlier := [n for n in known if n < version]):
            cause = f"Invoice {invoice.id} is a true-up for version {version}, and the bill has no earlier version."
            remedy = "It bills only the change, so put both versions in one folder, and pass that as the bill."
            raise InputError(Problem(cause, remedy, *self._origins.locate(invoice.origin)))
        change = statement - self._dollars(earlier[-1], invoice)
        return Compared(invoice, change, f"The change from version {earlier[-1]} to {version}")

    def _has(self, bill: Bill, version: int, invoice: Invoice) -> bool:
        dates = bill.calendar.dates
        days = (dates[period % len(dates)] for period, n in bill.versions.items() if n == version)
        return version < 0 or any(invoice.first <= day <= invoice.last for day in days)

    def _whole_months(self, invoice: Invoice) -> list[date]:
        firsts = sorted({day.replace(day=1) for day in self._bill.calendar.dates})
        return [first for first in firsts if invoice.first <= first and month_of(first)[1] <= invoice.last]

    def _dollars(self, version: int, invoice: Invoice) -> int:
        """Those of its days, and the monthly lines of the months that it has whole."""
        calendar, months, total = self._bill.calendar, self._whole_months(invoice), 0
        has_day = np.array([invoice.first <= day <= invoice.last for day in calendar.dates])
        has_month = np.array([day in months for day in calendar.dates])
        for entries in self._account(version).entries:
            has = has_month if entries.grain is Grain.MONTH else has_day
            total += amounts.total(entries.dollars[has[calendar.day_of(entries.keys, Grain.DAY)]])
        return total

    def reservations(self) -> Iterator[Reservation]:
        for one in (one for one in self.all if one.difference):
            side = "in your favour" if one.difference > 0 else "against you"
            clause = (
                f"invoice {one.invoice.id} differs from the statement by {amounts.dollars(abs(one.difference))} {side}"
            )
            remedy = (
                "Check its days and its version. List what it has beyond the statement in the invoice_items table."
                if one.invoice.amount != -(one.statement or 0)
                else "It has the other sign. `amount` is positive if it is paid to you, and `amount_due` if you owe it."
            )
            problem = Problem(f"I{clause[1:]}.", remedy, *self._origins.locate(one.invoice.origin))
            is_alone = sum(bool(other.difference) for other in self.all) == 1
            yield Reservation(Concern.INVOICE, problem, one.difference, clause=clause if is_alone else "")

        for one in filter(self._should_be_compared, self.all):
            remedy = "Add the rest of the statement. To check only its own days, give them with --from and --to."
            problem = Problem(
                f"Invoice {one.invoice.id}. {one.covers}.", remedy, *self._origins.locate(one.invoice.origin)
            )
            yield Reservation(Concern.INVOICE, problem, clause="an invoice for this month could not be compared")

    def _should_be_compared(self, one: Compared) -> bool:
        """Whether it was not, although it is for the bill's own month and version."""
        rounds = {max(version, _FIRST_VERSION) for version in self._versions}
        is_ours = self._is_for_whole_months and self._is_within(one.invoice) and _round(one.invoice) in rounds
        return one.statement is None and is_ours

    def notices(self) -> Iterator[Problem]:
        for one in (one for one in self.all if one.statement is None and not self._should_be_compared(one)):
            yield Problem(f"Invoice {one.invoice.id}. {one.covers}.", "", *self._origins.locate(one.invoice.origin))
        billed = np.array(self._bill.calendar.dates)[self._bill.has_day]
        days = [day for day in billed if not any(one.invoice.first <= day <= one.invoice.last for one in self.all)]
        if self._bill.invoices and days:
            yield Problem(f"No invoice covers {days_text(days)}.")


def _round(invoice: Invoice) -> int:
    """Weekly and monthly invoices share the first round of billing, and each true-up has its own."""
    return max(invoice.version or 0, _FIRST_VERSION)


def _holds(outer: Invoice, inner: Invoice) -> bool:
    return outer.first <= inner.first and inner.last <= outer.last
