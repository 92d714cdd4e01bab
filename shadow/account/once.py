"""Each dollar of a bill once, with no expected bill to go by."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from shadow.common.amounts import total
from shadow.common.arrays import Array, distinct, find, joined
from shadow.market.grain import Grain
from shadow.model.bill import Bill, BilledCode
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.family import Family


@dataclass(frozen=True)
class CountedLines:
    """Lines of one code whose dollars no other counted line holds. In our sign."""

    code: str
    grain: Grain
    keys: Array
    dollars: Array


def dollars_once(bill: Bill, book: RuleBook, parts_apart: Collection[str] = ()) -> Iterator[CountedLines]:
    """A total before its parts, and hours before their day. A code that is not declared has no known dollars.

    A part with a code in `parts_apart` is counted under that code, and taken off its total.
    """
    for family in book.families:
        hours = list(_totals_or_parts(bill, family, Grain.HOUR, parts_apart))
        yield from hours
        days_with_hours = distinct(joined([bill.calendar.day_keys(lines.keys) for lines in hours]))
        for lines in _totals_or_parts(bill, family, Grain.DAY, parts_apart):
            alone = ~find(days_with_hours, lines.keys)[1]
            yield CountedLines(lines.code, Grain.DAY, lines.keys[alone], lines.dollars[alone])
    for (code, grain), billed in bill.codes.items():
        about = book.settings.other_codes.get(code)
        is_counted_level = grain is Grain.DAY or (code, Grain.DAY) not in bill.codes
        if (code, grain) not in book.codes and about and about.adds_to_total and is_counted_level:
            yield CountedLines(code, grain, billed.keys, billed.amounts)


def net_dollars(bill: Bill, book: RuleBook) -> int:
    return sum(total(lines.dollars) for lines in dollars_once(bill, book))


def unfooted_dollars(bill: Bill, book: RuleBook) -> int:
    """The daily lines less their hours, on the days that have both."""
    apart = 0
    for family in book.families:
        hours, days = (list(_totals_or_parts(bill, family, grain)) for grain in family.grains)
        day_keys = [bill.calendar.day_keys(lines.keys) for lines in hours]
        with_both = np.intersect1d(joined(day_keys), joined([lines.keys for lines in days]))
        apart += sum(total(lines.dollars[find(with_both, lines.keys)[1]]) for lines in days)
        apart -= sum(
            total(lines.dollars[find(with_both, keys)[1]]) for lines, keys in zip(hours, day_keys, strict=True)
        )
    return apart


def _totals_or_parts(
    bill: Bill, family: Family, grain: Grain, parts_apart: Collection[str] = ()
) -> Iterator[CountedLines]:
    def billed(column: int) -> BilledCode | None:
        return bill.codes.get((str(family.columns[column].codes.at(grain)), grain))

    totals = None if family.total is None else billed(family.total)
    with_total = np.zeros(0, np.int64) if totals is None else totals.keys
    for number, column in enumerate(family.columns):
        if (number == family.total or number in family.parts) and (lines := billed(number)):
            if number != family.total:
                is_in_total = find(with_total, lines.keys)[1]
                if not any(code in parts_apart for code in column.codes):
                    lines = lines.only(~is_in_total)
                elif is_in_total.any():
                    dollars = lines.amounts[is_in_total] * column.sign
                    yield CountedLines(
                        str(family.columns[-1].codes.at(grain)), grain, lines.keys[is_in_total], -dollars
                    )
            yield CountedLines(str(column.codes.at(grain)), grain, lines.keys, lines.amounts * column.sign)
