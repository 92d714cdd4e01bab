"""The one account of a bill: its dollars by position, day and charge, each dollar once.

A day's line counts before its hours, as the invoice follows the days, and a total counts before its parts. A code
that is not declared has no known dollars.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shadow.common.amounts import CENT, total, totals_by
from shadow.common.arrays import Ints, Mask, distinct, find, joined, starts
from shadow.common.units import MWH
from shadow.market.calendar import Calendar
from shadow.market.grain import LINE_GRAINS, Codes, Grain
from shadow.model.bill import Bill, BilledCode
from shadow.model.products import Product
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.family import Family

_ROUNDING = 25 * CENT // 2  # by which one part's rounded hours may miss their day


@dataclass(frozen=True)
class Charge:
    """What some of the dollars are for: a part of a settlement, such as its losses, or the whole of one."""

    codes: Codes
    title: str
    product: Product
    part_of: Charge | None = None  # the settlement's total
    family: Family | None = None  # none for a code under [other_codes]

    @property
    def code(self) -> str:
        return self.codes.coarsest

    @property
    def line(self) -> Charge:
        return self.part_of or self


@dataclass(frozen=True)
class Entries:
    """One charge, by entity and day or month, in our sign. A total has only what its billed parts do not."""

    charge: Charge
    grain: Grain  # a day, or a month
    keys: Ints
    dollars: Ints
    mwh: Ints  # the settlement's, on its total or its only line

    def only(self, kept: Mask) -> Entries:
        return replace(self, keys=self.keys[kept], dollars=self.dollars[kept], mwh=self.mwh[kept])

    def periods(self, calendar: Calendar) -> Ints:
        return calendar.position_periods(self.keys, self.grain)


class _ByDay:
    """One line's amounts on each of some days, as its coarser code has them and as its finer one adds up."""

    def __init__(self, levels: list[tuple[Ints, Ints] | None], keys: Ints) -> None:
        self.amounts = np.zeros((2, len(keys)), np.int64)
        self.is_billed = np.zeros((2, len(keys)), bool)
        for level, billed in enumerate(levels):
            if billed:
                at = find(keys, billed[0])[0]
                self.amounts[level, at], self.is_billed[level, at] = billed[1], True
        self.amount = np.where(self.is_billed[1], self.amounts[1], self.amounts[0])
        self.apart = (self.amounts[1] - self.amounts[0]) * self.is_billed.all(axis=0)


