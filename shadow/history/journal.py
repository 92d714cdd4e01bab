"""A balanced entry for the ledger: a bill's dollars by account, less those of an earlier bill."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from fnmatch import fnmatchcase

import numpy as np

from shadow.account.account import Account, Charge, sums_by_month, with_every_rule
from shadow.account.beyond import Beyond, at_odds, days_lacking, is_declared, undeclared
from shadow.account.estimated import estimated_part
from shadow.account.groups import groups_of
from shadow.account.shares import shares_of
from shadow.account.versions import Versions
from shadow.common import amounts
from shadow.common.arrays import Mask, distinct, find
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation, exit_code, in_order, problems_of
from shadow.market.calendar import days_text
from shadow.model import arguments
from shadow.model.bill import Bill
from shadow.model.settings import Accounts
from shadow.rules.engine.engine import Engine
from shadow.rules.show.cards import is_doubted

_EXAMPLE = 'Add [accounts] to shadow.toml, with counterparty = "1200" and default = "5000", and pass it as --settings.'


@dataclass(frozen=True)
class Posting:
    entry: str  # the number that the lines of one entry share
    day: date
    account: str
    debit: int  # negative for a credit
    memo: str
    group: str = ""


@dataclass(frozen=True)
class _Item:
    """What has a line of its own in the entry."""

    code: str  # blank for an invoice item
    title: str
    account: str
    group: str = field(default="", repr=False)  # an entry's number is made from the repr, and must not change
    is_estimate: bool = field(default=False, repr=False)


class Journal:
    def __init__(
        self,
        bill: Bill,
        earlier: Bill | None,
        engine: Engine,
        versions: Versions,
        posted_on: date | None,
        strict: bool,
        by: str | None = None,
    ) -> None:
        """`by` is the kind of group to split its lines by."""
        if engine.book.settings.accounts is None:
            raise InputError(Problem("The settings name no accounts.", _EXAMPLE))
        self._accounts: Accounts = engine.book.settings.accounts
        self._book, self._origins = with_every_rule(engine.book), engine.facts.origins
        self._bill, self._earlier = bill, earlier
        self._engine, self._unshared = engine, set[str]()
        self._groups = self._groups_by(by)
        self._refuse_what_is_unknown([bill] if earlier is None else [bill, earlier])
        bills = [bill] if earlier is None else [versions.restated(earlier, bill), earlier]
        accounts = [Account(some, self._book) for some in bills]
        self._beyond = [Beyond(some, self._book, self._origins) for some in bills]
        self.reservations = in_order([*self._reservations(accounts), *self._days_in_doubt(engine.days_held())])
        self.exit_code = exit_code(self.reservations, strict)
        sums = self._by_month(accounts[0])
        for account in accounts[1:]:
            sums.subtract(self._by_month(account))
        self.postings = [
            posting for month in sorted({month for month, _ in sums}) for posting in self._entry(month, sums, posted_on)
        ]
        self.net = sum(sums.values())
        self.notices = list(self._notices())

    def _refuse_what_is_unknown(self, bills: Sequence[Bill]) -> None:
        unsound = (Concern.UNREAD, Concern.INCOMPLETE)
        problems = [one.problem for bill in bills for one in bill.reservations if one.kind in unsound]
        unknown = {
            code: lines
            for bill in reversed(bills)
            for (code, grain), lines in bill.codes.items()
            if (code, grain) not in self._book.codes and code not in self._book.settings.other_codes
        }
        problems += problems_of(undeclared(unknown, self._book, self._origins))
        if not self._bill.has_period.any():
            problems.append(Problem("The bill has no lines in the period.", "Check the period and the bill."))
        elif self._earlier is not None and not (self._earlier.has_period & self._bill.has_period).any():
            problems.append(Problem("The two bills have no day in common.", "Give --less a bill of the same days."))
        if problems:
            raise InputError(*problems)

    def _by_month(self, account: Account) -> Counter[tuple[str, _Item]]:
        """Each bill is rounded by itself, so that a month's entries add up to its last bill's."""
        sums: Counter[tuple[str, _Item]] = Counter()
        sums.update(self._lines_of(account))
        if len(account.bill.estimated):
            estimated = self._lines_of(estimated_part(account.bill, self._book))
            sums.subtract(estimated)
            sums.update({(month, replace(item, is_estimate=True)): total for (month, item), total in estimated.items()})
        months = {day[:7] for day in account.calendar.iso_dates}
        # They come with the invoice, so an accrual has none.
        for extra in () if account.bill.is_expected else account.bill.invoice_items:
            if extra.month in months:
                named = (
                    to
                    for pattern, to in self._accounts.items.items()
                    if fnmatchcase(extra.description.casefold(), pattern.casefold())
                )
                sums[extra.month, _Item("", extra.description, next(named, self._accounts.default or ""))] += (
                    extra.amount
                )
        cents = Counter({key: amounts.to_the_cent(total) for key, total in sums.items()})
        if unmapped := [item.code or item.title for (_, item), total in cents.items() if total and not item.account]:
            cause = f"[accounts] has no account for {first_few(dict.fromkeys(unmapped))}."
            raise InputError(Problem(cause, "Add a default account, or list them under codes or items."))
        return cents

    def _groups_by(self, kind: str | None) -> list[str] | None:
        """The group of each entity."""
        settings, ids = self._book.settings, self._engine.facts.positions.entities
        if kind is None:
            return None
        if kind not in settings.groups:
            remedy = f"Choose from {first_few(settings.groups)}." if settings.groups else "Add it under [groups]."
            raise InputError(Problem(f"Your settings have no groups called '{kind}'.", remedy))
        members = {member for some in settings.billed_to.values() for member in some}
        groups = groups_of(settings.changed(groups={kind: settings.groups[kind]}), {*ids, *members})[kind]
        return [groups[id] for id in ids]

    def _lines_of(self, account: Account) -> Counter[tuple[str, _Item]]:
        sums: Counter[tuple[str, _Item]] = Counter()
        calendar, names = account.calendar, self._engine.facts.positions.entities
        shares = shares_of(account, self._engine) if self._groups else {}
        for number, entries in enumerate(account.entries):
            item, keys, dollars = self._item(entries.charge), entries.keys, entries.dollars
            if self._groups is None:
                sums.update({(month, item): total for month, total in account.by_month(entries).items()})
                continue
            if some := shares.get(number):
                kept = np.setdiff1d(np.arange(len(keys)), some.row)
                self._unshared |= {
                    names[n] for n in calendar.entity_of(keys[kept])
                } & self._book.settings.billed_to.keys()
                keys = np.r_[keys[kept], calendar.key(some.entity, calendar.unkey(keys[some.row])[1])]
                dollars = np.r_[dollars[kept], some.dollars]
            group_of = np.array(self._groups)[calendar.entity_of(keys)]
            for group in set(group_of.tolist()):
                own = sums_by_month(calendar, keys[group_of == group], dollars[group_of == group])
                sums.update({(month, replace(item, group=group)): total for month, total in own.items()})
        return sums

    def _item(self, charge: Charge) -> _Item:
        """A part goes with its total, unless it has an account of its own."""
        named = self._accounts.codes
        charge = charge.line if named.keys().isdisjoint(charge.codes) else charge
        account = next((named[code] for code in charge.codes[::-1] if code in named), self._accounts.default or "")
        return _Item(charge.code, charge.title, account)

    def _entry(self, month: str, sums: Counter[tuple[str, _Item]], posted_on: date | None) -> Iterator[Posting]:
        """A payment to the participant debits the counterparty."""
        own = [(item, dollars) for (of, item), dollars in sums.items() if of == month and dollars]
        own.sort(
            key=lambda pair: (
                not pair[0].code,
                pair[0].code.zfill(8),
                pair[0].title,
                pair[0].group,
                pair[0].is_estimate,
            )
        )
        day = posted_on or arguments.month(month)[1]
        about = " ".join(filter(None, ("NYISO", month, self._book.settings.company, "change" if self._earlier else "")))
        about += " (INCOMPLETE)" if self.exit_code else ""
        # The same entry always has the same number, so that a ledger can refuse to take it twice.
        content = repr((day, about, own, sorted(set(self._bill.versions.values()))))
        content += "".join(f"{item.group}{'*' * item.is_estimate}" for item, _ in own)
        number = f"NYISO-{month}-{hashlib.sha256(content.encode()).hexdigest()[:6].upper()}"
        if net := sum(dollars for _, dollars in own):
            yield Posting(number, day, self._accounts.counterparty, net, f"{about}: net")
        for item, dollars in own:
            memo = f"{about}{' (ESTIMATE)' * item.is_estimate}: {f'{item.code} {item.title}'.strip()}"
            yield Posting(number, day, item.account, -dollars, memo, item.group)

    def _reservations(self, accounts: Sequence[Account]) -> Iterator[Reservation]:
        book = self._book
        for account, beyond in zip(accounts, self._beyond, strict=True):
            yield from (*beyond.reservations(account.total), *at_odds(account, self._origins))
            others = {code[0]: lines for code, lines in account.bill.codes.items() if code not in book.codes}
            unanswered = {code: lines for code, lines in others.items() if not is_declared(code, book)}
            yield from undeclared(unanswered, book, self._origins)

    def _days_in_doubt(self, days_held: Mask) -> Iterator[Reservation]:
        bill, earlier, dates = self._bill, self._earlier, np.array(self._bill.calendar.dates)
        lacking = ~bill.has_day & (days_held if earlier is None else days_held | earlier.has_day)
        remedy = (
            "Add the rest of the statement, or give its days with --from and --to. "
            "If you had no position on those days, pass your data too."
        )
        yield from days_lacking(sorted([*dates[lacking], *bill.days_unbilled]), "so nothing is posted for them", remedy)
        if earlier is not None:
            new = bill.days_with_amounts[~find(earlier.position_days, bill.days_with_amounts)[1]]
            periods = distinct(bill.calendar.unkey(new)[1])
            # Only a rebill may leave out a position that has been posted.
            is_new = ~earlier.has_period[periods] & (periods < len(dates))
            days = periods[is_new | (max(earlier.versions.values(), default=0) > 1)] % len(dates)
            if len(days):
                cause = f"The earlier bill lacks lines of {days_text(dates[days])}, so they are posted in full."
                remedy = "If a still earlier version has posted them, put all that you posted in one folder for --less."
                yield Reservation(Concern.DAYS_UNBILLED, Problem(cause, remedy), days=frozenset(dates[days]))

    def _notices(self) -> Iterator[Problem]:
        bill, others = self._bill, self._book.settings.other_codes
        yield from (aside.problem for beyond in self._beyond for aside in beyond.asides)
        if self._unshared:
            companies = first_few(sorted(self._unshared))
            cause = f"Some charges stay with {companies}, as its members' withdrawals are not known."
            yield Problem(cause, "Pass your data after the bill, and they are shared among the members.")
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
