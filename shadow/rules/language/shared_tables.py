"""The tables that belong to no role. A rule that reads a rate or a total thereby adds its name to the table."""

from __future__ import annotations

from typing import Any

from shadow.common.units import DOLLARS, MWH
from shadow.model.bill import INVOICE_ITEMS, INVOICES
from shadow.model.schema import HOURLY_RATES
from shadow.model.sources.market_wide import DatedRate, MarketTotal
from shadow.model.tables import Day, Id, Label, Quantity, Table, Time, Word
from shadow.rules.language.expr import Expr
from shadow.rules.language.terms import of_source

_CHECK_THE_TOTAL = "Check the total against the one that NYISO posted for these days."

RATES = Table(
    "rates",
    named_by=Word("name"),
    entity=Id("entity", may_be_blank=True),
    time=Time.TERM,
    values=[Quantity("value", "", keeps_all_digits=True, if_blank="Give the rate, or delete the row.")],
    row_noun="rate",
    advice="Check the rate against the one that NYISO posted for these days.",
    notes="Dates must not overlap",
)
MARKET_HOURLY = Table(
    "market_hourly",
    time=Time.HOURS,
    needs_one_value=True,
    advice=_CHECK_THE_TOTAL,
    notes="Market-wide totals and costs. It needs one of them, and no id column",
)
MARKET_DAILY = Table("market_daily", time=Time.DAYS, advice=_CHECK_THE_TOTAL, notes="Market-wide totals")
INVOICE = Table(
    INVOICE_ITEMS,
    values=[
        Day("date"),
        Label("description"),
        Quantity("amount", DOLLARS),
        Label("month", aliases=("service month",), optional=True),
        Label("company", optional=True),
    ],
    row_noun="item",
    notes="What the invoice has [beyond the statement](files.md#invoice-items). A payment to you is positive",
)
INVOICE_LIST = Table(
    INVOICES,
    values=[
        Label("invoice_id", aliases=("invoice", "invoice no", "invoice number")),
        Day("start_date", aliases=("period start",)),
        Day("end_date", aliases=("period end",)),
        Quantity("amount", DOLLARS, optional=True),
        Quantity("amount_due", DOLLARS, optional=True),
        Label("version", aliases=("bill version", "invoice version"), optional=True),
        Label("company", optional=True),
    ],
    row_noun="invoice",
    notes="[Each invoice](files.md#invoices) needs `amount` or `amount_due`",
)
RATES_BY_THE_HOUR = Table(
    HOURLY_RATES,
    time=Time.HOURS,
    needs_one_value=True,
    notes="Market-wide rates that change by the hour, to six decimals. They override those in `rates`",
)
TABLES = [RATES, RATES_BY_THE_HOUR, MARKET_HOURLY, MARKET_DAILY, INVOICE, INVOICE_LIST]


def rate(name: str, unit: str, label: str, *, owned: bool = False) -> Expr:
    """It is market-wide, and a row for one position overrides that. An `owned` one has only positions' own rows."""
    return of_source(DatedRate(RATES, Quantity(name, unit, label), owned), name, unit, label)


def market_hourly(name: str, label: str, unit: str = MWH, **about: Any) -> Expr:
    if unit == MWH:
        about.setdefault("if_outside", "Give the hour's total in MWh.")
    return _total(MARKET_HOURLY, Quantity(name, unit, label, optional=True, **about))


def market_daily(name: str, label: str, unit: str = DOLLARS, **about: Any) -> Expr:
    return _total(MARKET_DAILY, Quantity(name, unit, label, may_be_blank=True, **about))


def _total(table: Table, quantity: Quantity) -> Expr:
    return of_source(MarketTotal(table, quantity), quantity.name, quantity.unit, quantity.label)


lse_load_mwh = market_hourly("lse_load_mwh", "market-wide LSE load")
storage_withdrawal_mwh = market_hourly("storage_withdrawal_mwh", "market-wide TSC-eligible storage withdrawals")
export_mwh = market_hourly("export_mwh", "market-wide exports")
wheel_mwh = market_hourly("wheel_mwh", "market-wide wheels")
