"""Where every amount that was passed as the bill ended up.

It is matched, mismatched, unchecked, without a rule or outside the period. Otherwise it is listed as unread.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from shadow.compare.comparison import Comparison
from shadow.compare.once import net_dollars
from shadow.compare.tieout import MATCHED, MISMATCHED, NO_LINE
from shadow.model import amounts
from shadow.model.bill import Bill, InvoiceItem
from shadow.model.calendar import period_text
from shadow.model.problems import Problem, counted, first_few
from shadow.rules.engine.book import RuleBook


@dataclass(frozen=True)
class Outside:
    """The bill's lines on days outside the period."""

    lines: int
    billed: int
    notice: Problem


@dataclass(frozen=True)
class Account:
    compared: int  # the bill's own lines that are matched or mismatched
    unchecked: int  # lines of either side
    no_rule: int
    undeclared: list[str]  # the codes with no rule that the user has not named either
    outside: Outside | None
    unread: list[Problem]
    odd_totals: list[Problem]  # figures in rows of totals that add up nothing that was read
    days_unbilled: list[date]
    statement_total: int
    invoice_items: list[InvoiceItem]
    invoice_remainder: int | None
    notices: list[Problem]


def take_account(comparison: Comparison, invoice_total: int | None) -> Account:
    bill, scope = comparison.bill, comparison.scope
    compared = with_status = 0
    for tieout in comparison.tieouts:
        status = tieout.status * tieout.on_bill
        compared += int(np.count_nonzero((status == MATCHED) | (status == MISMATCHED)))
        with_status += int(np.count_nonzero(status != NO_LINE))
    no_rule = comparison.line_counts["no_rule"]
    if with_status + no_rule != bill.line_count:
        raise AssertionError("some of the bill's lines have no status")
    statement_total = comparison.dollars.billed + comparison.dollars.unchecked + scope.dollars
    beyond = None if invoice_total is None else invoice_total - statement_total
    items, notices = _invoice_items(comparison, beyond)
    return Account(
        compared=compared,
        unchecked=comparison.line_counts["unchecked"],
        no_rule=no_rule,
        undeclared=list(dict.fromkeys(entry.code for entry in scope.unruled if not entry.is_declared)),
        outside=_outside(bill.outside, comparison) if bill.outside else None,
        unread=bill.unread,
        odd_totals=[total.problem for total in bill.odd_totals if total.amount != statement_total],
        days_unbilled=bill.days_unbilled,
        statement_total=statement_total,
        invoice_items=items,
        invoice_remainder=None if beyond is None else beyond - sum(item.amount for item in items),
        notices=notices,
    )


def _invoice_items(comparison: Comparison, beyond: int | None) -> tuple[list[InvoiceItem], list[Problem]]:
    """Those dated in the period, as one table may serve many invoices. All count only if the invoice then ties."""
    every, period = comparison.bill.invoice_items, comparison.calendar
    within = [item for item in every if period.first <= item.day <= period.last]
    others = [item for item in every if not period.first <= item.day <= period.last]
    if not others or beyond in (None, sum(item.amount for item in within)):
        return within, []
    place, count = comparison.facts.origins.locate(others[0].origin), counted(len(others), "invoice item")
    if beyond == sum(item.amount for item in every):
        return every, [
            Problem(f"The bridge has {count} dated outside the period, as the invoice then ties.", "", *place)
        ]
    cause = (
        f"The bridge leaves out {count} dated outside the period, for {amounts.dollars(sum(i.amount for i in others))}."
    )
    return within, [Problem(cause, "Date an item within the service month of the invoice that has it.", *place)]


def _outside(bill: Bill, comparison: Comparison) -> Outside:
    book, period = comparison.engine.book, comparison.calendar
    billed = net_dollars(bill, book)
    days = [day for day, has_lines in zip(bill.calendar.dates, bill.has_day, strict=True) if has_lines]
    sides = [day for day in days if day < period.first], [day for day in days if day > period.last]
    when = " and ".join(period_text(side[0], side[-1]) for side in sides if side)
    cause = (
        f"The bill has {counted(bill.line_count, 'line')} outside the period{when and f' ({when})'}, which were not "
        f"checked. They come to a net {amounts.dollars(billed)}{_undeclared_sums(bill, book)}."
    )
    first_line = min(int(lines.origin.min()) for lines in bill.codes.values())
    remedy = "Check their dates, or reconcile those days too."
    return Outside(bill.line_count, billed, Problem(cause, remedy, *comparison.facts.origins.locate(first_line)))


def _undeclared_sums(bill: Bill, book: RuleBook) -> str:
    sums = [
        f"{amounts.figure(amounts.total(lines.amounts))} under {code}"
        for (code, daily), lines in bill.codes.items()
        if (code, daily) not in book.codes and code not in book.settings.other_codes
    ]
    return f", besides codes that are not declared: {first_few(sums)}" if sums else ""
