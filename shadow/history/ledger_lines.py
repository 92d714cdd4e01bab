"""What the ledger should hold for a bill: its dollars by month, account, code and group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from shadow.account.account import Account, Charge, Entries, sums_by_month
from shadow.account.estimated import estimated_part
from shadow.account.groups import groups_of
from shadow.account.shares import Shares, shares_of
from shadow.common import amounts
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.model.bill import InvoiceItem
from shadow.model.postings import NET, Groups, Posting
from shadow.model.settings import Accounts
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine

NOT_SHARED = "(not shared)"
_EXAMPLE = 'Add [accounts] to shadow.toml, with counterparty = "1200" and default = "5000", and pass it as --settings.'


class LedgerLine(NamedTuple):
    """What has a line of its own in an entry."""

    month: str
    account: str
    label: str
    groups: Groups = ()
    is_estimate: bool = False

    @property
    def code(self) -> str:
        """The first word of its label, which on an invoice item is no code."""
        return self.label.partition(" ")[0]

    @classmethod
    def of(cls, posting: Posting) -> LedgerLine:
        return cls(posting.memo.month, posting.account, posting.memo.label, posting.groups, posting.memo.is_estimate)


Debits = Counter[LedgerLine]


def label_of(item: InvoiceItem) -> str:
    label = " ".join(item.description.split())
    return f"{label} (invoice item)" if label == NET else label


class LedgerLines:
    def __init__(self, engine: Engine, book: RuleBook, by: str | None) -> None:
        """`by` is the kind of group to split the lines by."""
        if book.settings.accounts is None:
            raise InputError(Problem("The settings name no accounts.", _EXAMPLE))
        self._accounts: Accounts = book.settings.accounts
        self._engine, self._book, self._by = engine, book, by
        self._group_of = self._groups(by) if by else {}
        self._unshared = Counter[str]()  # by company, without their sign

    def _groups(self, kind: str) -> dict[str, str]:
        settings = self._book.settings
        if kind not in settings.groups:
            remedy = f"Choose from {first_few(settings.groups)}." if settings.groups else "Add it under [groups]."
            raise InputError(Problem(f"Your settings have no groups called '{kind}'.", remedy))
        members = (member for some in settings.billed_to.values() for member in some)
        ids = {*self._engine.facts.positions.entities, *members}
        return groups_of(settings.changed(groups={kind: settings.groups[kind]}), ids)[kind]

    def of_bill(self, account: Account) -> Debits:
        """Each bill is rounded by itself, so that a month's entries add up to its last bill's."""
        sums = self._debits(account, notes_unshared=True)
        if len(account.bill.estimated):
            estimated = self._debits(estimated_part(account.bill, self._book), notes_unshared=False)
            sums.subtract(estimated)
            sums.update({line._replace(is_estimate=True): debit for line, debit in estimated.items()})
        return self.balanced(sums)

    def of_items(self, items: Sequence[InvoiceItem]) -> Debits:
        sums: Debits = Counter()
        for item in items:
            patterns = self._accounts.items.items()
            named = (to for pattern, to in patterns if fnmatchcase(item.description.casefold(), pattern.casefold()))
            account = next(named, self._accounts.default or "")
            sums[LedgerLine(item.month, account, label_of(item))] -= item.amount
        return self.balanced(sums)

    def balanced(self, sums: Mapping[LedgerLine, int]) -> Debits:
        """In cents, and with the counterparty's line. A payment to the participant debits the counterparty."""
        cents = Counter({line: amounts.to_the_cent(debit) for line, debit in sums.items()})
        if unmapped := [line.label for line, debit in cents.items() if debit and not line.account]:
            cause = f"[accounts] has no account for {first_few(dict.fromkeys(unmapped))}."
            raise InputError(Problem(cause, "Add a default account, or list them under codes or items."))
        for line, debit in list(cents.items()):
            cents[LedgerLine(line.month, self._accounts.counterparty, NET)] -= debit
        return cents

    def _debits(self, account: Account, notes_unshared: bool) -> Debits:
        sums: Debits = Counter()
        shares = shares_of(account, self._engine) if self._by else {}
        for number, entries in enumerate(account.entries):
            to, label = self._account_and_label(entries.charge)
            for groups, by_month in self._by_group(account, entries, shares.get(number), notes_unshared):
                sums.subtract({LedgerLine(month, to, label, groups): total for month, total in by_month.items()})
        return sums

    def _account_and_label(self, charge: Charge) -> tuple[str, str]:
        """A part goes with its total, unless it has an account of its own."""
        named = self._accounts.codes
        charge = charge.line if named.keys().isdisjoint(charge.codes) else charge
        account = next((named[code] for code in charge.codes[::-1] if code in named), self._accounts.default or "")
        return account, " ".join(f"{charge.code} {charge.title}".split())

    def _by_group(
        self, account: Account, entries: Entries, shares: Shares | None, notes_unshared: bool
    ) -> Iterator[tuple[Groups, dict[str, int]]]:
        if self._by is None:
            yield (), account.by_month(entries)
            return
        calendar, names = account.calendar, self._engine.facts.positions.entities
        keys, dollars = entries.keys, entries.dollars
        groups = np.array([self._group_of[name] for name in names], object)
        group = groups[calendar.entity_of(keys)]
        if shares:
            whole = np.setdiff1d(np.arange(len(keys)), shares.row)
            for row, entity in zip(whole.tolist(), calendar.entity_of(keys[whole]).tolist(), strict=True):
                group[row] = self._group_of_the_whole(names[entity])
                self._unshared[names[entity]] += abs(int(dollars[row])) * (group[row] == NOT_SHARED) * notes_unshared
            keys, dollars = np.r_[keys[whole], keys[shares.row]], np.r_[dollars[whole], shares.dollars]
            group = np.r_[group[whole], groups[shares.entity]]
        for name in set(group.tolist()):
            yield ((self._by, name),), sums_by_month(calendar, keys[group == name], dollars[group == name])

    def _group_of_the_whole(self, payer: str) -> str:
        """A charge that cannot be shared lands in no group, unless all who pay it are in one."""
        groups = {self._group_of[id] for id in self._book.settings.billed_to.get(payer, (payer,))}
        return groups.pop() if len(groups) == 1 else NOT_SHARED

    def reservations(self) -> Iterator[Reservation]:
        if unshared := +self._unshared:
            cause = (
                f"Charges of {amounts.dollars(unshared.total())} on {first_few(sorted(unshared))} cannot be shared "
                f"among its members, as not all their withdrawals are known. They are under {NOT_SHARED}."
            )
            remedy = (
                "Pass your data and the real-time prices after the bill. "
                "Give a member that withdrew nothing on a day rows of 0."
            )
            yield Reservation(Concern.UNCHECKED, Problem(cause, remedy), unshared.total())
