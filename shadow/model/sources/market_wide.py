"""What is not a position's own: prices, rates, the market's totals and the calendar."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK, Array, Ints, find, groups
from shadow.common.exact import Exact
from shadow.market.calendar import HOUR, Calendar
from shadow.market.constants import LBMP
from shadow.market.grain import Grain
from shadow.market.price_sets import PriceSet
from shadow.model.determinants import Source
from shadow.model.facts import Facts
from shadow.model.positions import NOWHERE, REFERENCE
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.model.schema import HOURLY_RATES
from shadow.model.series import WHOLE_MARKET, PriceGrid
from shadow.model.sources import lookup
from shadow.model.sources.entities import ColumnSource
from shadow.model.tables import Quantity, Table


class Price(Source):
    """One component of a price set, at one of a role's places."""

    def __init__(self, prices: PriceSet, component: str, role: Role, place: str) -> None:
        self.prices = prices
        self.component = component
        self.role = role
        self.place = place
        self.lbmp_part = (prices.dataset, component) if prices.format is LBMP else None
        self.grain = Grain.INTERVAL if prices.by_interval else Grain.HOUR

    def subject(self, rows: Rows) -> Ints:
        return rows.facts.positions.rosters[self.role].locations(self.place, rows.entity, rows.day)

    def value(self, rows: Rows) -> Exact:
        return self.value_at(rows, self.subject(rows))

    def value_at(self, rows: Rows, location: Ints) -> Exact:
        grid = rows.facts.prices[self.prices]
        prices, row = grid.components[self.component], grid.row[location]
        if self.grain is Grain.INTERVAL:
            windows = sliding_window_view(prices, rows.live.shape[1], axis=1)
            values = windows[row, rows.facts.intervals.first[rows.time]]
        else:
            values = prices[row, rows.time, None]
        return Exact.of(values, grid.scale, self._gaps(rows, grid, location)[:, None], grid.bound)

    def _gaps(self, rows: Rows, grid: PriceGrid, location: Ints) -> Ints:
        gaps, gap = rows.facts.gaps, grid.gap[location, rows.time]
        if self.component in grid.lacking:
            cause = f"The {self.prices.title} price files have no {self.component} price."
            lacks = (gap == 0) & grid.lacking[self.component][grid.row[location], rows.time]
            gap = np.where(lacks, gaps.number(cause, "Download them again, with all their columns."), gap)
        if self.component in self.prices.format.zero_at_reference:
            gap = np.where(location == REFERENCE, 0, gap)
        for entity in np.unique(rows.entity[location == NOWHERE]).tolist():
            cause = f"There is no {self.place} for {rows.facts.positions.entities[entity]}."
            gap[rows.entity == entity] = gaps.number(cause, f"Add it to the {self.role.tables[0].name} table.")
        return gap

    def origin(self, rows: Rows) -> Ints:
        grid, location = rows.facts.prices[self.prices], self.subject(rows)[:, None]
        when = rows.interval if self.grain is Grain.INTERVAL else rows.time[:, None]
        return grid.origin[grid.row[location], when] * (location != NOWHERE)

    def why_not_for(self, role: Role) -> str:
        return "" if role is self.role else f"that is the {self.role.name} role's {self.place}"

    @property
    def advice(self) -> str:
        return "Download the day's prices again, as NYISO may have corrected them, and pass them with --prefer."

    @property
    def attach(self) -> list[str]:
        return ["NYISO's price files for these days, freshly downloaded, and any price correction notice."]


class MarketTotal(ColumnSource):
    """A figure for the whole market, by the hour, the day or the month. Any role's rules may read it."""

    def value(self, rows: Rows) -> Exact:
        values = lookup.cells(rows.facts.keyed[self.table.name].columns, self.quantity.name, *rows.row_in(self.table))
        return lookup.as_exact(rows, self.table, self.quantity, values)

    def origin(self, rows: Rows) -> Ints:
        return lookup.origins(rows.facts.keyed[self.table.name].origin_of(self.quantity.name), *rows.row_in(self.table))

    def subject(self, rows: Rows) -> Ints:
        return np.full(len(rows), WHOLE_MARKET)


