"""Make the terms of a formula from a table's columns."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from shadow.common.units import FLAG, PRICE, SECONDS
from shadow.market.calendar import hours_in_month as _hours_in_month
from shadow.market.grain import Grain
from shadow.market.price_sets import PriceSet
from shadow.model.determinants import Determinant, Source
from shadow.model.roles import Role
from shadow.model.sources.entities import (
    ColumnSource,
    HeldValue,
    HourlyFlag,
    HourlyValue,
    IntervalValue,
    ItemInUse,
    ItemValue,
    PeriodValue,
)
from shadow.model.sources.market_wide import CalendarValue, IntervalLength, MarketTotal, Price
from shadow.model.tables import DeclarationError, Quantity, Table, Time, Word
from shadow.rules.language.expr import Expr, read

_SOURCES: dict[Time, type[ColumnSource]] = {
    Time.HOURS: HourlyValue,
    Time.INTERVALS: IntervalValue,
    Time.DAYS: PeriodValue,
    Time.MONTHS: PeriodValue,
    Time.TERM: HeldValue,
    Time.NONE: HeldValue,
}


@lru_cache(maxsize=1 << 12)
def term(table: Table, name: str) -> Expr:
    """A quantity of a table."""
    quantity, kind = table.find(name, Quantity), ItemValue if table.each else _SOURCES[table.time]
    kind = MarketTotal if table.entity is None and table.grain > Grain.INTERVAL else kind
    return of_source(kind(table, quantity), name, quantity.unit, quantity.label or name)


@lru_cache(maxsize=1 << 8)
def item_in_use(table: Table) -> Expr:
    source = ItemInUse(ItemValue(table, table.columns_of(Quantity)[0]))
    return of_source(source, f"{table.name}_row", "", f"1 for each row of the {table.name} table")


def seasonal(table: Table, name: str, label: str, summer: str, winter: str) -> Expr:
    """One of two columns, by the day's capability period."""
    in_summer, in_winter = table.find(summer, Quantity), table.find(winter, Quantity)
    return of_source(HeldValue(table, in_summer, in_winter), name, in_summer.unit, label)


def flag(table: Table, column: str, word: str, name: str, label: str) -> Expr:
    """1 in the hours whose row has this word in this column."""
    return of_source(HourlyFlag(table, table.find(column, Word), word), name, FLAG, label)


def price(prices: PriceSet, component: str, role: Role, place: str, label: str = "", unit: str = PRICE) -> Expr:
    if place not in role.places:
        raise DeclarationError(f"the {role.name} role has no place called {place}")
    if not prices.prefix or component not in prices.format.components:
        raise DeclarationError(f"no {component} price settles anything among the {prices.title} prices")
    name = f"{prices.prefix}_{component}_price"
    return of_source(Price(prices, component, role, place), name, unit, f"{prices.label} {label or component} price")


def of_source(source: Source, name: str, unit: str, label: str) -> Expr:
    return read(Determinant(name, unit, label, source))


interval_seconds = of_source(IntervalLength(), "interval_seconds", SECONDS, "length of the RTD interval")
hours_in_day = of_source(
    CalendarValue(Grain.DAY, lambda calendar: calendar.day_length), "hours_in_day", "h", "hours in the day"
)
hours_in_month = of_source(
    CalendarValue(Grain.MONTH, lambda calendar: np.array([_hours_in_month(day) for day in calendar.dates])),
    "hours_in_month",
    "h",
    "hours in the month",
)
