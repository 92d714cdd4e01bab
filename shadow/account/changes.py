"""What a later bill changed: the net, from the two accounts, and each line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shadow.account.account import Account, Charge
from shadow.common.amounts import total
from shadow.common.arrays import Ints, Mask, distinct, find, groups, joined
from shadow.common.units import DOLLARS
from shadow.market.grain import LINE_GRAINS, Grain
from shadow.model.bill import Bill, BilledCode
from shadow.rules.engine.book import RuleBook


@dataclass(frozen=True)
class ChangedCode:
    """The lines of one code that differ, in the bill's sign. A line that one bill lacks is 0 there."""

    code: str
    grain: Grain
    title: str
    unit: str  # blank for a code that is not declared
    keys: Ints
    day: Ints
    old: Ints
    new: Ints


@dataclass(frozen=True)
class MonthChange:
    month: str
    code: ChangedCode
    lines: int
    old: int
    new: int


class Rebill:
    def __init__(self, old: Bill, restated: Bill, new_has_period: Mask, book: RuleBook) -> None:
        """`restated` is the new bill, with all of the old one that still stands."""
        self.calendar, self._book, self._bills = old.calendar, book, (old, restated)
        self.accounts = Account(old, book), Account(restated, book)
        dates, new_has_day = np.array(self.calendar.dates), new_has_period[: self.calendar.days]
        self.days_not_restated, self.new_days = dates[old.has_day & ~new_has_day], dates[new_has_day & ~old.has_day]
        self.shares_a_day = bool((old.has_period & new_has_period).any()) or bool(
            (old.covers(Grain.MONTH) & new_has_period[len(dates) :]).any()
        )
        self.net = self.accounts[1].total - self.accounts[0].total
        self.changes = list(self._changes()) if self.shares_a_day else []

    @property
    def line_count(self) -> int:
        return sum(len(change.keys) for change in self.changes)

    @property
    def net_of_new_days(self) -> int:
        is_new = ~self._bills[0].has_day
        by_day = (entries for entries in self.accounts[1].entries if entries.grain is Grain.DAY)
        return sum(total(e.dollars[is_new[self.calendar.day_of(e.keys, Grain.DAY)]]) for e in by_day)

    def net_by_charge(self) -> list[tuple[str, Charge, int]]:
        """By month, in our sign. They add up to the net."""
        sums: Counter[tuple[str, Charge]] = Counter()
        for sign, account in zip((-1, 1), self.accounts, strict=True):
            for entries in account.entries:
                sums.update(
                    {(month, entries.charge.line): sign * sum for month, sum in account.by_month(entries).items()}
                )
        rows = ((month, charge, change) for (month, charge), change in sums.items() if change)
        return sorted(rows, key=lambda row: (row[0], row[1].code.zfill(8)))

    def by_month(self) -> list[MonthChange]:
        found = [
            MonthChange(
                self.calendar.iso_dates[day][:7], change, len(rows), total(change.old[rows]), total(change.new[rows])
            )
            for change in self.changes
            for day, rows in groups(self.calendar.month_start[change.day])
        ]
        return sorted(found, key=lambda entry: entry.month)

    def _changes(self) -> Iterator[ChangedCode]:
        """A rebill of daily lines does not take the hours away, so a grain counts only where both bills have it."""
        old, new = self._bills
        in_both = np.intersect1d(old.position_days, new.position_days, assume_unique=True)
        shared = {
            grain: np.intersect1d(_position_days(old, grain), _position_days(new, grain)) for grain in LINE_GRAINS
        }
        for code, grain in sorted(old.codes.keys() | new.codes.keys(), key=lambda key: (key[0].zfill(8), key[1])):
            sides = [bill.codes.get((code, grain)) for bill in self._bills]
            keys = distinct(joined([side.keys for side in sides if side]))
            before, after = (_amounts(side, keys) for side in sides)
            rows = np.flatnonzero(before != after)
            days = self.calendar.position_periods(keys[rows], grain)
            if len(rows := rows[find(shared[grain], days)[1] | ~find(in_both, days)[1]]):
                yield self._changed(code, grain, keys[rows], before[rows], after[rows])
        yield from self._whole_days(np.setdiff1d(in_both, joined(list(shared.values()))))

    def _whole_days(self, keys: Ints) -> Iterator[ChangedCode]:
        """Where one bill has only hours and the other only days, their accounts are compared."""
        sums: dict[Charge, Ints] = {}
        for side, account in enumerate(self.accounts if len(keys) else ()):
            for entries in account.entries:
                at, found = find(keys, entries.periods(self.calendar))
                sums.setdefault(entries.charge.line, np.zeros((2, len(keys)), np.int64))[side, at[found]] += (
                    entries.dollars[found]
                )
        for charge, both in sums.items():
            if (differs := both[0] != both[1]).any():
                sign = (
                    next((c.sign for c in charge.family.columns if c.codes == charge.codes), 1) if charge.family else 1
                )
                day = self.calendar.day_of(keys[differs], Grain.DAY)
                yield ChangedCode(
                    charge.code, Grain.DAY, charge.title, DOLLARS, keys[differs], day, *both[:, differs] * sign
                )

    def _changed(self, code: str, grain: Grain, keys: Ints, old: Ints, new: Ints) -> ChangedCode:
        title, unit = self._bills[1].titles.get(code, ""), ""
        if (code, grain) in self._book.codes:
            family, number = self._book.codes[code, grain]
            title, unit = family.columns[number].title, family.columns[number].unit
        elif about := self._book.settings.other_codes.get(code):
            title, unit = about.name, DOLLARS if about.is_dollars else about.unit
        return ChangedCode(code, grain, title, unit, keys, self.calendar.day_of(keys, grain), old, new)


def _position_days(bill: Bill, grain: Grain) -> Ints:
    return Bill(
        bill.calendar, {code: lines for code, lines in bill.codes.items() if code[1] is grain}, bill.has_period
    ).position_days


def _amounts(side: BilledCode | None, keys: Ints) -> Ints:
    if side is None:
        return np.zeros(len(keys), np.int64)
    at, found = find(side.keys, keys)
    return side.amounts[at] * found