class Account:
    def __init__(self, bill: Bill, book: RuleBook) -> None:
        self.bill, self.calendar = bill, bill.calendar
        self.unfooted = 0  # what the days' lines have beyond their own hours, where that is more than rounding
        self._days: dict[tuple[int, Grain], tuple[Ints, Ints, Ints]] = {}
        found = [*(some for family in book.families for some in self._of_family(family, book)), *self._others(book)]
        self.entries = [some for some in map(_without_zeros, found) if len(some.keys)]
        self.total = sum(total(some.dollars) for some in self.entries)
        self._days.clear()

    @cached_property
    def gross(self) -> int:
        return sum(total(np.abs(some.dollars)) for some in self.entries)

    def by_month(self, entries: Entries) -> dict[str, int]:
        return sums_by_month(self.calendar, entries.keys, entries.dollars)

    def _added(self, lines: BilledCode | None, grain: Grain, to: Grain, sign: int) -> tuple[Ints, Ints] | None:
        if lines is None or not len(lines.keys):
            return None
        if (id(lines.keys), to) not in self._days:  # the codes of one settlement share their keys
            keys = self.calendar.coarser(lines.keys, grain, to)
            first = starts(keys)
            self._days[id(lines.keys), to] = lines.keys, keys[first], first
        _, keys, first = self._days[id(lines.keys), to]
        return keys, np.add.reduceat(lines.amounts, first) * sign

    def _of_family(self, family: Family, book: RuleBook) -> Iterator[Entries]:
        """A month's line has only what the finer lines of its days do not."""
        coarse = family.grains[1]
        by_day = list(self._by(Grain.DAY, family, book)) if family.grain < Grain.MONTH else []
        yield from by_day
        for entries in self._by(coarse, family, book) if coarse is Grain.MONTH else ():
            left = np.stack([entries.dollars, entries.mwh])
            for days in (days for days in by_day if days.charge == entries.charge):
                months = find(entries.keys, self.calendar.coarser(days.keys, Grain.DAY, coarse))[0]
                np.subtract.at(left.T, months, np.stack([days.dollars, days.mwh]).T)
            yield Entries(entries.charge, coarse, entries.keys, *left)

    def _by(self, coarse: Grain, family: Family, book: RuleBook) -> Iterator[Entries]:
        def billed(column: int, grain: Grain) -> BilledCode | None:
            code = str(family.columns[column].codes.at(grain)), grain
            return self.bill.codes.get(code) if book.codes.get(code) == (family, column) and grain <= coarse else None

        fine = family.grains[0]
        added = [
            [self._added(billed(n, grain), grain, coarse, column.sign) for grain in family.grains]
            for n, column in enumerate(family.columns)
        ]
        keys = distinct(joined(list({id(some[0]): some[0] for both in added for some in both if some}.values())))
        if not len(keys):
            return
        lines = [_ByDay(levels, keys) for levels in added]
        none = np.zeros(len(keys), np.int64)
        mwh = next(
            (line.amount for line, column in zip(lines, family.columns, strict=True) if column.unit == MWH), none
        )
        parts, whole = [lines[n] for n in family.parts], None
        of_parts, apart = sum((part.amount for part in parts), none), sum((part.apart for part in parts), none)
        if family.total is not None:
            line, about = lines[family.total], family.columns[family.total]
            whole = Charge(about.codes, about.title, family.product_of(family.total), family=family)
            of_hours = line.amounts[0].copy()
            if totals := billed(family.total, fine):  # an hour that lacks its total has its parts
                for n, own in ((n, billed(n, fine)) for n in family.parts):
                    alone = own.only(~find(totals.keys, own.keys)[1]) if own and own.keys is not totals.keys else None
                    of_hours += _ByDay([self._added(alone, fine, coarse, family.columns[n].sign)], keys).amount
            has_all_parts = np.logical_and.reduce([part.is_billed[1] for part in parts])
            dollars = np.where(line.is_billed[0] & ~has_all_parts, of_hours, of_parts)
            dollars = np.where(line.is_billed[1], line.amount, dollars)
            apart = np.where(line.is_billed[0], dollars - of_hours, apart + (dollars - of_parts) * has_all_parts)
            yield Entries(whole, coarse, keys, dollars - of_parts, mwh)
        self.unfooted += total(apart[np.abs(apart) > _ROUNDING * len(parts)])
        for n, part in zip(family.parts, parts, strict=True):
            charge = Charge(family.columns[n].codes, family.columns[n].title, family.product_of(n), whole, family)
            yield Entries(charge, coarse, keys, part.amount, none if whole or n != family.parts[0] else mwh)

    def _others(self, book: RuleBook) -> Iterator[Entries]:
        for code, about in book.settings.other_codes.items():
            grains = [grain for grain in LINE_GRAINS if (code, grain) in self.bill.codes.keys() - book.codes.keys()]
            if grains and about.adds_to_total:
                coarse = max(grains[-1], Grain.DAY)
                added = [self._added(self.bill.codes[code, grain], grain, coarse, 1) for grain in grains[-2:]]
                keys = distinct(joined([some[0] for some in added if some]))
                line = _ByDay(added, keys)
                self.unfooted += total(line.apart[np.abs(line.apart) > _ROUNDING])
                codes = Codes(*(code if grain in grains else None for grain in LINE_GRAINS))
                yield Entries(
                    Charge(codes, about.name, about.product or Product.NOT_STATED),
                    coarse,
                    keys,
                    line.amount,
                    np.zeros(len(keys), np.int64),
                )


def _without_zeros(entries: Entries) -> Entries:
    return entries.only((entries.dollars != 0) | (entries.mwh != 0))


def sums_by_month(calendar: Calendar, day_keys: Ints, amounts: Ints) -> dict[str, int]:
    first_days = calendar.month_start[calendar.day_of(day_keys, Grain.DAY)]
    sums = totals_by(first_days, amounts, calendar.days)
    return {calendar.iso_dates[day][:7]: sums[day] for day in np.unique(first_days).tolist()}


def with_every_rule(book: RuleBook) -> RuleBook:
    """For a bill with no data to say which rules apply. A dormant one yields to any other use of its numbers."""
    book, declared = RuleBook(book.catalogue, book.settings), book.settings.other_codes
    yielding = {
        rule
        for family in book.families
        for column in family.columns
        for code in column.codes.items()
        if family.can_sleep and (code[0] in declared or book.codes.get(code, [None])[0] is not family)
        for rule in family.rules
    }
    rules = [rule for rule in book.catalogue.rules if rule not in yielding]
    return RuleBook(book.catalogue.with_only(rules), book.settings) if yielding else book
