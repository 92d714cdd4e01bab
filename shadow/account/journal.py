"""A balanced entry for the ledger: a bill's dollars by account, less those of an earlier bill."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from shadow.account.beyond import Beyond, days_lacking, is_declared, undeclared
from shadow.account.once import CountedLines, dollars_once, net_dollars, unfooted_dollars
from shadow.common import amounts
from shadow.common.arrays import Mask
from shadow.common.problems import InputError, Origins, Problem, first_few
from shadow.common.reservations import Concern, Reservation, exit_code, in_order, problems_of
from shadow.model import arguments
from shadow.model.bill import Bill
from shadow.model.settings import Accounts
from shadow.rules.engine.book import RuleBook
from shadow.rules.show.cards import is_doubted

_EXAMPLE = 'Add [accounts] to shadow.toml, with counterparty = "1200" and default = "5000", and pass it as --settings.'


@dataclass(frozen=True)
class Posting:
    day: date
    account: str
    debit: int  # negative for a credit
    memo: str


@dataclass(frozen=True)
class _Item:
    """What has a line of its own in the entry."""

    code: str
    title: str
    account: str


class Journal:
    def __init__(
        self,
        bill: Bill,
        earlier: Bill | None,
        book: RuleBook,
        origins: Origins,
        days_held: Mask,
        posted_on: date | None,
        strict: bool,
    ) -> None:
        """`days_held` are those on which the participant may have lines."""
        if book.settings.accounts is None:
            raise InputError(Problem("The settings name no accounts.", _EXAMPLE))
        self._accounts: Accounts = book.settings.accounts
        self._book = _as_declared(book)
        self._bill, self._earlier = bill, earlier
        self._bills = [bill] if earlier is None else [bill, earlier]
        self._refuse_what_is_unknown(origins)
        self._beyond = [Beyond(some, self._book, origins) for some in self._bills]
        self.reservations = in_order(self._reservations(days_held, origins))
        self.exit_code = exit_code(self.reservations, strict)
        sums = self._by_month(bill)
        if earlier is not None:
            sums.subtract(self._by_month(earlier))
        self.postings = [
            posting for month in sorted({month for month, _ in sums}) for posting in self._entry(month, sums, posted_on)
        ]
        self.net = sum(sums.values())
        self.notices = list(self._notices())

    def _refuse_what_is_unknown(self, origins: Origins) -> None:
        unsound = (Concern.UNREAD, Concern.INCOMPLETE)
        problems = [one.problem for bill in self._bills for one in bill.reservations if one.kind in unsound]
        unknown = {
            code: lines
            for bill in reversed(self._bills)
            for (code, grain), lines in bill.codes.items()
            if (code, grain) not in self._book.codes and code not in self._book.settings.other_codes
        }
        problems += problems_of(undeclared(unknown, self._book, origins))
        if not self._bill.has_day.any():
            problems.append(Problem("The bill has no lines in the period.", "Check the period and the bill."))
        elif self._earlier is not None and not (self._earlier.has_day & self._bill.has_day).any():
            problems.append(Problem("The two bills have no day in common.", "Give --less a bill of the same days."))
        if problems:
            raise InputError(*problems)

    def _by_month(self, bill: Bill) -> Counter[tuple[str, _Item]]:
        """Each bill is rounded by itself, so that a month's entries add up to its last bill's."""
        calendar = bill.calendar
        months, month_of_day = np.unique([day[:7] for day in calendar.iso_dates], return_inverse=True)
        sums: Counter[tuple[str, _Item]] = Counter()
        for lines in dollars_once(bill, self._book, parts_apart=self._accounts.codes):
            day, item = calendar.day_of(lines.keys, lines.grain), self._item(lines)
            totals = amounts.totals_by(month_of_day[day], lines.dollars * self._bill.has_day[day], len(months))
            sums.update({(month, item): total for month, total in zip(months.tolist(), totals, strict=True) if total})
        cents = Counter({key: amounts.to_the_cent(total) for key, total in sums.items()})
        if unmapped := [item.code for (_, item), total in cents.items() if total and not item.account]:
            cause = f"[accounts] has no account for code {first_few(dict.fromkeys(unmapped))}."
            raise InputError(Problem(cause, "Give it a default, or list them under codes."))
        return cents

    def _item(self, lines: CountedLines) -> _Item:
        named, default = self._accounts.codes, self._accounts.default or ""
        if (lines.code, lines.grain) not in self._book.codes:
            return _Item(lines.code, self._book.settings.other_codes[lines.code].name, named.get(lines.code, default))
        family, number = self._book.codes[lines.code, lines.grain]
        column = family.columns[number]
        if family.total is not None and named.keys().isdisjoint(column.codes):
            column = family.columns[family.total]
        account = next((named[code] for code in column.codes[::-1] if code in named), default)
        return _Item(column.codes.coarsest, column.title, account)

    def _entry(self, month: str, sums: Counter[tuple[str, _Item]], posted_on: date | None) -> Iterator[Posting]:
        """A payment to the participant debits the counterparty."""
        own = [(item, dollars) for (of, item), dollars in sums.items() if of == month and dollars]
        own.sort(key=lambda pair: pair[0].code.zfill(8))
        day = posted_on or arguments.month(month)[1]
        about = f"NYISO {month}{'' if self._earlier is None else ' change'}"
        about += " (INCOMPLETE)" if self.exit_code else ""
        if net := sum(dollars for _, dollars in own):
            yield Posting(day, self._accounts.counterparty, net, f"{about}: net")
        for item, dollars in own:
            yield Posting(day, item.account, -dollars, f"{about}: {item.code} {item.title}")

    def _reservations(self, days_held: Mask, origins: Origins) -> Iterator[Reservation]:
        bill, book = self._bill, self._book
        for some, beyond in zip(self._bills, self._beyond, strict=True):
            yield from beyond.reservations(net_dollars(some, book))
            others = {code: lines for (code, grain), lines in some.codes.items() if (code, grain) not in book.codes}
            yield from undeclared(
                {code: lines for code, lines in others.items() if not is_declared(code, book)}, book, origins
            )
            if apart := unfooted_dollars(some, book):
                cause = f"The daily lines come to {amounts.dollars(apart)} more than their hours, which are posted."
                problem = Problem(cause, "`shadow reconcile` shows which days do not foot.")
                yield Reservation(Concern.TOTALS, problem, apart)
        lacking = ~bill.has_day & (days_held if self._earlier is None else days_held | self._earlier.has_day)
        days = sorted([*(bill.calendar.dates[day] for day in np.flatnonzero(lacking)), *bill.days_unbilled])
        remedy = (
            "Add the rest of the statement, or give its days with --from and --to. "
            "If you had no position on those days, pass your data too."
        )
        yield from days_lacking(days, "so nothing is posted for them", remedy)

    def _notices(self) -> Iterator[Problem]:
        bill, others = self._bill, self._book.settings.other_codes
        yield from (aside.problem for beyond in self._beyond for aside in beyond.asides)
        ours = [
            (code, self._book.codes[code, grain], grain)
            for code, grain in bill.codes
            if (code, grain) in self._book.codes
        ]
        if doubted := [code for code, (family, n), grain in ours if is_doubted(family.columns[n], grain)]:
            codes = first_few(sorted(set(doubted)), most=12)
            yield Problem(f"These codes' meanings are our decision, which no NYISO document confirms: {codes}.")
        known = {code for code, _ in self._book.codes} | others.keys()
        if unknown := [code for code in self._accounts.codes if code not in known]:
            yield Problem(f"[accounts] names {first_few(unknown)}, which is no known code.", "Check the number.")


def _as_declared(book: RuleBook) -> RuleBook:
    """Every rule is awake, as no data says which apply. A dormant one yields to any other use of its numbers."""
    declared = book.settings.other_codes
    yielding = {
        rule
        for family in book.families
        for column in family.columns
        for code, grain in column.codes.items()
        if family.can_sleep and (code in declared or book.codes.get((code, grain), [None])[0] is not family)
        for rule in family.rules
    }
    rules = [rule for rule in book.catalogue.rules if rule not in yielding]
    return RuleBook(book.catalogue.with_only(rules), book.settings) if yielding else book
