"""The report's totals, and the decisions that its figures rest on."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace

from shadow.account.account import Account
from shadow.compare.accounting import AccountingRow
from shadow.compare.added_up import Summaries
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import Diagnosis
from shadow.model.products import Product
from shadow.record.exhibits import Exhibits
from shadow.rules.engine.plan import ROUNDING
from shadow.rules.engine.totals import NET, Total
from shadow.rules.show.cards import is_doubted


def exhibits_of(diagnosis: Diagnosis, summaries: Summaries, account: Account, rows: list[AccountingRow]) -> Exhibits:
    comparison, settings = diagnosis.with_bill_codes, diagnosis.with_user_settings.settings
    engine, totals = comparison.engine, summaries.monthly()
    used = [tieout for tieout in comparison.tieouts if len(tieout.keys) and tieout.compared.any()]
    plans = [plan for family in dict.fromkeys(tieout.family for tieout in used) for plan in engine.plans_in_use(family)]
    columns = ((tieout.family.columns[n], tieout.grain) for tieout in used for n in tieout.codes)
    open_settings = []
    for name, about in engine.book.catalogue.open_settings.items():
        value = about.in_force(settings, engine.regimes[0].book)
        open_settings.append((name, "unset" if value is None else json.dumps(value), about.why))
    by_day = summaries.day_billed, summaries.day_expected, summaries.day_unchecked
    # A total has the product of its settlement, although its losses and congestion are products of their own.
    products = {code: about.product or Product.NOT_STATED for code, about in settings.other_codes.items()}
    products |= {code: family.product_of(n) for (code, _), (family, n) in engine.book.codes.items()}
    return Exhibits(
        days=list(zip(comparison.calendar.dates, *by_day, strict=True)),
        monthly=list(_rows_of_the_net(comparison, totals)),
        named_totals=[pair for pair in totals if not pair[0].code and pair[0].title != NET],
        accounting=rows,
        products=products,
        charge_titles={entries.charge.line.code: entries.charge.line.title for entries in account.entries},
        books=list(dict.fromkeys(regime.book for regime in engine.regimes)),
        open_settings=open_settings,
        decisions=[ROUNDING, *dict.fromkeys(decision for plan in plans for decision in plan.decisions)],
        unconfirmed=sorted({str(column.codes.at(grain)) for column, grain in columns if is_doubted(column, grain)}),
    )


def _rows_of_the_net(comparison: Comparison, totals: list[tuple[Total, Total]]) -> Iterator[tuple[Total, ...]]:
    """Each dollar once and in our sign, and then the net."""
    columns = (family.columns[n] for family in comparison.families for n in family.net)
    signs = {column.codes.coarsest: column.sign for column in columns}
    for pair in totals:
        if pair[0].code in signs or (not pair[0].code and pair[0].title == NET):
            yield tuple(replace(total, amount=total.amount * signs.get(total.code, 1)) for total in pair)