class DatedRate(ColumnSource):
    """The rows of one name in a table of rates. An entity's own rate overrides the market's.

    The market's may also be given by the hour, which overrides its dated rows.
    """

    def __init__(self, table: Table, quantity: Quantity, is_owned: bool) -> None:
        super().__init__(table, quantity)
        self.is_owned = is_owned

    def _find(self, rows: Rows) -> Ints:
        """Each row's place in `facts.rates`, or -1."""
        found = np.full(len(rows), -1)
        named = [(n, rate) for n, rate in enumerate(rows.facts.rates) if rate.name == self.quantity.name]
        rows_of = {WHOLE_MARKET: np.arange(len(rows))}
        if any(rate.entity != WHOLE_MARKET for _, rate in named):
            rows_of |= dict(groups(rows.entity))
        for number, rate in sorted(named, key=lambda pair: pair[1].entity):
            if rate.entity in rows_of:
                some = rows_of[rate.entity]
                found[some[(rows.ordinal[some] >= rate.first_day) & (rows.ordinal[some] <= rate.last_day)]] = number
        return found

    def value(self, rows: Rows) -> Exact:
        used, row = np.unique(self._find(rows), return_inverse=True)
        values = [rows.facts.rates[number].value if number >= 0 else 0 for number in used.tolist()]
        scale = math.lcm(*(value.denominator for value in values))
        lacking = used[row] < 0
        gap = np.zeros(len(rows), np.int64)
        for entity, some in groups(rows.entity[lacking]):
            gap[np.flatnonzero(lacking)[some]] = self.gap(rows.facts, entity)
        dated = Exact.of(np.array([int(value * scale) for value in values], object)[row, None], scale, gap[:, None])
        hourly = self._by_the_hour(rows)[0][:, None]
        if (hourly == BLANK).all():
            return dated
        cause = f"{self.quantity.name} is given by the hour, and a line that reads it is not worked out by the hour."
        too_fine = rows.facts.gaps.number(cause, "Give it by dates.") * (rows.grain > Grain.HOUR)
        by_the_hour = Exact.of(hourly * (hourly != BLANK), ONE, np.full(hourly.shape, too_fine))
        return Exact.of(hourly != BLANK).choose(by_the_hour, dated)

    def _by_the_hour(self, rows: Rows) -> tuple[Array, Ints]:
        """Values and origins. A day has those of its first hour."""
        keyed, name = rows.facts.keyed.get(HOURLY_RATES), self.quantity.name
        if keyed is None or name not in keyed.columns:
            return np.full(1, BLANK), np.zeros((1, 1), np.int64)
        at, found = find(
            keyed.keys, rows.time if rows.grain is Grain.HOUR else rows.facts.calendar.first_hour[rows.time]
        )
        found &= (self.subject(rows) == WHOLE_MARKET) & (keyed.columns[name][at] != BLANK)
        return lookup.cells(keyed.columns, name, at, found), lookup.origins(keyed.origin_of(name), at, found)

    def column_on(self, day: date) -> str:
        return self.table.values[0].header

    def gap(self, facts: Facts, entity: int) -> int:
        name = self.quantity.name
        whose = f" for {facts.positions.entities[entity]}" if self.is_owned else ""
        remedy = f"Add a {name} row for these days to the {self.table.name} table."
        return facts.gaps.number(f"Your {self.table.name} table has no {name}{whose}.", remedy, is_in_users_data=True)

    def origin(self, rows: Rows) -> Ints:
        hourly = self._by_the_hour(rows)[1]
        return np.where(
            hourly, hourly, np.array([*(rate.origin for rate in rows.facts.rates), 0])[self._find(rows), None]
        )

    def subject(self, rows: Rows) -> Ints:
        return np.array([*(rate.entity for rate in rows.facts.rates), WHOLE_MARKET])[self._find(rows)]

    def why_not_for(self, role: Role) -> str:
        return ""


class IntervalLength(Source):
    grain = Grain.INTERVAL
    is_cited = False

    def value(self, rows: Rows) -> Exact:
        intervals = rows.facts.intervals
        return Exact.of(intervals.seconds[rows.interval] * rows.live, 1, intervals.gap[rows.time, None], HOUR)

    @property
    def advice(self) -> str:
        return "Download the RTD prices again, and check their stamps."


class CalendarValue(Source):
    def __init__(self, grain: Grain, by_day: Callable[[Calendar], Array]) -> None:
        self.grain = grain
        self._by_day = by_day

    def value(self, rows: Rows) -> Exact:
        return Exact.of(self._by_day(rows.facts.calendar)[rows.day, None])

    def subject(self, rows: Rows) -> Ints:
        return np.full(len(rows), WHOLE_MARKET)
