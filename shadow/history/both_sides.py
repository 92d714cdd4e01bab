"""The two sides of a journal entry: what the ledger should hold, and what it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress

from shadow.account.account import Account, with_every_rule
from shadow.account.beyond import Beyond
from shadow.account.versions import Versions
from shadow.common.reservations import Reservation
from shadow.history.ledger_lines import Debits, LedgerLines, label_of
from shadow.history.posted import days_of, debits_of, entries_to_take_off, memo_days
from shadow.market.calendar import iso_month
from shadow.model import arguments
from shadow.model.bill import Bill, InvoiceItem
from shadow.model.postings import NET, JournalEntry, Memo
from shadow.rules.engine.engine import Engine


@dataclass(frozen=True)
class JournalRequest:
    posted: Sequence[JournalEntry] = ()  # those of any month and company
    by: str | None = None  # the kind of group to split its lines by
    day: date | None = None
    asked: tuple[date, date] = (date.min, date.max)
    strict: bool = True
    reservations: Sequence[Reservation] = ()  # about the user's data
    is_the_standing_bill: bool = False  # as in the workbench, where a later one may have been taken back


class BothSides:
    def __init__(self, bill: Bill, less: Bill | None, engine: Engine, versions: Versions, request: JournalRequest):
        self.bill, self.less, self.engine, self.request = bill, less, engine, request
        self.book = with_every_rule(engine.book)
        self.settings, self.ledger = self.book.settings, LedgerLines(engine, self.book, request.by)
        # A rebill restates only what it has. An accrual is reversed whole.
        self.is_rebill = less is not None and not (less.is_expected or bill.is_expected)
        bills = [versions.restated(less, bill) if less and self.is_rebill else bill, *filter(None, [less])]
        self.accounts = [Account(some, self.book) for some in bills]
        self.beyond = [Beyond(some, self.book, engine.facts.origins) for some in bills]
        self.memos = {month: self._memo(month) for month in dict.fromkeys(map(iso_month, bill.calendar.dates))}
        of_each_month = (entries_to_take_off(request.posted, memo, self.settings) for memo in self.memos.values())
        self.posted = [entry for entries in of_each_month for entry in entries]
        self.items = [item for item in bill.invoice_items if self._is_in_the_period(item)]
        self.stands, self.before = self.ledger.of_bill(self.accounts[0]), debits_of(self.posted)
        # An accrual posts no item. And where no data is passed, nothing says that one has been withdrawn.
        self.knows_the_items = not bill.is_expected and bool(bill.invoice_items or len(engine.position_days))
        self.items_posted = self._items_posted()
        self.stands.update(self.ledger.of_items(self.items) if self.knows_the_items else self.items_posted)
        if less is not None:
            self.before.update(self.ledger.of_bill(self.accounts[1]))
            self.before.update(self.ledger.of_items(self.items if self.is_rebill else []))

    def _memo(self, month: str) -> Memo:
        (first, last), (start, end) = arguments.month(month), self.request.asked
        is_part, dates = start > first or end < last, self.bill.calendar.dates
        days = dates if is_part else compress(dates, self.accounts[0].bill.has_day)
        own = memo_days([day for day in days if first <= day <= last], is_always_given=is_part)
        return Memo(
            month, self.settings.company or "", own, is_part, self.bill.is_expected, is_advisory=self.bill.is_advisory
        )

    def _is_in_the_period(self, item: InvoiceItem) -> bool:
        """With --from and --to, an entry has only the items of those days. Otherwise it has all the month's."""
        memo = self.memos.get(item.month)
        return memo is not None and (not memo.is_for_those_days_only or item.day in days_of(memo))

    def _items_posted(self) -> Debits:
        codes = {code for code, _ in self.book.codes} | self.settings.other_codes.keys()
        labels = set(map(label_of, self.bill.invoice_items))
        others = ((line, debit) for line, debit in self.before.items() if line.label != NET)
        return self.ledger.balanced({line: n for line, n in others if line.label in labels or line.code not in codes})
