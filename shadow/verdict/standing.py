"""Where every amount that was passed as the bill ended up.

It is matched, mismatched, unchecked, without a rule or outside the period. Otherwise it is listed as unread.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shadow.account.account import Account, Entries
from shadow.account.beyond import Beyond, days_lacking, undeclared
from shadow.account.groups import faults_in_groups
from shadow.account.invoices import Compared, Invoices
from shadow.common import amounts
from shadow.common.problems import Problem, counted
from shadow.common.reservations import Concern, Reservation
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED, MISMATCHED, NO_LINE
from shadow.model.bill import InvoiceItem
from shadow.model.settings import Tolerance

_WIDE_TOLERANCE_PASSES = 100 * amounts.ONE


@dataclass(frozen=True)
class Standing:
    compared: int  # the bill's own lines that are matched or mismatched
    beyond: Beyond
    account: Account
    not_recomputed: list[Entries]
    invoice_items: list[InvoiceItem]
    invoices: list[Compared]
    reservations: list[Reservation]
    notices: list[Problem]


def take_stock(comparison: Comparison, invoice_total: int | None, has_period: bool) -> Standing:
    """`has_period` is whether the user gave one."""
    bill, scope = comparison.bill, comparison.scope
    compared = with_status = 0
    for tieout in comparison.tieouts:
        status = tieout.status * tieout.on_bill
        compared += int(np.count_nonzero((status == MATCHED) | (status == MISMATCHED)))
        with_status += int(np.count_nonzero(status != NO_LINE))
    no_rule = comparison.line_counts["no_rule"]
    if with_status + no_rule != bill.line_count:
        raise AssertionError("some of the bill's lines have no status")
    account = Account(bill, comparison.engine.book)
    statement_total = account.total
    items, notices = _invoice_items(comparison)
    remainder = None if invoice_total is None else invoice_total - statement_total - sum(item.amount for item in items)
    book, origins = comparison.engine.book, comparison.facts.origins
    beyond = Beyond(bill, book, origins)
    is_for_whole_months = not has_period and not bill.is_month_to_date
    invoices = Invoices(account, book, origins, is_for_whole_months)
    weekly = "Add the rest of the statement. For a weekly bill, give its days with --from and --to."
    reservations = [
        *beyond.reservations(statement_total),
        *undeclared({e.code: e.lines for e in scope.unruled if not e.is_declared}, book, origins),
        *days_lacking(bill.days_unbilled, "on which you have positions", weekly),
        *_invoice(remainder, bool(items)),
        *invoices.reservations(),
        *_tolerance(comparison),
        *(comparison.engine.monthly_lines_left_out() if is_for_whole_months else ()),
    ]
    notices = [*(notices if invoice_total is not None else []), *invoices.notices()]
    notices += faults_in_groups(comparison.settings, set(comparison.facts.positions.entities))
    return Standing(
        compared,
        beyond,
        account,
        scope.not_recomputed(account),
        items,
        invoices.all,
        reservations,
        notices,
    )


def _invoice_items(comparison: Comparison) -> tuple[list[InvoiceItem], list[Problem]]:
    """Those of the period's months, as one table may serve many invoices."""
    every, months = comparison.bill.invoice_items, {day[:7] for day in comparison.calendar.iso_dates}
    within = [item for item in every if item.month in months]
    if not (others := [item for item in every if item.month not in months]):
        return within, []
    count, dollars = counted(len(others), "invoice item"), amounts.dollars(sum(item.amount for item in others))
    cause = f"The bridge leaves out {count} of other months, for {dollars}."
    remedy = "If an item is on this invoice, put the invoice's service month in its month column."
    return within, [Problem(cause, remedy, *comparison.facts.origins.locate(others[0].origin))]


def _invoice(remainder: int | None, has_items: bool) -> Iterator[Reservation]:
    if remainder is not None and 2 * abs(remainder) > amounts.CENT:
        side = "below" if remainder < 0 else "above"
        clause = f"the invoice is {amounts.dollars(abs(remainder))} {side} the statement"
        clause += " and its invoice items" if has_items else ""
        problem = Problem(
            f"{clause[0].upper()}{clause[1:]}.",
            "Look for a part of the statement that is missing, or a code that is not declared. "
            "List payments and earlier months' adjustments in the invoice_items table.",
        )
        yield Reservation(Concern.INVOICE, problem, remainder, clause=clause)


def _tolerance(comparison: Comparison) -> Iterator[Reservation]:
    usual = Tolerance().dollars
    if comparison.settings.tolerance.dollars <= usual:
        return
    passed = 0
    for tieout in comparison.tieouts:
        sizes = np.abs(tieout.billed - tieout.expected)
        passed += amounts.total(tieout.dollars(sizes * (sizes > amounts.from_decimal(usual)), MATCHED))
    if passed >= _WIDE_TOLERANCE_PASSES:
        clause = f"differences of {amounts.dollars(passed)} pass only under your wide tolerance"
        cause = f"Differences of {amounts.dollars(passed)} pass only because [tolerance] is wider than ${usual}."
        problem = Problem(cause, "Narrow it to see them. An [[accepted]] entry lets those that you know pass.")
        yield Reservation(Concern.TOLERANCE, problem, passed, "tolerance", clause=clause)
