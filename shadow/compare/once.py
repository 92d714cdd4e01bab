"""Each dollar of a bill once, with no expected bill to go by."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shadow.model.amounts import total
from shadow.model.arrays import Array, distinct, find, joined
from shadow.model.bill import Bill, BilledCode
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.family import Family


@dataclass(frozen=True)
class CountedLines:
    """Lines of one code whose dollars no other counted line holds. In our sign."""

    code: str
    daily: bool
    keys: Array
    dollars: Array


def dollars_once(bill: Bill, book: RuleBook) -> Iterator[CountedLines]:
    """A total before its parts, and hours before their day. A code that is not declared has no known dollars."""
    for family in book.families:
        hours = list(_totals_or_parts(bill, family, daily=False))
        yield from hours
        days_with_hours = distinct(joined([bill.calendar.day_keys(lines.keys) for lines in hours]))
        for lines in _totals_or_parts(bill, family, daily=True):
            alone = ~find(days_with_hours, lines.keys)[1]
            yield CountedLines(lines.code, True, lines.keys[alone], lines.dollars[alone])
    for (code, daily), billed in bill.codes.items():
        about = book.settings.other_codes.get(code)
        is_counted_level = daily or (code, True) not in bill.codes
        if (code, daily) not in book.codes and about and about.adds_to_total and is_counted_level:
            yield CountedLines(code, daily, billed.keys, billed.amounts)


def net_dollars(bill: Bill, book: RuleBook) -> int:
    return sum(total(lines.dollars) for lines in dollars_once(bill, book))


def _totals_or_parts(bill: Bill, family: Family, daily: bool) -> Iterator[CountedLines]:
    def billed(column: int) -> BilledCode | None:
        return bill.codes.get((str(family.columns[column].codes[daily]), daily))

    totals = None if family.total is None else billed(family.total)
    with_total = np.zeros(0, np.int64) if totals is None else totals.keys
    for number, column in enumerate(family.columns):
        if (number == family.total or number in family.parts) and (lines := billed(number)):
            if number != family.total:
                lines = lines.only(~find(with_total, lines.keys)[1])
            yield CountedLines(str(column.codes[daily]), daily, lines.keys, lines.amounts * column.sign)
